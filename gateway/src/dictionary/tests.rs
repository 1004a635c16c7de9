use varco_fix::{
    Dictionary, Fault, Parser, RejectReason,
    Version::{self, Fix42, Fix44, Fix50Sp2},
    encode,
};

use super::{FIELDS, HEADER, MESSAGES, Part, TRAILER, dictionary_xml, transport_dictionary_xml};

fn validate(version: Version, msg_type: &str, body: &str) -> Result<(), Fault> {
    let fields = format!("34=2|49=A|52=20261218-09:00:00|56=B|{body}|").replace('|', "\x01");
    let mut bytes = Vec::new();
    encode(&mut bytes, version, msg_type.as_bytes(), |w| _ = w.raw(fields.as_bytes()));
    let dictionary = Dictionary::parse(&dictionary_xml(version)).unwrap();
    dictionary.validate(&Parser::default().parse(&bytes))
}

#[test]
fn each_dictionary_parses_as_its_own_version() {
    for version in Version::ALL {
        assert_eq!(Dictionary::parse(&dictionary_xml(version)).unwrap().version(), Some(version));
    }
    assert_eq!(Dictionary::parse(&transport_dictionary_xml()).unwrap().version(), None);
}

#[test]
fn every_field_has_a_name_in_the_audit_trail() {
    for (tag, name, ..) in FIELDS {
        assert_eq!(varco_fix::tag::name(*tag), Some(*name));
    }
}

/// A tag with no field would be left out of every dictionary, in silence.
#[test]
fn every_tag_in_a_message_is_a_known_field() {
    fn tags(parts: &[Part]) -> Vec<u32> {
        let of_part = |part: &Part| match *part {
            Part::Required(listed) | Part::Optional(listed) => listed.to_vec(),
            Part::Group(count, entry) => [vec![count], tags(entry)].concat(),
        };
        parts.iter().flat_map(of_part).collect()
    }
    for parts in MESSAGES.iter().map(|message| message.parts).chain([HEADER, TRAILER]) {
        for tag in tags(parts) {
            assert!(FIELDS.iter().any(|field| field.0 == tag), "tag {tag}");
        }
    }
}

#[test]
fn quotes_and_rfqs_are_valid_in_the_versions_that_have_them() {
    let sides = "132=99|133=101|134=10|135=10";
    let entries = format!("295=2|299=1|55=ALFA|{sides}|299=2|55=BETA|{sides}");
    let samples = [
        (Fix42, "S", format!("117=Q|131=R|55=ALFA|{sides}")),
        (Fix42, "i", format!("117=Q|296=1|302=1|{entries}")),
        (Fix42, "Z", "117=Q|298=1|295=1|55=ALFA".to_owned()),
        (Fix42, "b", "117=Q|297=0|296=1|302=1|295=1|299=2|368=8".to_owned()),
        (Fix42, "R", "131=R|146=1|55=ALFA|54=1|38=10|44=99|20001=Y|20002=2|20003=5".to_owned()),
        (Fix44, "R", "131=R|146=1|55=ALFA|38=10|453=1|448=MAKER|447=D|452=66".to_owned()),
        (Fix44, "AI", "117=Q|55=ALFA|297=5|58=TICK_SIZE".to_owned()),
        (Fix44, "AG", "131=R|658=1|146=1|55=OMEGA|58=UNKNOWN_INSTRUMENT".to_owned()),
        (Fix44, "AJ", "693=H|117=Q|694=1|55=ALFA|54=1|38=10|44=101".to_owned()),
    ];
    for (since, msg_type, body) in samples {
        for version in Version::ALL {
            let verdict = validate(version, msg_type, &body);
            assert_eq!(verdict.is_ok(), version >= since, "{version} {msg_type}: {verdict:?}");
        }
    }
}

#[test]
fn a_quote_needs_its_id() {
    let verdict = validate(Fix50Sp2, "S", "55=ALFA|132=99|134=10");
    assert_eq!(verdict, Err(RejectReason::RequiredTagMissing.at(117)));
}
