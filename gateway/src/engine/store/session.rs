//! The store as one FIX session sees it: it keeps what is sent, and fetches it for a resend.

use varco_fix::SeqNum;

use super::{Delivery, Store};
use crate::engine::{
    ledger::{Entry, Ledger, OrdStatus, RequestState, SessionId},
    upstream::{
        dialect::{SentMessage, profile, read_sent},
        resend::{self, Resend, ResendGaps},
    },
};

pub(crate) struct SessionStore<'a> {
    store: &'a mut Store,
    session: SessionId,
}

impl Store {
    pub(crate) fn for_session(&mut self, session: SessionId) -> SessionStore<'_> {
        SessionStore { store: self, session }
    }

    /// The message that `upstream` says it received under the number `seq`.
    pub(crate) fn sent_as(&mut self, upstream: SessionId, seq: SeqNum) -> Option<SentMessage> {
        let position = self.ledger.session(upstream).position_of(seq)?;
        let mut bytes = Vec::new();
        self.load(upstream, Delivery::Confirmed, position, &mut bytes).ok()?;
        Some(read_sent(&self.ledger, upstream, &self.parser.parse(&bytes)))
    }

    /// What resends to a venue have left out since the last call.
    pub(crate) fn take_resend_gaps(&mut self) -> Option<ResendGaps> {
        self.resend_gaps.take()
    }

    /// Decides on a message that the venue has asked for again, and records the decision.
    fn decide_resend(&mut self, upstream: SessionId, seq: SeqNum, message: &[u8]) -> Resend {
        let sent = read_sent(&self.ledger, upstream, &self.parser.parse(message));
        let resends = profile(self.ledger.session(upstream).dialect()).resends;
        let decision = resend::decide(&self.ledger, sent, resends, self.stale_after, self.now.utc);
        match decision {
            Resend::Send => {
                if let SentMessage::Request { id, .. } = sent {
                    self.record(Entry::Answered { request: id, state: RequestState::Resent });
                }
            }
            Resend::GapFill => {}
            Resend::AlreadyAnswered => {
                self.resend_gaps.get_or_insert_default().venue_lost_numbers = true
            }
            Resend::Withhold(request, why) => {
                self.record(Entry::GapFilled { session: upstream, seq });
                self.resend_gaps.get_or_insert_default().withheld.push((request, why));
            }
        }
        decision
    }
}

impl varco_fix::Store for SessionStore<'_> {
    #[inline(always)]
    fn keep(&mut self, _: SeqNum, message: &[u8]) {
        self.store.record(Entry::Sent { session: self.session, message });
    }

    fn skip(&mut self, _: SeqNum) {
        self.store.record(Entry::SentSessionMessage { session: self.session });
    }

    fn fetch(&mut self, seq: SeqNum, into: &mut Vec<u8>) -> bool {
        let Self { store, session } = self;
        let is_upstream = store.ledger.is_upstream(*session);
        if is_upstream && seq == SeqNum::FIRST {
            // Message 1 is our Logon. A venue that asks for it has lost its sequence numbers.
            store.resend_gaps.get_or_insert_default().venue_lost_numbers = true;
        }
        let stored = store.ledger.session(*session);
        let Some(position) = stored.position_of(seq) else { return false };
        let delivery =
            if seq < stored.delivered { Delivery::Confirmed } else { Delivery::Unconfirmed };
        if store.load(*session, delivery, position, into).is_err() {
            return false;
        }
        if !is_upstream {
            return true;
        }
        matches!(store.decide_resend(*session, seq, into), Resend::Send)
    }

    fn reset(&mut self, delivered: SeqNum) {
        let Self { store, session } = self;
        store.record(Entry::Reset { session: *session, delivered });
        // Whatever was in flight, in either direction, is lost.
        if store.ledger.is_upstream(*session) && is_worth_reconciling(&store.ledger, *session) {
            store.record(Entry::UpstreamUnreconciled { upstream: *session, on: true });
        }
    }
}

/// Where the venue takes no status requests, all that comes of it is an alarm. That is not raised
/// each morning for orders that merely rest.
fn is_worth_reconciling(ledger: &Ledger, upstream: SessionId) -> bool {
    let mut orders = ledger.orders.iter().filter(|order| order.upstream == upstream);
    profile(ledger.session(upstream).dialect()).takes_status_requests
        || orders.any(|order| {
            order.state.status == OrdStatus::PendingNew
                || !ledger.orders.pending(order.id).is_empty()
        })
}
