//! Sessions towards venues.

use std::{fmt, sync::Arc, time::Duration};

use jiff::civil::Weekday;
use varco_fix::{Dictionary, Tag, Version};

use crate::{Secret, UpstreamTls};

/// A session towards a venue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Upstream {
    /// What logs and operators call it. No other upstream has it, and no member's CompID is it.
    pub name: String,
    /// The venue's CompID.
    pub comp_id: String,
    /// The gateway's CompID on this session.
    pub sender_comp_id: String,
    /// Sent in SenderSubID(50).
    pub sender_sub_id: Option<String>,
    /// Sent in TargetSubID(57).
    pub target_sub_id: Option<String>,
    /// Where the venue is.
    pub endpoint: Endpoint,
    /// The session's FIX version.
    pub version: Version,
    /// The venue's own rules on top of that version.
    pub dialect: Dialect,
    /// Set for Optiq.
    pub optiq_access: Option<OptiqAccess>,
    /// The markets routed here, as the rulebook spells them. If empty, every market that no other
    /// upstream names.
    pub markets: Vec<String>,
    /// Sent in Username(553).
    pub username: Option<String>,
    /// Sent in Password(554) or in RawData(96).
    pub password: Option<Secret>,
    /// Which of those two. If not given, it is RawData on FIX 4.2 alone.
    pub password_tag: Option<Tag>,
    /// Sent in NewPassword(925) until the venue has taken it, and from then on as the password.
    pub new_password: Option<Secret>,
    /// Further fields for the Logon, in this order.
    pub logon_fields: Vec<(Tag, String)>,
    /// Requests name their member in OnBehalfOfCompID(115).
    pub on_behalf_of: bool,
    /// HeartBtInt(108).
    pub heartbeat: Duration,
    /// The most application messages to send in any one second.
    pub tps: Option<u32>,
    /// Ask for sequence numbers from 1 at each logon.
    pub reset_on_logon: bool,
    /// Sequence numbers last a week, and start from 1 on this day.
    pub reset_weekly_on: Option<Weekday>,
    /// The most messages that one ResendRequest asks for. With none, it asks for all: `16=0`.
    pub max_resend_range: Option<u32>,
    /// Subscribe to the venue's prices and trading status, and follow them.
    pub market_data: bool,
    /// The venue keeps one quote per session and instrument, whatever OnBehalfOfCompID says.
    pub one_quote_per_session: bool,
    /// The venue removes the session's quotes when the connection ends, and does not say so.
    pub drops_quotes_on_disconnect: bool,
    /// Connect over TLS.
    pub tls: Option<UpstreamTls>,
    /// A QuickFIX-format dictionary that the venue's messages must obey.
    pub dictionary: Option<Arc<Dictionary>>,
}

impl Upstream {
    /// With every setting at its default.
    pub(crate) fn new(
        comp_id: &str,
        sender_comp_id: &str,
        endpoint: Endpoint,
        version: Version,
    ) -> Self {
        Self {
            name: comp_id.to_owned(),
            comp_id: comp_id.to_owned(),
            sender_comp_id: sender_comp_id.to_owned(),
            sender_sub_id: None,
            target_sub_id: None,
            endpoint,
            version,
            dialect: Dialect::Standard,
            optiq_access: None,
            markets: Vec::new(),
            username: None,
            password: None,
            password_tag: None,
            new_password: None,
            logon_fields: Vec::new(),
            on_behalf_of: true,
            heartbeat: Duration::from_secs(30),
            tps: None,
            reset_on_logon: false,
            reset_weekly_on: None,
            max_resend_range: Some(2000),
            market_data: false,
            one_quote_per_session: false,
            drops_quotes_on_disconnect: false,
            tls: None,
            dictionary: None,
        }
    }
}

/// The upstream that a market's orders go to.
pub(crate) fn route<'a>(upstreams: &'a [Upstream], market: &str) -> Option<&'a Upstream> {
    let names_it = |upstream: &&Upstream| {
        upstream.markets.iter().any(|name| name.eq_ignore_ascii_case(market))
    };
    let default = || upstreams.iter().find(|upstream| upstream.markets.is_empty());
    upstreams.iter().find(names_it).or_else(default)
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

/// A venue's own rules on top of FIX.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// FIX as the specification has it.
    #[default]
    Standard,
    /// Millennium Exchange's FIX trading gateway.
    Millennium,
    /// Euronext Optiq's order entry gateway.
    Optiq,
}

impl Dialect {
    /// As the config spells it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Standard => "standard",
            Self::Millennium => "millennium",
            Self::Optiq => "optiq",
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What tells one Optiq session from another, since they may share both CompIDs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptiqAccess {
    /// LogicalAccessID(21021).
    pub logical_access: u32,
    /// OEPartitionID(21019).
    pub partition: u32,
}
