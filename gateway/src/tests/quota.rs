//! The sliding window, and what becomes of messages over it.

use varco_fix::Disconnect;

use super::rig::Rig;

/// Sends `count` orders at one moment, and returns how many the venue got and how many were
/// throttled.
fn burst(rig: &mut Rig, member: &str, count: usize) -> (usize, usize) {
    for _ in 0..count {
        let id = format!("n{}", rig.peer(member).next_out);
        rig.order(member, &id, "");
    }
    let throttled =
        rig.drain(member).iter().filter(|sent| sent.matches("58=Message rate exceeded")).count();
    (rig.drain("VENUE").len(), throttled)
}

#[test]
fn every_tier_admits_a_burst_of_exactly_its_quota() {
    for (tier, quota) in [
        ("base", 25),
        ("standard", 50),
        ("advance", 150),
        ("double-advance", 300),
        ("sola-standard", 10),
        ("sola-advanced", 30),
        ("sola-ptp", 50),
    ] {
        let mut rig = Rig::with(&[("A1", &format!("tier = \"{tier}\""))]);
        assert_eq!(burst(&mut rig, "A1", quota + 1), (quota, 1), "{tier}");
    }
    for (tier, quota) in [("supervisor", 50), ("supervisor-base", 10)] {
        let mut rig = Rig::with(&[("SUP", &format!("tier = \"{tier}\""))]);
        assert_eq!(burst(&mut rig, "SUP", quota + 1), (0, 1), "{tier}");
    }
}

#[test]
fn the_window_slides_and_throttled_messages_do_not_count() {
    let mut rig = Rig::with(&[("A1", "tps = 10")]);
    assert_eq!(burst(&mut rig, "A1", 4), (4, 0));
    rig.wait_ms(600);
    assert_eq!(burst(&mut rig, "A1", 10), (6, 4));
    rig.wait_ms(399);
    assert_eq!(burst(&mut rig, "A1", 1), (0, 1));
    rig.wait_ms(1);
    assert_eq!(burst(&mut rig, "A1", 10), (4, 6));
    assert_eq!(burst(&mut rig, "A2", 20), (20, 0));
}

#[test]
fn refused_orders_and_cancels_count_and_session_messages_do_not() {
    let mut rig = Rig::with(&[("A1", "tps = 3")]);
    rig.open("A1", "first", "");
    (0..5).for_each(|_| rig.send("A1", "35=1|112=ping"));
    rig.order("A1", "first", "97=Y");
    rig.order("A1", "collar", "44=151");
    rig.cancel("A1", "unknown", "nothing");
    rig.drain("A1");
    let seq = rig.peer("A1").next_out;
    rig.cancel("A1", "late", "first");
    rig.expect("A1", &format!("35=j|45={seq}|372=F|379=late|380=0|58=Message rate exceeded"));
}

#[test]
fn neither_a_reconnect_nor_a_restart_grants_fresh_quota() {
    let mut rig = Rig::with(&[("A1", "tps = 5")]);
    assert_eq!(burst(&mut rig, "A1", 3), (3, 0));
    rig.log_out("A1");
    rig.log_on_with("A1", "141=Y");
    rig.forward("A1", "fourth", "");
    (0..9).for_each(|_| rig.send("A1", "35=0"));
    rig.restart();
    rig.log_on("VENUE");
    rig.log_on("A1");
    assert_eq!(burst(&mut rig, "A1", 3), (1, 2));
}

#[test]
fn a_firms_limit_holds_across_its_comp_ids() {
    let mut rig = Rig::with(&[("end", "[[firm]]\nname = \"ALPHA\"\ntps = 12")]);
    assert_eq!(burst(&mut rig, "A1", 8), (8, 0));
    assert_eq!(burst(&mut rig, "A2", 8), (4, 4));
    assert_eq!(burst(&mut rig, "B42", 20), (20, 0));
}

#[test]
fn a_member_throttled_in_six_seconds_of_thirty_is_logged_out() {
    let mut rig = Rig::with(&[("A1", "tps = 1"), ("A2", "tps = 1\nsend_session_status = true")]);
    for _ in 0..8 {
        assert_eq!(burst(&mut rig, "A1", 3), (1, 2));
        rig.wait_ms(6000);
    }
    for (member, logout) in [("A1", "!1409"), ("A2", "1409=102")] {
        rig.wait_ms(30_000);
        for _ in 0..5 {
            assert_eq!(burst(&mut rig, member, 3), (1, 2));
            rig.wait_ms(1000);
        }
        rig.forward(member, "admitted", "");
        rig.order(member, "one too many", "");
        rig.expect(member, "35=j");
        rig.expect(member, &format!("35=5|58=Maximum Message Rate Exceeded|{logout}"));
        rig.wait_ms(2000);
        assert!(matches!(rig.peer(member).ended, Some(Disconnect::Dismissed(_))));
    }
}

#[test]
fn exempt_cancels_pass_over_the_quota_and_use_none_of_it() {
    let mut rig = Rig::with(&[("A1", "tps = 2\nexempt_cancels = true")]);
    rig.open("A1", "first", "");
    rig.cancel("A1", "c1", "first");
    rig.expect("VENUE", "35=F");
    rig.open("A1", "second", "");
    rig.cancel("A1", "c2", "second");
    rig.expect("VENUE", "35=F");
}

const QUEUEING: (&str, &str) = ("A1", "tps = 2\nover_quota = \"queue\"");

#[test]
fn a_queue_holds_five_seconds_worth_and_releases_it_in_order() {
    let mut rig = Rig::with(&[QUEUEING]);
    (1..=13).for_each(|n| rig.order("A1", &format!("n{n}"), &format!("38={n}")));
    rig.expect("A1", "35=j|379=n13");
    for second in 0..6 {
        let sizes: Vec<_> = rig.drain("VENUE").iter().map(|order| order.at(38)).collect();
        assert_eq!(sizes, [2 * second + 1, 2 * second + 2].map(|n: i32| n.to_string()));
        rig.wait_ms(999);
        rig.expect_nothing("VENUE");
        rig.wait_ms(1);
    }
}

#[test]
fn a_queued_order_is_checked_when_it_leaves() {
    let mut rig =
        Rig::with(&[QUEUEING, ("end", "[[firm]]\nname = \"ALPHA\"\nmax_open_value = 3000")]);
    ["1", "2", "queued"].into_iter().for_each(|id| rig.order("A1", id, ""));
    rig.order("A2", "takes the rest", "");
    rig.expect_nothing("A1");
    rig.wait_ms(1000);
    rig.expect("A1", "11=queued|58=CREDIT_LIMIT:*");
}

#[test]
fn a_queued_order_is_rejected_if_its_member_goes_or_the_gateway_dies() {
    for crash in [false, true] {
        let mut rig = Rig::with(&[QUEUEING]);
        ["1", "2", "queued"].into_iter().for_each(|id| rig.order("A1", id, ""));
        rig.drain("VENUE");
        if crash {
            rig.restart();
            rig.log_on("VENUE");
        } else {
            rig.hang_up("A1", true);
        }
        rig.wait_ms(2000);
        rig.expect_nothing("VENUE");
        rig.log_on("A1");
        rig.send("A1", "35=2|7=2|16=2");
        rig.expect("A1", "35=j|379=queued|43=Y");
    }
}

#[test]
fn a_cancel_takes_a_queued_order_out_of_the_queue() {
    let mut rig = Rig::with(&[QUEUEING]);
    ["1", "2", "unwanted", "kept"]
        .into_iter()
        .for_each(|id| rig.order("A1", id, &format!("1={id}")));
    rig.drain("VENUE");
    rig.cancel("A1", "cancel", "unwanted");
    rig.expect("A1", "35=8|150=4|39=4|11=cancel|41=unwanted");
    rig.order("A1", "unwanted", "97=Y");
    rig.wait_ms(3000);
    rig.expect("VENUE", "35=D|1=kept");
    rig.expect_nothing("VENUE");
}

#[test]
fn an_exempt_cancel_does_not_overtake_the_replace_that_it_names() {
    let mut rig = Rig::with(&[QUEUEING, ("A1", "exempt_cancels = true")]);
    rig.open("A1", "new", "");
    rig.open("A1", "other", "");
    rig.replace("A1", "amend", "new", "44=101");
    rig.cancel("A1", "cancel", "amend");
    rig.expect_nothing("VENUE");
    rig.wait_ms(1000);
    let replace = rig.expect("VENUE", "35=G");
    rig.expect("VENUE", &format!("35=F|41={}", replace.at(11)));
}
