//! Millennium and Optiq. Every request is held to the venue's list of fields, and every message to
//! a member to the dictionary that the gateway publishes.

mod both;
mod millennium;
mod millennium_quotes;
mod optiq;
mod optiq_session;
mod seeded;

use std::sync::LazyLock;

use varco_config::Dialect;
use varco_fix::{Dictionary, Parser, Version};

use super::rig::{Rig, Sent, change};
use crate::dictionary::dictionary_xml;

const DIALECTS: [Dialect; 2] = [Dialect::Millennium, Dialect::Optiq];
const INSTRUMENTS: &str = "\
symbol,isin,market,class,static_price,lot,tick,venue_id,price_decimals,quantity_decimals
ALFA,IT00VARCO011,EXM,share,100,1,0.01,1001,4,0
BETA,,EXM,share,100,1,0.001,1002,2,2
";
const DEFAULTS: &str = "defaults = { trader_group = \"TG1\", client = 11, investment_decision = 22, \
    execution_decision = 33, capacity = \"agency\", account_type = \"client\" }";

/// The tags that a request must have, and then those that it may.
fn layout(dialect: Dialect, msg_type: &str) -> (&'static str, &'static str) {
    match (dialect, msg_type) {
        (Dialect::Millennium, "D") => (
            "11 453 448 447 452 48 22 40 54 38 1138 581 528 60",
            "115 2376 44 99 59 126 432 1 1084 1091 526 583 2593 2594 2595 1724 522 27010 27017 27021",
        ),
        (Dialect::Millennium, "G") => (
            "11 453 448 447 452 48 22 40 54 38 1138 60",
            "115 41 37 44 99 1 126 432 1084 27010 27017",
        ),
        (Dialect::Millennium, "F") => ("11 453 448 447 452 48 22 54 60", "115 41 37 43 122"),
        (Dialect::Millennium, "S") => {
            ("1166 117 453 448 447 452 48 22 581 528 537", "115 2376 132 133 134 135")
        }
        (Dialect::Millennium, "Z") => ("1166 298 1461 1462 1463 1464 295 48 22", "115"),
        (Dialect::Optiq, "D") => (
            "60 11 48 22 20020 38 40 59 453 448 447 452 2376 21018 552 54 6399 29",
            "44 99 1138 110 432 126 1724 21015 2362 577 58 1 539 524 525 538 2384 2593 2594 2595",
        ),
        (Dialect::Optiq, "G") => (
            "60 11 48 22 20020 38 40 54 59 453 448 447 452 2376 21018",
            "37 41 44 99 1138 432 126 6399 1724 21015 2362 577 58 1 539 524 525 538 2384 2593 2594 2595",
        ),
        (Dialect::Optiq, "F") => ("11 48 22 20020 54 453 448 447 452 2376 60 40", "37 41"),
        (Dialect::Optiq, "AF") => ("48 22 20020 453 448 447 452 2376 584 585", "37 41"),
        _ => panic!("{dialect} has no {msg_type}"),
    }
}

#[track_caller]
fn check_layout(dialect: Dialect, request: &Sent) {
    let (required, optional) = layout(dialect, &request.at(35));
    let tags: Vec<_> =
        request.0.split('|').filter_map(|field| Some(field.split_once('=')?.0)).collect();
    let listed = format!("8 9 35 34 49 56 52 10 {required} {optional}");
    for tag in required.split(' ') {
        assert!(tags.contains(&tag), "tag {tag} is missing from {}", request.0);
    }
    for tag in tags {
        assert!(
            listed.split(' ').any(|known| known == tag),
            "tag {tag} is not listed: {}",
            request.0
        );
    }
    let length = if dialect == Dialect::Optiq { 27 } else { 24 };
    let mut times = [52, 60].into_iter().filter_map(|tag| request.get(tag));
    assert!(times.all(|time| time.len() == length), "{}", request.0);
}

#[track_caller]
fn check_against_dictionary(report: &Sent) {
    static DICTIONARIES: LazyLock<[(Version, Dictionary); 3]> = LazyLock::new(|| {
        Version::ALL.map(|version| (version, Dictionary::parse(&dictionary_xml(version)).unwrap()))
    });
    let begins = report.at(8);
    let (_, dictionary) = DICTIONARIES.iter().find(|(it, _)| it.begin_string() == begins).unwrap();
    let bytes = report.0.replace('|', "\x01").into_bytes();
    assert_eq!(dictionary.validate(&Parser::default().parse(&bytes)), Ok(()), "{}", report.0);
}

/// A gateway in front of one of the two venues.
struct Site {
    rig: Rig,
    dialect: Dialect,
}

impl std::ops::Deref for Site {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.rig
    }
}

impl std::ops::DerefMut for Site {
    fn deref_mut(&mut self) -> &mut Rig {
        &mut self.rig
    }
}

fn keys<'a>(dialect: Dialect, more: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    let upstream = match dialect {
        Dialect::Optiq => {
            "fix = \"5.0SP2\"\ndialect = \"optiq\"\nlogical_access = 7\npartition = 10"
        }
        _ => "fix = \"5.0SP2\"\ndialect = \"millennium\"\npassword_env = \"OLD\"",
    };
    let defaults = ["A1", "A2", "B42", "C50"].map(|member| (member, DEFAULTS));
    [&[("instruments", INSTRUMENTS), ("VENUE", upstream)], &defaults[..], more].concat()
}

impl Site {
    fn new(dialect: Dialect) -> Self {
        Self::with(dialect, &[])
    }

    fn with(dialect: Dialect, more: &[(&str, &str)]) -> Self {
        Self { rig: Rig::with(&keys(dialect, more)), dialect }
    }

    /// The venue's next request.
    #[track_caller]
    fn request(&mut self, pattern: &str) -> Sent {
        let request = self.expect("VENUE", pattern);
        check_layout(self.dialect, &request);
        request
    }

    /// The member's next message.
    #[track_caller]
    fn answer(&mut self, member: &str, pattern: &str) -> Sent {
        let answer = self.expect(member, pattern);
        check_against_dictionary(&answer);
        answer
    }

    /// Sends an order that the venue gets as `pattern`, and acknowledges.
    #[track_caller]
    fn rest(&mut self, member: &str, id: &str, changes: &str, pattern: &str) -> Sent {
        self.order(member, id, changes);
        let order = self.request(format!("35=D|{pattern}").trim_end_matches('|'));
        self.execution(&order, "150=0|39=0");
        self.answer(member, &format!("35=8|150=0|39=0|11={id}"));
        order
    }

    /// The venue reports on a request, with no more than it always gives.
    fn execution(&mut self, request: &Sent, changes: &str) {
        let order_id = request.get(37).map_or_else(|| order_id(request), str::to_owned);
        let [id, venue_id, side] = [11, 48, 54].map(|tag| request.at(tag));
        let leaves = request.get(38).unwrap_or("0");
        let mut fields = format!("11={id}|37={order_id}|48={venue_id}|22=8|151={leaves}|14=0");
        fields += &match self.dialect {
            Dialect::Optiq => format!("|17=NA|20020=1|21002=NOW000000|552=1|54={side}|6399=1"),
            _ => {
                let exec_id = self.peer("VENUE").next_out;
                format!("|17=E{exec_id}|54={side}|1138={leaves}|278=M1|27017=0|60=NOW000000")
            }
        };
        if let Some(original) = request.get(41) {
            fields += &format!("|41={original}");
        }
        self.send("VENUE", &format!("35=8|{}", change(&fields, changes)));
    }

    /// The order is refused with this in its text, and the venue hears nothing.
    #[track_caller]
    fn assert_unsupported(&mut self, member: &str, named: &str) {
        let text = self.expect(member, "58=UNSUPPORTED:*").at(58);
        assert!(text.contains(named), "{text} does not name {named}");
        self.expect_nothing("VENUE");
    }

    /// As after `kill -9`.
    fn restart_and_log_on(&mut self, members: &[&str]) {
        self.restart();
        for name in ["VENUE"].iter().chain(members) {
            self.log_on(name);
        }
    }
}

/// The OrderID that the venue gives a new order.
fn order_id(order: &Sent) -> String {
    format!("9{}", order.at(34))
}
