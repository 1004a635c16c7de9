//! Scenarios against the core, on virtual time. Fields are written `tag=value|tag=value`.
//!
//! With `VARCO_FIX_DICTIONARIES` naming a folder of QuickFIX's dictionaries, every reply in every
//! scenario is also validated against the standard dictionary of its version.

mod certificates;
mod halts;
mod market_data;
mod matching;
mod model;
mod order_types;
mod quotes;
mod refusals;
mod restarts;
mod rfqs;
mod sockets;
mod versions;

use std::{
    path::Path,
    sync::{Arc, LazyLock},
    time::Duration,
};

use varco_fix::{
    Dictionary, Event, MemoryStore, Now, Parser, Role, Session, SessionConfig, Tag, Timestamp,
    Version,
};
use varco_validator::{Catalog, Context, Instrument, Maturity, Override};

use crate::{SimulatorConfig, market::SessionId, state::StateFile, venue::Venue};

static DICTIONARIES: LazyLock<Option<[Dictionary; 3]>> = LazyLock::new(|| {
    let folder = std::env::var_os("VARCO_FIX_DICTIONARIES")?;
    let read = |name| {
        Dictionary::parse(&std::fs::read_to_string(Path::new(&folder).join(name)).unwrap()).unwrap()
    };
    let fix50 = read("FIX50SP2.xml").with_transport(read("FIXT11.xml"));
    Some([read("FIX42.xml"), read("FIX44.xml"), fix50])
});

/// ACME, BETA and GAMMA, with X, Y and Z at 50, 10 and 5%. The last two share an ISIN.
fn catalog(static_price: &str) -> Arc<Catalog> {
    static RULEBOOK: LazyLock<Arc<varco_validator::Rulebook>> =
        LazyLock::new(|| Arc::new(varco_config::load_rulebook("borsa-70", Path::new("")).unwrap()));
    let mut catalog = Catalog::new(RULEBOOK.clone(), Context::new(jiff::civil::date(2026, 3, 2)));
    for (symbol, isin) in
        [("ACME", "XS0000000009"), ("BETA", "XS0000000017"), ("GAMMA", "XS0000000017")]
    {
        let mut share = Instrument::default();
        (share.symbol, share.isin) = (symbol.into(), Some(isin.into()));
        (share.market, share.class) = ("EXM".into(), "share".into());
        (share.static_price, share.tick) = (static_price.parse().ok(), "0.01".parse().ok());
        [share.x, share.y, share.z] =
            [50, 10, 5].map(|percent| Some(Override::Set(percent.into())));
        catalog.insert(share).unwrap();
    }
    Arc::new(catalog)
}

fn config() -> SimulatorConfig {
    SimulatorConfig::new(([127, 0, 0, 1], 0).into(), "VENUE", catalog("100"))
}

fn checking(config: SimulatorConfig) -> SimulatorConfig {
    SimulatorConfig { check_limits: true, ..config }
}

/// A venue that lists only ACME, at 100.
fn listing(
    rulebook: &str,
    market: &str,
    class: &str,
    describe: impl FnOnce(&mut Instrument),
) -> SimulatorConfig {
    let rulebook = varco_config::load_rulebook(rulebook, Path::new("")).unwrap();
    let mut catalog = Catalog::new(rulebook.into(), Context::new(jiff::civil::date(2026, 3, 2)));
    let mut acme = Instrument::default();
    (acme.symbol, acme.market, acme.class) = ("ACME".into(), market.into(), class.into());
    (acme.static_price, acme.tick) = ("100".parse().ok(), "0.01".parse().ok());
    describe(&mut acme);
    catalog.insert(acme).unwrap();
    SimulatorConfig { catalog: catalog.into(), ..config() }
}

fn bond(market: &str, class: &str) -> SimulatorConfig {
    listing("eurotlx-2.2", market, class, |bond| {
        (bond.ems, bond.issuer_country) = ("5000000".parse().ok(), Some("IT".into()));
        bond.maturity = Some(Maturity::On(jiff::civil::date(2030, 1, 1)));
    })
}

fn pairs(fields: &str) -> impl Iterator<Item = (Tag, &str)> {
    let pairs = fields.split('|').filter_map(|field| field.split_once('='));
    pairs.map(|(tag, value)| (tag.parse().unwrap(), value))
}

fn value(message: &str, tag: Tag) -> Option<&str> {
    pairs(message).find_map(|(found, value)| (found == tag).then_some(value))
}

/// The initiator's end of one session.
struct Member {
    session: Session,
    store: MemoryStore,
    inbox: Vec<String>,
}

impl Member {
    fn new(comp_id: &str, version: Version) -> Self {
        let mut config = SessionConfig::new(Role::Initiator, version, comp_id, "VENUE");
        (config.password, config.heartbeat) = (Some("ignored".into()), Duration::ZERO);
        Self { session: Session::new(config), store: MemoryStore::default(), inbox: Vec::new() }
    }

    fn send(&mut self, msg_type: &str, fields: &str, now: Now) {
        self.session.send(msg_type.as_bytes(), &mut self.store, now, |w| {
            pairs(fields).for_each(|(tag, value)| _ = w.field(tag, value));
        });
    }

    fn receive(&mut self, input: &mut &[u8], now: Now) {
        let (mut parser, version) = (Parser::default(), self.session.version());
        while let Some(event) = self.session.handle_input(input, &mut parser, &mut self.store, now)
        {
            match event {
                Event::Application(message) | Event::Reject(message) => {
                    if let Some(dictionaries) = &*DICTIONARIES {
                        let outcome = dictionaries[version as usize].validate(&message);
                        assert_eq!(outcome, Ok(()), "{message}");
                    }
                    self.inbox.push(message.to_string());
                }
                Event::Refused(..) | Event::Garbled(_) => panic!("{event:?}"),
                _ => {}
            }
        }
    }

    /// Takes all replies. Each must have the fields given for it; `tag=` means that it has none.
    #[track_caller]
    fn expect(&mut self, expected: &[&str]) -> Vec<String> {
        let replies = std::mem::take(&mut self.inbox);
        assert_eq!(replies.len(), expected.len(), "{replies:#?}");
        for (reply, expected) in replies.iter().zip(expected) {
            for (tag, wanted) in pairs(expected) {
                assert_eq!(value(reply, tag).unwrap_or(""), wanted, "tag {tag} of {reply}");
            }
        }
        replies
    }
}

/// A venue and its members, connected in memory. Shorthands act as member 0.
struct TestVenue {
    config: SimulatorConfig,
    core: Venue,
    state_file: Option<StateFile>,
    members: Vec<Member>,
    connections: Vec<Option<SessionId>>,
    now: Now,
}

impl TestVenue {
    fn new() -> Self {
        Self::with(config(), Version::Fix44)
    }

    fn with(config: SimulatorConfig, version: Version) -> Self {
        let now = Now::at(Timestamp::parse(b"20260302-09:00:00").unwrap());
        let core = Venue::new(&config);
        let mut venue = Self {
            config,
            core,
            state_file: None,
            members: Vec::new(),
            connections: Vec::new(),
            now,
        };
        venue.restart();
        venue.join("GATEWAY", version);
        venue
    }

    fn join(&mut self, comp_id: &str, version: Version) -> usize {
        self.members.push(Member::new(comp_id, version));
        self.connections.push(None);
        self.connect(self.members.len() - 1);
        self.members.len() - 1
    }

    fn connect(&mut self, member: usize) {
        let Member { session, store, .. } = &mut self.members[member];
        session.handle_connect(store, self.now);
        self.connections[member] =
            Some(self.core.handle_connect(session.output(), self.now).unwrap());
        self.run();
        assert!(self.members[member].session.is_active());
    }

    fn disconnect(&mut self, member: usize) {
        self.members[member].session.handle_disconnect(false);
        if let Some(id) = self.connections[member].take() {
            self.core.peers[id.0].session.handle_disconnect(false);
        }
    }

    /// Kills the venue, starts another from the state file, and logs everyone on again.
    fn restart(&mut self) {
        (0..self.members.len()).for_each(|member| self.disconnect(member));
        (self.core, self.state_file) = (Venue::new(&self.config), None);
        let path = self.config.state_file.as_ref();
        self.state_file = path.map(|path| StateFile::open(path, &mut self.core).unwrap());
        (0..self.members.len()).for_each(|member| self.connect(member));
    }

    /// The venue's turn, up to the point where it would write to its sockets.
    fn work(&mut self) {
        for (Member { session, .. }, id) in self.members.iter_mut().zip(&self.connections) {
            let Some(id) = *id else { continue };
            self.core.handle_input(id, &mut session.output(), self.now);
            session.handle_written(usize::MAX / 2, self.now);
        }
        self.core.handle_timeout(self.now);
        self.state_file.iter_mut().for_each(|file| file.save(&mut self.core).unwrap());
        self.core.mark_saved();
    }

    fn run(&mut self) {
        let mut busy = true;
        while std::mem::take(&mut busy) {
            self.work();
            for (member, id) in self.members.iter_mut().zip(&self.connections) {
                let Some(id) = *id else { continue };
                let session = &mut self.core.peers[id.0].session;
                busy |= !session.output().is_empty();
                member.receive(&mut session.output(), self.now);
                session.handle_written(usize::MAX / 2, self.now);
            }
        }
    }

    fn wait(&mut self, seconds: u64) -> &mut Member {
        self.now = self.now + Duration::from_secs(seconds);
        self.run();
        &mut self.members[0]
    }

    fn send_as(&mut self, member: usize, msg_type: &str, fields: &str) -> &mut Member {
        self.members[member].send(msg_type, fields, self.now);
        self.run();
        &mut self.members[member]
    }

    fn send(&mut self, msg_type: &str, fields: &str) -> &mut Member {
        self.send_as(0, msg_type, fields)
    }

    fn order(&mut self, fields: &str) -> &mut Member {
        self.send("D", &format!("{fields}|55=ACME"))
    }

    fn buy(&mut self, id: &str, quantity: u64, price: &str) -> &mut Member {
        self.order(&format!("11={id}|54=1|38={quantity}|40=2|44={price}"))
    }

    fn sell(&mut self, id: &str, quantity: u64, price: &str) -> &mut Member {
        self.order(&format!("11={id}|54=2|38={quantity}|40=2|44={price}"))
    }

    fn quote(&mut self, fields: &str) -> &mut Member {
        self.send("S", &format!("{fields}|55=ACME"))
    }

    /// Subscribes to these entry types of ACME. Returns the snapshot.
    fn subscribe(&mut self, types: &str) -> String {
        let request = format!("262=md|263=1|264=1|265=1|{types}|146=1|55=ACME");
        self.send("V", &request).expect(&["35=W|262=md|55=ACME", "35=f|326=17"]).remove(0)
    }

    /// Rests an offer of 10 at each price, named `s0`, `s1` and so on.
    fn offer(&mut self, prices: &[&str]) {
        for (number, price) in prices.iter().enumerate() {
            self.sell(&format!("s{number}"), 10, price).expect(&[ACK]);
        }
    }
}

const ACK: &str = "35=8|150=0|39=0|14=0";
const QUOTE_ACCEPTED: &str = "35=AI|297=0";
/// A fill whose details are not the point.
const FILL: &str = "35=8|150=F";
