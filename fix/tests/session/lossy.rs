//! Whatever the wire does, each message arrives once and in order.

use std::time::Duration;

use proptest::{collection::vec, option, prelude::*};
use varco_fix::{Disconnect, tag};

use crate::link::{Endpoint, Link, value};

#[derive(Clone, Copy, Debug)]
enum Step {
    Send(usize),
    /// Carries what is written, losing each message whose bit is set.
    Carry(u8),
    Wait(u64),
    LogOut,
    Reconnect,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => (1..4_usize).prop_map(Step::Send),
        6 => Just(Step::Carry(0)),
        2 => any::<u8>().prop_map(Step::Carry),
        2 => (1..25_u64).prop_map(Step::Wait),
        1 => Just(Step::LogOut),
        1 => Just(Step::Reconnect),
    ]
}

/// Returns whether the step calls for a new connection.
fn take(step: Step, from: &mut Endpoint, to: &mut Endpoint, sent: &mut Vec<(String, u64)>) -> bool {
    match step {
        Step::Send(count) => (0..count).for_each(|_| {
            sent.push((sent.len().to_string(), from.numbers().1));
            from.send([sent.len() - 1]);
        }),
        Step::Carry(losses) => {
            let kept = from.write().into_iter().zip((0..8).cycle());
            kept.filter(|(_, bit)| losses >> bit & 1 == 0).for_each(|(bytes, _)| to.read(&bytes));
        }
        Step::Wait(seconds) => [from, to].into_iter().for_each(|end| end.wait(seconds)),
        Step::LogOut => from.log_out("bye"),
        Step::Reconnect => return true,
    }
    false
}

/// How many of its messages an end believes to have been delivered.
fn confirmed(end: &Endpoint, sent: &[(String, u64)]) -> usize {
    sent.iter().filter(|&&(_, seq)| seq < end.session.delivered().get()).count()
}

fn logged_out(end: &Endpoint) -> bool {
    matches!(end.ending(), Some(Disconnect::LoggedOut(_)))
}

proptest! {
    #[test]
    fn nothing_is_lost_doubled_or_reordered(
        steps in vec((any::<bool>(), step()), 0..80),
        max_resend_range in option::of(1..6_u32),
        sends_next_expected in any::<bool>(),
    ) {
        let link = Link::new(|config| {
            config.receipt_interval = Some(Duration::from_secs(5));
            config.max_resend_range = max_resend_range;
            config.sends_next_expected = sends_next_expected;
        });
        let mut link = link.log_on();
        let (mut up, mut down, mut trusted) = (Vec::new(), Vec::new(), false);
        for (upwards, step) in steps {
            let Link { member, gateway } = &mut link;
            let broken = match upwards {
                true => take(step, member, gateway, &mut up),
                false => take(step, gateway, member, &mut down),
            };
            // A Logout exchange counts as proof of delivery. That is true of TCP, but not here.
            trusted |= logged_out(member) || logged_out(gateway);
            if broken {
                link.connect();
            }
            prop_assert!(trusted || confirmed(&link.member, &up) <= link.gateway.received.len());
            prop_assert!(trusted || confirmed(&link.gateway, &down) <= link.member.received.len());
        }
        link.reconnect();
        // A bounded resend takes a step for each range.
        link.wait(if max_resend_range.is_some() { 240 } else { 6 });
        let Link { member, gateway } = &link;
        for (end, sent, peer) in [(gateway, up, member), (member, down, gateway)] {
            prop_assert!(end.session.is_active(), "{:?}", end.ending());
            prop_assert!(end.sent.iter().all(|message| value(message, tag::MSG_TYPE) != "3"));
            prop_assert_eq!(confirmed(peer, &sent), sent.len());
            prop_assert_eq!(&end.received, &sent.into_iter().map(|(id, _)| id).collect::<Vec<_>>());
        }
    }
}
