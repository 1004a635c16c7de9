//! The framer on a raw stream, then the parser and a dictionary on the same bytes as a body.
#![no_main]

use std::sync::LazyLock;

use varco_fix::{Dictionary, Frame, Message, Parser, Version, encode, frame, has_right_checksum};

static DICTIONARY: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::parse(&varco_gateway::dictionary_xml(Version::Fix44)).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut parser, mut stream) = (Parser::default(), bytes);
    loop {
        let length = match frame(stream) {
            Frame::Whole(length) => {
                assert!(has_right_checksum(&stream[..length]));
                assert_eq!(frame(&stream[..length - 1]), Frame::Partial);
                read(&parser.parse(&stream[..length]));
                length
            }
            Frame::Garbled(length, _) => length,
            Frame::Partial | Frame::Unreadable => break,
        };
        assert!(length > 0, "the framer must make progress");
        stream = &stream[length..];
    }

    let Some((msg_type, body)) = bytes.split_at_checked(1) else { return };
    let mut whole = Vec::new();
    encode(&mut whole, Version::Fix44, msg_type, |w| {
        w.raw(b"34=1\x0149=A\x0156=B\x0152=20261218-09:00:00\x01").raw(body).raw(b"\x01");
    });
    assert_eq!(frame(&whole), Frame::Whole(whole.len()));
    read(&parser.parse(&whole));
});

fn read(message: &Message) {
    let _ = DICTIONARY.validate(message);
    assert!(!message.to_string().contains(char::is_control), "a log line must stay text");
    for field in message.fields().take(64) {
        let first = message.fields().find(|other| other.tag == field.tag);
        assert_eq!(message.get(field.tag), first.map(|first| first.value));
        let _ = (message.number(field.tag), message.timestamp(field.tag), message.date(field.tag));
    }
}
