//! The FIX sessions: who each peer is, what is written to it, and when it needs attention.
//!
//! Numbers and sent messages are in the ledger. None of what is held here outlives the process.

mod outbound;
mod schedule;

use hashbrown::HashMap;
use varco_config::{Member, Role, Upstream};
use varco_fix::{Disconnect, Moment, Session};

pub(super) use self::outbound::{Audience, SLICE_BYTES, SLICE_MESSAGES};
use self::schedule::Schedule;
use super::ledger::{FirmId, Ledger, SessionId};
use crate::token_bucket::TokenBucket;

pub(super) enum Peer {
    Member(Box<Member>),
    Upstream(Box<Upstream>),
    /// No longer in the config. Reports on its orders are still stored, in case it returns.
    Retired,
}

struct Link {
    session: Session,
    peer: Peer,
    /// We began the Logout on this connection.
    is_dismissed: bool,
    /// Application messages since the start.
    sent: u64,
    log: TokenBucket,
}

#[derive(Default)]
struct Firm {
    /// Retired ones too.
    members: Vec<SessionId>,
    supervisors: Vec<SessionId>,
}

#[derive(Default)]
pub(super) struct Sessions {
    /// By [`SessionId`].
    links: Vec<Link>,
    /// By [`FirmId`].
    firms: Vec<Firm>,
    members_by_comp_id: HashMap<Vec<u8>, SessionId>,
    pub(super) schedule: Schedule,
}

impl Sessions {
    /// Gives a session its peer's settings. `open` makes the session if it is a new one.
    pub(super) fn configure(
        &mut self,
        id: SessionId,
        peer: Peer,
        open: impl FnOnce(&Peer) -> Session,
    ) {
        if let Some(link) = self.links.get_mut(id.index()) {
            link.peer = peer;
            return;
        }
        let (session, log) = (open(&peer), TokenBucket::for_logging());
        self.links.push(Link { session, peer, is_dismissed: false, sent: 0, log });
        self.schedule.add_session();
    }

    /// Once every session is configured.
    pub(super) fn index_members(&mut self, ledger: &Ledger) {
        self.firms = ledger.exposure.firms.iter().map(|_| Firm::default()).collect();
        for (id, state) in ledger.session_ids().zip(&ledger.sessions) {
            let Some(firm) = state.firm else { continue };
            let is_supervisor = self.is_supervisor(id);
            self.firms[firm.index()].members.push(id);
            self.firms[firm.index()].supervisors.extend(is_supervisor.then_some(id));
            self.members_by_comp_id.insert(state.theirs.clone().into(), id);
        }
    }

    pub(super) fn has(&self, id: SessionId) -> bool {
        id.index() < self.links.len()
    }

    pub(super) fn get(&self, id: SessionId) -> &Session {
        &self.links[id.index()].session
    }

    pub(super) fn get_mut(&mut self, id: SessionId) -> &mut Session {
        &mut self.links[id.index()].session
    }

    pub(super) fn peer(&self, id: SessionId) -> &Peer {
        &self.links[id.index()].peer
    }

    pub(super) fn member(&self, id: SessionId) -> Option<&Member> {
        if let Peer::Member(member) = self.peer(id) { Some(member) } else { None }
    }

    pub(super) fn member_mut(&mut self, id: SessionId) -> Option<&mut Member> {
        if let Peer::Member(member) = &mut self.links[id.index()].peer {
            Some(member)
        } else {
            None
        }
    }

    pub(super) fn upstream(&self, id: SessionId) -> Option<&Upstream> {
        if let Peer::Upstream(upstream) = self.peer(id) { Some(upstream) } else { None }
    }

    /// One that has left the config counts too, since it may still have orders.
    pub(super) fn member_named(&self, comp_id: &[u8]) -> Option<SessionId> {
        self.members_by_comp_id.get(comp_id).copied()
    }

    pub(super) fn is_supervisor(&self, id: SessionId) -> bool {
        self.member(id).is_some_and(|member| member.role == Role::Supervisor)
    }

    pub(super) fn members_of(&self, firm: FirmId) -> &[SessionId] {
        &self.firms[firm.index()].members
    }

    pub(super) fn supervisors_of(&self, firm: FirmId) -> &[SessionId] {
        &self.firms[firm.index()].supervisors
    }

    pub(super) fn sent_count(&self, id: SessionId) -> u64 {
        self.links[id.index()].sent
    }

    /// Whether the peer has yet to cause enough lines to flood the log.
    pub(super) fn may_log(&mut self, id: SessionId, now: Moment) -> bool {
        self.links[id.index()].log.take(1, now)
    }

    pub(super) fn set_dismissed(&mut self, id: SessionId, is_dismissed: bool) {
        self.links[id.index()].is_dismissed = is_dismissed;
    }

    /// Notices a Logout that the session layer has sent by itself.
    pub(super) fn note_own_logout(&mut self, id: SessionId) {
        let Link { session, is_dismissed, .. } = &mut self.links[id.index()];
        *is_dismissed |= !session.is_active() && session.ending().is_none();
    }

    /// Whether the member's orders are to be cancelled, now that its connection is ending.
    /// One that did not choose to go is protected by either setting.
    pub(super) fn wants_cancels_on_leaving(&self, id: SessionId) -> bool {
        let Link { session, is_dismissed, .. } = &self.links[id.index()];
        let by_choice = matches!(session.ending(), Some(Disconnect::LoggedOut(_))) && !is_dismissed;
        self.member(id).is_some_and(|member| {
            member.cancel_on_logout && (by_choice || *is_dismissed)
                || member.cancel_on_disconnect && !by_choice
        })
    }
}
