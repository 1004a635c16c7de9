//! One venue: what is sent to it and when, and what its messages mean.

mod cancels;
pub(crate) mod dialect;
mod event;
mod pacing;
mod reconciliation;
pub(crate) mod resend;
mod sender;

pub(crate) use self::{
    cancels::{CancelOutcome, CancelRefusal, Cancels, Target},
    event::{
        CancelReject, Exec, Identifiers, MarketChange, MarketUpdate, MessageReject, QuoteOutcome,
        QuoteStatus, RejectCause, Report, VenueEvent,
    },
    pacing::{Job, Pacing},
    reconciliation::{Difference, Reconciliation, SentQuery, StatusQuery},
    sender::{Sender, StatusRequest},
};
use super::ledger::{RequestId, SessionId};

/// None of this outlives the process: after a restart it is worked out again from the ledger.
#[derive(Default)]
pub(crate) struct Upstream {
    pub(crate) cancels: Cancels,
    pub(crate) reconciliation: Reconciliation,
    pub(crate) withheld: resend::WithheldRequests,
    /// Each is taken out while it is in use. One of the venue's messages can cause requests.
    pub(crate) request_buffers: Option<Box<dialect::RequestBuffers>>,
    pub(crate) report_buffer: Vec<u8>,
}

/// By [`SessionId`]. A member's session has one too, which stays empty.
#[derive(Default)]
pub(crate) struct Upstreams(Vec<Upstream>);

impl Upstreams {
    pub(crate) fn grow_to(&mut self, sessions: usize) {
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
pub(crate) struct OrderRef {
    /// The request whose ClOrdID is given.
    pub(crate) request: RequestId,
    pub(crate) with_order_id: bool,
}

impl OrderRef {
    pub(crate) fn by(request: RequestId) -> Self {
        Self { request, with_order_id: true }
    }
}
