//! Members and a venue on different FIX versions.

use super::rig::Rig;

fn venue_on(version: &str) -> Rig {
    Rig::with(&[("VENUE", &format!("fix = \"{version}\""))])
}

#[test]
fn an_order_gains_what_the_venues_version_requires() {
    let mut rig = venue_on("4.2");
    let order = rig.forward("C50", "iceberg", "38=1000|1138=100");
    assert!(order.matches("8=FIX.4.2|21=1|111=100|!1138"), "{}", order.0);
    assert!(rig.forward("A1", "manual", "21=3").matches("21=3"));
    rig.send("C50", "35=F|11=cancel|41=iceberg");
    rig.expect("VENUE", "35=F|55=ALFA|54=1|38=1000|60=*");

    let mut rig = venue_on("5.0SP2");
    assert!(rig.forward("B42", "iceberg", "38=1000|111=100").matches("1138=100|!111"));
    assert!(rig.forward("C50", "iceberg", "38=1000|111=100").matches("111=100|!1138"));
}

#[test]
fn a_later_venues_reports_are_put_in_fix_42() {
    let mut rig = Rig::new();
    let order = rig.open("B42", "new", "");
    for (report, wanted) in [
        (
            "150=F|39=1|32=4|31=100|14=4|151=6|453=1|448=X|851=1|9001=y",
            "20=0|150=1|39=1|!453|!448|!851|9001=y",
        ),
        ("150=G|39=1|19=E|32=3|31=100|14=3|151=7", "20=2|150=1|19=E"),
        ("150=H|39=0|19=E|151=10", "20=1|150=0|39=0"),
        ("150=I|39=0", "20=3|150=0"),
        ("150=D|39=0|378=8", "20=0|150=D|378=4"),
        ("150=F|39=2|32=10|31=100|14=10|151=0", "20=0|150=2|39=2"),
    ] {
        rig.report(&order, report);
        rig.expect("B42", wanted);
    }
}

#[test]
fn a_fix_42_venues_reports_are_put_in_later_versions() {
    let mut rig = venue_on("4.2");
    let order = rig.open("C50", "new", "");
    for (report, wanted) in [
        ("20=0|150=1|39=1|32=4|31=100|14=4|151=6|111=5|47=A", "150=F|39=1|!20|!47|1138=5|!111"),
        ("20=0|150=5|39=5|14=4|151=6", "150=5|39=1"),
        ("20=2|150=1|39=1|19=E", "150=G"),
        ("20=1|150=0|39=0|19=E", "150=H"),
        ("20=3|150=0|39=0", "150=I"),
        ("20=0|150=2|39=2|32=10|31=100|151=0", "150=F|39=2"),
    ] {
        rig.report(&order, report);
        rig.expect("C50", wanted);
    }
}

#[test]
fn an_average_price_and_a_symbol_are_supplied_where_fix_50_leaves_them_out() {
    let mut rig = venue_on("5.0SP2");
    let order = rig.open("A1", "new", "");
    rig.report(&order, "150=F|39=1|32=4|31=100|14=4|151=6|!6|!55");
    rig.expect("A1", "6=100|55=ALFA");
    rig.report(&order, "150=F|39=2|32=6|31=99|14=10|151=0|!6");
    rig.expect("A1", "6=99.4");
}

#[test]
fn the_venues_reasons_become_ones_that_the_members_version_has() {
    let mut rig = venue_on("5.0SP2");
    for (member, given, wanted) in
        [("B42", 16, 0), ("A1", 16, 99), ("C50", 16, 16), ("C50", 9100, 99), ("B42", 3, 3)]
    {
        let order = rig.forward(member, &format!("r{given}"), "");
        rig.report(&order, &format!("150=8|39=8|103={given}|58=why"));
        rig.expect(member, &format!("150=8|103={wanted}|58=why"));
    }
    rig.open("B42", "new", "");
    rig.cancel("B42", "cancel", "new");
    let cancel = rig.expect("VENUE", "35=F");
    rig.send("VENUE", &format!("35=9|37=O|11={}|39=0|434=1|102=99", cancel.at(11)));
    rig.expect("B42", "35=9|102=2|41=new");
}
