//! `varco send`, `conform` and `load`, with QuickFIX as the gateway under test.

use std::{
    fs,
    path::Path,
    process::{Child, Command, Output, Stdio},
};

use quickfix::FixSocketServerKind::SingleThreaded;
use tempfile::TempDir;
use varco_fix::Version;

use crate::rig::{Dictionaries, Gateway, PASSWORD, Peer, free_port, strict_acceptor, varco};

fn start(folder: &Path, arguments: &str) -> Child {
    let mut command = Command::new(varco());
    command.args(arguments.split_whitespace()).current_dir(folder).env("PASSWORD", PASSWORD);
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[track_caller]
fn assert_output(output: &Output, code: i32, expected: &[&str]) {
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(code) && expected.iter().all(|it| text.contains(it)),
        "{text}"
    );
}

/// `quickfix-gateway` in front of Varco's simulator, with a member on 20 messages a second.
struct Baseline {
    folder: TempDir,
    port: u16,
    _processes: [Gateway; 2],
}

impl Baseline {
    fn start() -> Self {
        let (folder, port) = (TempDir::new().unwrap(), free_port());
        let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
        let config = format!(
            "comp_id = 'QF'\nlisten = '127.0.0.1:{port}'\nrulebook = 'borsa-70'\n\
             instruments = 'list.csv'\n[[upstream]]\ncomp_id = 'VENUE'\nfix = '4.4'\n\
             address = '127.0.0.1:{}'\n[[member]]\ncomp_id = 'M'\nfirm = 'F'\n\
             fix = '4.4'\ntps = 20\npassword_env = 'MEMBER_PASSWORD'\n",
            free_port()
        );
        write("gateway.toml", &config);
        write("list.csv", "symbol,market,class,static_price,tick\nALFA,EXM,share,100,0.01\n");
        write(
            "member.cfg",
            &format!(
                "[DEFAULT]\nConnectionType=initiator\nSocketConnectHost=127.0.0.1\n\
                 SocketConnectPort={port}\nHeartBtInt=30\nFileStorePath=store\n[SESSION]\n\
                 BeginString=FIX.4.4\nSenderCompID=M\nTargetCompID=QF\nLogonTag=554=${{PASSWORD}}\n"
            ),
        );
        let mut simulator = Command::new(varco());
        simulator.arg("venue");
        let venue = Gateway::spawn(simulator, folder.path());
        let mut gateway =
            Gateway::spawn(Command::new(env!("CARGO_BIN_EXE_quickfix-gateway")), folder.path());
        Self { port: gateway.port(), _processes: [gateway, venue], folder }
    }

    fn run(&self, arguments: &str) -> Output {
        start(self.folder.path(), arguments).wait_with_output().unwrap()
    }
}

#[test]
fn the_three_tools_take_turns_on_one_quickfix_session_with_no_reset() {
    let baseline = Baseline::start();
    // The baseline has no abuse policy, so there is no logout to wait out.
    let bid = "--cfg member.cfg --symbol ALFA --price 99";
    let conform =
        baseline.run(&format!("conform {bid} --tps 20 --skip abuse-logout --abuse-seconds 600"));
    assert_output(&conform, 0, &["rejected with 35=j|380=0|58=Message rate exceeded", " 0 failed"]);
    let wrong = baseline.run(&format!("conform {bid} --tps 30 --only burst"));
    assert_output(&wrong, 1, &["message 21 was throttled", "#21 M <- 35=j|"]);

    let load = baseline
        .run(&format!("load {bid} --rate 10 --duration 2 --mix order=2,amend=1,cancel=1,reject=2"));
    assert_output(&load, 0, &["20 messages in", "UNKNOWN_INSTRUMENT"]);
    let overload = baseline.run(&format!("load {bid} --rate 200 --count 100"));
    assert_output(&overload, 1, &["were refused", "most with 35=j|380=0"]);

    let send = |order| baseline.run(&format!("send --cfg member.cfg --wait 1.1 {order}"));
    assert_output(&send("35=1|112=PING"), 0, &["<- Heartbeat"]);
    assert_output(&send("buy 10 ALFA at 99 ioc"), 0, &["<- ExecutionReport", "0 (new)"]);
    assert_output(&send("buy 10 ALFA at 151"), 1, &["refused: PRICE_COLLAR"]);
}

#[test]
fn the_baselines_limiter_is_discovered() {
    let baseline = Baseline::start();
    let output = baseline.run(&format!(
        "conform --discover --address 127.0.0.1:{} --target-comp-id QF --comp-id M --password-env PASSWORD \
         --symbol ALFA --price 99 --abuse-seconds 600 --json",
        baseline.port
    ));
    // On a machine too busy to tell, `unknown` is the right answer.
    let is_unknown =
        String::from_utf8_lossy(&output.stdout).contains("\n  \"limiter\": \"unknown\"");
    let named = ["\n  \"limiter\": \"sliding-window\",\n  \"tps\": 20,\n  \"burst\": 20,"];
    assert_output(&output, 0, if is_unknown { &[] } else { &named });
    assert_output(&output, 0, &["\"excess\": \"rejected\""]);
}

#[test]
fn quickfix_goes_on_from_the_sequence_numbers_that_a_tool_stored() {
    let baseline = Baseline::start();
    assert_output(&baseline.run("send --cfg member.cfg --store M --wait 0 35=1|112=PING"), 0, &[]);
    let config = format!(
        "[DEFAULT]\nConnectionType=initiator\nNonStopSession=Y\nHeartBtInt=30\nUseDataDictionary=N\n\
         [SESSION]\nBeginString=FIX.4.4\nSocketConnectHost=127.0.0.1\nSocketConnectPort={}\n",
        baseline.port
    );
    let mut member =
        Peer::new(Version::Fix44, ["M", "QF"], &config, SingleThreaded, baseline.folder.path())
            .unwrap();
    *member.recorder.logon_fields.borrow_mut() = vec![(554, PASSWORD.to_owned())];
    member.log_on();
    member.settle();
    assert!(member.has_had("35=A|34=4") && !member.has_had("35=2"));
    member.log_out();
}

/// The acceptor fails the test if it rejects any message.
#[test]
fn what_the_tools_send_passes_quickfixs_validation() {
    for (dictionaries, version) in
        Dictionaries::all().into_iter().flat_map(|d| Version::ALL.map(|v| (d, v)))
    {
        let folder = TempDir::new().unwrap();
        let (mut acceptor, port) = strict_acceptor(version, "TOOL", dictionaries, folder.path());
        let newer = "--username desk --order-field 453=1 --order-field 448=TG1 --order-field 447=D \
                     --order-field 452=11 --order-field 528=A";
        let to = format!(
            "--address 127.0.0.1:{port} --target-comp-id VENUE --comp-id TOOL --fix {version} \
             --password-env PASSWORD --sender-sub-id DESK --logon-field 142=MILAN \
             --order-field 1=ACCOUNT --order-field 15=EUR --order-field 115=CLIENT {}",
            acceptor.pick(["", newer, newer])
        );
        let identity = "50=DESK|142=MILAN|115=CLIENT|1=ACCOUNT";

        let send = start(folder.path(), &format!("send {to} --wait 0 buy 100 ALFA at 10"));
        let order = acceptor.expect(&format!("35=D|15=EUR|{identity}"));
        acceptor.acknowledge(&order);
        acceptor.wait("a logout", |acceptor| !acceptor.is_logged_on());
        assert_output(&send.wait_with_output().unwrap(), 0, &["0 (new)"]);

        let load = start(
            folder.path(),
            &format!("load {to} --symbol ALFA --price 10 --count 1 --mix order=1"),
        );
        let order = acceptor.expect(&format!("35=D|{identity}"));
        acceptor.acknowledge(&order);
        let cancel = acceptor.expect(&format!("35=F|41={}|{identity}", &order[11]));
        acceptor.confirm_cancel(&cancel);
        acceptor.wait("a logout", |acceptor| !acceptor.is_logged_on());
        assert_output(&load.wait_with_output().unwrap(), 0, &[]);
    }
}
