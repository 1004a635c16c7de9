//! `send` against a mock gateway, on virtual time.

use std::net::Ipv4Addr;

use super::*;
use crate::{
    ExtraFields, SequenceNumbers,
    mock::{self, Flaw, MockGateway, OverQuota, Simulation},
};

const BUY: &str = "buy 100 ACME at 9.5";

struct TestCase {
    simulation: Simulation,
    gateway: Gateway,
    login: Login,
}

impl TestCase {
    fn of(mock: MockGateway) -> Self {
        let gateway = Gateway::new((Ipv4Addr::LOCALHOST, 0).into(), mock::COMP_ID, mock.version);
        Self { simulation: Simulation::new(mock, 1..=3, 0), gateway, login: Login::new("M", None) }
    }

    fn new() -> Self {
        Self::of(MockGateway::new(100))
    }

    /// The transcript, and what was printed.
    fn send(&self, text: &str) -> (Transcript, String) {
        let (network, mut printed) = (Arc::new(self.simulation.clone()), String::new());
        let mut show = |message: &NamedMessage| printed += &message.to_string();
        let wait = Duration::from_millis(500);
        let sent =
            run_over(network, &self.gateway, &self.login, &text.parse().unwrap(), wait, &mut show);
        (sent.unwrap(), printed)
    }

    /// The latest message of this type that reached the gateway, after its SendingTime(52).
    fn heard(&self, msg_type: &str) -> String {
        let (_, message) = self.simulation.heard(msg_type).pop().unwrap();
        let fields = message.split('|').skip_while(|field| !field.starts_with("52=")).skip(1);
        let hide = |field: &str| match field.split_once('=') {
            Some(("60", _)) => "60=*|".to_owned(),
            Some(("11", id)) if id.ends_with("-1") => "11=*|".to_owned(),
            Some(("10", _)) | None => String::new(),
            _ => format!("{field}|"),
        };
        fields.map(hide).collect()
    }
}

fn fields(text: &str) -> Vec<TagValue> {
    text.split('|').map(|field| field.parse().unwrap()).collect()
}

#[test]
fn an_order_in_words_is_sent_and_its_replies_are_printed_with_names() {
    let case = TestCase::new();
    let (transcript, printed) = case.send(BUY);
    assert_eq!(case.heard("D"), "11=*|60=*|55=ACME|54=1|38=100|40=2|44=9.5|");
    assert_eq!((transcript.replies.len(), transcript.failure), (2, None));
    for line in [
        "-> NewOrderSingle (35=D)\n",
        "     54 Side                  1 (buy)\n",
        "<- ExecutionReport (35=8) after ",
        "    150 ExecType              0 (new)\n",
    ] {
        assert!(printed.contains(line), "{printed}");
    }
}

#[test]
fn the_other_worded_forms() {
    let mut mock = MockGateway::new(100);
    mock.version = Version::Fix42;
    let case = TestCase::of(mock);
    case.send("SELL 5 ACME @ market ioc");
    assert_eq!(case.heard("D"), "11=*|21=1|60=*|55=ACME|54=2|38=5|40=1|59=3|");

    case.send("35=D|11=A|55=ACME|54=1|38=1");
    assert_eq!(case.send("cancel A buy 1 ACME").0.failure, None);
    assert_eq!(case.heard("F"), "11=*|60=*|55=ACME|54=1|38=1|41=A|");
    assert_eq!(case.simulation.open_orders(), 0);
}

#[test]
fn a_message_from_a_log_is_sent_with_a_new_header_whatever_its_delimiter() {
    let case = TestCase::new();
    for delimiter in ["|", "\x01", "^A"] {
        let logged = "8=FIX.4.4|9=5|35=D|34=77|49=X|52=20200101-00:00:00|56=Y|11=A|55=ACME|115=F|58=a b=c|10=001|";
        case.send(&logged.replace('|', delimiter));
        assert_eq!(case.heard("D"), "115=F|60=*|11=A|55=ACME|58=a b=c|");
    }
}

#[test]
fn the_connections_fields_are_added_and_the_messages_own_win() {
    let mut case = TestCase::of(MockGateway::new(100).with(Flaw::NeedsAccount));
    assert_eq!(case.send(BUY).0.failure.unwrap(), "refused: No account");

    case.gateway.extra_fields = ExtraFields::new(fields("1=ACC|453=1|448=T"), Vec::new()).unwrap();
    for field in fields("553=desk|554=secret|50=S|142=MILAN|108=60|9001=X|9001=Y") {
        case.login.add_field(field).unwrap();
    }
    assert_eq!(case.send("35=D|55=ACME|50=OTHER|1=MINE").0.failure, None);
    assert_eq!(case.heard("A"), "98=0|108=60|141=Y|553=desk|554=secret|9001=X|9001=Y|");
    assert_eq!(case.heard("D"), "11=*|60=*|55=ACME|1=MINE|453=1|448=T|");
    assert!(case.simulation.heard("5").pop().unwrap().1.contains("|50=S|142=MILAN|52="));
}

#[test]
fn every_kind_of_refusal_fails_and_so_do_silence_and_a_logout() {
    let failure =
        |over_quota| TestCase::of(MockGateway::new(0).over_quota(over_quota)).send(BUY).0.failure;
    for over_quota in OverQuota::REJECTS {
        assert!(failure(over_quota).unwrap().starts_with("refused: "), "{over_quota:?}");
    }
    assert_eq!(failure(OverQuota::Drop).unwrap(), "no final reply came in 10 s");
    assert_eq!(failure(OverQuota::Logout).unwrap(), "the session ended: logged out: Goodbye");
}

#[test]
fn a_message_about_something_else_is_shown_but_is_no_answer() {
    let (transcript, _) = TestCase::of(MockGateway::new(100).with(Flaw::OnlyNews)).send(BUY);
    assert_eq!(transcript.replies[0].msg_type, "B");
    assert_eq!(transcript.failure.unwrap(), "no final reply came in 10 s");
}

#[test]
fn a_test_request_shows_its_heartbeat() {
    let (transcript, printed) = TestCase::new().send("35=1|112=PING");
    assert!(transcript.failure.is_none() && printed.contains("<- Heartbeat (35=0)"), "{printed}");
}

#[test]
fn passwords_and_control_characters_are_not_printed() {
    let case = TestCase::of(MockGateway::new(0).with(Flaw::RejectText("\x1b[2J")));
    let (_, printed) = case.send("35=BE|11=A|554=secret");
    assert!(!printed.contains("secret") && printed.contains("\\x1b[2J"), "{printed}");
}

#[test]
fn sequence_numbers_go_on_from_one_run_to_the_next() {
    let (mut case, folder) = (TestCase::new(), tempfile::tempdir().unwrap());
    case.login.resets = false;
    for _ in 0..3 {
        case.login.sequence_numbers = SequenceNumbers::in_file(&folder.path().join("s")).unwrap();
        assert_eq!(case.send(BUY).0.replies.len(), 2);
    }
    let logons = case.simulation.heard("A");
    assert!(logons.len() == 3 && logons[2].1.contains("|34=7|") && !logons[2].1.contains("|141="));
    assert!(case.simulation.heard("2").is_empty());
}

#[test]
fn with_no_numbers_stored_it_takes_the_gateways_and_asks_for_no_old_reports() {
    let mut case = TestCase::new();
    case.send(BUY);
    case.login = Login::new("M", None);
    case.login.resets = false;
    let (transcript, _) = case.send(BUY);
    assert_eq!((transcript.replies.len(), transcript.failure), (2, None));
    assert!(case.simulation.heard("A")[2].1.contains("|34=4|"));
    assert!(case.simulation.heard("2").is_empty());
}

#[test]
fn numbers_from_before_the_gateways_new_day_still_log_on_and_the_order_goes_once() {
    let mut case = TestCase::new();
    case.login.resets = false;
    case.login.sequence_numbers.set(SeqNum::new(50), SeqNum::new(70));
    assert_eq!(case.send(BUY).0.failure, None);
    assert_eq!(case.simulation.open_orders(), 1);
}

#[test]
fn a_bad_draft_says_what_is_wrong() {
    for (text, cause) in [
        ("buy 100 ALFA", "write `buy 100 ALFA at 10`"),
        ("short 100 ALFA at 10", "\"short\" is not buy or sell"),
        ("buy ALFA 100 at 10", "\"ALFA\" is not a number"),
        ("buy 100 ALFA at 10,5", "\"10,5\" is not a number"),
        ("buy 100 ALFA at 10 soon", "\"soon\" is not day, gtc, ioc or fok"),
        ("55=ALFA|54=1", "needs one MsgType"),
        ("35=D 55=ALFA", "and | between its fields"),
        ("35=D|55", "\"55\" is not TAG=VALUE"),
        ("35=A|98=0", "logs on and out by itself"),
    ] {
        let error = text.parse::<Draft>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}
