//! Turns the journal's events into rows. A refused message is paired with its reject, and a
//! request is given the limits that it was checked against.

use std::{collections::HashMap, path::Path};

use varco_fix::{Parser, SeqNum, Timestamp, msg_type, tag};
use varco_gateway::{
    JournalError,
    audit::{Event, Limits, Session, Trail, What},
};

use super::row::{Action, Disposition, Kind, LoggedMessage, Row, is_reject};

type Each<'a> = &'a mut dyn FnMut(&Row);

pub(super) struct RowReader {
    trail: Trail,
    builder: RowBuilder,
}

#[derive(Default)]
struct RowBuilder {
    parser: Parser,
    second_parser: Parser,
    limits: LimitsBySymbol,
    unpaired: Option<Unpaired>,
    period: Option<(Timestamp, Timestamp)>,
}

#[derive(Default)]
struct LimitsBySymbol(HashMap<Vec<u8>, (Timestamp, Limits)>);

/// A message that may be half of a refusal, kept until the next event shows whether it is.
///
/// The session layer journals a Reject before the message that it refuses. The engine journals
/// its rejects after the message.
struct Unpaired {
    time: Timestamp,
    session: Session,
    message: Vec<u8>,
    is_inbound: bool,
}

impl RowReader {
    pub(super) fn open(data_dir: &Path) -> Result<Self, JournalError> {
        Ok(Self { trail: Trail::open(data_dir)?, builder: RowBuilder::default() })
    }

    pub(super) fn read_new(&mut self, mut each: impl FnMut(&Row)) -> Result<(), JournalError> {
        let result = self.trail.read_on(|event| self.builder.handle_event(event, &mut each));
        // Both halves of a refusal are in one record, so none is still to come.
        self.builder.flush_unpaired(&mut each);
        result
    }

    /// The times of the first and the last event read.
    pub(super) fn period(&self) -> Option<(Timestamp, Timestamp)> {
        self.builder.period
    }
}

impl RowBuilder {
    fn handle_event(&mut self, event: &Event, each: Each) {
        let time = event.time;
        let first = self.period.map_or(time, |(first, _)| first);
        self.period = Some((first, time));
        if let Some(refusal) = self.pair_refusal(event) {
            each(&Row { time, kind: refusal });
            self.unpaired = None;
            return;
        }
        self.flush_unpaired(each);
        let unpaired = |session: &Session, message: &[u8], is_inbound| {
            Some(Unpaired { time, session: session.clone(), message: message.to_vec(), is_inbound })
        };
        let kind = match event.what {
            What::Noted { session, message, .. } => {
                self.unpaired = unpaired(session, message, true);
                return;
            }
            What::Sent { session, message: bytes, origin, .. } => {
                let message = self.parser.parse(bytes);
                if message.msg_type() == msg_type::REJECT {
                    self.unpaired = unpaired(session, bytes, false);
                    return;
                }
                let disposition = origin.map_or(Disposition::Sent, Disposition::Forwarded);
                let mut logged = LoggedMessage::new(session, message, disposition);
                if let Some(origin) = origin.filter(|origin| origin.standard != bytes) {
                    logged.standard = self.second_parser.parse(origin.standard);
                }
                self.limits.attach(logged)
            }
            What::Resent { session, message, .. } => {
                let message = self.parser.parse(message);
                Kind::Message(LoggedMessage::new(session, message, Disposition::Resent))
            }
            What::Connected { session, logged_on, .. } => Kind::Connected { session, logged_on },
            What::Operator { who, why, action, .. } => {
                Kind::Operator(Action { who, why, json: action })
            }
            What::Limits { symbol, limits, .. } => {
                self.limits.0.insert(symbol.to_vec(), (time, limits));
                Kind::Limits { symbol, limits }
            }
            What::Started => {
                self.limits.0.clear();
                Kind::Started
            }
            What::Day { date, .. } => Kind::Day(date),
            _ => return,
        };
        each(&Row { time, kind });
    }

    /// The refusal that `event` and the unpaired message make up, if one is the other's reject.
    fn pair_refusal<'a>(&'a mut self, event: &Event<'a>) -> Option<Kind<'a>> {
        let unpaired = self.unpaired.as_ref().filter(|unpaired| unpaired.time == event.time)?;
        let (session, request, answer) = match event.what {
            What::Sent { session, message, .. } if unpaired.is_inbound => {
                (session, &*unpaired.message, message)
            }
            What::Noted { session, message, .. } if !unpaired.is_inbound => {
                (session, message, &*unpaired.message)
            }
            _ => return None,
        };
        let message = self.parser.parse(request);
        let answer = self.second_parser.parse(answer);
        let refers_to = answer.get(tag::REF_SEQ_NUM).and_then(SeqNum::parse);
        let is_answer = session.comp_id == unpaired.session.comp_id
            && is_reject(&answer)
            && refers_to.is_none_or(|seq| Some(seq) == message.seq_num());
        if !is_answer {
            return None;
        }
        let disposition = Disposition::Refused(answer);
        Some(self.limits.attach(LoggedMessage::new(session, message, disposition)))
    }

    fn flush_unpaired(&mut self, each: Each) {
        let Some(Unpaired { time, session, message, is_inbound }) = &self.unpaired.take() else {
            return;
        };
        let message = self.parser.parse(message);
        let disposition = if *is_inbound { Disposition::Noted } else { Disposition::Sent };
        let kind = Kind::Message(LoggedMessage::new(session, message, disposition));
        each(&Row { time: *time, kind });
    }
}

impl LimitsBySymbol {
    /// Only a request with a price or a quantity to check has limits; a cancel has none.
    fn attach<'a>(&self, mut logged: LoggedMessage<'a>) -> Kind<'a> {
        let is_request =
            matches!(logged.disposition, Disposition::Forwarded(_) | Disposition::Refused(_));
        let is_cancel = matches!(
            logged.message.msg_type(),
            msg_type::ORDER_CANCEL_REQUEST
                | msg_type::ORDER_MASS_CANCEL_REQUEST
                | msg_type::QUOTE_CANCEL
        );
        if is_request && !is_cancel {
            logged.limits = logged.symbol().and_then(|symbol| self.0.get(symbol)).copied();
        }
        Kind::Message(logged)
    }
}
