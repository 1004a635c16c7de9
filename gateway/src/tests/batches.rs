//! An order leaves before the ledger has it, and several reads may share one commit. Whatever comes
//! next must still see that order.

use super::rig::{Rig, order};

/// Each order is a read of its own, and nothing is committed or sent in between.
fn read_without_commit(rig: &mut Rig, orders: &[(&str, &str)]) {
    for (member, id) in orders {
        let bytes = rig.encode(member, &order("D", id, ""));
        let (session, now) = (rig.id(member), rig.now);
        rig.node().engine.handle_input(session, &bytes, now);
    }
}

/// The day's first order for an instrument is never deferred, so one is out of the way.
fn rig_with(keys: &[(&str, &str)]) -> Rig {
    let mut rig = Rig::with(keys);
    rig.open("B42", "first", "21=1");
    rig
}

#[test]
fn the_next_read_sees_the_last_orders_name() {
    let mut rig = rig_with(&[]);
    read_without_commit(&mut rig, &[("A1", "same"), ("A1", "same"), ("A2", "same")]);
    rig.settle();
    let forwarded = ["A1", "A2"].map(|member| rig.expect("VENUE", &format!("35=D|115={member}")));
    assert_ne!(forwarded[0].at(11), forwarded[1].at(11));
    rig.expect_nothing("VENUE");
    rig.expect("A1", "35=8|150=8|11=same|103=6");
}

#[test]
fn the_next_read_sees_the_last_orders_use_of_the_quota() {
    let mut rig = rig_with(&[("A1", "tps = 2")]);
    read_without_commit(&mut rig, &[("A1", "1"), ("A1", "2"), ("A1", "3")]);
    rig.settle();
    assert_eq!(rig.drain("VENUE").len(), 2);
    rig.expect("A1", "35=j|58=Message rate exceeded");
}

#[test]
fn another_members_read_sees_the_last_orders_use_of_the_firms_credit() {
    let mut rig = rig_with(&[("end", "[[firm]]\nname = \"ALPHA\"\nmax_open_value = 1500")]);
    read_without_commit(&mut rig, &[("A1", "1"), ("A2", "2")]);
    rig.settle();
    rig.expect("VENUE", "35=D|115=A1");
    rig.expect_nothing("VENUE");
    rig.expect("A2", "35=8|150=8|11=2");
    assert_eq!(rig.exposure("ALPHA")[0], "1000");
}

#[test]
fn a_kill_between_the_journal_and_the_ledger_loses_nothing() {
    let mut rig = rig_with(&[]);
    read_without_commit(&mut rig, &[("A1", "1")]);
    let now = rig.now;
    rig.node().commit(now).unwrap();
    rig.restart();
    assert_eq!(rig.exposure("ALPHA")[0], "1000");
    rig.log_on("VENUE");
    rig.log_on("A1");
    rig.order("A1", "1", "");
    rig.expect("A1", "35=8|150=8|11=1|103=6");
}
