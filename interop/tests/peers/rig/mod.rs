//! A gateway between a QuickFIX venue and a QuickFIX member in each version.

mod dictionaries;
mod documented;
mod fields;
mod peer;
mod process;
mod recorder;
pub mod tls;
mod trading;

use std::{
    fs,
    path::Path,
    process::Command,
    sync::atomic::{AtomicU32, Ordering},
};

use quickfix::FixSocketServerKind::{SingleThreaded, SslSingleThreaded};
use varco_fix::Version;

use self::tls::Tls;
pub use self::{
    dictionaries::Dictionaries,
    fields::Fields,
    peer::Peer,
    process::{Gateway, PASSWORD, free_port, varco},
    trading::{BUY, NOW},
};

const INSTRUMENTS: &str = "\
symbol,isin,market,class,static_price,lot,tick,maturity,max_qty,max_value
ALFA,IT00VARCO011,EXM,share,100,1,0.01,,,
BETA,IT00VARCO029,EXM,share,50,10,0.01,,5000,200000
GROWTH,,EGM,share,10,1,0.01,,,
UNPRICED,,EXM,share,,1,0.01,,,
MATURED,,MOT,italian-government,100,1000,0.01,2020-03-01,,
BOND,,MOT,italian-government,100,1000,0.01,2067-03-01,,
WHEAT,,IDEM,wheat-future,280,1,0.25,2067-03-10,,
";
const POSITIONS: &str = "firm,symbol,position\nALPHA,WHEAT,20000\n";

/// What a scenario adds to gateway.toml, and which peers it starts.
#[derive(Clone, Copy)]
pub struct Setup {
    pub venues: &'static [Version],
    pub members: &'static [Version],
    pub supervisors: &'static [Version],
    /// Top-level keys, then tables.
    pub config: &'static str,
    pub upstream_keys: &'static str,
    pub member_keys: &'static str,
    /// Lines for each member's QuickFIX config.
    pub quickfix_keys: &'static str,
    pub tls: Tls,
    /// Runs `quickfix-gateway` in Varco's place.
    pub baseline: bool,
}

pub struct Rig {
    pub gateway: Gateway,
    pub venue: Peer,
    pub members: Vec<Peer>,
    pub supervisors: Vec<Peer>,
}

impl Setup {
    pub const ONE_VENUE: Self = Self {
        venues: &[Version::Fix44],
        members: &Version::ALL,
        supervisors: &[],
        config: "",
        upstream_keys: "",
        member_keys: "tps = 1000",
        quickfix_keys: "",
        tls: Tls::Off,
        baseline: false,
    };
    pub const EVERY_VENUE: Self = Self { venues: &Version::ALL, ..Self::ONE_VENUE };

    /// Plays the scenario for each venue, under each set of dictionaries.
    pub fn run(self, scenario: impl Fn(&mut Rig)) {
        for dictionaries in Dictionaries::all() {
            self.run_under(dictionaries, &scenario);
        }
    }

    pub fn run_under(self, dictionaries: &Dictionaries, scenario: impl Fn(&mut Rig)) {
        // QuickFIX keeps one table of sessions for the whole process.
        static GATEWAYS: AtomicU32 = AtomicU32::new(0);
        for &venue in self.venues {
            println!("=== a FIX {venue} venue, under {dictionaries:?}");
            let folder = tempfile::tempdir().unwrap();
            let gateway = format!("GATEWAY{}", GATEWAYS.fetch_add(1, Ordering::Relaxed));
            let environment = Environment { folder: folder.path(), gateway, dictionaries };
            let mut rig = self.start(&environment, venue);
            scenario(&mut rig);
            rig.finish();
        }
    }

    fn start(self, environment: &Environment, version: Version) -> Rig {
        let (mut venue, venue_port) = strict_acceptor(
            version,
            &environment.gateway,
            environment.dictionaries,
            environment.folder,
        );
        let config = self.gateway_toml(&environment.gateway, version, venue_port);
        for (name, text) in [
            ("gateway.toml", config.as_str()),
            ("instruments.csv", INSTRUMENTS),
            ("positions.csv", POSITIONS),
        ] {
            fs::write(environment.folder.join(name), text).unwrap();
        }
        self.tls.write_certificates(environment.folder);
        let mut gateway = Gateway::spawn(self.command(), environment.folder);
        let port = gateway.port();
        venue.log_on();
        venue.settle();
        let connect = |role, versions: &[Version]| {
            versions.iter().map(|&version| environment.member(role, version, port, self)).collect()
        };
        let members = connect("TRADER", self.members);
        Rig { gateway, venue, members, supervisors: connect("SUPERVISOR", self.supervisors) }
    }

    fn command(self) -> Command {
        if self.baseline {
            return Command::new(env!("CARGO_BIN_EXE_quickfix-gateway"));
        }
        let mut command = Command::new(varco());
        command.arg("run");
        command
    }

    fn gateway_toml(self, comp_id: &str, venue: Version, venue_port: u16) -> String {
        let Self { config, upstream_keys, .. } = self;
        let tls_keys = self.tls.member_keys();
        let port = if self.baseline { free_port() } else { 0 };
        let mut text = format!(
            "comp_id = '{comp_id}'\nlisten = '127.0.0.1:{port}'\nrulebook = 'borsa-70'\n\
             instruments = 'instruments.csv'\npositions = 'positions.csv'\n{config}\n\
             [[upstream]]\ncomp_id = 'VENUE'\naddress = '127.0.0.1:{venue_port}'\n\
             fix = '{venue}'\n{upstream_keys}\n"
        );
        for (role, versions, keys) in [
            ("TRADER", self.members, self.member_keys),
            ("SUPERVISOR", self.supervisors, "tier = 'supervisor'"),
        ] {
            for version in versions {
                text += &format!(
                    "[[member]]\ncomp_id = '{role}{version}'\nfirm = 'ALPHA'\nfix = '{version}'\n\
                     password_env = 'MEMBER_PASSWORD'\n{keys}\n{tls_keys}"
                );
            }
        }
        text + &self.tls.gateway_table()
    }
}

impl Rig {
    /// Nothing more may be on its way to anyone.
    fn finish(&mut self) {
        for peer in self.members.iter_mut().chain(&mut self.supervisors).chain([&mut self.venue]) {
            if peer.is_logged_on() {
                peer.settle();
                peer.log_out();
            }
            if let Some(unread) = peer.take_unread().first() {
                panic!("{} did not expect {unread}", peer.comp_id);
            }
        }
    }
}

/// What the peers of one gateway share.
struct Environment<'a> {
    folder: &'a Path,
    gateway: String,
    dictionaries: &'a Dictionaries,
}

/// A QuickFIX acceptor named VENUE, for the one initiator `comp_id`, and its port.
pub fn strict_acceptor(
    version: Version,
    comp_id: &str,
    dictionaries: &Dictionaries,
    folder: &Path,
) -> (Peer, u16) {
    let attempt = |_| {
        let (port, begin_string) = (free_port(), version.begin_string());
        let config = format!(
            "[DEFAULT]\nConnectionType=acceptor\nNonStopSession=Y\nSocketNodelay=Y\n\
             RefreshOnLogon=Y\nAllowedRemoteAddresses=127.0.0.1\n\
             [SESSION]\nBeginString={begin_string}\n\
             DefaultApplVerID=FIX.5.0SP2\nSocketAcceptPort={port}\n{}",
            dictionaries.settings(version)
        );
        Some((Peer::new(version, ["VENUE", comp_id], &config, SingleThreaded, folder)?, port))
    };
    (0..10).find_map(attempt).expect("QuickFIX can listen on no port")
}

impl Environment<'_> {
    fn member(&self, role: &str, version: Version, port: u16, setup: Setup) -> Peer {
        // A later line overrides an earlier one.
        let config = format!(
            "{defaults}{tls}[SESSION]{session}SocketConnectHost=127.0.0.1\n\
             SocketConnectPort={port}\n{extra}\n{dictionaries}",
            defaults = documented::defaults(),
            tls = setup.tls.quickfix_keys(self.folder),
            session = documented::session(version),
            extra = setup.quickfix_keys,
            dictionaries = self.dictionaries.settings(version),
        );
        let kind = if setup.tls == Tls::Off { SingleThreaded } else { SslSingleThreaded };
        let comp_id = format!("{role}{version}");
        let mut member =
            Peer::new(version, [&comp_id, &self.gateway], &config, kind, self.folder).unwrap();
        *member.recorder.logon_fields.borrow_mut() = match version {
            Version::Fix42 => vec![(95, PASSWORD.len().to_string()), (96, PASSWORD.to_owned())],
            _ => vec![(554, PASSWORD.to_owned())],
        };
        if setup.tls != Tls::UntrustedGateway {
            member.log_on();
        }
        member
    }
}
