//! What brokers ask of a session in the standard dialect.

use super::rig::{DAILY, Rig};
use crate::audit::{self, What};

fn fill_gap(rig: &mut Rig, from: u64, until: u64) {
    rig.send("VENUE", &format!("35=4|34={from}|43=Y|122=NOW|123=Y|36={until}"));
}

/// The venue has sent 6,000 messages that we lack.
fn with_gap(keys: &str) -> Rig {
    let mut rig = Rig::with(&[("VENUE", keys)]);
    rig.peer("VENUE").next_out = 6002;
    rig.send("VENUE", "35=0");
    rig
}

#[test]
fn sub_ids_are_on_every_message_once_and_extra_fields_on_the_logon() {
    let keys = "sender_sub_id = \"US\"\ntarget_sub_id = \"THEM\"\nlogon_fields = [\"9002=B\", \"9001=A=1\"]";
    let mut rig = Rig::offline(&[("VENUE", keys)], "2026-12-18T09:00:00Z");
    assert!(rig.log_on("VENUE").0.contains("|56=VENUE|50=US|57=THEM|"));
    rig.hang_up("VENUE", true);
    assert!(rig.log_on("VENUE").0.contains("|9002=B|9001=A=1|10="));
    rig.log_on("A1");
    let order = rig.forward("A1", "a", "+50=DESK|+57=OTHER");
    rig.send("VENUE", &format!("35=2|7={}|16=0", order.at(34)));
    for sent in [order, rig.expect("VENUE", "35=D|43=Y")] {
        assert!(sent.matches("50=US|57=THEM|116=DESK"), "{}", sent.0);
        assert_eq!(["|50=", "|57="].map(|tag| sent.0.matches(tag).count()), [1, 1]);
    }
}

#[test]
fn without_on_behalf_of_the_venue_sees_no_member_and_the_audit_trail_still_does() {
    let provider = "role = \"liquidity-provider\"";
    let mut rig =
        Rig::with(&[("VENUE", "on_behalf_of = false"), ("A1", provider), ("A2", provider)]);
    rig.order("A1", "a", "+50=DESK");
    let order = rig.expect("VENUE", "35=D|!115|!116|55=ALFA");
    rig.report(&order, "150=0|39=0");
    rig.expect("A1", "11=a|150=0");
    for member in ["A1", "A2"] {
        rig.send(member, "35=S|117=Q|55=ALFA|132=99|134=10");
    }
    rig.expect("VENUE", "35=S|!115");
    rig.expect("A2", "58=NOT_PERMITTED:*");
    rig.kill("A1");
    rig.expect("VENUE", "35=Z|!115");
    rig.expect("VENUE", "35=F|!115");
    let mut members = Vec::new();
    audit::read(&rig.folder.path().join("data"), |event| {
        if let What::Sent { origin: Some(origin), .. } = event.what {
            members.push(origin.member.comp_id.clone());
        }
    })
    .unwrap();
    assert_eq!(members, ["A1"; 4]);
}

#[test]
fn weekly_numbers_outlast_the_daily_roll_and_restart_on_the_first_day_of_their_week() {
    for schedule in [&[DAILY][..], &[]] {
        let keys = [&[("VENUE", "reset_weekly_on = \"sunday\"")], schedule].concat();
        let mut rig = Rig::offline(&keys, "2026-12-17T09:00:00Z");
        // Thursday, Friday, Monday and Tuesday.
        for (days, logon) in
            [(0, "34=1|!141"), (1, "34=2|!141"), (3, "34=1|141=Y"), (1, "34=2|!141")]
        {
            rig.now = rig.now + std::time::Duration::from_secs(days * 86_400);
            rig.restart();
            let answer = if logon.contains("141=Y") { "141=Y" } else { "" };
            let sent = rig.log_on_with("VENUE", answer);
            assert!(sent.matches(logon), "wanted {logon} in {}", sent.0);
        }
    }
}

#[test]
fn a_long_gap_is_asked_for_a_range_at_a_time_and_again_where_the_venue_stops_short() {
    let mut rig = with_gap("");
    rig.expect("VENUE", "35=2|7=2|16=2001");
    fill_gap(&mut rig, 2, 2002);
    rig.expect("VENUE", "35=2|7=2002|16=4001");
    fill_gap(&mut rig, 2002, 4000);
    rig.wait_ms(999);
    rig.expect_nothing("VENUE");
    rig.wait_ms(1);
    rig.expect("VENUE", "35=2|7=4000|16=5999");
    fill_gap(&mut rig, 4000, 6000);
    rig.expect("VENUE", "35=2|7=6000|16=6001");
    fill_gap(&mut rig, 6000, 6002);
    rig.wait_ms(25_000);
    rig.forward("A1", "a", "");
}

#[test]
fn with_no_bound_all_is_asked_for_at_once() {
    with_gap("max_resend_range = 0").expect("VENUE", "35=2|7=2|16=0");
}

#[test]
fn a_range_that_the_venue_rejects_is_halved() {
    let mut rig = with_gap("max_resend_range = 400");
    for last in [401, 201] {
        let seq = rig.expect("VENUE", &format!("35=2|7=2|16={last}")).at(34);
        rig.send("VENUE", &format!("35=3|45={seq}|372=2|58=at most 100"));
    }
    rig.expect("VENUE", "35=2|7=2|16=101");
    fill_gap(&mut rig, 2, 102);
    rig.expect("VENUE", "35=2|7=102|16=201");
}

#[test]
fn while_a_gap_stays_unfilled_only_cancels_are_taken_even_on_the_next_connection() {
    let mut rig = with_gap("");
    rig.drain("VENUE");
    rig.wait_ms(2999);
    rig.forward("A1", "a", "");
    rig.wait_ms(1);
    rig.order("A1", "b", "");
    rig.expect("A1", "35=j|380=4|58=The upstream's reports are held up*");
    rig.cancel("A1", "c", "a");
    rig.expect("VENUE", "35=F");
    let now = rig.now;
    assert_eq!(
        rig.node().engine.inspect().status(now).not_ready,
        ["VENUE has yet to fill a sequence gap"]
    );

    rig.wait_ms(17_000);
    let sent = rig.drain("VENUE");
    assert_eq!(sent.iter().filter(|sent| sent.matches("35=2|7=2")).count(), 3);
    assert!(sent.last().unwrap().matches("35=5"));
    rig.log_on("VENUE");
    rig.order("A1", "b", "");
    rig.expect("A1", "35=j|380=4");
    fill_gap(&mut rig, 2, 6004);
    rig.drain("VENUE");
    rig.forward("A1", "b", "");
}

#[test]
fn two_upstreams_with_the_same_comp_ids_are_told_apart_by_name() {
    let second = "[[upstream]]\nname = \"bonds\"\ncomp_id = \"VENUE\"\naddress = \"127.0.0.1:2\"\n\
        fix = \"4.4\"\nmarkets = [\"MOT\"]";
    let mut rig = Rig::with(&[("end", second)]);
    rig.order("A1", "a", "55=BOND|38=1000");
    rig.expect("bonds", "35=D|56=VENUE");
    rig.expect_nothing("VENUE");
    rig.restart();
    assert!(rig.log_on("bonds").matches("34=3") && rig.log_on("VENUE").matches("34=2"));
    rig.act(serde_json::json!({"action": "disconnect", "comp_id": "bonds"}));
    rig.expect("bonds", "35=5");
}
