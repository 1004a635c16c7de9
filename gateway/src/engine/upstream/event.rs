//! What a venue can say, in terms that owe nothing to how it spells them.

use std::hash::Hasher;

use varco_fix::SeqNum;
use varco_validator::{Phase, Price, Quantity};

use crate::engine::ledger::{OrdStatus, Sides, StableHasher};

/// Anything but an ExecutionReport, which is a [`Report`] with its [`Clues`].
pub(in crate::engine) enum VenueEvent<'a> {
    CancelReject(Clues<'a>, CancelReject<'a>),
    MessageReject(MessageReject<'a>),
    QuoteStatus(Clues<'a>, QuoteStatus<'a>),
    /// Another party's RFQ, for members to respond to.
    QuoteRequest {
        clues: Clues<'a>,
        rfq_id: &'a [u8],
    },
    /// A response to a member's RFQ.
    Quote {
        clues: Clues<'a>,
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

/// All that a message says of whose it is.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Clues<'a> {
    pub(in crate::engine) cl_ord_id: Option<&'a [u8]>,
    pub(in crate::engine) orig_cl_ord_id: Option<&'a [u8]>,
    /// From the most particular to the least.
    pub(in crate::engine) quote_ids: [Option<&'a [u8]>; 3],
    pub(in crate::engine) order_id: Option<&'a [u8]>,
    pub(in crate::engine) symbol: Option<&'a [u8]>,
    pub(in crate::engine) isin: Option<&'a [u8]>,
    pub(in crate::engine) side: Option<u8>,
    pub(in crate::engine) deliver_to: Option<&'a [u8]>,
}

impl Clues<'_> {
    pub(in crate::engine) fn buys(&self) -> Option<bool> {
        self.side.map(|side| matches!(side, b'1' | b'3' | b'B'))
    }
}

/// Why an ExecutionReport was sent: ExecType(150), as from FIX 4.4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::engine) enum Exec {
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
    Rebased,
    Status,
    /// The answer to a status request is that there is no such order.
    NotFound,
    /// Suspended, triggered, or anything else that has only the order's state to tell.
    #[default]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum RejectCause {
    UnknownOrder,
    Duplicate,
    /// The venue has an earlier request on the order, and has yet to decide on that.
    AlreadyPending,
    /// The venue takes no message of that type.
    Unsupported,
    /// The message was not acted on, as when it is throttled.
    NotTaken,
    Other,
}

/// An ExecutionReport. What the venue left out, or wrote unreadably, is `None`.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Report<'a> {
    pub(in crate::engine) exec: Exec,
    pub(in crate::engine) status: Option<OrdStatus>,
    pub(in crate::engine) order_qty: Option<Quantity>,
    pub(in crate::engine) price: Option<Price>,
    pub(in crate::engine) cum_qty: Option<Quantity>,
    pub(in crate::engine) leaves_qty: Option<Quantity>,
    pub(in crate::engine) avg_px: Option<Price>,
    pub(in crate::engine) last_qty: Option<Quantity>,
    pub(in crate::engine) last_px: Option<Price>,
    pub(in crate::engine) exec_id: Option<&'a [u8]>,
    pub(in crate::engine) exec_ref_id: Option<&'a [u8]>,
    /// Our identifier for the status request that it answers.
    pub(in crate::engine) status_req_id: Option<&'a [u8]>,
    pub(in crate::engine) text: &'a [u8],
    /// The venue marked it as perhaps sent before.
    pub(in crate::engine) may_be_copy: bool,
    /// It is on one leg of a multileg order, and its figures are not the order's.
    pub(in crate::engine) is_leg: bool,
}

impl Report<'_> {
    /// Tells a copy of a report from another report under the same ExecID. It is never zero.
    pub(in crate::engine) fn fingerprint(&self) -> u32 {
        let quantities =
            [self.cum_qty, self.leaves_qty, self.last_qty].map(|it| it.map(Quantity::raw));
        let prices = [self.last_px, self.price].map(|price| price.map(Price::raw));
        let mut digest = StableHasher::default();
        for figure in quantities.into_iter().chain(prices) {
            digest.write(&figure.unwrap_or(-1).to_le_bytes());
        }
        digest.write(self.exec_ref_id.unwrap_or_default());
        ((digest.finish() >> 32) as u32).max(1)
    }

    /// A bust or a correction.
    pub(in crate::engine) fn amends_trade(&self) -> bool {
        matches!(self.exec, Exec::TradeCorrect | Exec::TradeCancel)
    }

    /// Whether a second copy would have a second effect, unless the first is remembered.
    pub(in crate::engine) fn must_be_remembered(&self) -> bool {
        self.amends_trade() || matches!(self.exec, Exec::Trade | Exec::Restated | Exec::Rebased)
    }
}

/// The refusal of a cancel or a replace.
#[derive(Clone, Copy)]
pub(in crate::engine) struct CancelReject<'a> {
    pub(in crate::engine) status: Option<OrdStatus>,
    pub(in crate::engine) cause: RejectCause,
    pub(in crate::engine) is_replace: bool,
    pub(in crate::engine) text: &'a [u8],
}

/// A Reject or a BusinessMessageReject.
#[derive(Clone, Copy)]
pub(in crate::engine) struct MessageReject<'a> {
    pub(in crate::engine) is_business: bool,
    pub(in crate::engine) ref_seq_num: Option<SeqNum>,
    pub(in crate::engine) ref_id: Option<&'a [u8]>,
    pub(in crate::engine) ref_tag: Option<&'a [u8]>,
    /// Whether it refuses a status request, if it gives the type.
    pub(in crate::engine) of_status_request: Option<bool>,
    pub(in crate::engine) cause: RejectCause,
    pub(in crate::engine) text: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum QuoteOutcome {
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
pub(in crate::engine) struct QuoteStatus<'a> {
    pub(in crate::engine) outcome: QuoteOutcome,
    pub(in crate::engine) text: &'a [u8],
}

pub(in crate::engine) struct MarketUpdate<'a> {
    pub(in crate::engine) symbol: &'a [u8],
    pub(in crate::engine) change: MarketChange,
}

#[derive(Clone, Copy)]
pub(in crate::engine) enum MarketChange {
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
