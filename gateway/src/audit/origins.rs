//! Works out which requests a message takes upstream. It remembers only what is open, or was today.

use hashbrown::HashMap;

use super::{Cause, Request};
use crate::engine::ledger::{Entry, Pending, QuoteKey, RequestId, RequestKind, SessionId};

/// What one message carries.
#[derive(Default)]
pub(super) struct Load {
    pub(super) cause: Cause,
    pub(super) sender: Option<SessionId>,
    pub(super) requests: Vec<Request>,
}

#[derive(Default)]
pub(super) struct Origins {
    /// The order that each replace belongs to, and the replaces of each order.
    orders: HashMap<RequestId, RequestId>,
    replaces: HashMap<RequestId, Vec<RequestId>>,
    causes: HashMap<RequestId, Cause>,
    quote_causes: HashMap<QuoteKey, Cause>,
    parked: HashMap<RequestId, Load>,
    finished: Vec<RequestId>,
    step: Step,
}

/// What is known within one record.
#[derive(Default)]
struct Step {
    accepted: Load,
    unparked: Load,
    /// Why orders are being cancelled.
    occasion: Option<Cause>,
}

impl Origins {
    pub(super) fn begin_step(&mut self) {
        self.step = Step::default();
    }

    pub(super) fn learn(&mut self, entry: &Entry) {
        match *entry {
            Entry::Requested { kind: RequestKind::MassCancel, .. } => {
                self.step.occasion = Some(Cause::MassCancel);
            }
            Entry::Switched { on: true, .. } => self.step.occasion = Some(Cause::KillSwitch),
            Entry::Connected { logged_on: false, .. } => {
                self.step.occasion = Some(Cause::Disconnect);
            }
            // With no occasion, a cancel is wanted again for the same cause.
            Entry::CancelWanted { order } => {
                let order = self.order_of(order);
                self.causes.extend(self.step.occasion.map(|cause| (order, cause)));
            }
            Entry::QuoteCancelWanted { key } => {
                self.quote_causes.extend(self.step.occasion.map(|cause| (key, cause)))
            }
            Entry::QuoteWithdrawing { key, .. } if self.step.accepted.cause == Cause::Other => {
                self.step.accepted.cause = *self.quote_causes.get(&key).unwrap_or(&Cause::Other);
            }
            Entry::QuoteEnded { key } => _ = self.quote_causes.remove(&key),
            Entry::Requested { session, kind, target, name, .. } => {
                self.step.accepted.sender = Some(session);
                let order = self.order_of(target);
                if matches!(kind, RequestKind::OwnCancel | RequestKind::OwnQuoteCancel) {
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
            Entry::Parked { request, .. } => {
                self.parked.insert(request, std::mem::take(&mut self.step.accepted));
            }
            Entry::Unparked { request, .. } => {
                self.step.unparked = self.parked.remove(&request).unwrap_or_default();
            }
            Entry::Updated { order, state } if state.status.is_terminal() => self.finish(order),
            Entry::Closed1 { order } => self.finish(self.order_of(order)),
            Entry::Day { .. } | Entry::Day1 { .. } => self.forget_finished(),
            _ => {}
        }
    }

    /// For the message that now goes upstream. A new cancel may have unparked replaces on its way.
    pub(super) fn take(&mut self) -> Load {
        let Step { accepted, unparked, .. } = &mut self.step;
        std::mem::take(if accepted.requests.is_empty() { unparked } else { accepted })
    }

    fn order_of(&self, request: RequestId) -> RequestId {
        self.orders.get(&request).copied().unwrap_or(request)
    }

    fn finish(&mut self, order: RequestId) {
        if self.causes.contains_key(&order) || self.replaces.contains_key(&order) {
            self.finished.push(order);
        }
    }

    /// Not before the day is out, since a bust can bring an order back.
    fn forget_finished(&mut self) {
        for order in self.finished.drain(..) {
            self.causes.remove(&order);
            for replace in self.replaces.remove(&order).unwrap_or_default() {
                self.orders.remove(&replace);
            }
        }
    }
}
