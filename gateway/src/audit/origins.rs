//! Works out which member requests each upstream message forwards, and why it was sent.
//!
//! Only orders that are open, or finished today, are kept in memory.

use hashbrown::HashMap;

use super::{Cause, Request};
use crate::engine::ledger::{Entry, Pending, QuoteKey, RequestId, RequestKind, SessionId};

/// The requests in one upstream message.
#[derive(Default)]
pub(super) struct Forwarded {
    pub(super) cause: Cause,
    pub(super) sender: Option<SessionId>,
    pub(super) requests: Vec<Request>,
    /// The message in standard FIX, if the venue got it in another form.
    pub(super) standard: Option<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct Origins {
    /// The order that each replace belongs to, and the replaces of each order.
    orders: HashMap<RequestId, RequestId>,
    replaces: HashMap<RequestId, Vec<RequestId>>,
    causes: HashMap<RequestId, Cause>,
    quote_causes: HashMap<QuoteKey, Cause>,
    queued: HashMap<RequestId, Forwarded>,
    finished: Vec<RequestId>,
    step: Step,
}

/// What is known within one record.
#[derive(Default)]
struct Step {
    accepted: Forwarded,
    dequeued: Forwarded,
    /// The event in this record that makes the gateway cancel orders.
    cancel_cause: Option<Cause>,
}

impl Origins {
    pub(super) fn begin_step(&mut self) {
        self.step = Step::default();
    }

    pub(super) fn apply(&mut self, entry: &Entry) {
        match *entry {
            Entry::Requested { kind: RequestKind::MassCancel, .. } => {
                self.step.cancel_cause = Some(Cause::MassCancel);
            }
            Entry::KillSwitch { on: true, .. } => self.step.cancel_cause = Some(Cause::KillSwitch),
            Entry::Connected { logged_on: false, .. } => {
                self.step.cancel_cause = Some(Cause::Disconnect);
            }
            // If this record gives no cause, the cancel is a retry and keeps its earlier cause.
            Entry::CancelPending { order } => {
                let order = self.order_of(order);
                if let Some(cause) = self.step.cancel_cause {
                    self.causes.insert(order, cause);
                }
            }
            Entry::QuoteCancelPending { key } => {
                if let Some(cause) = self.step.cancel_cause {
                    self.quote_causes.insert(key, cause);
                }
            }
            Entry::QuoteWithdrawing { key, .. } if self.step.accepted.cause == Cause::Other => {
                self.step.accepted.cause = *self.quote_causes.get(&key).unwrap_or(&Cause::Other);
            }
            Entry::QuoteEnded { key } => {
                self.quote_causes.remove(&key);
            }
            Entry::Requested { session, kind, target, name, .. } => {
                self.step.accepted.sender = Some(session);
                let order = self.order_of(target);
                if matches!(kind, RequestKind::GatewayCancel | RequestKind::GatewayQuoteCancel) {
                    self.step.accepted.cause = *self.causes.get(&order).unwrap_or(&Cause::Other);
                }
                self.step.accepted.requests.push(Request { id: name.to_vec(), order: order.0 });
            }
            Entry::Amending { pending: Pending { request, terms: Some(_) } }
            | Entry::Replacing1 { request, .. } => {
                if let Some(order) = self.step.accepted.requests.last().map(|r| RequestId(r.order))
                {
                    self.orders.insert(request, order);
                    self.replaces.entry(order).or_default().push(request);
                }
            }
            Entry::Translated { message } => self.step.accepted.standard = Some(message.to_vec()),
            Entry::QueuedForUpstream { request, .. } => {
                self.queued.insert(request, std::mem::take(&mut self.step.accepted));
            }
            Entry::DequeuedForUpstream { request, .. } => {
                self.step.dequeued = self.queued.remove(&request).unwrap_or_default();
            }
            Entry::Updated { order, state } if state.status.is_terminal() => self.finish(order),
            Entry::Closed1 { order } => self.finish(self.order_of(order)),
            Entry::Day { .. } | Entry::Day1 { .. } => self.forget_finished(),
            _ => {}
        }
    }

    /// The requests of the message that is now sent upstream. A newly accepted request comes first:
    /// a cancel may have removed replaces from the queue, and those are not sent.
    pub(super) fn take(&mut self) -> Forwarded {
        let Step { accepted, dequeued, .. } = &mut self.step;
        std::mem::take(if accepted.requests.is_empty() { dequeued } else { accepted })
    }

    fn order_of(&self, request: RequestId) -> RequestId {
        self.orders.get(&request).copied().unwrap_or(request)
    }

    fn finish(&mut self, order: RequestId) {
        if self.causes.contains_key(&order) || self.replaces.contains_key(&order) {
            self.finished.push(order);
        }
    }

    /// Runs only when the day changes, since a trade bust can reopen an order until then.
    fn forget_finished(&mut self) {
        for order in self.finished.drain(..) {
            self.causes.remove(&order);
            for replace in self.replaces.remove(&order).unwrap_or_default() {
                self.orders.remove(&replace);
            }
        }
    }
}
