//! Reads all that the gateway writes to one peer, delivered or not, for reused numbers.

use std::collections::BTreeMap;

use varco_fix::{Frame, Message, Parser, Writer, frame, msg_type, tag};

#[derive(Default)]
pub(super) struct SequenceChecker {
    /// The peer starts from 1 at each logon.
    resets: bool,
    unread: Vec<u8>,
    highest: u64,
    /// By number: what the message said.
    bodies: BTreeMap<u64, Vec<u8>>,
}

impl SequenceChecker {
    pub(super) fn new(resets: bool) -> Self {
        Self { resets, ..Self::default() }
    }

    pub(super) fn connect(&mut self) {
        self.unread.clear();
    }

    pub(super) fn read(&mut self, bytes: &[u8], parser: &mut Parser) {
        let mut unread = std::mem::take(&mut self.unread);
        unread.extend_from_slice(bytes);
        let mut used = 0;
        while let Frame::Whole(length) = frame(&unread[used..]) {
            self.check(&parser.parse(&unread[used..used + length]));
            used += length;
        }
        unread.drain(..used);
        self.unread = unread;
    }

    fn check(&mut self, message: &Message) {
        let (seq, kind) = (message.seq_num().unwrap().get(), message.msg_type());
        if self.resets && kind == msg_type::LOGON && seq == 1 {
            (self.highest, self.bodies) = (0, BTreeMap::new());
        }
        if !message.flag(tag::POSS_DUP_FLAG) {
            assert!(seq > self.highest, "a sequence number was reused: {message}");
            self.highest = seq;
        }
        if kind != msg_type::SEQUENCE_RESET {
            let mut body = kind.to_vec();
            Writer::new(&mut body).copy(message, tag::is_body);
            let first = self.bodies.entry(seq).or_insert_with(|| body.clone());
            assert!(*first == body, "a sequence number was reused in a resend: {message}");
        }
    }
}
