//! The FIX session of a model member or venue.

use varco_fix::{
    Disconnect, Event, MemoryStore, Message, Now, Parser, SeqNum, Session, SessionConfig, Tag,
    Writer,
};

pub(super) struct Peer {
    pub(super) session: Session,
    pub(super) store: MemoryStore,
    /// It has lost its numbers before, and so may be told that they are too low.
    pub(super) has_forgotten: bool,
}

impl Peer {
    pub(super) fn new(config: SessionConfig) -> Self {
        Self { session: Session::new(config), store: MemoryStore::default(), has_forgotten: false }
    }

    pub(super) fn send(&mut self, kind: &[u8], now: Now, body: impl FnOnce(&mut Writer)) -> SeqNum {
        self.session.send(kind, &mut self.store, now, body)
    }

    /// The next event in `input`. Whatever the gateway sends must be lawful FIX.
    pub(super) fn read<'a, 'input: 'a>(
        &mut self,
        input: &mut &'input [u8],
        parser: &'a mut Parser,
        now: Now,
    ) -> Option<Event<'a>> {
        let event = self.session.handle_input(input, parser, &mut self.store, now);
        assert!(
            !matches!(event, Some(Event::Refused(..) | Event::Garbled(_))),
            "the gateway sent a bad message: {event:?}"
        );
        if let Some(Disconnect::Dismissed(text) | Disconnect::LoggedOut(text))
        | Some(Disconnect::LogonRefused(text)) = self.session.ending()
        {
            let is_ours = self.has_forgotten
                && !matches!(self.session.ending(), Some(Disconnect::Dismissed(_)));
            assert!(
                is_ours || !text.contains("MsgSeqNum too"),
                "a sequence number was reused: {text}"
            );
        }
        event
    }

    /// Runs timers and resends, and returns what there is to send.
    pub(super) fn drain(&mut self, now: Now, into: &mut Vec<u8>) {
        self.session.handle_timeout(&mut self.store, now);
        self.session.handle_replay(&mut self.store, now);
        into.extend_from_slice(self.session.output());
        self.session.handle_written(self.session.output().len(), now);
    }
}

/// A field's value, or nothing if it is absent.
pub(super) fn text<'a>(message: &Message<'a>, tag: Tag) -> &'a str {
    str::from_utf8(message.get(tag).unwrap_or_default()).unwrap()
}
