//! Which sequence numbers and which password the next Logon to a venue has.

use jiff::{ToSpan, civil::Date};
use varco_config::{Secret, Upstream};
use varco_fix::Disconnect;

use super::{Peer, PeerSession, Sessions};
use crate::engine::{
    ledger::{Entry, SessionId},
    store::Store,
    upstream::dialect,
};

/// Values of SessionStatus(1409).
const NEW_PASSWORD_REFUSED: u32 = 3;
const INVALID_PASSWORD: u32 = 5;
const PASSWORD_EXPIRED: u32 = 8;

impl Sessions {
    /// Whether a schedule's daily roll starts the session's numbers from 1.
    pub(crate) fn resets_at_the_roll(&self, id: SessionId) -> bool {
        self.upstream(id).is_none_or(|upstream| upstream.reset_weekly_on.is_none())
    }

    pub(super) fn prepare_upstream_logon(&mut self, store: &mut Store, id: SessionId) {
        let PeerSession { session, peer: Peer::Upstream(upstream), .. } = &mut self.all[id.index()]
        else {
            return;
        };
        let stored = store.ledger().session(id);
        let [old, new] = [&upstream.password, &upstream.new_password]
            .map(|password| password.as_ref().map(Secret::reveal));
        if stored.has_new_password {
            session.set_passwords(new, None);
        } else {
            session.set_passwords(old, new);
        }
        let renewed_on = store.ledger().day.date.and_then(|today| last_reset_day(upstream, today));
        let are_numbers_old = stored.last_used_on.is_some_and(|used| Some(used) < renewed_on);
        if are_numbers_old && !stored.freshly_reset {
            session.reset(&mut store.for_session(id));
        }
    }

    /// The venue has answered our Logon with its own.
    pub(crate) fn handle_upstream_logon(&mut self, store: &mut Store, id: SessionId) {
        self.all[id.index()].was_logon_unanswered = false;
        if !self.is_changing_password(id) || store.ledger().session(id).has_new_password {
            return;
        }
        if self.get(id).peer_status() == Some(NEW_PASSWORD_REFUSED) {
            self.alarm(store, id, "the venue refused the new password, and the old one stays");
        } else {
            store.record(Entry::NewPassword { upstream: id, on: true });
            tracing::info!("{} has taken the new password", store.ledger().name_of(id));
        }
    }

    /// The answer to a change of password may have been lost, or the config may hold a further
    /// one. So if the password may be what failed, the next Logon tries the other. Silence may be
    /// just the network, and has to come twice.
    pub(crate) fn handle_failed_logon(&mut self, store: &mut Store, id: SessionId) {
        if !self.is_changing_password(id) {
            return;
        }
        let PeerSession { session, was_logon_unanswered, .. } = &mut self.all[id.index()];
        let is_refused = matches!(session.ending(), Some(Disconnect::LogonRefused(_)));
        let may_be_the_password = match session.peer_status() {
            Some(status) => matches!(status, INVALID_PASSWORD | PASSWORD_EXPIRED),
            None => is_refused || *was_logon_unanswered,
        };
        *was_logon_unanswered = !is_refused && !may_be_the_password;
        if may_be_the_password {
            let on = !store.ledger().session(id).has_new_password;
            store.record(Entry::NewPassword { upstream: id, on });
        }
    }

    fn is_changing_password(&self, id: SessionId) -> bool {
        self.upstream(id).is_some_and(|upstream| upstream.new_password.is_some())
    }
}

/// The latest day on which the venue starts its numbers from 1, with or without a schedule of ours.
fn last_reset_day(upstream: &Upstream, today: Date) -> Option<Date> {
    match upstream.reset_weekly_on {
        Some(weekday) => today.checked_sub(today.weekday().since(weekday).days()).ok(),
        None => dialect::profile(upstream.dialect).resets_daily.then_some(today),
    }
}
