//! Counts since the start, and the latest rejects, for operators. Keeping them allocates nothing.

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use varco_fix::{Message, Printable, Timestamp, tag};
use varco_validator::RejectCode;

use super::{
    Engine,
    ledger::{RequestId, SessionId},
    refusal::{BusinessReason, Refusal, Text, text},
    replies::own_id,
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
    pub(super) fn of(code: Option<RejectCode>) -> Self {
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
        self.rejects
            .into_iter()
            .enumerate()
            .filter(|(_, n)| *n > 0)
            .map(|(code, n)| (Cause(code), n))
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
    pub(crate) rejections: VecDeque<Rejection>,
}

impl Stats {
    pub(crate) fn of(&self, id: SessionId) -> Counters {
        self.sessions.get(id.index()).copied().unwrap_or_default()
    }

    pub(super) fn count(&mut self, id: SessionId) -> &mut Counters {
        if self.sessions.len() <= id.index() {
            self.sessions.resize(id.index() + 1, Counters::default());
        }
        &mut self.sessions[id.index()]
    }
}

impl Engine {
    pub(super) fn count_refusal(
        &mut self,
        member: SessionId,
        request: &Message,
        refusal: &Refusal,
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
        let names = [own_id(request), request.get(tag::SYMBOL)];
        self.count_reject(member, cause, names.map(|name| excerpt(name.unwrap_or_default())), text);
    }

    /// For a request that had been accepted: the venue refused it, or it went stale.
    pub(super) fn count_late_refusal(
        &mut self,
        request: RequestId,
        code: Option<RejectCode>,
        why: &[u8],
    ) {
        let ledger = self.ledger();
        let Some(member) = ledger.requests.get(request).map(|request| request.session) else {
            return;
        };
        let names = [
            ledger.requests.name(request),
            ledger.order(request).and_then(|order| ledger.symbol_of(order)),
        ];
        let names = names.map(|name| excerpt(name.unwrap_or_default()));
        self.count_reject(member, Cause::of(code), names, text(Printable(why)));
    }

    fn count_reject(
        &mut self,
        member: SessionId,
        cause: Cause,
        [cl_ord_id, symbol]: [Excerpt; 2],
        text: Text,
    ) {
        self.stats.count(member).rejects[cause.0] += 1;
        let (time, latest) = (self.books.now.utc, &mut self.stats.rejections);
        let number = latest.back().map_or(1, |last| last.number + 1);
        if latest.len() == KEPT_REJECTS {
            latest.pop_front();
        }
        latest.push_back(Rejection { number, time, member, cause, cl_ord_id, symbol, text });
    }
}

fn excerpt(name: &[u8]) -> Excerpt {
    name.iter().copied().take(Excerpt::new().capacity()).collect()
}
