//! Counts since the start, and the latest rejects, for operators. Keeping them allocates nothing.

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use varco_fix::{Message, Printable, Timestamp, tag};
use varco_validator::RejectCode;

use super::{
    ledger::{RequestId, SessionId},
    refusal::{BusinessReason, Refusal, Text, text},
    request::own_id,
    store::Store,
};

const KEPT_REJECTS: usize = 1024;
/// The codes of refusals that are not a rule's, after those that are.
const OTHER_CODES: [&str; 5] =
    ["THROTTLED", "BAD_FIELD", "UNAVAILABLE", "UNSUPPORTED_TYPE", "VENUE"];
const CODES: usize = RejectCode::ALL.len() + OTHER_CODES.len();

/// Why a request was refused: one of a fixed set, and so fit to be a metric's label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cause(usize);

impl Cause {
    pub(crate) const THROTTLED: Self = Self(RejectCode::ALL.len());
    pub(crate) const BAD_FIELD: Self = Self(Self::THROTTLED.0 + 1);
    const UNAVAILABLE: Self = Self(Self::THROTTLED.0 + 2);
    const UNSUPPORTED_TYPE: Self = Self(Self::THROTTLED.0 + 3);
    const VENUE: Self = Self(Self::THROTTLED.0 + 4);

    /// With no code, it was the venue that refused.
    pub(crate) fn of(code: Option<RejectCode>) -> Self {
        RejectCode::ALL.iter().position(|listed| Some(*listed) == code).map_or(Self::VENUE, Self)
    }

    pub(crate) fn name(self) -> &'static str {
        let rule = RejectCode::ALL.get(self.0).map(|code| code.as_str());
        rule.unwrap_or_else(|| OTHER_CODES[self.0 - RejectCode::ALL.len()])
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counters {
    /// Application messages from the peer.
    pub(crate) received: u64,
    /// A member's requests that passed every check.
    pub(crate) accepted: u64,
    rejects: [u64; CODES],
}

impl Counters {
    /// The causes that have occurred, with how often.
    pub(crate) fn rejects(&self) -> impl Iterator<Item = (Cause, u64)> {
        let causes = (0..).map(Cause).zip(self.rejects);
        causes.filter(|&(_, count)| count > 0)
    }
}

/// The start of a peer's identifier, as it came: it may be any bytes.
pub(crate) type Excerpt = ArrayVec<u8, 64>;

#[derive(Clone)]
pub(crate) struct Rejection {
    /// Counts from 1, so that a reader can ask for those that it has not seen.
    pub(crate) number: u64,
    pub(crate) time: Timestamp,
    pub(crate) member: SessionId,
    pub(crate) cause: Cause,
    pub(crate) cl_ord_id: Excerpt,
    pub(crate) symbol: Excerpt,
    pub(crate) text: Text,
}

#[derive(Default)]
pub(crate) struct Stats {
    /// By [`SessionId`], as far as the last that has had traffic.
    sessions: Vec<Counters>,
    /// Oldest first.
    rejections: VecDeque<Rejection>,
}

impl Stats {
    pub(crate) fn of(&self, id: SessionId) -> Counters {
        self.sessions.get(id.index()).copied().unwrap_or_default()
    }

    /// The latest, oldest first.
    pub(crate) fn rejections(&self) -> &VecDeque<Rejection> {
        &self.rejections
    }

    pub(crate) fn count_received(&mut self, id: SessionId) {
        self.counters(id).received += 1;
    }

    pub(crate) fn count_accepted(&mut self, member: SessionId) {
        self.counters(member).accepted += 1;
    }

    pub(crate) fn count_refusal(
        &mut self,
        member: SessionId,
        request: &Message,
        refusal: &Refusal,
        time: Timestamp,
    ) {
        let (cause, text) = match refusal {
            Refusal::Fault(fault) => (Cause::BAD_FIELD, text(fault)),
            Refusal::Rule(code, text) => (Cause::of(Some(*code)), *text),
            Refusal::Business(BusinessReason::Other, text) => (Cause::THROTTLED, *text),
            Refusal::Business(BusinessReason::UnsupportedMessageType, text) => {
                (Cause::UNSUPPORTED_TYPE, *text)
            }
            Refusal::Business(BusinessReason::ApplicationNotAvailable, text) => {
                (Cause::UNAVAILABLE, *text)
            }
        };
        self.add(Rejection {
            number: self.next_number(),
            time,
            member,
            cause,
            cl_ord_id: excerpt(own_id(request)),
            symbol: excerpt(request.get(tag::SYMBOL)),
            text,
        });
    }

    /// For a request that had been accepted: the venue refused it, or it went stale.
    pub(crate) fn count_late_refusal(
        &mut self,
        store: &Store,
        id: RequestId,
        code: Option<RejectCode>,
        why: &[u8],
    ) {
        let ledger = store.ledger();
        let Some(request) = ledger.requests.get(id) else { return };
        self.add(Rejection {
            number: self.next_number(),
            time: store.now().utc,
            member: request.session,
            cause: Cause::of(code),
            cl_ord_id: excerpt(ledger.requests.cl_ord_id(id)),
            symbol: excerpt(ledger.order(id).and_then(|order| ledger.symbol_of(order))),
            text: text(Printable(why)),
        });
    }

    fn next_number(&self) -> u64 {
        self.rejections.back().map_or(1, |last| last.number + 1)
    }

    fn add(&mut self, rejection: Rejection) {
        self.counters(rejection.member).rejects[rejection.cause.0] += 1;
        if self.rejections.len() == KEPT_REJECTS {
            self.rejections.pop_front();
        }
        self.rejections.push_back(rejection);
    }

    fn counters(&mut self, id: SessionId) -> &mut Counters {
        if self.sessions.len() <= id.index() {
            self.sessions.resize(id.index() + 1, Counters::default());
        }
        &mut self.sessions[id.index()]
    }
}

fn excerpt(name: Option<&[u8]>) -> Excerpt {
    name.unwrap_or_default().iter().copied().take(Excerpt::new().capacity()).collect()
}
