//! Turns the journal's entries into events.

use varco_fix::{Parser, Version, encode, msg_type, tag};

use super::{Event, InvalidRecord, Limits, Origin, What, names::Names, origins::Origins};
use crate::{
    engine::ledger::{Entry, LimitsInForce, codec::Codec},
    journal::Record,
};

pub(super) struct Decoder {
    names: Names,
    origins: Origins,
    parser: Parser,
    /// Buffer for [`reframe`].
    reframed: Vec<u8>,
}

impl Decoder {
    pub(super) fn new(names: Names) -> Self {
        Self { names, origins: Origins::default(), parser: Parser::default(), reframed: Vec::new() }
    }

    /// Calls `each` with the record's events.
    pub(super) fn decode(
        &mut self,
        record: &Record,
        each: &mut impl FnMut(&Event),
    ) -> Result<(), InvalidRecord> {
        self.origins.begin_step();
        let mut bytes = record.payload;
        // The session to which the previous entry redelivered a report.
        let mut redelivered_to = None;
        while !bytes.is_empty() {
            let entry = Entry::take(&mut bytes).ok_or(InvalidRecord)?;
            self.names.apply(&entry)?;
            self.origins.apply(&entry);
            let mut emit = |what: What| each(&Event { time: record.time, what });
            match entry {
                Entry::Sent { session, message } if redelivered_to == Some(session) => {
                    emit(What::Resent { session: self.names.session(session)?, message });
                }
                _ => self.decode_entry(entry, emit)?,
            }
            redelivered_to = match entry {
                Entry::Redelivered { session } => Some(session),
                _ => None,
            };
        }
        Ok(())
    }

    fn decode_entry(
        &mut self,
        entry: Entry,
        mut emit: impl FnMut(What),
    ) -> Result<(), InvalidRecord> {
        let names = &self.names;
        match entry {
            Entry::Sent { session, message } | Entry::Undelivered { session, message } => {
                let session = names.session(session)?;
                let upstream_requests =
                    if session.is_upstream() { Some(self.origins.take()) } else { None };
                let origin = upstream_requests.as_ref().and_then(|forwarded| {
                    let standard = forwarded.standard.as_deref().unwrap_or(message);
                    let message = self.parser.parse(standard);
                    // A status request names a member too, but is the gateway's own.
                    if message.msg_type() == msg_type::ORDER_STATUS_REQUEST {
                        return None;
                    }
                    let member = names.member(message.get(tag::ON_BEHALF_OF_COMP_ID)?)?;
                    let sender = forwarded.sender.and_then(|id| names.session(id).ok());
                    Some(Origin {
                        member,
                        sender: sender.unwrap_or(member),
                        cause: forwarded.cause,
                        requests: &forwarded.requests,
                        standard,
                    })
                });
                emit(What::Sent { session, message, origin });
            }
            Entry::KeptForAudit { session, fields }
            | Entry::Unrouted { upstream: session, fields, .. } => {
                let session = names.session(session)?;
                reframe(fields, session.version, &mut self.reframed);
                emit(What::Noted { session, message: &self.reframed });
            }
            Entry::Connected { session, logged_on } => {
                emit(What::Connected { session: names.session(session)?, logged_on });
            }
            Entry::Started { .. } => emit(What::Started),
            Entry::Day { date, .. } | Entry::Day1 { date, .. } => emit(What::Day { date }),
            Entry::Operator { who, why, action } => emit(What::Operator { who, why, action }),
            Entry::Limits { listing, limits } => {
                let LimitsInForce { static_price, collar, tick, lot, max_quantity, max_value } =
                    limits;
                let limits = Limits { static_price, collar, tick, lot, max_quantity, max_value };
                emit(What::Limits { symbol: names.symbol(listing)?, limits });
            }
            _ => {}
        }
        Ok(())
    }
}

/// Makes a valid FIX message of fields that were journalled without their passwords and CheckSum.
fn reframe(mut fields: &[u8], version: Version, into: &mut Vec<u8>) {
    take_field(&mut fields, b"8=");
    take_field(&mut fields, b"9=");
    let msg_type = take_field(&mut fields, b"35=");
    into.clear();
    encode(into, version, msg_type.unwrap_or_default(), |w| _ = w.raw(fields));
}

/// Removes the first field if it starts with `prefix`, and returns its value.
fn take_field<'a>(fields: &mut &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    let rest = fields.strip_prefix(prefix)?;
    let end = memchr::memchr(b'\x01', rest)?;
    *fields = &rest[end + 1..];
    Some(&rest[..end])
}
