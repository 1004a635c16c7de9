use super::*;

#[test]
fn a_bad_field_gets_a_reject_that_names_it() {
    let mut venue = TestVenue::new();
    let long = format!("11={}|54=1|38=1|40=1", "x".repeat(65));
    for (order, reject) in [
        ("54=1|38=1|40=1", "371=11|373=1"),
        (&long, "371=11|373=5"),
        ("11=a|54=Z|38=1|40=1", "371=54|373=5"),
        ("11=a|54=1|38=1e3|40=1", "371=38|373=6"),
        ("11=a|54=1|38=1|40=2", "371=44|373=1"),
        ("11=a|54=1|38=1|40=2|44=1|44=2", "371=44|373=13"),
        ("11=a|54=1|38=1|40=2|44=0.000000001", "371=44|373=5"),
        ("11=a|54=1|38=1|40=3", "371=99|373=1"),
        ("11=a|54=1|38=1|40=2|44=1|59=6", "371=432|373=1"),
    ] {
        venue.order(&format!("115=ALPHA|{order}")).expect(&[&format!("35=3|128=ALPHA|{reject}")]);
    }
    venue.send("F", "11=a").expect(&["35=3|371=41"]);
    venue.send("AB", "11=a|54=1|555=3|600=ACME|600=BETA|38=1|40=1").expect(&["35=3|373=16"]);
}

#[test]
fn an_order_that_makes_no_sense_is_rejected_with_its_reason() {
    let mut venue = TestVenue::new();
    venue.offer(&["100"]);
    for (order, reason) in [
        ("11=a|55=NOPE|54=1|38=1|40=1", "103=1|55=NOPE"),
        ("11=a|48=XS0000000017|22=4|54=1|38=1|40=1", "103=1"),
        ("11=s0|55=ACME|54=1|38=1|40=1", "103=6"),
        ("11=a|55=ACME|54=1|38=0|40=1", "103=13"),
        ("11=a|55=ACME|54=1|38=1|40=2|44=0", "103=99"),
        ("11=a|55=ACME|54=1|38=1|40=P", "103=11|58=UNSUPPORTED: OrdType(40) cannot be P"),
        ("11=a|55=ACME|54=8|38=1|40=1", "103=11|54=8"),
        ("11=a|55=ACME|54=1|38=1|40=1|59=7", "103=11"),
        ("11=a|55=ACME|54=1|38=1|40=1|59=6|126=20260302-08:00:00", "103=8"),
    ] {
        venue.send("D", order).expect(&[&format!("35=8|150=8|39=8|37=NONE|{reason}")]);
    }
}

#[test]
fn a_refused_replace_leaves_the_order_as_it_was() {
    let mut venue = TestVenue::new();
    venue.offer(&["100", "101"]);
    for (replace, reason) in [
        ("11=r|41=s0|54=1|38=10|40=2|44=99", "102=99"),
        ("11=r|41=s0|55=BETA|54=2|38=10|40=2|44=99", "102=99"),
        ("11=s1|41=s0|54=2|38=10|40=2|44=99", "102=6"),
    ] {
        venue.send("G", replace).expect(&[&format!("35=9|434=2|39=0|41=s0|{reason}")]);
    }
    venue.buy("b", 10, "100").expect(&[ACK, "11=s0|31=100", FILL]);
}

#[test]
fn limits_are_checked_only_when_asked() {
    TestVenue::new().buy("a", 1, "151").expect(&[ACK]);
    let mut config = config();
    config.check_limits = true;
    let mut venue = TestVenue::with(config, Version::Fix50Sp2);
    venue.buy("a", 1, "151").expect(&["150=8|103=16"]);
    venue.buy("a", 1, "99.999").expect(&["150=8|103=18"]);
    venue.buy("a", 1, "150").expect(&[ACK]);
    venue.send("G", "11=b|41=a|54=1|38=1|40=2|44=151").expect(&["35=9|39=0"]);
}

#[test]
fn a_full_simulator_takes_only_orders_that_cannot_rest() {
    let mut config = config();
    config.max_open_orders = 2;
    let mut venue = TestVenue::with(config, Version::Fix44);
    venue.offer(&["100", "101"]);
    venue.buy("a", 10, "99").expect(&["150=8|103=3"]);
    venue.order("11=b|54=1|38=10|40=1").expect(&[ACK, FILL, FILL]);
    venue.buy("c", 10, "99").expect(&[ACK]);
}

#[test]
fn other_types_get_a_business_reject_but_a_business_reject_gets_nothing() {
    let mut venue = TestVenue::new();
    venue.send("q", "115=ALPHA|11=m|530=7").expect(&["35=j|128=ALPHA|45=2|372=q|379=m|380=3"]);
    venue.send("j", "372=8|380=0").expect(&[]);
}

#[test]
fn a_second_logon_and_a_wrong_target_are_refused_and_failed_logons_take_no_place() {
    let mut venue = TestVenue::new();
    let mut try_logon = |comp_id: &str, target: &str| {
        let config = SessionConfig::new(Role::Initiator, Version::Fix44, comp_id, target);
        let mut session = Session::new(config);
        session.handle_connect(&mut MemoryStore::default(), venue.now);
        let id = venue.core.handle_connect(session.output(), venue.now)?;
        venue.core.peers[id.0].session.handle_disconnect(false);
        Ok::<_, String>(id)
    };
    assert_eq!(try_logon("GATEWAY", "VENUE").unwrap_err(), "GATEWAY is logged on already");
    assert_eq!(try_logon("A", "ELSEWHERE").unwrap_err(), "TargetCompID ELSEWHERE is not VENUE");
    assert_eq!(try_logon("A", "VENUE"), try_logon("B", "VENUE"));
    venue.buy("a", 1, "100").expect(&[ACK]);
}
