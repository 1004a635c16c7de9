//! The gateway's settings, once gateway.toml has been read and found sound.

use std::{fmt, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use ipnet::IpNet;
use jiff::{
    civil::{Date, Time, Weekday},
    tz::TimeZone,
};
use rustls::pki_types::ServerName;
use varco_fix::{Dictionary, Version};
use varco_validator::{Phase, Quantity, Value};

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
    /// Pins the day that residual life is counted from.
    pub trading_date: Option<Date>,
    /// Spin on the sockets rather than sleep.
    pub busy_poll: bool,
    /// What a journal record survives before its messages are sent.
    pub durability: Durability,
    /// Members connect over TLS if present.
    pub tls: Option<Arc<rustls::ServerConfig>>,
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

/// Limits that hold across all of a firm's CompIDs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Firm {
    /// As its members give it.
    pub name: String,
    /// The most application messages admitted in any one second.
    pub tps: Option<u32>,
    /// The most that its open orders may be worth.
    pub max_open_value: Option<Value>,
    /// The most that its open orders and the day's trades may be worth together.
    pub max_day_value: Option<Value>,
}

/// When a member that stays over its quota is logged out.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Excess {
    /// It may be throttled in this many different seconds, and no more,
    pub tolerated_seconds: u32,
    /// within this time.
    pub within: Duration,
}

/// What becomes of a member's messages that are over its quota.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OverQuota {
    /// They are rejected.
    Reject,
    /// Up to five seconds' worth wait their turn, and the rest are rejected.
    Queue,
}

/// What a journal record survives before its messages are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// The death of the process.
    Process,
    /// A power cut.
    Disk,
}

/// Trading days and hours, on the wall clock of one time zone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Schedule {
    /// The zone of every time below.
    pub time_zone: TimeZone,
    /// The trading days of an ordinary week.
    pub days: Vec<Weekday>,
    /// Days with no trading.
    pub holidays: Vec<Date>,
    /// When each trading day begins: no later than `logon_from` and the first phase.
    pub roll_at: Time,
    /// Members may log on from this time of a trading day.
    pub logon_from: Time,
    /// Members are logged out at this time, or at the day's end.
    pub logon_until: Option<Time>,
    /// When each phase starts, in order. The market is closed before the first.
    pub phases: Vec<(Time, Phase)>,
}

/// A session towards a venue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Upstream {
    /// The venue's CompID.
    pub comp_id: String,
    /// The gateway's CompID on this session.
    pub sender_comp_id: String,
    /// Where the venue is.
    pub endpoint: Endpoint,
    /// The session's FIX version.
    pub version: Version,
    /// The markets routed here, as the rulebook spells them. Empty takes all that no other upstream names.
    pub markets: Vec<String>,
    /// Sent in Username(553).
    pub username: Option<String>,
    /// Sent in Password(554), or RawData(96) on FIX 4.2.
    pub password: Option<Secret>,
    /// HeartBtInt(108).
    pub heartbeat: Duration,
    /// The most application messages to send in any one second.
    pub tps: Option<u32>,
    /// Ask for sequence numbers from 1 at each logon.
    pub reset_on_logon: bool,
    /// Connect over TLS.
    pub tls: Option<UpstreamTls>,
    /// A QuickFIX-format dictionary that the venue's messages must obey.
    pub dictionary: Option<Arc<Dictionary>>,
}

/// Where a venue is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint {
    /// `host:port` addresses, the primary first.
    Addresses(Vec<String>),
    /// The embedded simulator.
    Simulator,
}

/// TLS towards a venue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpstreamTls {
    /// The trusted authorities and the gateway's own certificate.
    pub config: Arc<rustls::ClientConfig>,
    /// The name that the venue's certificate must bear; the address's host if not given.
    pub server_name: Option<ServerName<'static>>,
}

/// A member's session.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// The member's SenderCompID.
    pub comp_id: String,
    /// The firm that it belongs to.
    pub firm: String,
    /// The session's FIX version.
    pub version: Version,
    /// The most application messages admitted in any one second.
    pub tps: u32,
    /// What the member may do.
    pub role: Role,
    /// What proves the member's identity.
    pub credential: Credential,
    /// The addresses that the member may connect from. Empty allows all.
    pub allow_from: Vec<IpNet>,
    /// The name that the member's client certificate must bear.
    pub certificate_name: Option<ServerName<'static>>,
    /// Start sequence numbers from 1 at each logon.
    pub reset_on_logon: bool,
    /// Cancel the member's open orders when its connection is lost.
    pub cancel_on_disconnect: bool,
    /// Cancel the member's open orders when it logs out.
    pub cancel_on_logout: bool,
    /// What becomes of messages over the quota.
    pub over_quota: OverQuota,
    /// Cancels and mass cancels are not held to the quota.
    pub exempt_cancels: bool,
    /// A Logout for sustained excess carries SessionStatus(1409).
    pub send_session_status: bool,
    /// The markets that it may trade on, as the rulebook spells them. Empty allows all.
    pub markets: Vec<String>,
    /// The largest quantity of one order, where the rulebook allows more.
    pub max_qty: Option<Quantity>,
    /// The largest value of one order, where the rulebook allows more.
    pub max_value: Option<Value>,
    /// A QuickFIX-format dictionary that the member's messages must obey.
    pub dictionary: Option<Arc<Dictionary>>,
}

/// What a member may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Enters, amends and cancels its own orders.
    Trader,
    /// A trader with quoting obligations.
    LiquidityProvider,
    /// Never enters or amends an order.
    Supervisor,
}

/// What proves a member's identity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Credential {
    /// No password.
    None,
    /// This password.
    Password(Secret),
    /// A password with this argon2 hash, in PHC form.
    Hash(String),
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
