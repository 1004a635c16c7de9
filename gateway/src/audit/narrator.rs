//! Turns the journal's entries into events.

use varco_fix::{Parser, Version, encode, msg_type, tag};

use super::{Event, Limits, Origin, What, directory::Directory, origins::Origins};
use crate::{
    engine::ledger::{Entry, LimitsInForce, codec::Codec},
    journal::Record,
};

pub(super) struct Narrator {
    directory: Directory,
    origins: Origins,
    parser: Parser,
    noted: Vec<u8>,
}

impl Narrator {
    pub(super) fn new(directory: Directory) -> Self {
        Self {
            directory,
            origins: Origins::default(),
            parser: Parser::default(),
            noted: Vec::new(),
        }
    }

    /// `None` means that the record makes no sense.
    pub(super) fn tell(&mut self, record: &Record, each: &mut impl FnMut(&Event)) -> Option<()> {
        self.origins.begin_step();
        let (mut bytes, mut repaid) = (record.payload, None);
        while !bytes.is_empty() {
            let entry = Entry::take(&mut bytes)?;
            self.directory.learn(&entry)?;
            self.origins.learn(&entry);
            let mut tell = |what: What| each(&Event { time: record.time, what });
            match entry {
                Entry::Sent { session, message } if repaid == Some(session) => {
                    tell(What::Resent { session: self.directory.session(session)?, message });
                }
                _ => self.tell_entry(entry, tell)?,
            }
            repaid = if let Entry::Repaid { session } = entry { Some(session) } else { None };
        }
        Some(())
    }

    fn tell_entry(&mut self, entry: Entry, mut tell: impl FnMut(What)) -> Option<()> {
        let directory = &self.directory;
        match entry {
            Entry::Sent { session, message } | Entry::Owed { session, message } => {
                let session = directory.session(session)?;
                let load = session.is_upstream().then(|| self.origins.take());
                let origin = load.as_ref().and_then(|load| {
                    let message = self.parser.parse(message);
                    // A status request names a member too, but is the gateway's own.
                    let is_request = message.msg_type() != msg_type::ORDER_STATUS_REQUEST;
                    let comp_id = message.get(tag::ON_BEHALF_OF_COMP_ID).filter(|_| is_request)?;
                    let member = directory.member(comp_id)?;
                    let sender = load.sender.and_then(|id| directory.session(id)).unwrap_or(member);
                    Some(Origin { member, sender, cause: load.cause, requests: &load.requests })
                });
                tell(What::Sent { session, message, origin });
            }
            Entry::Noted { session, fields }
            | Entry::Unrouted { upstream: session, fields, .. } => {
                let session = directory.session(session)?;
                reframe(fields, session.version, &mut self.noted);
                tell(What::Noted { session, message: &self.noted });
            }
            Entry::Connected { session, logged_on } => {
                tell(What::Connected { session: directory.session(session)?, logged_on });
            }
            Entry::Started { .. } => tell(What::Started),
            Entry::Day { date, .. } | Entry::Day1 { date, .. } => tell(What::Day { date }),
            Entry::Operator { who, why, action } => tell(What::Operator { who, why, action }),
            Entry::Limits { listing, limits } => {
                let LimitsInForce { static_price, collar, tick, lot, max_quantity, max_value } =
                    limits;
                let limits = Limits { static_price, collar, tick, lot, max_quantity, max_value };
                tell(What::Limits { symbol: directory.symbol(listing)?, limits });
            }
            _ => {}
        }
        Some(())
    }
}

/// A noted message has lost its passwords and its CheckSum, so its length is worked out anew.
fn reframe(mut fields: &[u8], version: Version, into: &mut Vec<u8>) {
    let [_, _, msg_type] = [&b"8="[..], b"9=", b"35="].map(|start| {
        let rest = fields.strip_prefix(start)?;
        let end = memchr::memchr(1, rest)?;
        fields = &rest[end + 1..];
        Some(&rest[..end])
    });
    into.clear();
    encode(into, version, msg_type.unwrap_or_default(), |w| _ = w.raw(fields));
}
