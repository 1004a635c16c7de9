//! Matches the config's members and upstreams with the sessions that the journal remembers.

use std::{sync::Arc, time::Duration};

use hashbrown::HashMap;
use varco_config::Settings;
use varco_fix::{Role, Session, SessionConfig, Version};

use super::{FirmSessions, Peer, PeerSession, Sessions};
use crate::{
    engine::{
        ledger::{Entry, FirmId, Ledger, SessionId, SessionState},
        store::Store,
    },
    token_bucket::TokenBucket,
};

/// How often a member is asked to confirm delivery. It bounds how much is sent again after a
/// crash and a reset.
const CONFIRMATION_INTERVAL: Duration = Duration::from_secs(300);

/// A session as the config describes it. An upstream has no firm.
#[derive(Clone, Copy)]
struct Declaration<'a> {
    ours: &'a str,
    theirs: &'a str,
    version: Version,
    firm: Option<FirmId>,
}

/// Our CompID and the peer's.
type SessionKey = (String, String);

impl Sessions {
    /// At a start or a reload. Returns the session of each member in `settings`, in their order.
    pub(crate) fn configure(&mut self, store: &mut Store, settings: &Settings) -> Vec<SessionId> {
        let ledger = store.ledger();
        let mut firms: HashMap<String, FirmId> =
            ledger.firms().map(|(id, firm)| (firm.name.clone(), id)).collect();
        let mut known: HashMap<SessionKey, SessionId> = HashMap::new();
        for (id, stored) in ledger.session_ids().zip(&ledger.sessions) {
            known.insert(session_key(&stored.ours, &stored.theirs, stored.firm), id);
        }

        let mut peers = HashMap::new();
        for upstream in &settings.upstreams {
            let declaration = Declaration {
                ours: &upstream.sender_comp_id,
                theirs: &upstream.comp_id,
                version: upstream.version,
                firm: None,
            };
            let id = self.declare(store, &mut known, declaration);
            peers.insert(id, Peer::Upstream(Box::new(upstream.clone())));
        }
        let mut members = Vec::new();
        for member in &settings.members {
            if !firms.contains_key(&member.firm) {
                firms.insert(member.firm.clone(), FirmId(firms.len() as u32));
                store.record(Entry::Firm { name: &member.firm });
            }
            let declaration = Declaration {
                ours: &settings.comp_id,
                theirs: &member.comp_id,
                version: member.version,
                firm: Some(firms[&member.firm]),
            };
            let id = self.declare(store, &mut known, declaration);
            peers.insert(id, Peer::Member(Box::new(member.clone())));
            members.push(id);
        }

        for id in store.ledger().session_ids() {
            self.set_peer(store.ledger(), id, peers.remove(&id).unwrap_or(Peer::Removed));
        }
        self.index_members(store.ledger());
        members
    }

    /// Logs out the members that a reload has removed. Their orders are kept, since no setting
    /// is left that says to cancel them.
    pub(crate) fn handle_reloaded(&mut self, store: &mut Store) {
        for id in self.ids() {
            if matches!(self.peer(id), Peer::Removed) && self.get(id).is_connected() {
                self.log_out(store, id, "the session is no longer configured", None);
            }
            self.schedule.reschedule(id);
        }
    }

    /// Before a member connects: applies what a reload has changed in its session's settings.
    pub(crate) fn renew(&mut self, store: &mut Store, id: SessionId) {
        let Some(member) = self.member(id) else { return };
        let in_use = self.get(id).config();
        let is_unchanged = member.version == in_use.version
            && member.reset_on_logon == in_use.reset_on_logon
            && member.dictionary.as_ref().map(Arc::as_ptr)
                == in_use.dictionary.as_ref().map(Arc::as_ptr);
        if is_unchanged {
            return;
        }
        let stored = store.ledger().session(id);
        let (ours, theirs) = (stored.ours.clone(), stored.theirs.clone());
        store.record(Entry::Session {
            session: id,
            ours: &ours,
            theirs: &theirs,
            version: member.version,
            firm: stored.firm,
        });
        self.rebuild(store.ledger(), id);
    }

    /// Only for a session that is not connected, when the ledger holds its whole state.
    pub(crate) fn rebuild(&mut self, ledger: &Ledger, id: SessionId) {
        *self.get_mut(id) = resume_session(ledger.session(id), self.peer(id));
    }

    /// Finds the session in the ledger, and journals whatever about it is new.
    fn declare(
        &self,
        store: &mut Store,
        known: &mut HashMap<SessionKey, SessionId>,
        declaration: Declaration,
    ) -> SessionId {
        let Declaration { ours, theirs, version, firm } = declaration;
        let next = SessionId(store.ledger().sessions.len() as u32);
        let session = *known.entry(session_key(ours, theirs, firm)).or_insert(next);
        // A reload leaves the version to `renew`, since a connection may be using the old one.
        let running = self.all.get(session.index());
        let version = running.map_or(version, |running| running.session.version());
        let is_stored = store.ledger().sessions.get(session.index()).is_some_and(|stored| {
            stored.ours == ours && stored.version == version && stored.firm == firm
        });
        if !is_stored {
            store.record(Entry::Session { session, ours, theirs, version, firm });
        }
        session
    }

    fn set_peer(&mut self, ledger: &Ledger, id: SessionId, peer: Peer) {
        if let Some(running) = self.all.get_mut(id.index()) {
            running.peer = peer;
            return;
        }
        self.all.push(PeerSession {
            session: resume_session(ledger.session(id), &peer),
            peer,
            is_logged_out_by_us: false,
            sent: 0,
            log_limit: TokenBucket::for_logging(),
        });
        self.schedule.add_session();
    }

    fn index_members(&mut self, ledger: &Ledger) {
        self.firms = ledger.firms().map(|_| FirmSessions::default()).collect();
        for (id, stored) in ledger.session_ids().zip(&ledger.sessions) {
            let Some(firm) = stored.firm else { continue };
            self.firms[firm.index()].members.push(id);
            if self.is_supervisor(id) {
                self.firms[firm.index()].supervisors.push(id);
            }
            self.members_by_comp_id.insert(stored.theirs.clone().into(), id);
        }
    }
}

fn resume_session(stored: &SessionState, peer: &Peer) -> Session {
    let role = if stored.firm.is_some() { Role::Acceptor } else { Role::Initiator };
    let mut config = SessionConfig::new(role, stored.version, &stored.ours, &stored.theirs);
    config.receipt_interval = Some(CONFIRMATION_INTERVAL);
    match peer {
        Peer::Member(member) => {
            config.reset_on_logon = member.reset_on_logon;
            config.dictionary = member.dictionary.clone();
        }
        Peer::Upstream(upstream) => {
            config.reset_on_logon = upstream.reset_on_logon;
            config.dictionary = upstream.dictionary.clone();
            config.lenient = true;
            config.heartbeat = upstream.heartbeat;
            config.username = upstream.username.clone();
            config.password = upstream.password.as_ref().map(|secret| secret.reveal().to_owned());
        }
        Peer::Removed => {}
    }
    let mut session = Session::new(config);
    session.resume(stored.next_in, stored.next_out(), stored.delivered);
    session
}

/// A member is known by its own CompID alone, so its orders outlive a change to the gateway's.
fn session_key(ours: &str, theirs: &str, firm: Option<FirmId>) -> SessionKey {
    let ours = if firm.is_some() { "" } else { ours };
    (ours.to_owned(), theirs.to_owned())
}
