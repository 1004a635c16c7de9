//! Every way in which a request is refused, by the gateway or by the venue.

use quickfix::MsgFromAppError;
use varco_fix::Version::{self, Fix42};

use crate::rig::{BUY, NOW, Rig, Setup};

const OTHER: [u32; 3] = [0, 99, 99];

/// A code, an order that draws it, and OrdRejReason(103) in each version.
const RULES: [(&str, &str, [u32; 3]); 14] = [
    ("NOT_PERMITTED", "55=GROWTH|54=1|38=100|40=2|44=10", OTHER),
    ("UNKNOWN_INSTRUMENT", "55=OMEGA|54=1|38=100|40=2|44=100", [1, 1, 1]),
    ("UNSUPPORTED", "55=ALFA|54=1|38=100|40=2|44=100|15=USD", [0, 11, 11]),
    ("MARKET_CLOSED", "55=MATURED|54=1|38=1000|40=2|44=100", [2, 2, 2]),
    ("NO_REFERENCE_PRICE", "55=UNPRICED|54=1|38=100|40=2|44=100", OTHER),
    ("INVALID_PRICE", "55=ALFA|54=1|38=100|40=2|44=-1", OTHER),
    ("PRICE_COLLAR", "55=ALFA|54=1|38=100|40=2|44=151", [0, 99, 16]),
    ("TICK_SIZE", "55=ALFA|54=1|38=100|40=2|44=100.005", [0, 99, 18]),
    ("LOT_SIZE", "55=BETA|54=1|38=15|40=2|44=50", [0, 13, 13]),
    ("MAX_QUANTITY", "55=BETA|54=1|38=5010|40=2|44=30", [3, 3, 3]),
    ("MAX_VALUE", "55=BETA|54=1|38=5000|40=2|44=50", [3, 3, 3]),
    ("ICEBERG", "55=ALFA|54=1|38=50|40=2|44=100|111=10", [0, 13, 13]),
    ("CREDIT_LIMIT", "55=ALFA|54=1|38=20000|40=2|44=100", [3, 3, 3]),
    ("POSITION_LIMIT", "55=WHEAT|54=1|38=1|40=2|44=280", [3, 3, 3]),
];

#[test]
fn each_rule_refuses_an_order_with_a_reason_that_the_version_has() {
    let config = "[[firm]]\nname = 'ALPHA'\nmax_open_value = 1_000_000";
    let member_keys = "tps = 1000\nmarkets = ['EXM', 'MOT', 'IDEM']";
    Setup { config, member_keys, ..Setup::ONE_VENUE }.run(|Rig { venue, members, .. }| {
        for member in members {
            for (code, terms, reasons) in RULES {
                member.order(code, terms);
                let reason = member.pick(reasons);
                member.expect(&format!("35=8|11={code}|150=8|39=8|103={reason}|58={code}:*"));
            }
            member.open(venue, "A", BUY);
            member.order("A", BUY);
            member.expect("35=8|11=A|150=8|103=6|58=DUPLICATE_ID:*");
        }
    });
}

#[test]
fn the_kill_switch_cancels_what_is_open_and_refuses_the_rest() {
    let config = "[admin]\nlisten = '127.0.0.1:0'\ntoken_env = 'ADMIN_TOKEN'";
    Setup { config, ..Setup::ONE_VENUE }.run(|Rig { gateway, venue, members, .. }| {
        for member in members {
            member.open(venue, "A", BUY);
            gateway.ctl(&["kill", "--member", &member.comp_id, "--why", "a drill"]);
            let cancel = venue.expect("35=F");
            venue.confirm_cancel(&cancel);
            member.expect("35=8|11=A|150=4");
            member.order("B", BUY);
            member.expect(&format!("35=8|11=B|150=8|103={}|58=KILL_SWITCH:*", member.pick(OTHER)));
        }
    });
}

#[test]
fn a_replace_a_cancel_and_a_mass_cancel_each_have_their_own_reject() {
    Setup::ONE_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            member.open(venue, "A", BUY);
            for (code, id, price, reasons) in [
                ("PRICE_COLLAR", "B", "38=100|44=151", [2, 99, 8]),
                ("TICK_SIZE", "C", "38=100|44=100.005", [2, 99, 18]),
                ("LOT_SIZE", "D", "38=0|44=100", [2, 99, 99]),
                ("DUPLICATE_ID", "A", "38=100|44=100", [2, 6, 6]),
            ] {
                member.replace(id, "A", &format!("55=ALFA|54=1|40=2|{price}"));
                let reason = member.pick(reasons);
                member.expect(&format!("35=9|11={id}|41=A|39=0|434=2|102={reason}|58={code}:*"));
            }
            member.cancel("E", "NO-SUCH-ORDER");
            member.expect("35=9|11=E|37=NONE|39=8|434=1|102=1|58=UNKNOWN_ORDER:*");

            for (id, request, code, reason) in [
                ("F", "530=1|55=OMEGA", "UNKNOWN_INSTRUMENT", 1),
                ("G", "530=3", "UNSUPPORTED", 0),
                ("A", "530=7", "DUPLICATE_ID", 99),
            ] {
                member.send("q", &format!("11={id}|{request}|{NOW}"));
                member.expect(&match member.version {
                    Fix42 => format!("35=j|372=q|379={id}|380=0|58={code}:*"),
                    _ => format!("35=r|11={id}|531=0|532={reason}|58={code}:*"),
                });
            }
        }
    });
}

#[test]
fn what_cannot_be_read_or_forwarded_gets_a_reject_or_a_business_reject() {
    Setup::ONE_VENUE.run(|Rig { venue, members, .. }| {
        for member in members.iter_mut() {
            member.order("A", "55=ALFA|54=1|38=100|40=2");
            member.expect("35=3|372=D|371=44|373=1");
            member.order("B", "55=ALFA|54=1|38=100|40=2|44=1e2");
            member.expect("35=3|371=44|373=6");
            member.order("C", "55=ALFA|54=Z|38=100|40=2|44=100");
            member.expect("35=3|371=54|373=5");
            member.order("D", &format!("{BUY}|44=101"));
            member.expect(&format!("35=3|371=44|373={}", member.pick(["", "13", "13"])));
            member.send("Q", "37=X|17=X|127=A|55=ALFA|54=1");
            member.expect("35=j|372=Q|380=3");
        }
        venue.log_out();
        for member in members {
            member.order("F", BUY);
            member.expect("35=j|372=D|379=F|380=4");
        }
    });
}

#[test]
fn an_order_that_waits_too_long_for_the_venue_is_stale() {
    let setup = Setup { config: "stale_after_s = 1", upstream_keys: "tps = 1", ..Setup::ONE_VENUE };
    setup.run(|Rig { venue, members, .. }| {
        // Cancels go first, so a minute's worth keeps every order waiting.
        members[0].open(venue, "A", BUY);
        (0..60).for_each(|n| members[0].cancel(&format!("C{n}"), "A"));
        members[0].settle();
        for member in members {
            member.order("LATE", BUY);
            member.expect("35=8|11=LATE|150=8|103=8|58=STALE:*");
        }
        venue.log_out();
        assert!(venue.take_unread().iter().all(|request| request.matches("35=F")));
    });
}

#[test]
fn the_venues_refusals_reach_the_member_in_its_own_version() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            // Each venue gives a reason that the versions before it lack.
            let versions = (venue.version, member.version);
            let kept_or = |given, other| fitted(versions, given, other);
            member.order("A", BUY);
            let (order, reason) = (venue.expect("35=D"), venue.pick([4, 13, 16]));
            venue.report(&order, &format!("150=8|39=8|103={reason}|14=0|151=0|58=No"));
            let reason = kept_or(reason, member.pick(OTHER));
            member.expect(&format!("35=8|11=A|150=8|103={reason}|58=No"));

            member.open(venue, "B", BUY);
            member.cancel("C", "B");
            let (cancel, reason) = (venue.expect("35=F"), venue.pick([0, 5, 18]));
            venue.send("9", &format!("{}39=0|434=1|102={reason}", cancel.echo(&[37, 11, 41])));
            let reason = kept_or(reason, member.pick([2, 99, 99]));
            member.expect(&format!("35=9|11=C|41=B|39=0|434=1|102={reason}"));
        }
    });
}

fn fitted((venue, member): (Version, Version), given: u32, catch_all: u32) -> u32 {
    if member >= venue { given } else { catch_all }
}

#[test]
fn the_venues_reject_and_business_reject_find_the_members_request() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            venue.recorder.refusal.set(Some(MsgFromAppError::IncorrectTagValue));
            member.order("A", BUY);
            venue.expect("35=D");
            member.expect("35=8|11=A|150=8|58=The venue rejected the message*");

            venue.recorder.refusal.set(Some(MsgFromAppError::FieldNotFound));
            member.order("B", BUY);
            venue.expect("35=D");
            member.expect("35=j|372=D|379=B|380=5");

            member.open(venue, "C", BUY);
            venue.recorder.refusal.set(Some(MsgFromAppError::IncorrectDataFormat));
            member.replace("D", "C", BUY);
            venue.expect("35=G");
            member.expect("35=9|11=D|41=C|39=0|434=2|58=The venue rejected the message*");
        }
    });
}
