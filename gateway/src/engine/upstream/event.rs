//! A venue's messages as typed events, which are the same whatever tags the venue uses.

use std::hash::Hasher;

use varco_fix::SeqNum;
use varco_validator::{Phase, Price, Quantity};

use crate::engine::ledger::{OrdStatus, Sides, StableHasher, is_buy};

/// Anything but an ExecutionReport, which is a [`Report`] with its [`Identifiers`].
pub(crate) enum VenueEvent<'a> {
    CancelReject(Identifiers<'a>, CancelReject<'a>),
    MessageReject(MessageReject<'a>),
    QuoteStatus(Identifiers<'a>, QuoteStatus<'a>),
    /// Another party's RFQ, for members to respond to.
    QuoteRequest {
        ids: Identifiers<'a>,
        rfq_id: &'a [u8],
    },
    /// A response to a member's RFQ.
    Quote {
        ids: Identifiers<'a>,
        rfq_id: &'a [u8],
        quote_id: &'a [u8],
        prices: Sides<Option<Price>>,
    },
    MarketData(Vec<MarketUpdate<'a>>),
    MarketDataRefused {
        text: &'a [u8],
    },
    /// Nothing that concerns a member.
    Other,
}

/// The fields by which a message is matched to an order, a quote or a member.
#[derive(Clone, Copy, Default)]
pub(crate) struct Identifiers<'a> {
    pub(crate) cl_ord_id: Option<&'a [u8]>,
    pub(crate) orig_cl_ord_id: Option<&'a [u8]>,
    /// From the most particular to the least.
    pub(crate) quote_ids: [Option<&'a [u8]>; 3],
    pub(crate) order_id: Option<&'a [u8]>,
    pub(crate) symbol: Option<&'a [u8]>,
    pub(crate) isin: Option<&'a [u8]>,
    pub(crate) side: Option<u8>,
    pub(crate) deliver_to: Option<&'a [u8]>,
}

impl Identifiers<'_> {
    pub(crate) fn buys(&self) -> Option<bool> {
        // No member may send Side 3, buy minus, but a venue's report may have it.
        self.side.map(|side| is_buy(side) || side == b'3')
    }
}

/// Why an ExecutionReport was sent: ExecType(150), as from FIX 4.4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Exec {
    PendingNew,
    New,
    Rejected(RejectCause),
    Trade,
    TradeCorrect,
    TradeCancel,
    PendingCancel,
    Canceled,
    PendingReplace,
    Replaced,
    Expired,
    DoneForDay,
    Restated,
    /// Restated for a corporate action or a new day, which can change CumQty with no trade.
    RestatedCumQty,
    Status,
    /// The answer to a status request is that there is no such order.
    NotFound,
    /// Suspended, triggered, or anything else that has only the order's state to tell.
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RejectCause {
    UnknownOrder,
    Duplicate,
    /// The venue has an earlier request on the order, and has yet to decide on that.
    AlreadyPending,
    /// The venue takes no message of that type.
    Unsupported,
    /// The message was not acted on, as when it is throttled.
    NotProcessed,
    Other,
}

/// An ExecutionReport. What the venue left out, or wrote unreadably, is `None`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Report<'a> {
    pub(crate) exec: Exec,
    pub(crate) status: Option<OrdStatus>,
    pub(crate) order_qty: Option<Quantity>,
    pub(crate) price: Option<Price>,
    pub(crate) cum_qty: Option<Quantity>,
    pub(crate) leaves_qty: Option<Quantity>,
    pub(crate) avg_px: Option<Price>,
    pub(crate) last_qty: Option<Quantity>,
    pub(crate) last_px: Option<Price>,
    pub(crate) exec_id: Option<&'a [u8]>,
    pub(crate) exec_ref_id: Option<&'a [u8]>,
    /// Our identifier for the status request that it answers.
    pub(crate) status_req_id: Option<&'a [u8]>,
    pub(crate) text: &'a [u8],
    /// The venue marked it as perhaps sent before.
    pub(crate) may_be_copy: bool,
    /// It is on one leg of a multileg order, and its figures are not the order's.
    pub(crate) is_leg: bool,
}

impl Report<'_> {
    /// Tells a copy of a report from another report under the same ExecID. It is never zero.
    pub(crate) fn fingerprint(&self) -> u32 {
        let quantities = [self.cum_qty, self.leaves_qty, self.last_qty]
            .map(|quantity| quantity.map(Quantity::raw));
        let prices = [self.last_px, self.price].map(|price| price.map(Price::raw));
        let mut digest = StableHasher::default();
        for figure in quantities.into_iter().chain(prices) {
            digest.write(&figure.unwrap_or(-1).to_le_bytes());
        }
        digest.write(self.exec_ref_id.unwrap_or_default());
        ((digest.finish() >> 32) as u32).max(1)
    }

    /// A bust or a correction.
    pub(crate) fn amends_trade(&self) -> bool {
        matches!(self.exec, Exec::TradeCorrect | Exec::TradeCancel)
    }

    /// A trade, a bust, a correction or a restatement. A copy of one must not count again.
    pub(crate) fn changes_quantities(&self) -> bool {
        self.amends_trade()
            || matches!(self.exec, Exec::Trade | Exec::Restated | Exec::RestatedCumQty)
    }
}

/// The refusal of a cancel or a replace.
#[derive(Clone, Copy)]
pub(crate) struct CancelReject<'a> {
    pub(crate) status: Option<OrdStatus>,
    pub(crate) cause: RejectCause,
    pub(crate) is_replace: bool,
    pub(crate) text: &'a [u8],
}

/// A Reject or a BusinessMessageReject.
#[derive(Clone, Copy)]
pub(crate) struct MessageReject<'a> {
    pub(crate) is_business: bool,
    pub(crate) ref_seq_num: Option<SeqNum>,
    pub(crate) ref_id: Option<&'a [u8]>,
    pub(crate) ref_tag: Option<&'a [u8]>,
    /// Whether it refuses a status request, if it gives the type.
    pub(crate) of_status_request: Option<bool>,
    pub(crate) cause: RejectCause,
    pub(crate) text: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QuoteOutcome {
    Accepted,
    /// Accepted, but for some entries of a MassQuote. We cannot tell which.
    PartlyAccepted,
    Rejected,
    NotFound,
    /// Cancelled in any way, removed from the market, or expired.
    Ended,
    Other,
}

#[derive(Clone, Copy)]
pub(crate) struct QuoteStatus<'a> {
    pub(crate) outcome: QuoteOutcome,
    pub(crate) text: &'a [u8],
}

pub(crate) struct MarketUpdate<'a> {
    pub(crate) symbol: &'a [u8],
    pub(crate) change: MarketChange,
}

#[derive(Clone, Copy)]
pub(crate) enum MarketChange {
    /// A snapshot begins.
    BookCleared,
    Best {
        buys: bool,
        price: Option<Price>,
    },
    Trade(Price),
    StaticPrice(Price),
    /// `None` is continuous trading.
    Phase(Option<Phase>),
}
