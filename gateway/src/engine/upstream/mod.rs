//! One venue: what is sent to it and when, and what its messages mean.

mod cancels;
pub(super) mod dialect;
mod event;
mod pacing;
mod reconciliation;
pub(super) mod resend;

pub(super) use self::{
    cancels::{Cancels, Refused, Target},
    event::{
        CancelReject, Clues, Exec, MarketChange, MarketUpdate, MessageReject, QuoteOutcome,
        QuoteStatus, RejectCause, Report, VenueEvent,
    },
    pacing::{Job, Pacing},
    reconciliation::{Asked, Difference, Question, Reconciliation},
};
use super::ledger::{RequestId, SessionId};

/// None of this outlives the process: after a restart it is worked out again from the ledger.
#[derive(Default)]
pub(super) struct Upstream {
    pub(super) cancels: Cancels,
    pub(super) reconciliation: Reconciliation,
    /// Set while a venue that has lost its numbers is being asked. That it wants a request again
    /// does not show that it lacks it, so these wait for its answers before they are failed.
    pub(super) withheld: Option<Vec<(RequestId, resend::Withheld)>>,
}

/// By [`SessionId`]. A member's session has one too, which stays empty.
#[derive(Default)]
pub(super) struct Upstreams(Vec<Upstream>);

impl Upstreams {
    pub(super) fn grow_to(&mut self, sessions: usize) {
        self.0.resize_with(sessions, Upstream::default);
    }
}

impl std::ops::Index<SessionId> for Upstreams {
    type Output = Upstream;

    fn index(&self, id: SessionId) -> &Upstream {
        &self.0[id.index()]
    }
}

impl std::ops::IndexMut<SessionId> for Upstreams {
    fn index_mut(&mut self, id: SessionId) -> &mut Upstream {
        &mut self.0[id.index()]
    }
}

/// One way to name an order to its venue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Naming {
    /// The request whose ClOrdID is given.
    pub(super) request: RequestId,
    pub(super) with_order_id: bool,
}

impl Naming {
    pub(super) fn by(request: RequestId) -> Self {
        Self { request, with_order_id: true }
    }
}
