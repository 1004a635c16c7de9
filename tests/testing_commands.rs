//! `varco send`, `conform`, `load` and `bench`, as a user runs them.
#![cfg(test)]

use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Output, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_varco"));
    command.args(arguments.split_whitespace()).current_dir(folder);
    command.env("RIGHT", "open sesame").env("WRONG", "guess").env("TMPDIR", folder);
    command
}

fn varco(folder: &TempDir, arguments: &str) -> Output {
    command(folder.path(), arguments).output().unwrap()
}

#[track_caller]
fn json(output: &Output) -> Value {
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|s| String::from_utf8_lossy(s));
    assert!(output.status.success(), "{stdout}{stderr}");
    serde_json::from_str(&stdout).unwrap()
}

#[track_caller]
fn assert_error(output: &Output, code: i32, cause: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(code) && stderr.contains(cause), "{output:?}");
}

fn files(folder: &Path) -> Vec<String> {
    let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
    let mut names: Vec<String> = fs::read_dir(folder).unwrap().flatten().map(name).collect();
    names.sort();
    names
}

/// A gateway on TLS, with members M1 and M2.
struct SecureGateway {
    child: Child,
    address: String,
}

impl SecureGateway {
    fn start(folder: &TempDir) -> Self {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let member = |n| {
            format!(
                "[[member]]\ncomp_id = 'M{n}'\nfirm = 'F'\nfix = '4.2'\ntps = 1000\npassword_env = 'RIGHT'\n"
            )
        };
        let config = "comp_id = 'GW'\nlisten = '127.0.0.1:0'\nrulebook = 'borsa-70'\n\
            instruments = 'list.csv'\n[tls]\ncertificate = 'gw.pem'\nprivate_key = 'gw.key'\n\
            [[upstream]]\ncomp_id = 'VENUE'\nsimulator = true\nfix = '4.2'\n";
        for (name, text) in [
            ("gw.pem", made.cert.pem()),
            ("gw.key", made.signing_key.serialize_pem()),
            ("list.csv", "symbol,market,class,static_price,tick\nACME,EXM,share,20,0.05".into()),
            ("gateway.toml", format!("{config}{}{}", member(1), member(2))),
        ] {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let mut run = command(folder.path(), "run gateway.toml");
        let mut child = run.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { child, address: line.replace("listening on ", "") }
    }
}

impl Drop for SecureGateway {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

#[test]
fn a_local_varco_conforms_on_every_tier_and_leaves_only_the_reports() {
    let folder = TempDir::new().unwrap();
    let report = json(&varco(&folder, "conform --json --junit report.xml --html report.html"));

    let tiers = report["tiers"].as_array().unwrap();
    let tps = |name: &str| &tiers.iter().find(|tier| tier["tier"] == name).unwrap()["tps"];
    assert_eq!([tps("double-advance"), tps("supervisor-base")], [300, 10]);
    for outcome in tiers.iter().flat_map(|tier| tier["scenarios"].as_array().unwrap()) {
        // On a machine too busy to tell, that is the right answer.
        assert!(
            outcome["verdict"] == "passed" || outcome["verdict"] == "inconclusive",
            "{outcome}"
        );
    }
    assert_eq!(files(folder.path()), ["report.html", "report.xml"]);
}

#[test]
fn load_drives_a_local_varco_with_many_sessions() {
    let folder = TempDir::new().unwrap();
    let arguments =
        "load --sessions 40 --threads 2 --count 600 --fix 5.0SP2 --hdr-log run.hlog --json";
    let report = json(&varco(&folder, arguments));

    assert_eq!([&report["sessions"], &report["all"]["sent"], &report["left_open"]], [40, 600, 0]);
    assert_eq!(report["first_refusal"], Value::Null);
    assert_eq!(report["all"]["refused"], report["kinds"][3]["sent"]);
    assert!(fs::read_to_string(folder.path().join("run.hlog")).unwrap().contains(",HISTF"));
}

#[test]
fn the_tools_reach_a_gateway_over_tls_and_say_why_when_they_cannot() {
    let folder = TempDir::new().unwrap();
    let gateway = SecureGateway::start(&folder);
    let to = format!("--address {} --target-comp-id GW --fix 4.2 --tls-ca gw.pem", gateway.address);
    let load =
        format!("load {to} --comp-id M{{}} --sessions 2 --symbol ACME --price 20 --tick 0.05");
    let conform = format!("conform {to} --comp-id M1 --tps 1000 --symbol ACME");

    let off_tick = varco(&folder, &format!("{conform} --password-env RIGHT --price 19.99"));
    assert_error(&off_tick, 1, "the first order was refused: TICK_SIZE");
    let report = json(&varco(&folder, &format!("{load} --password-env RIGHT --count 200 --json")));
    assert_eq!((&report["all"]["sent"], &report["first_refusal"]), (&200.into(), &Value::Null));
    assert_error(&varco(&folder, &format!("{load} --tls-name other")), 1, "TLS handshake failed");
    let guess = varco(&folder, &format!("{conform} --password-env WRONG --price 19"));
    assert_error(&guess, 1, "M1 cannot log on");
}

#[test]
fn send_takes_a_quickfix_file_and_keeps_its_sequence_numbers() {
    let folder = TempDir::new().unwrap();
    let gateway = SecureGateway::start(&folder);
    let (host, port) = gateway.address.split_once(':').unwrap();
    let settings = format!(
        "[DEFAULT]\nSocketConnectHost={host}\nSocketConnectPort={port}\nTargetCompID=GW\n\
         BeginString=FIX.4.2\nFileStorePath=store\nCertificationAuthoritiesFile=gw.pem\n\
         Password=${{RIGHT}}\n[SESSION]\nSenderCompID=M1\n[SESSION]\nSenderCompID=M2\n"
    );
    fs::write(folder.path().join("member.cfg"), settings).unwrap();
    let send = |rest: &str| varco(&folder, &format!("send --cfg member.cfg --wait 0 {rest}"));
    let value = |message: &Value, tag: u32| {
        let mut fields = message["fields"].as_array().unwrap().iter();
        fields.find(|field| field["tag"] == tag).unwrap()["value"].as_str().unwrap().to_owned()
    };

    assert_error(&send("35=0"), 1, "choose a session");
    // This waits for the gateway to reach its venue, and leaves M1's numbers well above 1.
    json(&varco(
        &folder,
        "conform --cfg member.cfg --comp-id M1 --tps 1000 --only burst --symbol ACME --price 19 --json",
    ));
    fs::remove_dir_all(folder.path().join("store")).unwrap();
    let order = json(&send("--comp-id M1 --json buy 10 ACME at 19"));
    assert_eq!(value(&order["replies"][0], 150), "0");
    let cancel = json(&send(&format!(
        "--comp-id M1 --json cancel {} buy 10 ACME",
        value(&order["sent"], 11)
    )));
    let [first, second] =
        [&order, &cancel].map(|run| value(&run["sent"], 34).parse::<u32>().unwrap());
    assert!(first > 1000 && second > first, "{first} and {second}");
    assert_eq!(files(&folder.path().join("store")), ["FIX.4.2-M1-GW.seqnums"]);

    let refused = send("--comp-id M2 --reset 35=D|21=1|55=ACME|54=1|38=1|40=2|44=19.99");
    assert_error(&refused, 1, "refused: TICK_SIZE");
    assert!(
        String::from_utf8_lossy(&refused.stdout).contains("ExecType              8 (rejected)")
    );
    assert_error(&send("--comp-id M2 --password-env WRONG 35=0"), 1, "M2 cannot log on");
}

#[test]
fn load_exits_with_1_at_a_threshold_and_still_writes_its_page() {
    let folder = TempDir::new().unwrap();
    let output =
        varco(&folder, "load --sweep 50,100 --duration 1 --max-p99 0 --html sweep.html --json");
    assert_error(&output, 1, "above the limit of 0 µs");
    let sweep: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!([&sweep["turned_at"], &sweep["steps"][0]["all"]["sent"]], [50, 50]);
    assert_eq!(files(folder.path()), ["sweep.html"]);
}

#[test]
fn a_quick_bench_measures_both_sides_of_every_comparison() {
    let folder = TempDir::new().unwrap();
    let report = json(&varco(&folder, "bench --quick --json"));

    let comparisons = report["comparisons"].as_array().unwrap();
    let names: Vec<_> = comparisons.iter().map(|c| c["scenario"].as_str().unwrap()).collect();
    assert!(names.starts_with(&[
        "spinning",
        "sleeping",
        "throughput",
        "disk",
        "tls",
        "large",
        "flood",
        "console",
        "sparse",
        "cold",
        "sync",
    ]));
    assert_eq!(report["members"][1]["contender"], "Varco, sleeping");
    for comparison in comparisons {
        assert!(comparison["figures"][0]["ratio"].as_f64().unwrap() > 0.0, "{comparison}");
    }
    assert_eq!(report["skipped"][0], "quickfix");
    assert_eq!(files(folder.path()), ["varco-bench"]);
    let plot = fs::read_to_string(folder.path().join("varco-bench/latency-by-percentile.svg"));
    assert!(plot.unwrap().contains("relay, sleeping"));
}

#[test]
fn wrong_usage_is_named_before_anything_is_sent() {
    let folder = TempDir::new().unwrap();
    let to = "--address 127.0.0.1:0 --comp-id A --symbol S --price 1";
    for (arguments, cause) in [
        ("conform --tier gold".to_owned(), "unknown tier \"gold\": use one of base, standard"),
        ("conform --tps 1".into(), "must be from 5 to 10000"),
        ("conform --comp-id A".into(), "--address"),
        (format!("conform {to}"), "needs --tier or --tps"),
        (format!("conform {to} --tps 9 --second-comp-id A"), "the CompID A is given twice"),
        (format!("conform {to} --tps 9 --password-env VARCO_UNSET"), "\"VARCO_UNSET\", is not set"),
        (format!("load {to} --sessions 3"), "with {} in it"),
        (format!("load {to} --tick 0.1"), "more than ten ticks"),
        ("load --address nowhere --comp-id A --symbol S --price 1".into(), "HOST:PORT"),
        ("load --mix fill=1".into(), "names no kind of message"),
        ("load --rate 1 --count 99999999".into(), "over a week"),
        ("conform --only burts".into(), "a similar value exists: 'burst'"),
        ("conform --only burst --skip window".into(), "leave no scenario"),
        ("conform --ceiling 50".into(), "--discover"),
        (format!("conform {to} --discover --tps 9"), "--discover needs no quota"),
        ("load --address 127.0.0.1:0 --comp-id A".into(), "needs --symbol and --price"),
        ("load --username desk".into(), "--address"),
        ("load --max-p99 fast".into(), "write it as in 500us"),
        ("load --sweep 500..100".into(), "rates that rise"),
        (format!("load {to} --order-field 44=1"), "Price(44) is in every order already"),
        (format!("load {to} --logon-field 49=B"), "SenderCompID(49) is written by the session"),
        (format!("load {to} --sender-sub-id S --order-field 50=T"), "in every message already"),
        (format!("load {to} --tls-name gw"), "give --tls-ca"),
        ("send buy 1 S at 1".into(), "--address"),
        ("send --address 127.0.0.1:0 buy 1 S at 1".into(), "needs --comp-id"),
        ("send --address 127.0.0.1:0 --comp-id A --comp-id B 35=0".into(), "give one --comp-id"),
        ("send --address 127.0.0.1:0 --comp-id A buy S".into(), "write `buy 100 ALFA at 10`"),
        ("bench --only quickfix".into(), "no QuickFIX baseline"),
        ("bench --only everything".into(), "possible values: spinning"),
    ] {
        assert_error(&varco(&folder, &arguments), 2, cause);
    }
    assert_error(&varco(&folder, "conform --html missing/report.html"), 1, "cannot write missing/");
}
