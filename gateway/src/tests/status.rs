//! Members see the truth: status requests, resent orders and rejects are answered from the ledger.

use super::rig::{DAILY, Rig};

const FILLED: &str = "150=F|39=2|32=10|31=99|14=10|151=0";

#[test]
fn an_orders_status_is_given_by_any_of_its_names_and_only_to_its_firm() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.report(&order, "150=F|39=1|32=1|31=99|14=1|151=9");
    rig.report(&order, "150=F|39=1|32=3|31=101|14=4|151=6");
    rig.drain("A1");
    for name in ["11=new".to_owned(), format!("37=O{}", order.at(11))] {
        rig.send("A1", &format!("35=H|{name}|790=q|55=ALFA|54=1"));
        rig.expect("A1", "35=8|150=I|39=1|11=new|790=q|38=10|44=100|14=4|151=6|6=100.5");
        rig.send("B42", &format!("35=H|{name}|55=ALFA|54=1"));
        rig.expect("B42", "35=8|20=3|39=8|103=5|37=NONE|14=0");
    }
    rig.expect_nothing("VENUE");
}

#[test]
fn mass_status_gives_each_open_order_and_marks_the_last() {
    let mut rig = Rig::new();
    let orders = ["a", "b", "c"].map(|id| rig.open("A1", id, ""));
    rig.open("A1", "beta", "55=BETA|38=100|44=10");
    rig.open("A2", "other", "");
    rig.report(&orders[1], FILLED);
    rig.drain("A1");
    rig.send("A1", "35=AF|584=m|585=7");
    for (id, is_last) in [("a", "N"), ("c", "N"), ("beta", "Y")] {
        rig.expect("A1", &format!("150=I|584=m|911=3|912={is_last}|11={id}"));
    }
    rig.send("A1", "35=AF|584=n|585=1|55=BETA");
    rig.expect("A1", "584=n|911=1|912=Y|11=beta");
    rig.send("C50", "35=AF|584=o|585=7");
    rig.expect("C50", "584=o|911=0|912=Y|39=8");
}

#[test]
fn yesterdays_order_sent_again_as_a_poss_resend_is_answered_and_not_forwarded() {
    let mut rig = Rig::with(&[DAILY]);
    let order = rig.open("A1", "new", "");
    rig.report(&order, FILLED);
    rig.start_on(21);
    rig.drain("A1");
    rig.order("A1", "new", "97=Y");
    rig.expect("A1", "150=I|39=2|11=new|14=10|6=99");
    rig.expect_nothing("VENUE");
    rig.forward("A1", "new", "");
}

#[test]
fn a_reject_bears_the_orders_real_status() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    rig.report(&order, "150=F|39=1|32=4|31=100|14=4|151=6");
    rig.drain("A1");
    rig.order("A1", "new", "38=77");
    rig.expect("A1", "150=8|103=6|39=1|38=10|14=4|151=6");
    rig.report(&order, "150=F|39=2|32=6|31=100|14=10|151=0");
    rig.drain("A1");
    rig.cancel("A1", "late", "new");
    rig.expect("A1", "35=9|39=2|102=0");
}

#[test]
fn a_part_fill_of_a_cancelled_order_is_not_a_whole_fill_in_fix_42() {
    let mut rig = Rig::new();
    let order = rig.open("B42", "ioc", "59=3");
    rig.report(&order, "150=F|39=4|32=4|31=100|14=4|151=0");
    rig.expect("B42", "150=1|39=4|32=4");
    assert_eq!(rig.exposure("BRAVO"), ["0", "400"]);
}
