use varco_fix::SeqNum;

use crate::link::{Endpoint, Link};

const POSS_DUP: &str = "43=Y|122=20260302-08:59:00";

fn lenient() -> Endpoint {
    Link::new(|config| config.lenient = true).log_on().member
}

#[test]
fn no_application_message_is_rejected_for_its_fields_or_its_age() {
    let mut end = lenient();
    end.receive_from_peer("35=8|34=2|11=empty|58=");
    end.receive_from_peer("35=8|34=3|11=old|52=20260302-08:00:00");
    end.receive_from_peer("35=8|34=4|11=undated|52=yesterday");
    end.receive_from_peer("35=8|34=5|11=flagged|97=maybe");
    end.receive_from_peer("35=8|34=2|11=again|43=Y");
    end.expect(&[]);
    assert_eq!(end.received, ["empty", "old", "undated", "flagged"]);
}

#[test]
fn a_message_for_another_session_still_ends_this_one() {
    let mut end = lenient();
    end.receive_from_peer("35=8|34=2|11=a|56=OTHER");
    end.expect(&["35=3|373=9", "35=5"]);
    assert!(end.received.is_empty());
}

#[test]
fn an_early_message_is_handed_over_even_if_a_gap_fill_passes_it() {
    let mut end = lenient();
    end.receive_from_peer("35=8|34=4|11=early");
    end.receive_from_peer(&format!("35=4|34=2|{POSS_DUP}|123=Y|36=5"));
    assert_eq!((end.received.as_slice(), end.skips), (&["early".to_owned()][..], 1));
    assert_eq!(end.numbers().0, 5);
}

#[test]
fn only_numbers_that_never_arrived_count_as_skipped() {
    let mut end = lenient();
    end.receive_from_peer("35=0|34=3");
    end.receive_from_peer(&format!("35=8|34=2|{POSS_DUP}|11=resent"));
    end.receive_from_peer(&format!("35=4|34=3|{POSS_DUP}|123=Y|36=4"));
    end.receive_from_peer("35=4|34=4|36=4");
    assert_eq!(end.skips, 0);
    end.receive_from_peer("35=4|34=4|36=9");
    assert_eq!(end.skips, 1);
}

#[test]
fn a_number_that_is_too_low_can_be_told_from_other_endings() {
    let mut end = lenient();
    assert_eq!(end.session.number_too_low(), None);
    end.receive_from_peer("35=0|34=1");
    assert_eq!(end.session.number_too_low(), Some(SeqNum::FIRST));
    end.session.handle_disconnect(false);
    assert_eq!(end.session.number_too_low(), None);
}
