use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use tempfile::TempDir;

use crate::gateway::{SIMULATOR, free_listener, member, varco, write_config};

#[test]
fn the_demo_shows_a_fill_every_kind_of_reject_and_a_throttled_burst() {
    let output = varco().args(["demo", "--once"]).output().unwrap();
    let shown = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{shown}{}", String::from_utf8_lossy(&output.stderr));
    let codes = varco_validator::RejectCode::ALL.iter().map(|code| format!("{code}: "));
    // It takes an outage to make an order stale.
    for code in codes.filter(|code| code != "STALE: ") {
        assert!(shown.contains(&code), "no {code} in {shown}");
    }
    for part in ["filled 100 at 10.01", "session reject (373=6)", "times: throttled"] {
        assert!(shown.contains(part), "no {part} in {shown}");
    }
}

#[test]
fn a_port_in_use_is_an_error_that_names_it() {
    let (folder, (_taken, address)) = (TempDir::new().unwrap(), free_listener());
    write_config(folder.path(), &address.to_string(), &[SIMULATOR, &member("M1", "")].concat());
    let output = varco().arg("run").arg(folder.path().join("gateway.toml")).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1));
    assert!(
        stderr.contains(&format!("cannot listen on {address}: Address already in use")),
        "{stderr}"
    );
}

#[test]
fn the_demos_closing_lines_send_an_order() {
    let folder = TempDir::new().unwrap();
    let mut command = varco();
    command.args(["demo", "--listen", "127.0.0.1:0"]).env("TMPDIR", folder.path());
    let mut demo = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let lines = BufReader::new(demo.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
    let closing: Vec<String> = lines.take_while(|line| !line.contains("Ctrl-C")).collect();
    let at = closing.iter().position(|line| line.starts_with("  varco send "));
    let sent = at.map(|at| {
        let (name, password) =
            closing[at - 1].trim_start_matches("  export ").split_once('=').unwrap();
        varco().args(closing[at].split_whitespace().skip(1)).env(name, password).output().unwrap()
    });
    demo.kill().unwrap();
    demo.wait().unwrap();
    let sent = sent.unwrap();
    assert!(sent.status.success(), "{sent:?}");
    assert!(String::from_utf8_lossy(&sent.stdout).contains("<- ExecutionReport"), "{sent:?}");
}
