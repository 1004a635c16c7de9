//! Turns the journal's events into rows: a refused message joins its answer, and its limits.

use std::{collections::HashMap, path::Path};

use varco_fix::{Parser, SeqNum, Timestamp, msg_type, tag};
use varco_gateway::{
    JournalError,
    audit::{Event, Limits, Session, Trail, What},
};

use super::row::{Action, Fate, Kind, Row, Traffic, is_refusal};

type Each<'a> = &'a mut dyn FnMut(&Row);

pub(super) struct Rows {
    trail: Trail,
    scribe: Scribe,
}

#[derive(Default)]
struct Scribe {
    parsers: [Parser; 2],
    limits: LimitsBySymbol,
    held: Option<Held>,
    span: Option<[Timestamp; 2]>,
}

#[derive(Default)]
struct LimitsBySymbol(HashMap<Vec<u8>, (Timestamp, Limits)>);

/// Half of a refusal, perhaps. The session layer journals its Reject first, the engine last.
struct Held {
    time: Timestamp,
    session: Session,
    message: Vec<u8>,
    came_in: bool,
}

impl Rows {
    pub(super) fn open(data_dir: &Path) -> Result<Self, JournalError> {
        Ok(Self { trail: Trail::open(data_dir)?, scribe: Scribe::default() })
    }

    pub(super) fn read_on(&mut self, mut each: impl FnMut(&Row)) -> Result<(), JournalError> {
        let read = self.trail.read_on(|event| self.scribe.take(event, &mut each));
        // Both halves of a refusal are in one record, so none is still to come.
        self.scribe.release(&mut each);
        read
    }

    /// The times of the first and the last event read.
    pub(super) fn span(&self) -> Option<[Timestamp; 2]> {
        self.scribe.span
    }
}

impl Scribe {
    fn take(&mut self, event: &Event, each: Each) {
        let time = event.time;
        self.span.get_or_insert([time; 2])[1] = time;
        if self.complete_refusal(event, each).is_some() {
            self.held = None;
            return;
        }
        self.release(each);
        let hold = |session: &Session, message: &[u8], came_in| {
            Some(Held { time, session: session.clone(), message: message.to_vec(), came_in })
        };
        let kind = match event.what {
            What::Noted { session, message, .. } => {
                return self.held = hold(session, message, true);
            }
            What::Sent { session, message: bytes, origin, .. } => {
                let message = self.parsers[0].parse(bytes);
                if message.msg_type() == msg_type::REJECT {
                    return self.held = hold(session, bytes, false);
                }
                let fate = origin.map_or(Fate::Sent, Fate::Forwarded);
                self.limits.attach(Traffic { session, message, fate, limits: None })
            }
            What::Resent { session, message, .. } => {
                let message = self.parsers[0].parse(message);
                Kind::Message(Traffic { session, message, fate: Fate::Resent, limits: None })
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

    fn complete_refusal(&mut self, event: &Event, each: Each) -> Option<()> {
        let held = self.held.as_ref().filter(|held| held.time == event.time)?;
        let (session, request, answer) = match event.what {
            What::Sent { session, message, .. } if held.came_in => {
                (session, &*held.message, message)
            }
            What::Noted { session, message, .. } if !held.came_in => {
                (session, message, &*held.message)
            }
            _ => return None,
        };
        let [first, second] = &mut self.parsers;
        let (message, answer) = (first.parse(request), second.parse(answer));
        let refers_to = answer.get(tag::REF_SEQ_NUM).and_then(SeqNum::parse);
        let is_answer = session.comp_id == held.session.comp_id
            && is_refusal(&answer)
            && refers_to.is_none_or(|seq| Some(seq) == message.seq_num());
        let refusal = Traffic { session, message, fate: Fate::Refused(answer), limits: None };
        is_answer.then(|| each(&Row { time: event.time, kind: self.limits.attach(refusal) }))
    }

    fn release(&mut self, each: Each) {
        let Some(Held { time, session, message, came_in }) = &self.held.take() else { return };
        let message = self.parsers[0].parse(message);
        let fate = if *came_in { Fate::Noted } else { Fate::Sent };
        let kind = Kind::Message(Traffic { session, message, fate, limits: None });
        each(&Row { time: *time, kind });
    }
}

impl LimitsBySymbol {
    /// Only a request with a price or a quantity to check has limits; a cancel has none.
    fn attach<'a>(&self, mut traffic: Traffic<'a>) -> Kind<'a> {
        let is_request = matches!(traffic.fate, Fate::Forwarded(_) | Fate::Refused(_));
        let is_cancel = matches!(
            traffic.message.msg_type(),
            msg_type::ORDER_CANCEL_REQUEST
                | msg_type::ORDER_MASS_CANCEL_REQUEST
                | msg_type::QUOTE_CANCEL
        );
        if is_request && !is_cancel {
            traffic.limits = traffic.symbol().and_then(|symbol| self.0.get(symbol)).copied();
        }
        Kind::Message(traffic)
    }
}
