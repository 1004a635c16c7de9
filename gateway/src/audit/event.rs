//! The events of the audit trail.

use jiff::civil::Date;
use varco_fix::{Timestamp, Version};
use varco_validator::{Price, Quantity, Value};

/// One thing that happened. The events of one step of the engine share their time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// By the gateway's clock.
    pub time: Timestamp,
    /// What it was.
    pub what: What<'a>,
}

/// The kinds of event. Each `message` is a whole FIX message, ready for [`varco_fix::Parser`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment covers its fields")]
pub enum What<'a> {
    /// A message went to `session`, or was stored until it logs on again. Heartbeats and the like
    /// are not journalled. `origin` is set if it forwarded a member's request upstream.
    #[non_exhaustive]
    Sent { session: &'a Session, message: &'a [u8], origin: Option<Origin<'a>> },
    /// A report that already appeared as `Sent` was redelivered under a new MsgSeqNum, after a
    /// sequence reset.
    #[non_exhaustive]
    Resent { session: &'a Session, message: &'a [u8] },
    /// A message came from `session` and was not forwarded. If it was refused, the reject is next.
    #[non_exhaustive]
    Noted { session: &'a Session, message: &'a [u8] },
    /// A session logged on, or disconnected.
    #[non_exhaustive]
    Connected { session: &'a Session, logged_on: bool },
    /// The gateway started.
    Started,
    /// A trading day began.
    #[non_exhaustive]
    Day { date: Date },
    /// An operator acted. `action` is JSON.
    #[non_exhaustive]
    Operator { who: &'a str, why: &'a str, action: &'a str },
    /// Orders in this instrument are checked against these limits from now on.
    #[non_exhaustive]
    Limits { symbol: &'a [u8], limits: Limits },
}

/// A member's session, or an upstream.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Session {
    /// A member's CompID. For an upstream it is its name, which is its CompID by default.
    pub comp_id: String,
    /// `None` for an upstream.
    pub firm: Option<String>,
    /// The FIX version that it speaks.
    pub version: Version,
}

impl Session {
    /// Whether the peer is a venue.
    pub fn is_upstream(&self) -> bool {
        self.firm.is_none()
    }
}

/// For whom, and why, a message went upstream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Origin<'a> {
    /// The member whose order or quote it is.
    pub member: &'a Session,
    /// Who sent the request: the member itself, or a supervisor that cancels its order.
    pub sender: &'a Session,
    /// Why it was sent.
    pub cause: Cause,
    /// What the message carries: one request, or a cross and its sides.
    pub requests: &'a [Request],
    /// The request in standard FIX, with its Symbol(55), its figures in decimals and its member in
    /// OnBehalfOfCompID(115). That is the message itself, unless the venue got it in another form.
    pub standard: &'a [u8],
}

/// Why a message went upstream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The member sent it.
    #[default]
    Member,
    /// A cancel of the gateway's own, for a member's mass cancel.
    MassCancel,
    /// A cancel of the gateway's own, because the member disconnected or logged out.
    Disconnect,
    /// A cancel of the gateway's own, for a kill switch.
    KillSwitch,
    /// A cancel of the gateway's own, for another reason or one recorded in a deleted segment.
    Other,
}

/// A request that the gateway accepted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The member's ClOrdID, CrossID or the like. Empty for a cancel of the gateway's own.
    pub id: Vec<u8>,
    /// A number that an order shares with its amendments and cancels, and with no other order.
    pub order: u64,
}

/// An instrument's limits for a single order. `None` means no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The price that the collar is measured from.
    pub static_price: Option<Price>,
    /// The lowest and the highest price.
    pub collar: Option<(Price, Price)>,
    /// At the static price.
    pub tick: Price,
    /// Quantities are multiples of this.
    pub lot: Quantity,
    /// The largest quantity.
    pub max_quantity: Option<Quantity>,
    /// The largest value, in euro.
    pub max_value: Option<Value>,
}
