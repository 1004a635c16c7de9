//! Connecting, logging out, and what a member's leaving means for its orders.

use varco_fix::{Disconnect, SeqNum};

use super::{PeerSession, Sessions};
use crate::engine::{
    ledger::{Entry, SessionId},
    store::Store,
};

const HALT_ADVICE: &str =
    "agree the numbers with the venue, and set them with `varco ctl sequence`";

/// What becomes of a member's open orders when its connection ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OpenOrders {
    Cancel,
    Keep,
}

impl Sessions {
    pub(crate) fn handle_connect(&mut self, store: &mut Store, id: SessionId) {
        let now = store.now();
        self.all[id.index()].is_logged_out_by_us = false;
        self.prepare_upstream_logon(store, id);
        self.get_mut(id).handle_connect(&mut store.for_session(id), now);
    }

    /// Starts both sequence numbers from 1.
    pub(crate) fn reset(&mut self, store: &mut Store, id: SessionId) {
        self.get_mut(id).reset(&mut store.for_session(id));
    }

    /// `status` is for SessionStatus(1409).
    pub(crate) fn log_out(
        &mut self,
        store: &mut Store,
        id: SessionId,
        text: &str,
        status: Option<u32>,
    ) {
        let now = store.now();
        self.get_mut(id).log_out_with_status(text, status, &mut store.for_session(id), now);
        self.all[id.index()].is_logged_out_by_us = true;
        self.schedule.mark_output(id);
    }

    /// Logs out every member that is connected.
    pub(crate) fn log_out_members(&mut self, store: &mut Store, text: &str) {
        for id in self.ids() {
            if self.get(id).is_connected() && self.member(id).is_some() {
                self.log_out(store, id, text, None);
            }
        }
    }

    /// Stops connecting to a venue whose MsgSeqNum is too low. It has lost its numbers, and perhaps
    /// its orders. If we logged on until they had counted up to ours, it would ask for the whole
    /// day again.
    #[cold]
    pub(crate) fn halt(&self, store: &mut Store, upstream: SessionId, received: SeqNum) {
        store.record(Entry::Halted { upstream });
        let name = store.ledger().name_of(upstream);
        let expected = self.get(upstream).next_in();
        tracing::error!(
            "ALARM: {name} is stopped: its MsgSeqNum is too low, {received} in place of {expected}; {HALT_ADVICE}"
        );
    }

    /// After a restart, which ends neither a reset that the venue has yet to be told of, nor a
    /// halt.
    pub(crate) fn recover(&mut self, store: &mut Store, id: SessionId) {
        let announces_reset = self.upstream(id).is_some() && self.get(id).config().announces_reset;
        if store.ledger().session(id).freshly_reset && announces_reset {
            self.reset(store, id);
        }
        if store.ledger().session(id).halted {
            tracing::error!(
                "ALARM: {} is still stopped: {HALT_ADVICE}",
                store.ledger().name_of(id)
            );
        }
        self.schedule.reschedule(id);
    }

    /// Call it before the session is told of the disconnect. A member that did not choose to
    /// leave is protected by either of its two settings.
    pub(crate) fn orders_on_leaving(&self, id: SessionId) -> OpenOrders {
        let Some(member) = self.member(id) else { return OpenOrders::Keep };
        let PeerSession { session, is_logged_out_by_us, .. } = &self.all[id.index()];
        let has_logged_out = matches!(session.ending(), Some(Disconnect::LoggedOut(_)));
        let is_cancelled = if *is_logged_out_by_us {
            member.cancel_on_logout || member.cancel_on_disconnect
        } else if has_logged_out {
            member.cancel_on_logout
        } else {
            member.cancel_on_disconnect
        };
        if is_cancelled { OpenOrders::Cancel } else { OpenOrders::Keep }
    }

    /// The session layer sends some Logouts by itself, as for a bad sequence number.
    pub(super) fn notice_own_logout(&mut self, id: SessionId) {
        let PeerSession { session, is_logged_out_by_us, .. } = &mut self.all[id.index()];
        if !session.is_active() && session.ending().is_none() {
            *is_logged_out_by_us = true;
        }
    }
}
