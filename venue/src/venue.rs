//! The simulator without its I/O: bytes and the time in; bytes and a deadline out.

use std::time::Duration;

use varco_fix::{
    Event, Message, Now, Parser, Printable, Role, SeqNum, Session, SessionConfig, Version, tag,
};

use crate::{
    SimulatorConfig,
    history::History,
    market::{Market, SessionId},
    wire::{self, Feed, Outbox},
};

const MAX_SESSIONS: usize = 1024;
const MAX_COMP_ID_BYTES: usize = 64;
/// What all sessions together keep for resends.
const MAX_HISTORY_BYTES: usize = 32 << 20;

/// One SenderCompID in one version. It outlives its connections.
pub(crate) struct Peer {
    pub(crate) session: Session,
    pub(crate) history: History,
    /// The numbers at the last [`Venue::mark_saved`], if it had logged on by then.
    pub(crate) saved_numbers: Option<(SeqNum, SeqNum)>,
    /// Until it has, its slot may be reused, so that failed logons do not use up sessions.
    pub(crate) has_logged_on: bool,
}

impl Peer {
    pub(crate) fn numbers(&self) -> (SeqNum, SeqNum) {
        (self.session.next_in(), self.session.next_out())
    }
}

pub(crate) struct Venue {
    comp_id: String,
    pub(crate) peers: Vec<Peer>,
    pub(crate) market: Market,
    feed: Feed,
    parser: Parser,
}

impl Venue {
    pub(crate) fn new(config: &SimulatorConfig) -> Self {
        Self {
            comp_id: config.comp_id.clone(),
            peers: Vec::new(),
            market: Market::new(config),
            feed: Feed::default(),
            parser: Parser::default(),
        }
    }

    /// Gives a new connection the session that its `first` message names. The message is only
    /// looked at: pass it to [`Venue::handle_input`] next.
    pub(crate) fn handle_connect(&mut self, first: &[u8], now: Now) -> Result<SessionId, String> {
        let (comp_id, version) = identify(&self.parser.parse(first), &self.comp_id)?;
        let known = self.peers.iter().position(|Peer { session, .. }| {
            session.config().target_comp_id == comp_id && session.version() == version
        });
        let id = match known {
            Some(at) if self.peers[at].session.is_connected() => {
                return Err(format!("{comp_id} is logged on already"));
            }
            Some(at) => SessionId(at),
            None => {
                let is_free = |peer: &Peer| !peer.has_logged_on && !peer.session.is_connected();
                let id = SessionId(self.peers.iter().position(is_free).unwrap_or(self.peers.len()));
                self.create_session(id, &comp_id, version)?;
                id
            }
        };
        let Peer { session, history, .. } = &mut self.peers[id.0];
        session.handle_connect(history, now);
        Ok(id)
    }

    /// Puts a session with no history in the slot `id`.
    pub(crate) fn create_session(
        &mut self,
        id: SessionId,
        comp_id: &str,
        version: Version,
    ) -> Result<(), String> {
        if id.0 >= MAX_SESSIONS {
            return Err(format!("there are {MAX_SESSIONS} sessions already"));
        }
        let new_peer = |comp_id| Peer {
            session: Session::new(SessionConfig::new(
                Role::Acceptor,
                version,
                &self.comp_id,
                comp_id,
            )),
            history: History::default(),
            saved_numbers: None,
            has_logged_on: false,
        };
        self.peers.resize_with(self.peers.len().max(id.0 + 1), || new_peer(""));
        self.peers[id.0] = new_peer(comp_id);
        Ok(())
    }

    /// Takes every whole message off the front of `input`.
    pub(crate) fn handle_input(&mut self, id: SessionId, input: &mut &[u8], now: Now) {
        loop {
            let Peer { session, history, has_logged_on, .. } = &mut self.peers[id.0];
            let Some(event) = session.handle_input(input, &mut self.parser, history, now) else {
                return;
            };
            let comp_id = &session.config().target_comp_id;
            match event {
                Event::Application(message) => {
                    wire::handle(
                        message,
                        id,
                        &mut self.market,
                        &mut self.feed,
                        &mut self.peers,
                        now,
                    );
                }
                Event::LoggedOn => {
                    *has_logged_on = true;
                    self.feed.forget(&mut self.market, id);
                    tracing::debug!("simulator: {comp_id} logged on");
                }
                Event::Reject(reject) => tracing::warn!("simulator: {comp_id} rejects: {reject}"),
                _ => {}
            }
        }
    }

    /// Acts on every deadline that has passed, publishes market data and moves resends along.
    pub(crate) fn handle_timeout(&mut self, now: Now) {
        let out = &mut Outbox { peers: &mut self.peers, now };
        self.market.handle_timeout(out);
        self.feed.publish(&mut self.market, out);
        for Peer { session, history, .. } in &mut self.peers {
            session.handle_timeout(history, now);
            session.handle_replay(history, now);
        }
    }

    /// How long until [`Venue::handle_timeout`] has work.
    pub(crate) fn poll_timeout(&self, now: Now) -> Option<Duration> {
        let sessions = self.peers.iter().filter_map(|Peer { session, .. }| {
            let resending = session.wants_to_replay().then_some(Duration::ZERO);
            resending.or_else(|| Some(session.poll_timeout()?.since(now.steady)))
        });
        sessions.chain(self.market.poll_timeout().map(|at| at.since(now.utc))).min()
    }

    pub(crate) fn log_out_all(&mut self, now: Now) {
        for Peer { session, history, .. } in &mut self.peers {
            session.log_out("The simulator is stopping", history, now);
        }
    }

    /// Call it after each save, or each turn with no state file. It drops the oldest ended orders
    /// and sent messages beyond their limits.
    pub(crate) fn mark_saved(&mut self) {
        self.market.mark_saved();
        let mut total_bytes = 0;
        for peer in &mut self.peers {
            peer.history.mark_saved();
            peer.saved_numbers = peer.has_logged_on.then(|| peer.numbers());
            total_bytes += peer.history.size_bytes();
        }
        // The longest history is trimmed first, so that a busy session cannot empty a quiet one's.
        while total_bytes > MAX_HISTORY_BYTES {
            let histories = self.peers.iter_mut().map(|peer| &mut peer.history);
            let Some(longest) = histories.max_by_key(|history| history.size_bytes()) else { break };
            let before = longest.size_bytes();
            longest.shrink_to(before - (total_bytes - MAX_HISTORY_BYTES).min(before.div_ceil(2)));
            total_bytes -= before - longest.size_bytes();
        }
    }
}

fn identify(logon: &Message, own_comp_id: &str) -> Result<(String, Version), String> {
    let field = |tag| logon.get(tag).unwrap_or_default();
    let (sender, target) = (field(tag::SENDER_COMP_ID), field(tag::TARGET_COMP_ID));
    let matches_begin_string =
        |version: &Version| version.begin_string().as_bytes() == field(tag::BEGIN_STRING);
    let Some(version) = Version::ALL.into_iter().find(matches_begin_string) else {
        let given = Printable(field(tag::BEGIN_STRING));
        return Err(format!("BeginString {given} is not FIX.4.2, FIX.4.4 or FIXT.1.1"));
    };
    if target != own_comp_id.as_bytes() {
        return Err(format!("TargetCompID {} is not {own_comp_id}", Printable(target)));
    }
    check_comp_id(sender).map_err(|why| format!("SenderCompID {why}"))?;
    Ok((String::from_utf8_lossy(sender).into_owned(), version))
}

pub(crate) fn check_comp_id(comp_id: &[u8]) -> Result<(), String> {
    let is_printable = comp_id.iter().all(|byte| matches!(byte, b' '..=b'~'));
    if is_printable && (1..=MAX_COMP_ID_BYTES).contains(&comp_id.len()) {
        return Ok(());
    }
    let comp_id = Printable(comp_id);
    Err(format!("\"{comp_id}\" is not 1 to {MAX_COMP_ID_BYTES} printable ASCII characters"))
}
