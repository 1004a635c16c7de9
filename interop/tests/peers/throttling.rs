//! Members over their quota. The window's exact edges are tested on virtual time, in the gateway.

use std::{thread, time::Duration};

use crate::rig::{BUY, Dictionaries, Peer, Rig, Setup};

const EXCESS: &str = "35=5|58=Maximum Message Rate Exceeded";

/// Sends ten times a quota of 5, and accounts for every order.
pub fn burst(member: &mut Peer, venue: &mut Peer) {
    (0..50).for_each(|n| member.order(&format!("B{n}"), BUY));
    member.settle();
    let throttled = member.take_unread();
    assert!((1..=45).contains(&throttled.len()), "{} were throttled", throttled.len());
    for reject in &throttled {
        assert!(
            reject.matches("35=j|45=*|372=D|379=B*|380=0|58=Message rate exceeded"),
            "{reject}"
        );
    }
    for _ in throttled.len()..50 {
        venue.expect(&format!("35=D|115={}", member.comp_id));
    }
}

#[test]
fn what_is_over_the_quota_is_rejected_and_the_rest_goes_through() {
    Setup { member_keys: "tps = 5", ..Setup::ONE_VENUE }.run(|Rig { venue, members, .. }| {
        members.iter_mut().for_each(|member| burst(member, venue));
    });
}

fn flood_until_logged_out(rig: &mut Rig) {
    for round in 0.. {
        assert!(round < 600, "no Logout after a minute of excess");
        let mut flooding = rig.members.iter_mut().filter(|m| !m.has_had(EXCESS)).peekable();
        if flooding.peek().is_none() {
            break;
        }
        for member in flooding {
            member.order(&format!("F{round}"), "55=OMEGA|54=1|38=1|40=1");
            member.wait("an answer", |member| member.has_unread() || member.has_had(EXCESS));
            member.take_unread();
        }
        thread::sleep(Duration::from_millis(100));
    }
    rig.members.iter_mut().for_each(Peer::log_out);
}

const INTOLERANT: Setup = Setup {
    config: "[throttle]\ntolerated_seconds = 1",
    member_keys: "tps = 1",
    ..Setup::ONE_VENUE
};

#[test]
fn sustained_excess_ends_in_a_logout() {
    INTOLERANT.run(|rig| {
        flood_until_logged_out(rig);
        assert!(rig.members.iter().all(|member| member.has_had(&format!("{EXCESS}|1409="))));
    });
}

/// The standard dictionaries lack the value, which is why a member has to ask for it.
#[test]
fn varcos_dictionaries_admit_the_session_status_in_that_logout() {
    let member_keys = "tps = 1\nsend_session_status = true";
    Setup { member_keys, ..INTOLERANT }.run_under(Dictionaries::varco(), |rig| {
        flood_until_logged_out(rig);
        assert!(rig.members.iter().all(|member| member.has_had(&format!("{EXCESS}|1409=102"))));
    });
}
