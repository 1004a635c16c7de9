//! Framing, parsing and encoding, against a plain reference.
#![cfg(test)]

use proptest::{collection::vec, prelude::*, sample::Index};
use varco_fix::{
    Frame, Garbled, MAX_FIELDS, MAX_MESSAGE_BYTES, MemoryStore, Now, Parser, Printable,
    RejectReason, Role, Session, SessionConfig, Tag, Timestamp, Version, Writer, encode, frame,
};

type Fields = Vec<(Tag, Vec<u8>)>;

fn join(fields: &[(Tag, Vec<u8>)]) -> Vec<u8> {
    let field =
        |(tag, value): &(Tag, Vec<u8>)| [format!("{tag}=").as_bytes(), value, b"\x01"].concat();
    fields.iter().flat_map(field).collect()
}

/// The specification, step by step. `body` starts with MsgType.
fn wrap(body: &[u8]) -> Vec<u8> {
    let message = [format!("8=FIX.4.4\x019={}\x01", body.len()).as_bytes(), body].concat();
    let sum: usize = message.iter().map(|&byte| usize::from(byte)).sum();
    [message, format!("10={:03}\x01", sum % 256).into_bytes()].concat()
}

fn reference(fields: &Fields) -> Vec<u8> {
    wrap(&[b"35=D\x01".to_vec(), join(fields)].concat())
}

fn wire(text: &str) -> Vec<u8> {
    text.replace('|', "\x01").into_bytes()
}

/// Ordinary fields, on both sides of the parser's table, and data fields that hold anything.
fn fields() -> impl Strategy<Value = Fields> {
    let tag =
        prop_oneof![1..8_u32, 40..60_u32, 100..212_u32, 1530..1540_u32, 50_000..999_999_999_u32];
    let plain = (tag, vec(2..=255_u8, 1..20)).prop_map(|field| vec![field]);
    let content = prop_oneof![vec(any::<u8>(), 1..900), Just(wrap(b"35=0\x01"))];
    let tags = prop_oneof![Just((95, 96)), Just((93, 89)), Just((354, 355))];
    let data = (tags, content).prop_map(|((length_tag, tag), data)| {
        vec![(length_tag, data.len().to_string().into_bytes()), (tag, data)]
    });
    vec(prop_oneof![8 => plain, 1 => data], 0..20).prop_map(|fields| fields.concat())
}

/// Frames `stream` as it comes, in reads of `sizes`. Returns the whole messages.
fn messages_in(mut stream: &[u8], sizes: &[usize]) -> Vec<Vec<u8>> {
    let (mut unread, mut messages, mut sizes) = (Vec::new(), Vec::new(), sizes.iter().cycle());
    loop {
        match frame(&unread) {
            Frame::Whole(length) => messages.push(unread.drain(..length).collect()),
            Frame::Garbled(length, _) => assert_ne!(unread.drain(..length).len(), 0),
            Frame::Partial if !stream.is_empty() => {
                let size = stream.len().min(*sizes.next().unwrap());
                unread.extend_from_slice(stream.split_off(..size).unwrap());
            }
            Frame::Partial | Frame::Unreadable => return messages,
        }
    }
}

fn mutate(bytes: &mut Vec<u8>, edits: &[(Index, u8, u8)]) {
    for &(at, kind, byte) in edits {
        let at = at.index(bytes.len() + 1);
        let end = bytes.len().min(at + usize::from(kind % 3));
        bytes.splice(at..end, (kind < 170).then_some(byte));
    }
}

fn edits() -> impl Strategy<Value = Vec<(Index, u8, u8)>> {
    let byte = prop_oneof![Just(1), Just(b'='), b'0'..=b'9', any::<u8>()];
    vec((any::<Index>(), any::<u8>(), byte), 0..5)
}

proptest! {
    #[test]
    fn encoding_gives_the_references_bytes(fields in fields()) {
        let mut buffer = b"earlier".to_vec();
        encode(&mut buffer, Version::Fix44, b"D", |w| {
            fields.iter().for_each(|(tag, value)| _ = w.field(*tag, value.as_slice()));
        });
        prop_assert_eq!(buffer, [b"earlier".to_vec(), reference(&fields)].concat());
    }

    #[test]
    fn parsing_gives_the_fields_back_and_nothing_of_the_message_before(
        before in fields(),
        fields in fields(),
    ) {
        let (mut parser, bytes) = (Parser::default(), reference(&fields));
        parser.parse(&reference(&before));
        let message = parser.parse(&bytes);
        prop_assert_eq!(message.fault(), None);
        let parsed: Fields = message.fields().skip(3).map(|f| (f.tag, f.value.to_vec())).collect();
        prop_assert_eq!(&parsed, &fields);
        for (tag, _) in before.iter().chain(&fields) {
            let mut values = fields.iter().filter(|f| f.0 == *tag).map(|f| &f.1[..]);
            prop_assert_eq!(message.get(*tag), values.next());
            prop_assert_eq!(message.optional(*tag).is_err(), values.next().is_some());
        }
    }

    #[test]
    fn copying_keeps_the_chosen_fields_byte_for_byte(mut fields in fields()) {
        let (mut copy, bytes) = (Vec::new(), reference(&fields));
        let keep = |tag: Tag| !matches!(tag, 8 | 9 | 35) && !tag.is_multiple_of(3);
        Writer::new(&mut copy).copy(&Parser::default().parse(&bytes), keep);
        fields.retain(|(tag, _)| keep(*tag));
        prop_assert_eq!(copy, join(&fields));
    }

    #[test]
    fn any_split_of_a_stream_gives_its_messages_whatever_noise_lies_between(
        parts in vec((fields(), "[a-z8=F\x01]{0,9}"), 1..5),
        sizes in vec(1..200_usize, 1..5),
    ) {
        let messages: Vec<_> = parts.iter().map(|(fields, _)| reference(fields)).collect();
        let stream: Vec<_> = parts
            .iter()
            .flat_map(|(fields, noise)| [noise.as_bytes(), &reference(fields)].concat())
            .collect();
        prop_assert_eq!(messages_in(&stream, &sizes), messages);
    }

    #[test]
    fn a_damaged_stream_gives_the_same_messages_however_it_is_split(
        parts in vec(fields(), 1..5),
        edits in edits(),
        sizes in vec(1..50_usize, 1..5),
    ) {
        let mut stream = parts.iter().flat_map(reference).collect();
        mutate(&mut stream, &edits);
        prop_assert_eq!(messages_in(&stream, &sizes), messages_in(&stream, &[usize::MAX]));
    }

    #[test]
    fn any_bytes_parse_to_fields_that_print_as_plain_text(bytes in "[0-9=\x01\x02é]{0,60}") {
        let printed = Parser::default().parse(bytes.as_bytes()).to_string();
        prop_assert!(printed.bytes().all(|byte| matches!(byte, b' '..=b'~')));
    }

    #[test]
    fn a_session_answers_damaged_messages_only_with_valid_ones(
        messages in vec(("[0-5AD]", 1..6_u64, 0..9_u64, edits()), 1..12),
    ) {
        let now = Now::at(Timestamp::parse(b"20260302-09:00:00").unwrap());
        let config = SessionConfig::new(Role::Acceptor, Version::Fix44, "A", "B");
        let mut session = Session::new(config);
        let (mut store, mut parser) = (MemoryStore::default(), Parser::default());
        session.handle_connect(&mut store, now);
        let logon = ("A".to_owned(), 1, 0, Vec::new());
        for (msg_type, seq, n, edits) in std::iter::once(logon).chain(messages) {
            let header = format!("35={msg_type}|34={seq}|49=B|56=A|52={}|115=C", now.utc);
            let mut body = wire(&format!("{header}|98=0|108=30|7={n}|16=0|36={n}|95=1|96=||112=x"));
            mutate(&mut body, &edits);
            let bytes = wrap(&[&body[..], b"\x01"].concat());
            let mut input = bytes.as_slice();
            while session.handle_input(&mut input, &mut parser, &mut store, now).is_some() {}
        }
        let replies = messages_in(session.output(), &[usize::MAX]);
        prop_assert_eq!(replies.concat(), session.output());
        prop_assert!(replies.iter().all(|reply| parser.parse(reply).fault().is_none()));
    }

    #[test]
    fn timestamps_agree_with_jiff_at_every_precision(nanos in 0..u64::MAX) {
        let time = jiff::Timestamp::from_nanosecond(nanos.into()).unwrap();
        let full = format!("{}.{:09}", time.strftime("%Y%m%d-%H:%M:%S"), time.subsec_nanosecond());
        for (length, unit) in [(17, 1_000_000_000), (21, 1_000_000), (24, 1_000), (27, 1)] {
            let parsed = Timestamp::parse(&full.as_bytes()[..length]);
            prop_assert_eq!(parsed, Some(Timestamp::from_nanos(nanos / unit * unit)));
        }
        prop_assert_eq!(Timestamp::from_nanos(nanos).to_string(), &full[..21]);
    }
}

#[test]
fn a_fraction_keeps_its_leading_zeros() {
    assert_eq!(Timestamp::from_nanos(1_234).to_string(), "19700101-00:00:00.000");
    assert_eq!(Timestamp::from_nanos(7_000_000).to_string(), "19700101-00:00:00.007");
    assert_eq!(Timestamp::parse(b"19700101-00:00:00.000001234").unwrap().nanos(), 1_234);
}

#[test]
fn only_real_dates_and_times_are_timestamps() {
    for text in ["20240229-00:00:00", "20161231-23:59:60", "99991231-23:59:59.999999999999"] {
        assert!(Timestamp::parse(text.as_bytes()).is_some(), "{text}");
    }
    for date in ["20260229", "20261301", "20260100", "2026-3-2", ""] {
        assert_eq!(Timestamp::parse(format!("{date}-09:00:00").as_bytes()), None, "{date}");
    }
    for time in ["24:00:00", "09:60:00", "9:00:00", "09:00:00.", "09:00:00.1", "09:00:00.+12"] {
        assert_eq!(Timestamp::parse(format!("20260302-{time}").as_bytes()), None, "{time}");
    }
}

#[test]
fn a_body_length_that_is_no_length_is_refused_without_waiting_for_more() {
    for length in ["|", "-5", "1x", "65536|", &"1".repeat(60), &"0".repeat(60)] {
        assert_eq!(frame(&wire(&format!("8=FIX.4.4|9={length}"))), Frame::Unreadable, "{length}");
    }
}

#[test]
fn each_kind_of_garbling_is_named() {
    let sound = String::from_utf8(wrap(&wire("35=0|58=abc|"))).unwrap();
    for (from, to, why) in [
        ("abc", "abd", Garbled::CheckSum),
        ("9=12", "9=11", Garbled::BodyLength),
        ("8=FIX", "8=XIF", Garbled::Start),
        ("35=0\x0158=abc", "58=abc\x0135=0", Garbled::Start),
    ] {
        assert_eq!(frame(sound.replace(from, to).as_bytes()), Frame::Garbled(sound.len(), why));
    }
}

#[test]
fn the_longest_message_is_framed_and_one_byte_more_is_not() {
    let message = |padding| wrap(&wire(&format!("35=0|58={}|", "x".repeat(padding))));
    let room = MAX_MESSAGE_BYTES - (message(60_000).len() - 60_000);
    assert_eq!(frame(&message(room)), Frame::Whole(MAX_MESSAGE_BYTES));
    assert_eq!(frame(&message(room + 1)), Frame::Unreadable);
}

#[test]
fn the_fault_names_the_first_bad_field() {
    for (fields, reason, tag) in [
        ("044=1|58=", RejectReason::InvalidTagNumber, Some(44)),
        ("-1=x", RejectReason::InvalidTagNumber, Some(-1)),
        ("99999999999=x", RejectReason::InvalidTagNumber, None),
        ("price", RejectReason::InvalidTagNumber, None),
        ("58=|044=1", RejectReason::TagSpecifiedWithoutAValue, Some(58)),
        ("95=2|96=abc", RejectReason::ValueIsIncorrect, Some(95)),
        ("95=10|96=abc", RejectReason::ValueIsIncorrect, Some(95)),
        ("95=18446744073709551615|96=abc", RejectReason::ValueIsIncorrect, Some(95)),
        (&["1=x"; MAX_FIELDS].join("|"), RejectReason::Other, None),
    ] {
        let bytes = wrap(&wire(&format!("35=D|{fields}|")));
        let fault = Parser::default().parse(&bytes).fault().unwrap();
        assert_eq!((fault.reason, fault.tag), (reason, tag), "{fields:.40}");
    }
}

#[test]
fn text_stays_text_and_passwords_do_not_print() {
    let mut fields = Vec::new();
    Writer::new(&mut fields).text(58, "a\x0144=1\n").text(58, "");
    assert_eq!(fields, wire("58=a 44=1 |58= |"));
    assert_eq!(Printable(b"\x1b[0m\xff").to_string(), r"\x1b[0m\xff");
    let logon = wrap(&wire("35=A|95=6|96=secret|554=secret|925=secret|"));
    assert!(Parser::default().parse(&logon).to_string().ends_with("96=***|554=***|925=***|"));
}

#[test]
fn data_that_is_parted_from_its_length_is_a_fault() {
    let fault = |text: &str| Parser::default().parse(&wrap(&wire(text))).fault();
    let parted = fault("35=D|95=6|57=x|96=a|44=9|").unwrap();
    assert_eq!(parted.reason, RejectReason::TagSpecifiedOutOfRequiredOrder);
    assert_eq!(parted.tag, Some(96));
    assert_eq!(fault("35=D|95=6|57=x|44=9|"), None);
}
