//! Matches the config's members and upstreams with the sessions that the journal remembers.

use std::{sync::Arc, time::Duration};

use hashbrown::HashMap;
use varco_config::{Settings, Upstream};
use varco_fix::{Role, Session, SessionConfig, Version};

use super::{FirmSessions, Peer, PeerSession, Sessions};
use crate::{
    engine::{
        ledger::{Entry, FirmId, Ledger, SessionId, SessionState, UpstreamIdentity},
        store::Store,
        upstream::dialect,
    },
    token_bucket::TokenBucket,
};

/// How often a member is asked to confirm delivery. It bounds how much is sent again after a
/// crash and a reset.
const CONFIRMATION_INTERVAL: Duration = Duration::from_secs(300);
const NEW_PASSWORD_REFUSAL: &str = "Logon refused: the password is unchanged, since only the \
    gateway's operator can change it. Log on without NewPassword(925)";

/// A session as the config describes it. An upstream has no firm.
#[derive(Clone, Copy)]
struct Declaration<'a> {
    ours: &'a str,
    theirs: &'a str,
    version: Version,
    firm: Option<FirmId>,
}

impl Sessions {
    /// At a start or a reload. Returns the session of each member in `settings`, in their order.
    pub(crate) fn configure(&mut self, store: &mut Store, settings: &Settings) -> Vec<SessionId> {
        let ledger = store.ledger();
        let mut firms: HashMap<String, FirmId> =
            ledger.firms().map(|(id, firm)| (firm.name.clone(), id)).collect();
        // A member is known by its own CompID alone, so its orders outlive a change to ours.
        let known_members: HashMap<String, SessionId> =
            (ledger.session_ids().zip(&ledger.sessions))
                .filter(|(_, stored)| stored.firm.is_some())
                .map(|(id, stored)| (stored.theirs.clone(), id))
                .collect();
        let known_upstreams = find_upstreams(ledger, &settings.upstreams);

        let mut peers = HashMap::new();
        for (upstream, known) in settings.upstreams.iter().zip(known_upstreams) {
            let declaration = Declaration {
                ours: &upstream.sender_comp_id,
                theirs: &upstream.comp_id,
                version: upstream.version,
                firm: None,
            };
            let id = self.declare(store, known, declaration);
            let identity = UpstreamIdentity::of(upstream);
            let stored = store.ledger().session(id);
            let is_password_settled = stored.has_new_password && upstream.new_password.is_none();
            if stored.identity.borrowed() != identity {
                store.record(Entry::Upstream { upstream: id, identity });
            }
            if is_password_settled {
                store.record(Entry::NewPassword { upstream: id, on: false });
            }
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
            let id = self.declare(store, known_members.get(&member.comp_id).copied(), declaration);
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

    /// Journals whatever about the session is new. `known` is its number, if it has one.
    fn declare(
        &self,
        store: &mut Store,
        known: Option<SessionId>,
        declaration: Declaration,
    ) -> SessionId {
        let Declaration { ours, theirs, version, firm } = declaration;
        let session = known.unwrap_or(SessionId(store.ledger().sessions.len() as u32));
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
            translates_requests: matches!(&peer, Peer::Upstream(to) if dialect::translates_requests(to)),
            peer,
            is_logged_out_by_us: false,
            was_logon_unanswered: false,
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
            config.new_password_refusal = Some(NEW_PASSWORD_REFUSAL);
        }
        Peer::Upstream(upstream) => dialect::configure_session(&mut config, upstream),
        Peer::Removed => {}
    }
    let mut session = Session::new(config);
    session.resume(stored.next_in, stored.next_out(), stored.delivered);
    session
}

/// The stored session of each upstream: the one with its CompIDs and its Optiq access. Its name
/// only decides between several such, so that an upstream can be renamed.
fn find_upstreams(ledger: &Ledger, upstreams: &[Upstream]) -> Vec<Option<SessionId>> {
    let mut found = vec![None; upstreams.len()];
    for by_name in [true, false] {
        for (place, upstream) in upstreams.iter().enumerate() {
            let is_its_own = |&id: &SessionId| {
                let stored = ledger.session(id);
                stored.firm.is_none()
                    && (&stored.ours, &stored.theirs)
                        == (&upstream.sender_comp_id, &upstream.comp_id)
                    && stored.identity.access == UpstreamIdentity::of(upstream).access
                    && (!by_name || stored.name() == upstream.name)
                    && !found.contains(&Some(id))
            };
            found[place] = found[place].or(ledger.session_ids().find(is_its_own));
        }
    }
    found
}
