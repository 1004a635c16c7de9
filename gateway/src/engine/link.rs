//! What the engine holds of a session beyond the ledger: none of it outlives the process.

use std::{collections::VecDeque, fmt::Display, time::Duration};

use varco_config::{Member, Upstream};
use varco_fix::{Moment, Session};

use super::{
    Engine,
    ledger::{FirmId, SessionId},
};
use crate::budget::Budget;

pub(super) enum Peer {
    Member(Box<Member>),
    Upstream(Box<Upstream>),
    /// No longer in the config. Reports on its orders are still stored, in case it returns.
    Retired,
}

pub(super) struct Link {
    pub(super) session: Session,
    pub(super) peer: Peer,
    pub(super) touched: bool,
    pub(super) unscheduled: bool,
    /// The earliest of its entries among the engine's deadlines.
    pub(super) wake_at: Option<Moment>,
    /// We began the Logout on this connection.
    pub(super) dismissed: bool,
    /// The recent seconds in which the member was throttled.
    pub(super) throttled_seconds: VecDeque<u64>,
    /// For messages that no quota counts.
    pub(super) chatter: Budget,
    log: Budget,
}

impl Link {
    pub(super) fn new(session: Session, peer: Peer) -> Self {
        Self {
            session,
            peer,
            touched: false,
            unscheduled: false,
            wake_at: None,
            dismissed: false,
            throttled_seconds: VecDeque::new(),
            chatter: Budget::new(5000, Duration::from_millis(5)),
            log: Budget::for_logging(),
        }
    }
}

impl Engine {
    #[inline]
    pub(super) fn member(&self, id: SessionId) -> Option<&Member> {
        match &self.links[id.index()].peer {
            Peer::Member(member) => Some(member),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn upstream(&self, id: SessionId) -> Option<&Upstream> {
        match &self.links[id.index()].peer {
            Peer::Upstream(upstream) => Some(upstream),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn comp_id(&self, id: SessionId) -> &str {
        &self.ledger().session(id).theirs
    }

    #[inline]
    pub(super) fn firm_of(&self, member: SessionId) -> FirmId {
        self.ledger().session(member).firm.unwrap_or_default()
    }

    /// Logs what a peer did, as long as it does not do so often enough to flood the log.
    #[cold]
    pub(crate) fn warn(&mut self, id: SessionId, what: impl Display) {
        if self.links[id.index()].log.spend(1, self.books.now.steady) {
            tracing::warn!("{}: {what}", self.comp_id(id));
        }
    }
}
