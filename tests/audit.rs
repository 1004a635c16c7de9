//! `varco audit`, on the journal of a running gateway.
#![cfg(test)]

use std::{
    fs,
    io::{BufRead, BufReader},
    net::SocketAddr,
    process::{Child, Command, Output, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

use serde_json::Value;
use tempfile::TempDir;
use varco_fix::{Frame, Role, SessionConfig, Tag, Version};
use varco_loadtest::{Client, Received};

const TIMEOUT: Duration = Duration::from_secs(60);
const TOKEN: (&str, &str) = ("VARCO_ADMIN_TOKEN", "an-operators-token");
const CONFIG: &str = r#"
comp_id = "GATEWAY"
listen = "127.0.0.1:0"
rulebook = "borsa-70"
instruments = "instruments.csv"
admin = { listen = "127.0.0.1:0", token_env = "VARCO_ADMIN_TOKEN" }
upstream = [{ comp_id = "VENUE", fix = "4.4", simulator = true }]
member = [
    { comp_id = "M1", firm = "ALPHA", fix = "4.4", tps = 1000, password_env = "M1_PASSWORD" },
    { comp_id = "M2", firm = "BRAVO", fix = "4.4", tps = 1000, auth = "none", cancel_on_disconnect = true },
    { comp_id = "LP", firm = "DELTA", fix = "4.4", tps = 1000, auth = "none", role = "liquidity-provider" },
    { comp_id = "DESK", firm = "ALPHA", fix = "4.4", tier = "supervisor", auth = "none" },
]
"#;
const INSTRUMENTS: &str =
    "symbol,market,class,static_price,tick\nALFA,EXM,share,100,0.01\nBETA,EXM,share,10,0.01\n";

/// Is killed when dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

struct TestGateway {
    _process: Process,
    address: SocketAddr,
    admin_url: String,
    folder: TempDir,
}

fn varco(folder: &TempDir, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_varco"));
    command.args(arguments.split_whitespace()).current_dir(folder).env_clear();
    command
}

fn start(command: &mut Command) -> (Process, mpsc::Receiver<String>) {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (lines, (sender, receiver)) =
        (BufReader::new(child.stdout.take().unwrap()), mpsc::channel());
    thread::spawn(move || lines.lines().map_while(Result::ok).for_each(|l| _ = sender.send(l)));
    (Process(child), receiver)
}

impl TestGateway {
    fn start() -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("gateway.toml"), CONFIG).unwrap();
        fs::write(folder.path().join("instruments.csv"), INSTRUMENTS).unwrap();
        let (_process, lines) = start(
            varco(&folder, "run gateway.toml").envs([("M1_PASSWORD", "open-sesame-1"), TOKEN]),
        );
        let listening = lines.recv_timeout(TIMEOUT).unwrap();
        let address = listening.strip_prefix("listening on ").unwrap().parse().unwrap();
        let admin_url = lines.recv_timeout(TIMEOUT).unwrap().replace("console on ", "");
        let gateway = Self { _process, address, admin_url, folder };
        gateway.wait_for("--member VENUE", "logon");
        gateway
    }

    fn member(&self, comp_id: &str) -> Member {
        let mut session = SessionConfig::new(Role::Initiator, Version::Fix44, comp_id, "GATEWAY");
        session.password = Some("open-sesame-1".to_owned());
        let mut client = Client::new(self.address, session);
        client.log_on().unwrap();
        Member(client)
    }

    fn ctl(&self, arguments: &str) {
        let mut ctl = varco(&self.folder, &format!("ctl --url {} {arguments}", self.admin_url));
        let output = ctl.envs([TOKEN]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }

    fn run(&self, arguments: &str) -> Output {
        varco(&self.folder, &format!("audit {arguments}")).output().unwrap()
    }

    fn audit(&self, arguments: &str) -> String {
        let output = self.run(&format!("gateway.toml {arguments}"));
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn rows(&self, arguments: &str) -> Vec<Value> {
        let lines = self.audit(&format!("{arguments} --json"));
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// These keys of each row, with those that it lacks left out.
    fn values_of(&self, arguments: &str, keys: &str) -> Vec<String> {
        let values = |row: &Value| {
            keys.split(' ').filter_map(|key| row[key].as_str()).collect::<Vec<_>>().join(" ")
        };
        self.rows(arguments).iter().map(values).collect()
    }

    fn follow(&self, arguments: &str) -> (Process, mpsc::Receiver<String>) {
        start(&mut varco(&self.folder, &format!("audit data --follow {arguments}")))
    }

    fn wait_for(&self, arguments: &str, text: &str) {
        let (_audit, lines) = self.follow(arguments);
        while !lines.recv_timeout(TIMEOUT).unwrap().contains(text) {}
    }
}

struct Member(Client);

impl Member {
    /// Sends `11=A|55=ALFA` and so on, and waits for the next message.
    fn request(&mut self, msg_type: &str, fields: &str) -> Received {
        let now = self.0.timestamp();
        self.0.send(msg_type.as_bytes(), |w| {
            for (tag, value) in fields.split('|').map(|field| field.split_once('=').unwrap()) {
                w.field(tag.parse::<Tag>().unwrap(), value);
            }
            w.field(60, now);
        });
        self.next()
    }

    fn buy(&mut self, id: &str, symbol: &str, price: &str) -> Received {
        self.request("D", &format!("11={id}|55={symbol}|54=1|38=10|40=2|44={price}"))
    }

    fn next(&mut self) -> Received {
        self.0.receive(TIMEOUT).unwrap().unwrap()
    }
}

#[test]
fn one_command_says_why_an_order_was_refused() {
    let gateway = TestGateway::start();
    let mut member = gateway.member("M1");
    member.buy("FINE", "ALFA", "99");
    member.buy("DEAR", "ALFA", "151");

    let shown = gateway.audit("--order DEAR");
    for expected in [
        "refused   from M1 NewOrderSingle DEAR",
        "Side(54)=1 (buy)",
        "Price(44)=151",
        "reason: PRICE_COLLAR: price 151 is above 150",
        "static price 100, collar 50 to 150, tick 0.01, lot 1",
    ] {
        assert!(shown.contains(expected), "{expected} is not in\n{shown}");
    }
    assert!(!shown.contains("FINE"), "{shown}");
}

#[test]
fn any_of_an_orders_identifiers_finds_its_whole_history() {
    let gateway = TestGateway::start();
    let (mut buyer, mut seller) = (gateway.member("M1"), gateway.member("M2"));
    let accepted = buyer.buy("A", "ALFA", "99");
    buyer.buy("OTHER", "BETA", "9");
    buyer.request("G", "11=B|41=A|55=ALFA|54=1|38=20|40=2|44=100");
    buyer.request("G", "11=BAD|41=B|55=ALFA|54=1|38=20|40=2|44=100.001");
    seller.request("D", "11=B|55=ALFA|54=2|38=5|40=2|44=100");
    buyer.next();
    buyer.request("F", "11=C|41=B|55=ALFA|54=1");

    let history = [
        "forwarded D A",
        "sent 8 A 0",
        "forwarded G B",
        "sent 8 B 5",
        "refused G BAD TICK_SIZE",
        "sent 8 B F",
        "forwarded F C",
        "sent 8 C 4",
    ];
    let upstream_id = gateway.values_of("--order C --member VENUE", "upstream_id").remove(1);
    for id in ["A", "B", "BAD", "C", &upstream_id, accepted.get(37).unwrap()] {
        let arguments = format!("--member M1 --order {id}");
        assert_eq!(
            gateway.values_of(&arguments, "event msg_type id exec_type code"),
            history,
            "{id}"
        );
    }
    assert_eq!(gateway.values_of("--order A --member M2", "event"), [""; 0]);
}

#[test]
fn a_cancel_names_who_or_what_caused_it() {
    let gateway = TestGateway::start();
    let (mut trader, mut other) = (gateway.member("M1"), gateway.member("M2"));
    trader.buy("A", "ALFA", "99");
    trader.request("G", "11=B|41=A|55=ALFA|54=1|38=20|40=2|44=98");
    trader.request("q", "11=ALL|530=7");
    trader.next();
    other.buy("X", "ALFA", "99");
    other.0.hang_up();
    gateway.wait_for("--order X", "by disconnect");

    let history = gateway.values_of("--order A --member VENUE", "member msg_type cause");
    assert_eq!(history, ["M1 D", "M1 G", "M1 F mass-cancel"]);

    let order_id = trader.buy("D", "ALFA", "99").get(37).unwrap().to_owned();
    let mut supervisor = gateway.member("DESK");
    supervisor.request("F", &format!("115=M1|11=PULL|41=D|37={order_id}|55=ALFA|54=1"));
    gateway.wait_for("--order D", "DESK to VENUE OrderCancelRequest PULL as");
}

#[test]
fn an_orders_history_includes_the_operator_actions_that_affected_it() {
    let gateway = TestGateway::start();
    gateway.ctl("quota 500 --member M1 --why earlier");
    gateway.member("M1").buy("A", "ALFA", "99");
    gateway.ctl("suspend BETA --why elsewhere");
    gateway.ctl("kill --firm ALPHA --why runaway");
    gateway.wait_for("--order A", "cancelled");

    let history = gateway.values_of("--order A --member M1", "event who why cause");
    let expected = ["forwarded", "sent", "operator admin runaway", "forwarded kill-switch", "sent"];
    assert_eq!(history, expected);
    assert_eq!(gateway.values_of("--operators", "why"), ["earlier", "elsewhere", "runaway"]);
    assert_eq!(gateway.rows("--operators --member M2")[0]["action"]["symbol"], "BETA");
}

#[test]
fn a_quote_has_a_history_too() {
    let gateway = TestGateway::start();
    let mut provider = gateway.member("LP");
    provider.request("S", "117=WIDE|55=ALFA|132=99|134=10|133=151|135=10");
    provider.request("S", "117=Q|55=ALFA|132=99|134=10|133=101|135=10");
    gateway.ctl("kill --member LP --why drill");
    gateway.wait_for("--order Q", "QuoteCancel");

    assert_eq!(gateway.values_of("--order WIDE", "event code"), ["refused PRICE_COLLAR"]);
    let history = gateway.values_of("--order Q", "event msg_type cause");
    assert_eq!(history[..4], ["forwarded S", "sent AI", "operator", "forwarded Z kill-switch"]);
}

#[test]
fn searches_narrow_by_member_firm_instrument_code_and_time() {
    let gateway = TestGateway::start();
    let (mut first, mut second) = (gateway.member("M1"), gateway.member("M2"));
    first.buy("A", "ALFA", "151");
    first.buy("B", "BETA", "9.001");
    second.buy("C", "BETA", "16");
    second.request("D", "11=D|55=BETA|54=1|38=ten|40=2|44=9");
    second.request("D", "11=E|55=|54=1|38=10|40=2|44=9");
    second.request("E", "11=F|55=ALFA|54=1");
    second.buy("G", "BETA", "9");

    let ids = |arguments: &str| gateway.values_of(arguments, "id").concat();
    let codes = "PRICE_COLLAR TICK_SIZE PRICE_COLLAR BAD_FIELD BAD_FIELD UNSUPPORTED_TYPE";
    assert_eq!(gateway.values_of("--refused", "code").join(" "), codes);
    assert_eq!(ids("--refused"), "ABCDEF");
    assert_eq!(ids("--member M1"), "AB");
    assert_eq!(ids("--firm BRAVO --symbol BETA"), "CDGG");
    assert_eq!(ids("--code price-collar"), "AC");
    let time = gateway.values_of("--order C", "time").remove(0);
    assert_eq!(ids(&format!("--refused --until {time}")), "AB");
    assert_eq!(ids(&format!("--refused --since {time}")), "CDEF");
}

#[test]
fn follow_prints_each_event_once_as_it_happens() {
    let gateway = TestGateway::start();
    let mut member = gateway.member("M1");
    member.buy("R0", "ALFA", "151");
    let (_audit, lines) = gateway.follow("--refused --json");
    for number in 0..3 {
        let row: Value = serde_json::from_str(&lines.recv_timeout(TIMEOUT).unwrap()).unwrap();
        assert_eq!(row["id"], format!("R{number}"));
        member.buy(&format!("R{}", number + 1), "ALFA", "151");
    }
}

#[test]
fn a_members_text_is_escaped_in_every_format() {
    const TEXT: &str = "=1+1;@SUM(A1)\u{1b}[2J\u{9b}0m\u{202e}\n\"è\"";
    let gateway = TestGateway::start();
    let order = format!("11=+A|55=ALFA|54=1|38=10|40=2|44=99|58={TEXT}");
    let mut member = gateway.member("M1");
    member.request("D", &order);
    member.request("D", "11=B|55=ALFA|54=1|38=10|40=2|44=-1.5|554=a-secret");

    for format in ["text", "csv", "json"] {
        let shown = gateway.audit(&format!("--full --format {format}"));
        assert!(!shown.contains(['\u{1b}', '\u{9b}', '\u{202e}', '\u{1}']), "{shown:?}");
        assert!(!shown.contains("\n\"") && shown.contains('è'), "{shown:?}");
        assert!(!shown.contains("a-secret") && !shown.contains("open-sesame"), "{shown}");
    }
    assert_eq!(gateway.rows("--order +A")[0]["text"], TEXT);

    let csv = gateway.audit("--symbol ALFA --member M1 --format csv");
    let records: Vec<_> = csv::Reader::from_reader(csv.as_bytes()).records().flatten().collect();
    assert_eq!((records.len(), &records[0][6], &records[2][12]), (3, "'+A", "-1.5"));
    assert!(records[0][17].starts_with("'=1+1;'@SUM(A1)"), "{csv}");
}

#[test]
fn the_fix_export_holds_whole_messages() {
    let gateway = TestGateway::start();
    let mut member = gateway.member("M1");
    member.buy("A", "ALFA", "99");
    member.request("D", "11=B|55=ALFA|54=1|38=10|40=2|44=151|554=a-secret");

    let export = gateway.audit("--member M1 --format fix");
    assert_eq!(export.lines().count(), 4);
    for line in export.lines() {
        assert_eq!(varco_fix::frame(line.as_bytes()), Frame::Whole(line.len()), "{line}");
    }
}

#[test]
fn wrong_arguments_are_explained() {
    let gateway = TestGateway::start();
    for (arguments, code, cause) in [
        (".", 1, "no journal can be read in that folder"),
        ("nowhere.toml", 1, "nowhere.toml"),
        ("data --code COLLAR", 2, "PRICE_COLLAR"),
        ("data --since yesterday", 2, "2026-12-18T09:30:00"),
        ("data --since 1h --until 2h", 2, "--since must be earlier"),
        ("data --order NONESUCH", 0, "nothing matches; the journal runs from"),
    ] {
        let output = gateway.run(arguments);
        assert_eq!(output.status.code(), Some(code), "{arguments}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    }
}
