//! What the venue reports of quantities, prices and trades, and what that does to a firm's limits.

use super::rig::{DAILY, Rig};

const WHEAT: &str = "55=WHEAT1|44=280";
const PROVIDER: (&str, &str) = ("A1", "role = \"liquidity-provider\"");

/// The firm's position in the spot month, from the refusal of a buy that it does not leave room
/// for.
#[track_caller]
fn assert_long(rig: &mut Rig, lots: u32) {
    rig.drain("A1");
    rig.order("A1", "probe", &format!("{WHEAT}|38=1000"));
    rig.expect("A1", &format!("58=POSITION_LIMIT: position {} *", lots + 1000));
}

#[test]
fn an_order_that_the_venue_cuts_has_not_traded_and_is_charged_for_growing_again() {
    let mut rig = Rig::with(&[("end", "[[firm]]\nname = \"ALPHA\"\nmax_open_value = 10000")]);
    let order = rig.open("A1", "cut", "38=100");
    rig.report(&order, "150=D|39=0|378=5|38=10|151=10");
    rig.expect("A1", "150=D|38=10");
    assert_eq!(rig.exposure("ALPHA"), ["1000", "0"]);
    rig.open("A1", "room", "38=90");
    rig.replace("A1", "grow", "cut", "38=90");
    rig.expect("A1", "35=9|58=CREDIT_LIMIT: the firm's open value would be 18000 EUR*");
}

#[test]
fn a_restatement_can_raise_quantity_or_price_and_a_late_copy_of_it_changes_nothing() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    for (figures, open) in [
        ("17=R1|38=30|151=30", "3000"),
        ("17=R2|38=30|44=110|151=30", "3300"),
        ("17=R3|151=5", "550"),
        ("17=R1|38=30|151=30", "550"),
    ] {
        rig.report(&order, &format!("150=D|39=0|378=8|{figures}"));
        assert_eq!(rig.exposure("ALPHA"), [open, "0"], "{figures}");
    }
    rig.restart();
    assert_eq!(rig.exposure("ALPHA"), ["550", "0"]);
}

#[test]
fn a_missed_fill_counts_from_cum_qty_at_the_price_that_avg_px_implies() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "38=100");
    rig.report(&order, "150=F|39=2|32=10|31=100|14=100|151=0|6=99.1");
    assert_eq!(rig.exposure("ALPHA"), ["0", "9910"]);
}

#[test]
fn a_fill_counts_once_under_any_exec_id_and_its_copies_are_marked() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "");
    let fill = "150=F|39=1|32=4|31=100|14=4|151=6";
    for (exec_id, mark) in [("T1", "!97"), ("T1", "97=Y"), ("T2", "97=Y")] {
        rig.report(&order, &format!("{fill}|17={exec_id}"));
        rig.expect("A1", &format!("150=F|{mark}"));
    }
    rig.report(&order, "150=F|39=1|17=T1|32=4|31=100|14=8|151=2");
    rig.expect("A1", "14=8|!97");
    assert_eq!(rig.exposure("ALPHA"), ["200", "800"]);
    rig.expect_nothing("VENUE");
}

#[test]
fn a_fill_under_a_pending_replaces_cl_ord_id_does_not_confirm_it() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "new", "38=100");
    rig.replace("A1", "down", "new", "38=20");
    let replace = rig.expect("VENUE", "35=G");
    rig.report(&replace, "150=F|39=E|38=100|32=10|31=100|14=10|151=90");
    rig.refuse(&replace, "39=1|102=0");
    assert_eq!(rig.exposure("ALPHA"), ["9000", "1000"]);
    rig.kill("A1");
    rig.expect("VENUE", &format!("35=F|41={}", order.at(11)));
}

#[test]
fn market_orders_are_not_valued_at_a_price_that_was_bust_or_corrected() {
    let mut rig = Rig::new();
    let order = rig.open("B42", "traded", "");
    for (name, report, value) in [
        ("a", "150=F|39=1|17=T1|32=1|31=90|14=1|151=9", "900"),
        ("b", "150=F|39=1|17=T2|32=1|31=60|14=2|151=8", "600"),
        ("c", "150=H|39=1|17=B2|19=T2|14=1|151=9", "900"),
        ("d", "150=G|39=1|17=C1|19=T1|32=1|31=95|14=1|151=9", "950"),
        ("e", "150=H|39=0|17=B1|19=C1|14=0|151=10", "1000"),
    ] {
        rig.report(&order, report);
        rig.restart();
        ["VENUE", "A1"].into_iter().for_each(|peer| _ = rig.log_on(peer));
        let market = rig.open("A1", name, "40=1|!44");
        assert_eq!(rig.exposure("ALPHA")[0], value, "{report}");
        rig.report(&market, "150=4|39=4|151=0");
    }
}

#[test]
fn a_correction_under_a_new_order_id_keeps_the_position_of_a_replaced_order() {
    let mut rig = Rig::new();
    rig.open("A1", "new", &format!("{WHEAT}|38=500"));
    rig.replace("A1", "more", "new", &format!("{WHEAT}|38=1000"));
    let replace = rig.expect("VENUE", "35=G");
    rig.report(&replace, "150=5|39=0|37=SECOND");
    rig.report(&replace, "150=F|39=2|37=SECOND|17=T1|32=1000|31=280|14=1000|151=0");
    rig.report(&replace, "150=G|39=2|37=THIRD|!11|!41|19=T1|32=1000|31=281|14=1000|151=0");
    assert_eq!(rig.exposure("ALPHA"), ["0", "281000"]);
    assert_long(&mut rig, 1000);
}

#[test]
fn yesterdays_trade_corrected_or_bust_moves_the_position_and_not_todays_value() {
    let mut rig = Rig::with(&[DAILY]);
    let orders = ["a", "b"].map(|name| rig.open("A1", name, &format!("{WHEAT}|38=700")));
    for order in &orders {
        rig.report(order, "150=F|39=2|17=T|32=700|31=280|14=700|151=0");
    }
    rig.start_on(21);
    rig.report(&orders[0], "150=G|39=2|19=T|38=600|32=600|31=281|14=600|151=0");
    assert_long(&mut rig, 1300);
    rig.report(&orders[1], "150=H|39=C|19=T|14=0|151=0");
    assert_long(&mut rig, 600);
    assert_eq!(rig.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn a_trade_on_a_quote_is_corrected_and_bust_like_any_other() {
    let mut rig = Rig::with(&[PROVIDER]);
    rig.send("A1", "35=S|117=q|55=WHEAT1|132=280|134=800");
    let id = rig.expect("VENUE", "35=S").at(117);
    let report = |rest: &str| format!("35=8|11={id}|37=Q|55=WHEAT1|54=1|39=2|151=0|6=0|{rest}");
    rig.send("VENUE", &report("17=T1|150=F|32=800|31=280|14=800"));
    rig.send("VENUE", &report("17=T1|150=F|32=800|31=280|14=800"));
    rig.send("VENUE", &report("17=T2|19=T1|150=G|32=700|31=279|14=700"));
    assert_eq!(rig.exposure("ALPHA"), ["0", "195300"]);
    assert_long(&mut rig, 700);
    rig.send("VENUE", &report("17=T3|19=T2|150=H|39=4|14=0"));
    assert_eq!(rig.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn a_cancel_reject_that_shows_the_order_finished_closes_it() {
    for (status, executed) in [("4", "0"), ("C", "0"), ("2", "1000")] {
        let mut rig = Rig::new();
        rig.open("A1", "new", "");
        rig.cancel("A1", "cancel", "new");
        let cancel = rig.expect("VENUE", "35=F");
        rig.refuse(&cancel, &format!("39={status}|102=0"));
        rig.expect("A1", &format!("35=9|39={status}"));
        assert_eq!(rig.exposure("ALPHA"), ["0", executed]);
    }
}
