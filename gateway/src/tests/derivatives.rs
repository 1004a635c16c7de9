//! IDEM's combination and cross orders, and the durum wheat position limits.

use super::rig::Rig;

fn spread(id: &str, quantity: u32, net: &str, second_leg: &str) -> String {
    format!(
        "35=AB|11={id}|54=B|38={quantity}|40=2|44={net}|60=NOW|555=2|600=FIB1|624=1|623=1|{second_leg}"
    )
}

fn cross(id: &str, quantity: u32, price: u32) -> String {
    let sides = format!("552=2|54=1|11={id}-buy|38={quantity}|54=2|11={id}-sell|38={quantity}");
    format!("35=s|548={id}|549=1|550=0|{sides}|55=FIB1|40=2|44={price}|60=NOW")
}

#[test]
fn a_combination_has_its_own_size_limit_and_any_sign_of_net_price() {
    let mut rig = Rig::new();
    rig.order("A1", "single", "55=FIB1|38=501|44=30000");
    rig.expect("A1", "58=MAX_QUANTITY: quantity 501 is above 500");
    for net in ["0", "-100", "35"] {
        rig.send("A1", &spread(net, 2500, net, "600=FIB2|624=2"));
        let order = rig.expect("VENUE", &format!("35=AB|44={net}|115=A1"));
        assert!(order.0.contains("|555=2|600=FIB1|624=1|623=1|600=FIB2|624=2|"));
    }
}

#[test]
fn one_bad_leg_refuses_the_combination() {
    let mut rig = Rig::new();
    for (quantity, net, leg, wanted) in [
        (2501, "0", "600=FIB2|624=2", "58=MAX_QUANTITY:*"),
        (1251, "0", "600=FIB2|624=2|623=2", "58=MAX_QUANTITY: quantity 2502*"),
        (10, "0", "600=FIB2|624=2|623=1|687=9000", "58=UNSUPPORTED:*"),
        (10, "0", "600=NOPE|624=2", "58=UNKNOWN_INSTRUMENT:*"),
        (10, "0", "600=FIB2|624=2|566=40000", "58=PRICE_COLLAR:*"),
        (10, "0", "600=FIB2|624=2|566=30101", "58=TICK_SIZE:*"),
        (10, "-70000", "600=FIB2|624=2", "58=PRICE_COLLAR: net price*"),
        (10, "0", "600=FIB2|624=2|600=FIB2|624=2", "35=3|371=555|373=16"),
        (10, "0", "600=FIB2|624=2|623=1|623=900", "35=3|371=623|373=13"),
    ] {
        rig.send("A1", &spread("refused", quantity, net, leg));
        rig.expect("A1", wanted);
    }
    rig.expect_nothing("VENUE");
}

#[test]
fn a_legs_report_is_passed_on_and_does_not_end_the_order() {
    let mut rig = Rig::new();
    rig.send("A1", &spread("spread", 10, "0", "600=FIB2|624=2"));
    let order = rig.expect("VENUE", "35=AB");
    rig.report(&order, "150=F|39=2|442=2|55=FIB1|32=10|31=30000|151=0");
    rig.expect("A1", "150=F|11=spread|442=2");
    rig.send("A1", "35=F|11=cancel|41=spread");
    rig.expect("VENUE", "35=F|55=[N/A]|54=B");
}

#[test]
fn a_cross_is_forwarded_under_new_identifiers_and_each_side_is_reported() {
    let mut rig = Rig::new();
    rig.send("A1", &cross("x", 5000, 30000));
    let sent = rig.expect("VENUE", "35=s|115=A1");
    let ids: Vec<_> = sent.0.split('|').filter_map(|field| field.strip_prefix("11=")).collect();
    assert!(
        sent.0.contains(&format!("|552=2|54=1|11={}|38=5000|54=2|11={}|38=5000|", ids[0], ids[1]))
    );
    assert_ne!(sent.at(548), "x");
    rig.report(&sent, &format!("150=0|39=0|11={}|54=2|548={}", ids[1], sent.at(548)));
    rig.expect("A1", "11=x-sell|548=x");
}

#[test]
fn a_refused_cross_is_answered_for_both_sides() {
    let mut rig = Rig::new();
    rig.send("A1", &cross("big", 5001, 30000));
    rig.expect("A1", "150=8|11=big-buy|54=1|548=big|58=MAX_QUANTITY:*");
    rig.expect("A1", "150=8|11=big-sell|54=2|548=big|58=MAX_QUANTITY:*");
    rig.send("A1", &cross("late", 1, 30000));
    let sent = rig.expect("VENUE", "35=s");
    rig.send("VENUE", &format!("35=3|45={}", sent.at(34)));
    rig.expect("A1", "150=8|11=late-buy|548=late");
    rig.expect("A1", "150=8|11=late-sell|548=late");
    assert_eq!(rig.exposure("ALPHA")[0], "0");
}

fn holding(positions: &str) -> Rig {
    let file = format!("firm,symbol,position\n{positions}\n");
    Rig::with(&[
        ("top", "positions = \"positions.csv\"\ntrading_date = \"2026-12-18\""),
        ("positions", &file),
    ])
}

#[test]
fn the_spot_month_limit_counts_the_opening_position_fills_and_open_orders() {
    let mut rig = holding("ALPHA,WHEAT1,1000");
    let wheat = |quantity: u32| format!("55=WHEAT1|44=280|38={quantity}");
    let order = rig.open("A1", "first", &wheat(400));
    rig.report(&order, "150=F|39=1|32=150|31=280|151=250");
    rig.order("A2", "over", &wheat(101));
    rig.expect(
        "A2",
        "103=3|58=POSITION_LIMIT: position 1501 in the spot month would be above 1500",
    );
    rig.forward("A2", "sells", &format!("{}|54=2", wheat(500)));
    rig.forward("B42", "another firm", &wheat(500));
    rig.report(&order, "150=4|39=4|14=150|151=0");
    rig.restart();
    rig.log_on("VENUE");
    rig.log_on("A2");
    rig.order("A2", "over", &wheat(351));
    rig.expect("A2", "58=POSITION_LIMIT: position 1501*");
    rig.forward("A2", "exact", &wheat(350));
}

#[test]
fn all_maturities_together_are_held_to_a_share_of_the_open_interest() {
    let mut rig = holding("ALPHA,WHEAT1,-4500\nALPHA,WHEAT2,19400");
    rig.forward("A1", "exact", "55=WHEAT2|44=280|38=100");
    rig.order("A1", "over", "55=WHEAT2|44=280|38=1");
    rig.expect("A1", "58=POSITION_LIMIT: position 24001 in all maturities*");
    rig.forward("A1", "reduces", "55=WHEAT1|44=280|38=500");
}
