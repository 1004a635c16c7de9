//! Works out which requests a message takes upstream. It remembers only what is open.

use hashbrown::HashMap;

use super::{Cause, Request};
use crate::engine::ledger::{Entry, QuoteKey, RequestId, RequestKind, SessionId};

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
    doomed: HashMap<RequestId, Cause>,
    doomed_quotes: HashMap<QuoteKey, Cause>,
    parked: HashMap<RequestId, Load>,
    step: Step,
}

/// What is known within one record.
#[derive(Default)]
struct Step {
    accepted: Load,
    unparked: Load,
    /// Why orders are being doomed.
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
            Entry::Doomed { order } => {
                self.doomed
                    .insert(self.order_of(order), self.step.occasion.unwrap_or(Cause::Other));
            }
            // With no occasion, a cancel that may have been lost is owed again, for the same cause.
            Entry::QuoteDoomed { key } => {
                self.doomed_quotes.extend(self.step.occasion.map(|cause| (key, cause)))
            }
            Entry::QuoteWithdrawing { key, .. } if self.step.accepted.cause == Cause::Other => {
                self.step.accepted.cause = *self.doomed_quotes.get(&key).unwrap_or(&Cause::Other);
            }
            Entry::QuoteEnded { key } => _ = self.doomed_quotes.remove(&key),
            Entry::Requested { session, kind, target, name, .. } => {
                self.step.accepted.sender = Some(session);
                let order = self.order_of(target);
                if matches!(kind, RequestKind::OwnCancel | RequestKind::OwnQuoteCancel) {
                    self.step.accepted.cause = *self.doomed.get(&order).unwrap_or(&Cause::Other);
                }
                self.step.accepted.requests.push(Request { id: name.to_vec(), order: order.0 });
            }
            Entry::Replacing { request, .. } => {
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
            Entry::Closed { order } => self.forget(self.order_of(order)),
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

    fn forget(&mut self, order: RequestId) {
        self.doomed.remove(&order);
        for replace in self.replaces.remove(&order).unwrap_or_default() {
            self.orders.remove(&replace);
        }
    }
}
