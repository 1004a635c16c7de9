//! What the API shows. Prices, quantities and values are strings, so that none is ever rounded.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use crate::engine::ledger::{Level, Setting};

/// Part of a list.
#[derive(Serialize, ToSchema)]
pub(crate) struct Page<T> {
    pub(crate) items: Vec<T>,
    /// Give this as `from` for the rest; null at the end.
    pub(crate) next: Option<u64>,
}

/// The gateway as a whole.
#[derive(Clone, Serialize, ToSchema)]
pub(crate) struct Status {
    pub(crate) version: &'static str,
    pub(crate) comp_id: String,
    pub(crate) time: String,
    pub(crate) trading_date: String,
    pub(crate) phase: &'static str,
    pub(crate) rulebook: String,
    /// Why orders cannot be forwarded; empty when the gateway is ready.
    pub(crate) not_ready: Vec<String>,
    /// The kill switch of the whole gateway.
    pub(crate) killed: bool,
    /// `ample`, `low` (new orders are refused) or `full`.
    pub(crate) journal_space: &'static str,
    pub(crate) instruments: usize,
    pub(crate) open_orders: usize,
    /// Orders and quotes that the gateway is cancelling, and that may still be live.
    #[serde(rename = "cancels_owed")]
    pub(crate) cancels_pending: usize,
    /// Venues' reports that reached no member, since the journal began.
    pub(crate) unrouted_reports: u64,
    pub(crate) overrides: usize,
}

/// What members and upstreams have in common. Counts run from the gateway's start.
#[derive(Serialize, ToSchema)]
pub(crate) struct Session {
    pub(crate) comp_id: String,
    pub(crate) fix: &'static str,
    pub(crate) logged_on: bool,
    pub(crate) next_in: u64,
    pub(crate) next_out: u64,
    /// Application messages from the peer.
    pub(crate) received: u64,
    /// Application messages to it.
    pub(crate) sent: u64,
}

/// A member's session.
#[derive(Serialize, ToSchema)]
pub(crate) struct Member {
    #[serde(flatten)]
    pub(crate) session: Session,
    pub(crate) firm: String,
    /// `trader`, `liquidity-provider` or `supervisor`; `removed` once it has left the config.
    pub(crate) role: &'static str,
    /// Its quota, with any override.
    pub(crate) tps: u32,
    /// Its own kill switch.
    pub(crate) killed: bool,
    /// A kill switch stops it: its own, its firm's or the gateway's.
    pub(crate) blocked: bool,
    /// Messages that wait for quota.
    pub(crate) queued: usize,
    /// Requests that passed every check.
    pub(crate) accepted: u64,
    pub(crate) rejected: u64,
    /// The same, by code.
    pub(crate) rejects: BTreeMap<&'static str, u64>,
    pub(crate) max_qty: Option<String>,
    pub(crate) max_value: Option<String>,
}

/// A session towards a venue.
#[derive(Serialize, ToSchema)]
pub(crate) struct Upstream {
    #[serde(flatten)]
    pub(crate) session: Session,
    /// What actions, metrics and the other lists call it. It is its CompID unless the config gives one.
    pub(crate) name: String,
    /// `standard`, `millennium` or `optiq`.
    pub(crate) dialect: &'static str,
    /// Empty takes every market that no other upstream names.
    pub(crate) markets: Vec<String>,
    /// Requests that wait for its rate limit.
    pub(crate) waiting: usize,
    /// Cancels of the gateway's own that the venue has yet to confirm.
    #[serde(rename = "cancels_owed")]
    pub(crate) cancels_pending: usize,
    /// Its sequence number was too low, and the gateway does not connect until an operator sets its numbers.
    pub(crate) halted: bool,
    /// Orders that it is yet to be asked about, or to answer for.
    #[serde(rename = "in_doubt")]
    pub(crate) unreconciled: usize,
}

/// A firm's exposure and limits, in euro.
#[derive(Serialize, ToSchema)]
pub(crate) struct Firm {
    pub(crate) name: String,
    pub(crate) killed: bool,
    pub(crate) tps: Option<u32>,
    pub(crate) open_value: String,
    pub(crate) executed_value: String,
    pub(crate) max_open_value: Option<String>,
    pub(crate) max_day_value: Option<String>,
}

/// An instrument and the limits now in force for a single order. Null means no limit.
#[derive(Serialize, ToSchema)]
pub(crate) struct Instrument {
    pub(crate) symbol: String,
    pub(crate) isin: Option<String>,
    pub(crate) market: String,
    pub(crate) class: String,
    pub(crate) currency: String,
    pub(crate) phase: &'static str,
    pub(crate) suspended: bool,
    /// The reject that every order gets, if it has matured or has no static price.
    pub(crate) halt: Option<String>,
    pub(crate) static_price: Option<String>,
    pub(crate) last_trade: Option<String>,
    pub(crate) lowest_price: Option<String>,
    pub(crate) highest_price: Option<String>,
    /// At the static price.
    pub(crate) tick: String,
    pub(crate) lot: String,
    pub(crate) max_qty: Option<String>,
    pub(crate) max_value: Option<String>,
    pub(crate) x: Option<String>,
    pub(crate) y: Option<String>,
    pub(crate) z: Option<String>,
}

/// An open order.
#[derive(Serialize, ToSchema)]
pub(crate) struct Order {
    pub(crate) member: String,
    pub(crate) cl_ord_id: String,
    /// The venue's, once it is known.
    pub(crate) order_id: Option<String>,
    pub(crate) upstream: String,
    pub(crate) symbol: String,
    /// `buy`, `sell`, or else Side(54) as it came.
    pub(crate) side: String,
    /// `pending-new`, `new`, `partly-filled`, `suspended`, `pending-replace` or `pending-cancel`;
    /// `filled` while a replace may still add to it.
    pub(crate) status: &'static str,
    pub(crate) quantity: String,
    /// Null if it has none.
    pub(crate) price: Option<String>,
    pub(crate) filled: String,
    /// What is still in the venue's book.
    pub(crate) leaves: String,
    /// What the whole quantity could trade for, in euro.
    pub(crate) value: String,
}

/// An order or a quote that the gateway is cancelling, and that may still be live.
#[derive(Serialize, ToSchema)]
pub(crate) struct Cancel {
    pub(crate) member: String,
    /// `order` or `quote`.
    pub(crate) kind: &'static str,
    /// The member's ClOrdID or QuoteID.
    pub(crate) id: String,
    pub(crate) upstream: String,
    pub(crate) symbol: String,
    /// Cancels sent on the upstream's present connection.
    pub(crate) attempts: u32,
    /// What the venue said when it last refused one.
    pub(crate) refusal: Option<String>,
}

/// A venue's report that reached no member.
#[derive(Serialize, ToSchema)]
pub(crate) struct Unrouted {
    /// Counts from 1.
    pub(crate) number: u64,
    pub(crate) time: String,
    pub(crate) upstream: String,
    pub(crate) why: String,
    /// With `|` between its fields.
    pub(crate) message: String,
}

/// The results of asking one venue for the status of its orders.
#[derive(Serialize, ToSchema)]
pub(crate) struct Reconciliation {
    pub(crate) upstream: String,
    pub(crate) logged_on: bool,
    /// When the last reconciliation of all its orders began. The counts run from then.
    pub(crate) since: Option<String>,
    /// Orders still to be asked about, or answered for.
    pub(crate) remaining: usize,
    pub(crate) agreed: u64,
    pub(crate) differed: u64,
    pub(crate) unanswered: u64,
}

/// An order whose state differed between the gateway and the venue. The venue's was adopted.
#[derive(Serialize, ToSchema)]
pub(crate) struct Difference {
    pub(crate) upstream: String,
    pub(crate) member: String,
    pub(crate) cl_ord_id: String,
    pub(crate) symbol: String,
    pub(crate) gateway: String,
    pub(crate) venue: String,
}

/// A request that the gateway or the venue refused.
#[derive(Serialize, ToSchema)]
pub(crate) struct Reject {
    /// Counts from 1 at the gateway's start.
    pub(crate) number: u64,
    pub(crate) time: String,
    pub(crate) member: String,
    pub(crate) code: &'static str,
    pub(crate) cl_ord_id: String,
    pub(crate) symbol: String,
    pub(crate) text: String,
}

/// Something that an operator has set in place of the config.
#[derive(Serialize, ToSchema)]
pub(crate) struct Override {
    pub(crate) level: Level,
    /// The symbol, market, firm or member; empty for the gateway.
    pub(crate) name: String,
    pub(crate) setting: Setting,
    pub(crate) value: String,
    pub(crate) until: Option<String>,
    pub(crate) since: String,
    pub(crate) who: String,
    pub(crate) why: String,
}

/// An action that was taken.
#[derive(Serialize, ToSchema)]
#[schema(as = Deed)]
pub(crate) struct ActionRecord {
    pub(crate) time: String,
    pub(crate) who: String,
    pub(crate) why: String,
    /// The request, without its `why`.
    #[schema(value_type = Object)]
    pub(crate) action: serde_json::Value,
}
