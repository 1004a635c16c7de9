//! The FIX sessions: who each peer is, what is written to it, and when it needs attention.
//!
//! Sequence numbers and sent messages are in the ledger. Nothing here outlives the process.

mod configure;
mod logon;
mod outbound;
mod schedule;
mod upstream_logon;

use std::fmt::Display;

use hashbrown::HashMap;
use varco_config::{Member, Role, Upstream};
use varco_fix::{Moment, Session};

use self::schedule::Schedule;
pub(crate) use self::{
    logon::OpenOrders,
    outbound::{Recipient, SLICE_BYTES, SLICE_MESSAGES},
};
use super::{
    ledger::{Entry, FirmId, SessionId},
    store::Store,
};
use crate::token_bucket::TokenBucket;

pub(crate) enum Peer {
    Member(Box<Member>),
    Upstream(Box<Upstream>),
    /// No longer in the config. Reports on its orders are still stored, in case it returns.
    Removed,
}

struct PeerSession {
    session: Session,
    peer: Peer,
    /// An upstream that does not get requests just as the engine composes them.
    translates_requests: bool,
    /// The gateway, and not the peer, began the Logout on this connection.
    is_logged_out_by_us: bool,
    /// Our last Logon, with the password that is still in use, was met with silence.
    was_logon_unanswered: bool,
    /// Application messages since the start.
    sent: u64,
    log_limit: TokenBucket,
}

#[derive(Default)]
struct FirmSessions {
    /// Removed ones too.
    members: Vec<SessionId>,
    supervisors: Vec<SessionId>,
}

#[derive(Default)]
pub(crate) struct Sessions {
    /// By [`SessionId`].
    all: Vec<PeerSession>,
    /// By [`FirmId`].
    firms: Vec<FirmSessions>,
    members_by_comp_id: HashMap<Vec<u8>, SessionId>,
    pub(crate) schedule: Schedule,
    /// The peers are made up, so nothing that they do is logged.
    pub(crate) is_silent: bool,
}

impl Sessions {
    pub(crate) fn ids(&self) -> impl Iterator<Item = SessionId> + use<> {
        (0..self.all.len() as u32).map(SessionId)
    }

    pub(crate) fn get(&self, id: SessionId) -> &Session {
        &self.all[id.index()].session
    }

    pub(crate) fn get_mut(&mut self, id: SessionId) -> &mut Session {
        &mut self.all[id.index()].session
    }

    pub(crate) fn peer(&self, id: SessionId) -> &Peer {
        &self.all[id.index()].peer
    }

    pub(crate) fn member(&self, id: SessionId) -> Option<&Member> {
        if let Peer::Member(member) = self.peer(id) { Some(member) } else { None }
    }

    pub(crate) fn member_mut(&mut self, id: SessionId) -> Option<&mut Member> {
        match &mut self.all[id.index()].peer {
            Peer::Member(member) => Some(member),
            _ => None,
        }
    }

    pub(crate) fn upstream(&self, id: SessionId) -> Option<&Upstream> {
        if let Peer::Upstream(upstream) = self.peer(id) { Some(upstream) } else { None }
    }

    pub(crate) fn translates_requests(&self, id: SessionId) -> bool {
        self.all[id.index()].translates_requests
    }

    /// The session of each member in the config.
    pub(crate) fn members(&self) -> impl Iterator<Item = (SessionId, &Member)> {
        self.ids().filter_map(|id| Some((id, self.member(id)?)))
    }

    /// The session of each upstream in the config.
    pub(crate) fn upstreams(&self) -> impl Iterator<Item = (SessionId, &Upstream)> {
        self.ids().filter_map(|id| Some((id, self.upstream(id)?)))
    }

    pub(crate) fn connected(&self) -> impl Iterator<Item = SessionId> {
        self.ids().filter(|&id| self.get(id).is_connected())
    }

    /// A member that has left the config counts too, since it may still have orders.
    pub(crate) fn member_named(&self, comp_id: &[u8]) -> Option<SessionId> {
        self.members_by_comp_id.get(comp_id).copied()
    }

    pub(crate) fn is_supervisor(&self, id: SessionId) -> bool {
        self.member(id).is_some_and(|member| member.role == Role::Supervisor)
    }

    pub(crate) fn is_liquidity_provider(&self, id: SessionId) -> bool {
        self.member(id).is_some_and(|member| member.role == Role::LiquidityProvider)
    }

    pub(crate) fn members_of(&self, firm: FirmId) -> &[SessionId] {
        &self.firms[firm.index()].members
    }

    pub(crate) fn supervisors_of(&self, firm: FirmId) -> &[SessionId] {
        &self.firms[firm.index()].supervisors
    }

    pub(crate) fn sent_count(&self, id: SessionId) -> u64 {
        self.all[id.index()].sent
    }

    /// Ends the journal record of a step, with the inbound number that the step used.
    pub(crate) fn finish_step(&mut self, store: &mut Store, id: SessionId) {
        let session = self.get(id);
        let (next_in, delivered) = (session.next_in(), session.delivered());
        let stored = store.ledger().session(id);
        let has_received = next_in != stored.next_in;
        let has_delivered = delivered != stored.delivered;
        if stored.logged_on {
            self.notice_own_logout(id);
        }
        if has_received {
            store.record(Entry::Received { session: id, next_in });
        }
        if has_delivered {
            store.record(Entry::Delivered { session: id, until: delivered });
        }
        store.end_record();
        self.schedule.mark_output(id);
    }

    /// Logs what a peer did, unless it does so often enough to flood the log.
    #[cold]
    pub(crate) fn warn(&mut self, store: &Store, id: SessionId, what: impl Display) {
        if self.may_log(id, store.now().steady) {
            tracing::warn!("{}: {what}", store.ledger().name_of(id));
        }
    }

    /// The same, for what needs an operator. The API lists all that the log leaves out.
    #[cold]
    pub(crate) fn alarm(&mut self, store: &Store, id: SessionId, what: impl Display) {
        if self.may_log(id, store.now().steady) {
            tracing::error!("ALARM: {}: {what}", store.ledger().name_of(id));
        }
    }

    fn may_log(&mut self, id: SessionId, now: Moment) -> bool {
        !self.is_silent && self.all[id.index()].log_limit.take(1, now)
    }
}
