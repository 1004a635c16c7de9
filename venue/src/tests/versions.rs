use super::*;

/// Draws every kind of reply. Each has its fields in FIX 4.2, and in the later versions.
#[test]
fn every_reply_is_in_the_terms_of_its_version() {
    let iceberg = "115=M|11=a|1=X|55=ACME|48=XS0000000009|22=4|54=2|38=9|40=2|44=100|111=5";
    let stop = "11=g|55=ACME|54=1|38=1|40=4|44=120|99=120|59=6|126=20260302-09:00:01";
    let steps: [(&str, &str, &[[&str; 2]]); 13] = [
        ("D", iceberg, &[["20=0|150=0|39=0", "20=|150=0|39=0"]]),
        ("G", "11=b|41=a|54=2|38=8|40=2|44=100", &[["150=5|39=5", "150=5|39=0"]]),
        (
            "D",
            "11=c|55=ACME|54=1|38=3|40=1",
            &[[ACK, ACK], ["20=0|150=1|39=1", "150=F|39=1"], ["20=0|150=2|39=2", "150=F|39=2"]],
        ),
        ("G", "11=d|41=b|54=2|38=7|40=2|44=100", &[["150=5|39=1"; 2]]),
        ("G", "11=e|41=d|54=2|38=1|40=2|44=100", &[["35=9|102=2", "35=9|102=99"]]),
        ("H", "11=d|55=ACME|54=2", &[["20=3|150=1|39=1", "150=I|39=1"]]),
        ("H", "11=z|55=ACME|54=2", &[["20=3|39=8|103=5", "150=I|39=8|103=5"]]),
        ("F", "11=f|41=d", &[["150=4|39=4|14=3"; 2]]),
        ("F", "115=M|11=f|37=7", &[["35=9|128=M|102=1"; 2]]),
        ("D", "11=k|55=ACME|54=1|38=0|40=K", &[["150=8|103=0", "150=8|103=13"]]),
        ("D", "11=k|48=1|22=Y|54=1|38=1|40=1", &[["150=8|103=1|22="; 2]]),
        ("AB", "11=l|54=1|555=2|600=ACME|600=BETA|38=1|40=2|44=0", &[["35=j|380=3", ACK]]),
        ("D", stop, &[[ACK; 2]]),
    ];
    for version in Version::ALL {
        let mut venue = TestVenue::with(config(), version);
        for (msg_type, fields, replies) in steps {
            let column = usize::from(version > Version::Fix42);
            let replies: Vec<_> = replies.iter().map(|reply| reply[column]).collect();
            venue.send(msg_type, fields).expect(&replies);
        }
        venue.wait(1).expect(&["150=C|99=120"]);
    }
}

#[test]
fn fix_5_has_display_qty_and_crosses() {
    let mut venue = TestVenue::with(config(), Version::Fix50Sp2);
    venue.order("11=a|54=1|38=9|40=2|44=99|1138=2").expect(&["1138=2|111="]);
    let cross = "548=X|552=2|54=1|11=x|38=1|54=2|11=y|38=1|55=ACME|40=2|44=100";
    venue.send("s", cross).expect(&[ACK, ACK, "548=X|39=2", "548=X|39=2"]);
}
