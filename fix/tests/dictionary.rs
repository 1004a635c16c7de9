//! Loading a dictionary, and validating messages against it.
#![cfg(test)]

use varco_fix::{
    Dictionary, Fault, Parser,
    RejectReason::{self, *},
    Version, encode,
};

const XML: &str = include_str!("dictionary.xml");

fn validate(dictionary: &Dictionary, msg_type: &str, fields: &str) -> Result<(), Fault> {
    let mut bytes = Vec::new();
    encode(&mut bytes, Version::Fix44, msg_type.as_bytes(), |w| {
        w.raw(fields.replace('|', "\x01").as_bytes());
    });
    dictionary.validate(&Parser::default().parse(&bytes))
}

/// Validates a correct order with `extra` fields at its end.
fn order_with(xml: &str, extra: &str) -> Result<(), Fault> {
    validate(&Dictionary::parse(xml).unwrap(), "D", &format!("11=a|55=ACME|{extra}|"))
}

#[test]
fn valid_messages_pass() {
    for extra in [
        "44=1.5|54=2|18=G 1",
        "453=0",
        "453=1|448=A|452=77|54=1",
        "1=top|453=2|448=A|452=1|1=first|802=2|523=x|523=y|448=B|1=second|452=1|802=1|523=z",
    ] {
        assert_eq!(order_with(XML, extra), Ok(()), "{extra}");
    }
    assert_eq!(Dictionary::parse(XML).unwrap().version(), Some(Version::Fix44));
}

#[test]
fn each_fault_has_its_reason_and_its_tag() {
    let cases: [(&str, RejectReason, u32); 16] = [
        ("9999=x", InvalidTagNumber, 9999),
        ("58=x", TagNotDefinedForThisMessageType, 58),
        ("448=A", TagNotDefinedForThisMessageType, 448),
        ("54=3", ValueIsIncorrect, 54),
        ("18=1 2", ValueIsIncorrect, 18),
        ("44=1e3", IncorrectDataFormat, 44),
        ("49=LATE", TagSpecifiedOutOfRequiredOrder, 49),
        ("11=b", TagAppearsMoreThanOnce, 11),
        ("1=x|1=y", TagAppearsMoreThanOnce, 1),
        ("453=2|448=A|452=1", IncorrectNumInGroupCount, 453),
        ("453=0|448=A|452=1", IncorrectNumInGroupCount, 453),
        ("453=1|448=A|452=1|802=2|523=x", IncorrectNumInGroupCount, 802),
        ("453=1|452=1|448=A", RepeatingGroupFieldsOutOfOrder, 452),
        ("453=1|448=A|452=1|452=1", RepeatingGroupFieldsOutOfOrder, 452),
        ("453=2|448=A|448=B|452=1", RequiredTagMissing, 452),
        ("453=2|448=A|452=1|448=B", RequiredTagMissing, 452),
    ];
    for (extra, reason, tag) in cases {
        assert_eq!(order_with(XML, extra), Err(reason.at(tag)), "{extra}");
    }
}

#[test]
fn a_components_fields_are_required_only_if_it_is() {
    let dictionary = Dictionary::parse(XML).unwrap();
    assert_eq!(validate(&dictionary, "D", "11=a|44=1|"), Err(RequiredTagMissing.at(55)));
    assert_eq!(validate(&dictionary, "D", "11=a|55=ACME|"), Ok(()));
    assert_eq!(validate(&dictionary, "F", "11=a|"), Err(InvalidMsgType.into()));
}

#[test]
fn each_type_takes_its_own_formats() {
    let cases: [(&str, &[&str], &[&str]); 9] = [
        ("PRICE", &["-1", "007.50", "1.", ".5"], &["+1", ".", "-", "1.2.3", "1,5"]),
        ("INT", &["-12", "012"], &["1.0", "-", "+1"]),
        ("SEQNUM", &["12"], &["-1"]),
        ("CHAR", &["x"], &["xy"]),
        ("BOOLEAN", &["Y", "N"], &["y", "1"]),
        ("UTCTIMESTAMP", &["20260302-09:00:00.123456"], &["20260302"]),
        ("LOCALMKTDATE", &["20260302"], &["20260230", "2026-03-02"]),
        ("UTCTIMEONLY", &["09:00:00.123"], &["09:00"]),
        ("MONTHYEAR", &["202603", "20260302", "202603w2"], &["202613", "202603w6", "2026"]),
    ];
    for (name, good, bad) in cases {
        let xml = XML.replace("\"PRICE\"", &format!("\"{name}\""));
        let check = |value| order_with(&xml, &format!("44={value}"));
        good.iter().for_each(|value| assert_eq!(check(value), Ok(()), "{name} {value}"));
        bad.iter().for_each(|value| assert_eq!(check(value), Err(IncorrectDataFormat.at(44))));
    }
}

#[test]
fn a_fix_5_dictionary_leaves_the_header_and_session_messages_to_its_transport() {
    let xml = "<fix major='5' minor='0'><header/><messages><message msgtype='D'/></messages></fix>";
    let alone = Dictionary::parse(xml).unwrap();
    assert_eq!(validate(&alone, "0", "58=x|"), Ok(()));
    assert_eq!(validate(&alone, "D", "50=x|"), Ok(()));
    let joined = alone.with_transport(Dictionary::parse(XML).unwrap());
    assert_eq!(validate(&joined, "0", "58=x|"), Err(TagNotDefinedForThisMessageType.at(58)));
    assert_eq!(validate(&joined, "D", "50=x|"), Err(InvalidTagNumber.at(50)));
    assert_eq!(validate(&joined, "D", "49=x|"), Ok(()));
}

#[test]
fn a_bad_dictionary_is_refused_with_the_line_and_the_cause() {
    let symbol = r#"<field name="Symbol" required="Y"/>"#;
    for (from, to, error) in [
        (symbol, "<field name='Ticker'/>", "line 25: Ticker is not among the <fields>"),
        (symbol, "<component name='Leg'/>", "line 25: Leg is not among the <components>"),
        (symbol, "<component name='Instrument'/>", "line 25: Instrument is nested too deeply"),
        (symbol, "<field/>", "line 25: <field> lacks name"),
        (symbol, "<field name=Symbol/>", "line 25: "),
        ("number=\"44\"", "number=\"4x\"", "line 55: \"4x\" is no tag"),
        ("messages>", "massages>", "line 1: the dictionary has no <message>"),
        (XML, "<html/>", "line 1: the root element is not <fix>"),
        (XML, "", "line 1: "),
    ] {
        let message = Dictionary::parse(&XML.replace(from, to)).unwrap_err().to_string();
        assert!(message.starts_with(error), "{message}");
    }
}

#[test]
fn a_byte_order_mark_and_windows_line_ends_are_fine() {
    assert_eq!(order_with(&format!("\u{feff}{}", XML.replace('\n', "\r\n")), "54=1"), Ok(()));
}

#[test]
fn components_that_each_use_the_next_twice_do_not_multiply() {
    let twice = |n| format!("<component name='C{n}' required='Y'/>").repeat(2);
    let chain = (0..20).map(|n| format!("<component name='C{n}'>{}</component>", twice(n + 1)));
    let last = "<component name='C20'><field name='Text' required='Y'/></component>";
    let xml = XML
        .replace("<components>", &format!("<components>{}{last}", chain.collect::<String>()))
        .replace("msgtype=\"0\"/>", &format!("msgtype='0'>{}</message>", twice(0)));
    let dictionary = Dictionary::parse(&xml).unwrap();
    assert_eq!(validate(&dictionary, "0", ""), Err(RequiredTagMissing.at(58)));
    assert!(format!("{dictionary:?}").len() < 10_000);
}
