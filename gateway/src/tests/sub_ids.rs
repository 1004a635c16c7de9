//! Whatever answers a request goes to the desk that sent it: TargetSubID returns its SenderSubID.

use super::rig::Rig;

#[test]
fn a_report_goes_to_the_desk_that_asked_or_else_to_the_orders() {
    let mut rig = Rig::new();
    let order = rig.forward("C50", "a", "+50=DESK");
    let plain = rig.forward("C50", "plain", "");
    rig.report(&order, "150=0|39=0");
    rig.expect("C50", "11=a|57=DESK");
    rig.expect("SUP", "11=a|!57");
    rig.report(&plain, "150=0|39=0");
    rig.expect("C50", "11=plain|!57");

    rig.replace("C50", "b", "a", "44=101");
    let replace = rig.expect("VENUE", "35=G");
    rig.report(&replace, "150=5|39=0");
    rig.expect("C50", "11=b|57=DESK");
    rig.restart();
    ["VENUE", "C50"].into_iter().for_each(|name| _ = rig.log_on(name));
    rig.send("C50", "35=F|50=RISK|11=c|41=b");
    let cancel = rig.expect("VENUE", "35=F");
    rig.refuse(&cancel, "");
    rig.expect("C50", "35=9|57=RISK");
    rig.report(&replace, "!41|150=F|39=1|32=1|31=100|14=1|151=9");
    rig.expect("C50", "150=F|57=DESK");
    rig.send("C50", "35=H|11=b");
    rig.expect("C50", "150=I|57=DESK");
    rig.kill("C50");
    let cancel = rig.expect("VENUE", "35=F");
    rig.report(&cancel, "150=4|39=4|14=1|151=0");
    rig.expect("C50", "150=4|57=DESK");
}

#[test]
fn so_does_every_kind_of_reject() {
    let mut rig = Rig::with(&[("A1", "role = \"liquidity-provider\"")]);
    let order = "11=a|55=ALFA|54=1|38=10|40=2|60=NOW";
    for (request, answer) in [
        (format!("35=D|50=DESK|{order}|44=151"), "35=8"),
        (format!("35=D|50=DESK|{order}"), "35=3"),
        ("35=F|50=DESK|11=c|41=none".to_owned(), "35=9"),
        ("35=q|50=DESK|11=q|530=7".to_owned(), "35=r"),
        ("35=S|50=DESK|117=Q|55=ALFA|132=1|134=10".to_owned(), "35=AI"),
        ("35=E|50=DESK".to_owned(), "35=j"),
    ] {
        rig.send("A1", &request);
        rig.expect("A1", &format!("{answer}|57=DESK"));
    }
    let sent = rig.forward("A1", "a", "+50=DESK");
    rig.send("VENUE", &format!("35=j|379={}|372=D|380=0", sent.at(11)));
    rig.expect("A1", "35=j|57=DESK");
    rig.send("A1", "35=S|50=DESK|117=Q|55=ALFA|132=99|134=10");
    let id = rig.expect("VENUE", "35=S").at(117);
    rig.send("VENUE", &format!("35=AI|117={id}|55=ALFA|297=0"));
    rig.expect("A1", "35=AI|57=DESK");
}

#[test]
fn a_report_that_is_redelivered_after_a_reset_keeps_its_desk() {
    let mut rig = Rig::new();
    let order = rig.forward("A1", "a", "+50=DESK");
    rig.hang_up("A1", false);
    rig.report(&order, "150=0|39=0");
    rig.log_on_with("A1", "141=Y");
    rig.expect("A1", "35=8|97=Y|57=DESK");
}
