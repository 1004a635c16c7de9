//! Decides which of our messages go again when a venue asks for them.
//!
//! A venue that has lost its numbers asks for what it has already acted on, and does not check
//! ClOrdIDs. So whatever it has ever answered is gap-filled.

use std::time::Duration;

use varco_fix::Timestamp;

use super::{
    dialect::{Resends, SentMessage},
    reconciliation::ANSWER_TIMEOUT,
};
use crate::engine::ledger::{Ledger, RequestId, RequestKind, RequestState};

#[derive(Clone, Copy)]
pub(crate) enum Resend {
    Send,
    GapFill,
    /// Gap-filled too: the venue has acted on it, and so must have lost its numbers.
    AlreadyAnswered,
    /// Gap-filled too, and since the venue lacks the request, it has come to nothing.
    Withhold(RequestId, Withheld),
}

#[derive(Clone, Copy)]
pub(crate) enum Withheld {
    Stale,
    /// A kill switch, or another cancel of the gateway's own, covers it.
    Cancelled,
    /// The venue's dialect does not allow it to be sent again.
    NotResendable,
}

/// What one step of a resend has left out.
#[derive(Default)]
pub(crate) struct ResendGaps {
    /// The venue asked for something that it has answered, so it has lost its numbers.
    pub(crate) venue_lost_numbers: bool,
    pub(crate) withheld: Vec<(RequestId, Withheld)>,
}

/// The withheld requests whose members have yet to be told.
///
/// A venue that has lost its numbers may ask for a request that it already has. So such requests
/// are failed only once the venue has answered a status request on their order.
#[derive(Default)]
pub(crate) struct WithheldRequests {
    /// Set until the reconciliation that follows is over.
    pub(crate) venue_lost_numbers: bool,
    pub(crate) waiting: Vec<(RequestId, Withheld)>,
}

pub(crate) fn decide(
    ledger: &Ledger,
    sent: SentMessage,
    resends: Resends,
    stale_after: Duration,
    now: Timestamp,
) -> Resend {
    let (id, kind, sent_at) = match sent {
        SentMessage::Request { id, kind, sent_at } => (id, kind, sent_at),
        _ if resends == Resends::Nothing => return Resend::GapFill,
        SentMessage::SessionReject => return Resend::Send,
        SentMessage::StatusRequest { sent_at, .. } if now.since(sent_at) < ANSWER_TIMEOUT => {
            return Resend::Send;
        }
        SentMessage::StatusRequest { .. } | SentMessage::Other => return Resend::GapFill,
    };
    let mut requests = ledger.requests.siblings(id).map(RequestId);
    let is_unanswered = requests.clone().all(|id| ledger.is_unanswered(id));
    if matches!(ledger.state_of(id), Some(RequestState::Accepted | RequestState::Pending)) {
        Resend::AlreadyAnswered
    } else if !is_unanswered {
        Resend::GapFill
    } else if kind.is_cancel() && resends != Resends::Nothing {
        Resend::Send
    } else if kind.is_gateway_cancel() {
        // It is tried again in any case, as a new request.
        Resend::GapFill
    } else if kind.is_cancel() {
        Resend::Withhold(id, Withheld::NotResendable)
    } else if is_superseded(ledger, id, kind) {
        Resend::GapFill
    } else if requests.any(|id| is_being_cancelled(ledger, id)) {
        Resend::Withhold(id, Withheld::Cancelled)
    } else if now.since(sent_at) > stale_after {
        Resend::Withhold(id, Withheld::Stale)
    } else if resends != Resends::Requests {
        Resend::Withhold(id, Withheld::NotResendable)
    } else {
        Resend::Send
    }
}

/// Sent again, it would undo a later replace or quote, or bring back what has traded or ended.
fn is_superseded(ledger: &Ledger, id: RequestId, kind: RequestKind) -> bool {
    match kind {
        RequestKind::Quote | RequestKind::MassQuote => ledger.quotes.placed_by(id).next().is_none(),
        _ if kind.is_quoting() => false,
        _ => ledger.order(id).is_none_or(|order| id < order.state.current),
    }
}

fn is_being_cancelled(ledger: &Ledger, id: RequestId) -> bool {
    ledger.requests.get(id).is_some_and(|request| ledger.killed_scope(request.session).is_some())
        || ledger.order(id).is_some_and(|order| order.cancel_pending || !order.is_open())
        || ledger.quotes.placed_by(id).any(|quote| quote.cancel_pending)
}
