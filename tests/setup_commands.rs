//! `init`, `check`, `import` and `hash-password`, as a user runs them.
#![cfg(test)]

use std::{
    fs,
    io::Write,
    process::{Command, Output, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

struct Shell(TempDir);

impl Shell {
    /// In a folder where `varco init .` has run.
    fn new() -> Self {
        let shell = Self(TempDir::new().unwrap());
        assert_eq!(shell.run("init .", "").status.code(), Some(0));
        shell
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_varco"));
        command.args(arguments.split(' ')).current_dir(&self.0).env_clear();
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &str, input: &str) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

#[test]
fn what_init_writes_passes_check_with_no_environment() {
    let shell = Shell::new();
    let checked = shell.run("check gateway.toml --show", "");
    assert_eq!((checked.status.code(), text(&checked.stderr)), (Some(0), ""));
    let shown = "member comp_id=MEMBER2 firm=BRAVO fix=4.2 tps=25 role=trader";
    assert!(text(&checked.stdout).contains(shown), "{checked:?}");
    assert_eq!(shell.run("init .", "").status.code(), Some(1));
}

#[test]
fn for_a_venue_check_names_what_is_left_to_fill_in() {
    let shell = Shell::new();
    for (venue, needed) in [("optiq", "`logical_access`"), ("millennium", "VENUE_PASSWORD")] {
        assert_eq!(shell.run(&format!("init {venue} --venue {venue}"), "").status.code(), Some(0));
        let checked = shell.run(&format!("check {venue}/gateway.toml"), "");
        assert_eq!(checked.status.code(), Some(1));
        assert!(text(&checked.stderr).contains(needed), "{checked:?}");
    }
}

#[test]
fn check_exits_with_1_on_a_fault_and_2_on_wrong_usage() {
    let shell = Shell::new();
    shell.write("instruments.csv", "symbol,market,class,tick\nALFA,EXM,share,x\n");
    let checked = shell.run("check gateway.toml", "");
    let fault = "error: instruments.csv, row 2: column `tick`: \"x\" is not a number\n";
    assert_eq!((checked.status.code(), text(&checked.stderr)), (Some(1), fault));

    let checked = shell.run("check gateway.toml --json", "");
    let json: Value = serde_json::from_slice(&checked.stdout).unwrap();
    assert_eq!(checked.status.code(), Some(1));
    assert_eq!((&json["ok"], &json["faults"][0]["line"]), (&false.into(), &2.into()));

    assert_eq!(shell.run("check absent.toml", "").status.code(), Some(1));
    assert_eq!(shell.run("check", "").status.code(), Some(2));
}

#[test]
fn import_keeps_its_notes_out_of_the_instrument_file() {
    let shell = Shell::new();
    let list =
        "ISIN;Symbol;Market;Currency;Closing Price\nIT00VARCO011;ALFA;Euronext Milan;EUR;2,5";
    shell.write("list.csv", list);
    let imported = shell.run("import euronext list.csv", "");
    assert!(text(&imported.stderr).contains("assumed"), "{imported:?}");
    shell.write("instruments.csv", imported.stdout);
    assert!(text(&shell.run("check gateway.toml", "").stdout).starts_with("ok: 1 instrument "));
}

#[test]
fn hash_password_takes_one_line_from_standard_input() {
    let shell = Shell::new();
    let hashed = shell.run("hash-password", "correct horse\r\n");
    assert!(text(&hashed.stdout).starts_with("$argon2id$v=19$"), "{hashed:?}");
    for input in ["", "\n", "two\nlines\n"] {
        let refused = shell.run("hash-password", input);
        assert_eq!((refused.status.code(), text(&refused.stdout)), (Some(1), ""));
    }
}

#[test]
fn a_closed_pipe_is_not_a_failure() {
    let shell = Shell::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let checked = shell.command("check gateway.toml --show").stdout(writer).output().unwrap();
    assert_eq!((checked.status.code(), text(&checked.stderr)), (Some(0), ""));
}
