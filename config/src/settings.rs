//! The gateway's settings, once gateway.toml has been read and validated.

use std::{fmt, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use jiff::civil::Date;
use rustls::pki_types::ServerName;

use crate::{Firm, Member, Schedule, Upstream};

/// Everything in gateway.toml but the reference data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The gateway's CompID towards members.
    pub comp_id: String,
    /// Where members connect.
    pub listen: SocketAddr,
    /// The journal's folder.
    pub data_dir: PathBuf,
    /// Fixes the day from which a bond's residual life is counted; today if not given.
    pub trading_date: Option<Date>,
    /// Spin on the sockets rather than sleep.
    pub busy_poll: bool,
    /// With `busy_poll`, rehearse made-up orders while idle, so that a real one finds warm caches.
    pub keep_warm: bool,
    /// Which failures a journal record must be safe from before its messages are sent.
    pub durability: Durability,
    /// Members connect over TLS if present.
    pub tls: Option<Arc<rustls::ServerConfig>>,
    /// The operators' HTTP server, if there is to be one.
    pub admin: Option<Admin>,
    /// The cluster, if this gateway has standbys or is one.
    pub cluster: Option<Cluster>,
    /// Without one the market is always in continuous trading.
    pub schedule: Option<Schedule>,
    /// The sessions towards venues; at least one.
    pub upstreams: Vec<Upstream>,
    /// The sessions that members may open.
    pub members: Vec<Member>,
    /// Limits that hold across all of a firm's CompIDs.
    pub firms: Vec<Firm>,
    /// When a member that stays over its quota is logged out.
    pub excess: Excess,
    /// An order that has not reached the venue in this time is refused, not sent late.
    pub stale_after: Duration,
    /// With this many orders open, new ones are refused.
    pub max_open_orders: usize,
    /// How long journal segments are kept once recovery no longer needs them.
    pub retention: Duration,
}

/// The operators' HTTP server.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Admin {
    /// Where it listens.
    pub listen: SocketAddr,
    /// It speaks HTTPS if present.
    pub tls: Option<Arc<rustls::ServerConfig>>,
    /// Who may use it; at least one.
    pub tokens: Vec<Token>,
}

/// A bearer token for the operators' HTTP server.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Token {
    /// The operator's name in the journal.
    pub name: String,
    /// What its holder may do.
    pub access: Access,
    /// The token itself.
    pub secret: Secret,
}

/// What a [`Token`]'s holder may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Read the gateway's state.
    ReadOnly,
    /// Read the gateway's state and take actions.
    Operator,
}

/// When a member that stays over its quota is logged out.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Excess {
    /// The most different seconds in which it may be throttled during `within`.
    pub tolerated_seconds: u32,
    /// The sliding window over which those seconds are counted.
    pub within: Duration,
}

/// Which failures a journal record must be safe from before its messages are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// A crash of the process.
    Process,
    /// A power cut.
    Disk,
    /// The loss of the machine.
    Cluster,
}

/// One active gateway and its standbys.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cluster {
    /// The same on each of them.
    pub name: String,
    /// What logs and operators call this one.
    pub node: Option<String>,
    /// The URLs of the NATS servers; at least one.
    pub nats: Vec<String>,
    /// How many of those keep the journal.
    pub replicas: u32,
    /// The credentials for those servers, if they need any.
    pub login: Option<NatsLogin>,
    /// Connect to them over TLS.
    pub tls: Option<UpstreamTls>,
}

/// How a gateway authenticates to NATS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum NatsLogin {
    /// A name and its password.
    User(String, Secret),
    /// A token.
    Token(Secret),
    /// The text of a `.creds` file.
    Credentials(Secret),
}

/// TLS towards a venue, or towards NATS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpstreamTls {
    /// The trusted authorities and the gateway's own certificate.
    pub config: Arc<rustls::ClientConfig>,
    /// The name that the venue's certificate must have; the address's host if not given.
    pub server_name: Option<ServerName<'static>>,
}

/// A password. It does not print, so it cannot reach a log by accident.
#[derive(Clone)]
pub struct Secret(pub(crate) String);

impl Secret {
    /// The password itself.
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
