//! Builds the engine from a config and from what the journal remembers.

use std::{hash::Hasher, sync::Arc, time::Duration};

use hashbrown::HashMap;
use varco_config::{Config, Member, Position as StartPosition, Upstream};
use varco_fix::{self as fix, Now, Session, SessionConfig, Version};
use varco_validator::Catalog;

use super::{
    Engine,
    books::Books,
    calendar::Calendar,
    ledger::{Entry, FirmId, Ledger, ListingId, SessionId, SessionState, StableHasher},
    operator::Overlay,
    risk::{FirmLimits, Risk},
    sessions::{Peer, Sessions},
    stats::Stats,
    throttle::Throttle,
    upstream::Upstreams,
};
use crate::journal::{Archive, Position, Space};

/// Bounds how much a member is sent again after a crash and a reset.
const RECEIPT_INTERVAL: Duration = Duration::from_secs(300);

/// What is worked out from the instruments and the routes.
#[derive(Default)]
pub(super) struct Reference {
    /// By instrument, once the journal has its present limits. Clear it when they change.
    pub(super) listings: Vec<Option<ListingId>>,
    pub(super) routes: Vec<(String, SessionId)>,
    pub(super) default_route: Option<SessionId>,
    /// Some instrument takes only two-sided quotes early in the day.
    pub(super) has_quoting_hours: bool,
}

impl Reference {
    /// The parts that grow with the instruments.
    pub(super) fn of(catalog: &Catalog) -> Self {
        Self {
            listings: vec![None; catalog.len()],
            has_quoting_hours: catalog
                .ids()
                .any(|id| catalog.quoting(id).two_sided_until().is_some()),
            ..Self::default()
        }
    }
}

impl Engine {
    /// `ledger` is what the journal held, and `end` is where its next record goes.
    pub(crate) fn new(
        config: Config,
        mut ledger: Ledger,
        end: Position,
        archive: Box<dyn Archive>,
        now: Now,
    ) -> Self {
        ledger.clamp_windows(now.steady);
        let calendar = Calendar::new(config.settings.schedule.clone());
        let mut engine = Self {
            books: Books::new(ledger, end, archive, now),
            settings: config.settings,
            reference: Reference::of(&config.catalog),
            risk: Risk::of(&config.catalog),
            catalog: config.catalog,
            overlay: Overlay::default(),
            sessions: Sessions::default(),
            throttle: Throttle::default(),
            upstreams: Upstreams::default(),
            mass_status: Vec::new(),
            period: calendar.at(now.utc),
            calendar,
            pause: None,
            space: Space::Ample,
            stats: Stats::default(),
            next_review: now.steady,
            own_reports: 0,
            parsers: Vec::new(),
            scratch: Vec::with_capacity(4096),
        };
        let run = engine.ledger().runs.next(now.utc, engine.ledger().requests.next_id());
        engine.books.record(Entry::Started { run });
        engine.take_up_settings();
        engine.resume_cancels();
        engine.ledger().session_ids().for_each(|id| engine.recover_session(id));
        engine.begin_day();
        engine.load_positions(&config.positions);
        engine.enforce_overrides().iter().for_each(|misfit| tracing::warn!("{misfit}"));
        engine.update_period();
        engine.books.batch.seal();
        engine
    }

    /// Returns the session of each member in the settings, in their order.
    pub(super) fn take_up_settings(&mut self) -> Vec<SessionId> {
        self.books.stale_after = self.settings.stale_after;
        let members = self.link_sessions();
        self.index_firms();
        self.index_routes();
        members
    }

    /// Before a member connects: brings its session up to what a reload has changed.
    pub(crate) fn renew_session(&mut self, id: SessionId) {
        let (Some(member), old) = (self.member(id), self.session(id).config()) else { return };
        let [dictionary, old_dictionary] =
            [&member.dictionary, &old.dictionary].map(|given| given.as_ref().map(Arc::as_ptr));
        let version = member.version;
        if (version, member.reset_on_logon, dictionary)
            == (old.version, old.reset_on_logon, old_dictionary)
        {
            return;
        }
        let state = self.ledger().session(id);
        let (ours, theirs, firm) = (state.ours.clone(), state.theirs.clone(), state.firm);
        self.books.record(Entry::Session {
            session: id,
            ours: &ours,
            theirs: &theirs,
            version,
            firm,
        });
        self.rebuild_session(id);
    }

    /// Only while it is not connected, when the ledger holds all that there is to it.
    pub(super) fn rebuild_session(&mut self, id: SessionId) {
        *self.sessions.get_mut(id) =
            resume_session(self.ledger().session(id), self.sessions.peer(id));
    }

    /// The session of each member in the config.
    pub(crate) fn members(&self) -> impl Iterator<Item = (SessionId, &Member)> {
        self.ledger().session_ids().filter_map(|id| Some((id, self.member(id)?)))
    }

    /// The session of each upstream in the config.
    pub(crate) fn upstreams(&self) -> impl Iterator<Item = (SessionId, &Upstream)> {
        self.ledger().session_ids().filter_map(|id| Some((id, self.upstream(id)?)))
    }

    fn link_sessions(&mut self) -> Vec<SessionId> {
        let mut firms: HashMap<String, FirmId> = HashMap::new();
        firms.extend(
            self.ledger().exposure.firms.iter().zip(0..).map(|(f, n)| (f.name.clone(), FirmId(n))),
        );
        let mut known: HashMap<_, _> = (self.ledger().session_ids())
            .map(|id| (id, self.ledger().session(id)))
            .map(|(id, s)| (session_key(&s.ours, &s.theirs, s.firm.is_some()), id))
            .collect();
        let (mut peers, mut members) = (HashMap::new(), Vec::new());
        let gateway = self.settings.comp_id.clone();
        for upstream in self.settings.upstreams.clone() {
            let names = [upstream.sender_comp_id.as_str(), &upstream.comp_id];
            let id = self.declare(&mut known, names, upstream.version, None);
            peers.insert(id, Peer::Upstream(Box::new(upstream)));
        }
        for member in self.settings.members.clone() {
            let next = FirmId(firms.len() as u32);
            let firm = *firms.entry(member.firm.clone()).or_insert_with(|| {
                self.books.record(Entry::Firm { name: &member.firm });
                next
            });
            let id =
                self.declare(&mut known, [&gateway, &member.comp_id], member.version, Some(firm));
            peers.insert(id, Peer::Member(Box::new(member)));
            members.push(id);
        }
        for id in self.ledger().session_ids() {
            let peer = peers.remove(&id).unwrap_or(Peer::Retired);
            self.sessions
                .configure(id, peer, |peer| resume_session(self.books.ledger.session(id), peer));
        }
        self.sessions.index_members(&self.books.ledger);
        self.upstreams.grow_to(self.ledger().sessions.len());
        members
    }

    /// Finds the session in the ledger, and journals whatever about it is new.
    fn declare(
        &mut self,
        known: &mut HashMap<(String, String), SessionId>,
        [ours, theirs]: [&str; 2],
        version: Version,
        firm: Option<FirmId>,
    ) -> SessionId {
        let next = SessionId(self.ledger().sessions.len() as u32);
        let session = *known.entry(session_key(ours, theirs, firm.is_some())).or_insert(next);
        // A reload leaves the version to `renew_session`, since a connection may be using it.
        let version =
            if self.sessions.has(session) { self.session(session).version() } else { version };
        let stored = self.ledger().sessions.get(session.index());
        if stored.is_none_or(|s| (s.ours.as_str(), s.version, s.firm) != (ours, version, firm)) {
            self.books.record(Entry::Session { session, ours, theirs, version, firm });
        }
        session
    }

    fn index_firms(&mut self) {
        let configured: HashMap<_, _> = self.settings.firms.iter().map(|f| (&f.name, f)).collect();
        let firms = self.books.ledger.exposure.firms.iter().map(|firm| configured.get(&firm.name));
        let limits = firms.clone().map(|firm| FirmLimits {
            max_open_value: firm.and_then(|firm| firm.max_open_value),
            max_day_value: firm.and_then(|firm| firm.max_day_value),
        });
        self.risk.set_firms(limits.collect());
        let rates = firms.map(|firm| firm.and_then(|firm| firm.tps));
        self.throttle.configure(self.books.ledger.sessions.len(), rates.collect());
    }

    fn index_routes(&mut self) {
        let named =
            self.upstreams().flat_map(|(id, u)| u.markets.iter().map(move |m| (m.clone(), id)));
        let default = self.upstreams().find(|(_, u)| u.markets.is_empty()).map(|(id, _)| id);
        (self.reference.routes, self.reference.default_route) = (named.collect(), default);
    }

    pub(super) fn load_positions(&mut self, positions: &[StartPosition]) {
        let mut digest = StableHasher::default();
        for position in positions {
            let symbol = &self.catalog.instrument(position.instrument).symbol;
            digest
                .write(format!("{}\t{symbol}\t{}\n", position.firm, position.quantity).as_bytes());
            let firms = &self.ledger().exposure.firms;
            if let Some(firm) = firms.iter().position(|firm| firm.name == position.firm) {
                self.risk.set_start_position(
                    FirmId(firm as u32),
                    position.instrument,
                    position.quantity,
                );
            }
        }
        if digest.finish() != self.ledger().exposure.positions_digest {
            self.books.record(Entry::Positions { digest: digest.finish() });
        }
    }
}

fn resume_session(state: &SessionState, peer: &Peer) -> Session {
    let role = if state.firm.is_some() { fix::Role::Acceptor } else { fix::Role::Initiator };
    let mut config = SessionConfig::new(role, state.version, &state.ours, &state.theirs);
    config.receipt_interval = Some(RECEIPT_INTERVAL);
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
            config.password = upstream.password.as_ref().map(|p| p.reveal().to_owned());
        }
        Peer::Retired => {}
    }
    let mut session = Session::new(config);
    session.resume(state.next_in, state.next_out(), state.delivered);
    session
}

/// A member is known by its own CompID alone, so its orders outlive a change to the gateway's.
fn session_key(ours: &str, theirs: &str, is_member: bool) -> (String, String) {
    (if is_member { String::new() } else { ours.to_owned() }, theirs.to_owned())
}
