//! Only what was checked is forwarded.

use super::rig::Rig;

/// Each order is refused as its pattern says, and none reaches the venue.
#[track_caller]
fn refuses(rig: &mut Rig, member: &str, cases: &[(&str, &str)]) {
    for (changes, pattern) in cases {
        rig.order(member, "refused", changes);
        rig.expect(member, pattern);
        rig.expect_nothing("VENUE");
    }
}

#[test]
fn each_rule_gives_its_code_and_a_reason_that_the_version_has() {
    let mut rig = Rig::new();
    for (changes, code, reasons) in [
        ("55=NOPE", "UNKNOWN_INSTRUMENT", [1, 1, 1]),
        ("15=USD", "UNSUPPORTED", [0, 11, 11]),
        ("55=DARK", "NO_REFERENCE_PRICE", [0, 99, 99]),
        ("44=-1", "INVALID_PRICE", [0, 99, 99]),
        ("44=150.01", "PRICE_COLLAR", [0, 99, 16]),
        ("44=100.005", "TICK_SIZE", [0, 99, 18]),
        ("38=10.5", "LOT_SIZE", [0, 13, 13]),
        ("38=500001|44=50", "MAX_QUANTITY", [3, 3, 3]),
        ("38=400000|44=125.01", "MAX_VALUE", [3, 3, 3]),
        ("38=1000|111=9", "ICEBERG", [0, 13, 13]),
    ] {
        for (member, reason) in ["B42", "A1", "C50"].into_iter().zip(reasons) {
            refuses(
                &mut rig,
                member,
                &[(changes, &format!("35=8|150=8|39=8|11=refused|103={reason}|58={code}: *"))],
            );
        }
    }
}

#[test]
fn a_price_or_size_exactly_on_its_bound_passes() {
    let mut rig = Rig::new();
    for (id, changes) in
        ["44=150", "44=50", "38=500000", "38=400000|44=125"].into_iter().enumerate()
    {
        rig.forward("A1", &id.to_string(), changes);
    }
    rig.order("A1", "over", "44=151");
    rig.expect("A1", "58=PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)");
}

#[test]
fn the_first_failing_check_answers() {
    let mut rig = Rig::with(&[("A2", "markets = [\"EGM\"]\nmax_qty = 100")]);
    rig.open("A1", "used", "");
    rig.order("A1", "used", "55=NOPE");
    rig.expect("A1", "58=DUPLICATE_ID:*");
    refuses(
        &mut rig,
        "A1",
        &[
            ("55=NOPE|152=5", "58=UNKNOWN_INSTRUMENT:*"),
            ("55=DARK|152=5", "58=UNSUPPORTED:*"),
            ("44=151.001|38=0", "58=PRICE_COLLAR:*"),
            ("44=100.001|38=0", "58=TICK_SIZE:*"),
        ],
    );
    refuses(
        &mut rig,
        "A2",
        &[
            ("44=151", "58=NOT_PERMITTED: A2 may not trade on EXM"),
            ("55=BETA|44=10|38=150", "58=LOT_SIZE:*"),
            (
                "55=BETA|44=10|38=200|111=100",
                "58=MAX_QUANTITY: quantity 200 is above 100 (the member's limit)",
            ),
        ],
    );
}

#[test]
fn a_bad_field_gets_a_session_reject_that_names_it() {
    refuses(
        &mut Rig::new(),
        "A1",
        &[
            ("!11", "35=3|371=11|373=1"),
            ("!38", "35=3|371=38|373=1"),
            ("!44", "35=3|371=44|373=1"),
            ("!55", "35=3|371=55|373=1"),
            ("!60", "35=3|371=60|373=1"),
            ("40=3", "35=3|371=99|373=1"),
            ("48=IT00VARCO011", "35=3|371=22|373=1"),
            ("44=1e2", "35=3|371=44|373=6"),
            ("44=+100", "35=3|371=44|373=6"),
            ("38=1_0", "35=3|371=38|373=6"),
            ("60=yesterday", "35=3|371=60|373=6"),
            ("44=100.000000001", "35=3|371=44|373=5"),
            ("38=99999999999999999999999", "35=3|371=38|373=5"),
            ("54=Z", "35=3|371=54|373=5"),
            ("44=", "35=3|371=44|373=4"),
            ("044=151", "35=3|373=0"),
            (&format!("11={}", "x".repeat(256)), "35=3|371=11|373=5"),
        ],
    );
}

#[test]
fn a_field_that_a_check_reads_may_not_appear_twice() {
    let mut rig = Rig::new();
    for field in ["11=x", "55=BETA", "54=2", "38=9", "40=1", "44=151"] {
        let tag = &field[..2];
        refuses(&mut rig, "A1", &[(&format!("+{field}"), &format!("35=3|371={tag}|373=13"))]);
    }
    refuses(&mut rig, "B42", &[("+44=151", "35=3|371=44|!373")]);
}

#[test]
fn an_order_sized_or_priced_in_a_way_that_is_not_read_is_refused() {
    let mut rig = Rig::new();
    for changes in [
        "!38|152=1000000000",
        "516=0.5",
        "15=USD",
        "423=9",
        "555=1|600=BETA",
        "211=60",
        "389=60",
        "40=P",
        "54=8",
        "48=X|22=1",
        "354=9|58=x",
    ] {
        refuses(&mut rig, "A1", &[(changes, "35=8|58=UNSUPPORTED:*")]);
    }
    rig.forward("A1", "plain", "15=EUR|423=2|555=0");
}

#[test]
fn a_price_inside_a_data_field_is_data() {
    let mut rig = Rig::new();
    let order = rig.forward("A1", "data", "354=8|355=a|+44=151");
    assert!(order.0.contains("|44=100|") && order.0.contains("|354=8|355=a|44=151|"));
}

#[test]
fn a_header_field_cannot_stand_between_a_length_and_its_data() {
    // The header field would not go upstream, and the venue would read the price as data.
    refuses(&mut Rig::new(), "A1", &[("!44|354=8|50=x|355=a|+44=100", "35=3|371=355|373=14")]);
}

#[test]
fn every_identifier_must_name_the_same_instrument() {
    let mut rig = Rig::new();
    refuses(
        &mut rig,
        "A1",
        &[
            ("48=IT00VARCO029|22=4", "58=UNKNOWN_INSTRUMENT:*"),
            ("48=BETA|22=8", "58=UNKNOWN_INSTRUMENT:*"),
            ("454=1|455=IT00VARCO029|456=4", "58=UNKNOWN_INSTRUMENT:*"),
            ("207=TAH", "58=UNKNOWN_INSTRUMENT:*"),
            (
                "!55|48=IT00VARCO011|22=4",
                "58=UNKNOWN_INSTRUMENT: the ISIN IT00VARCO011 has several*",
            ),
        ],
    );
    assert!(rig.forward("A1", "1", "!55|48=IT00VARCO011|22=4|207=TAH").matches("55=ALFA.TAH"));
    assert!(rig.forward("A1", "2", "55=[N/A]|48=ALFA|22=8").matches("55=ALFA"));
    assert!(
        rig.forward("A1", "3", "!55|48=IT00VARCO029|22=4|38=100|44=10|207=XMIL").matches("55=BETA")
    );
}

#[test]
fn a_market_order_is_valued_at_the_last_trade_also_after_a_restart() {
    let mut rig = Rig::new();
    let market = "40=1|!44|38=490000";
    let order = rig.forward("A1", "at-static", market);
    rig.report(&order, "150=F|39=1|32=1|31=103");
    rig.restart();
    rig.log_on("A2");
    rig.log_on("VENUE");
    refuses(
        &mut rig,
        "A2",
        &[
            (market, "58=MAX_VALUE: value 50470000 EUR*"),
            ("40=1|44=50|38=490000", "58=MAX_VALUE:*"),
        ],
    );
}

#[test]
fn a_members_text_stays_text_in_a_reject() {
    let mut rig = Rig::new();
    rig.order("A1", "odd", "55=A\u{1b}[2J\n");
    rig.expect("A1", r"58=UNKNOWN_INSTRUMENT: no instrument has the symbol A\x1b[2J\x0a");
}

#[test]
fn a_named_dictionary_holds_only_that_member_to_it() {
    let folder = tempfile::TempDir::new().unwrap();
    let path = folder.path().join("varco44.xml");
    std::fs::write(&path, crate::dictionary_xml(varco_fix::Version::Fix44)).unwrap();
    let key = format!("dictionary = {path:?}");
    let mut rig = Rig::with(&[("A1", &key)]);
    refuses(
        &mut rig,
        "A1",
        &[("9001=x", "35=3|371=9001|373=0"), ("453=2|448=T1", "35=3|371=453|373=16")],
    );
    rig.forward("A1", "strict", "453=1|448=T1|447=D|452=11");
    rig.forward("A2", "lenient", "9001=x");
}
