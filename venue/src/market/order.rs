//! An order, and what may happen to it.

use std::sync::Arc;

use varco_fix::Timestamp;
use varco_validator::{Price, Quantity, Side};

use super::{BookId, Level, Party};

/// OrderID(37).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct OrderId(pub(crate) u64);

/// The FIX session that owns an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SessionId(pub(crate) usize);

/// An enum whose discriminants are what stands for it in a message or the state file.
macro_rules! coded {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $code:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub(crate) enum $name {
            $($(#[$about])* $variant = $code,)*
        }

        impl $name {
            pub(crate) fn from_code(code: &[u8]) -> Option<Self> {
                match code {
                    $([$code] => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

coded! {
    /// OrdType(40).
    OrdType {
        Market = b'1',
        Limit = b'2',
        Stop = b'3',
        StopLimit = b'4',
        MarketToLimit = b'K',
    }
}

coded! {
    /// TimeInForce(59).
    TimeInForce {
        Day = b'0',
        GoodTillCancel = b'1',
        ImmediateOrCancel = b'3',
        FillOrKill = b'4',
        GoodTillDate = b'6',
    }
}

coded! {
    /// An order's state. The codes are stored in the state file.
    State {
        /// A stop order that no trade has elected yet.
        Unelected = b'P',
        /// It waits for providers to refresh the quotes that it would trade with.
        Held = b'H',
        Working = b'W',
        Filled = b'F',
        Canceled = b'C',
        Expired = b'E',
    }
}

/// What a replace may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Terms {
    pub(crate) ord_type: OrdType,
    pub(crate) time_in_force: TimeInForce,
    pub(crate) quantity: Quantity,
    pub(crate) price: Option<Price>,
    pub(crate) stop_price: Option<Price>,
    /// An iceberg's peak.
    pub(crate) display: Option<Quantity>,
    /// What must trade on entry, or else nothing does.
    pub(crate) min_quantity: Option<Quantity>,
    pub(crate) expire_time: Option<Timestamp>,
    /// `YYYYMMDD`. It is only echoed, since the simulator has no calendar.
    pub(crate) expire_date: Option<[u8; 8]>,
}

impl Terms {
    pub(super) fn limit(level: Level, expire_time: Option<Timestamp>) -> Self {
        Self {
            ord_type: OrdType::Limit,
            time_in_force: expire_time.map_or(TimeInForce::Day, |_| TimeInForce::GoodTillDate),
            quantity: level.size,
            price: Some(level.price),
            stop_price: None,
            display: None,
            min_quantity: None,
            expire_time,
            expire_date: None,
        }
    }

    pub(super) fn is_immediate(&self) -> bool {
        matches!(self.time_in_force, TimeInForce::ImmediateOrCancel | TimeInForce::FillOrKill)
    }

    /// Whether an order on these terms could still be open once it has been handled.
    pub(super) fn may_stay_open(&self) -> bool {
        self.stop_price.is_some() || !(self.is_immediate() || self.ord_type == OrdType::Market)
    }

    /// Whether an order amended from `old` keeps its place in the queue.
    pub(super) fn keeps_priority_of(&self, old: &Self) -> bool {
        let peak = |terms: &Self| terms.display.unwrap_or(terms.quantity).min(terms.quantity);
        (self.price, self.stop_price) == (old.price, old.stop_price)
            && self.quantity <= old.quantity
            && peak(self) <= peak(old)
            && !self.is_immediate()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Order {
    pub(crate) id: OrderId,
    pub(crate) session: SessionId,
    pub(crate) book: BookId,
    pub(crate) side: Side,
    pub(crate) cl_ord_id: Arc<[u8]>,
    /// For a side of a quote, its [`Party::comp_id`]. The ClOrdID is then the QuoteID.
    pub(crate) quoter: Option<Arc<[u8]>>,
    /// What every report on the order repeats. The market never reads it.
    pub(crate) echo: Box<[u8]>,
    pub(crate) terms: Terms,
    pub(crate) state: State,
    /// Time priority: lower goes first.
    pub(crate) arrival: u64,
    /// What is left of the peak on display.
    pub(crate) shown: Quantity,
    pub(crate) cum_qty: Quantity,
    /// The sum of price times quantity over all fills, in raw units. Both are below 10¹⁸.
    pub(crate) turnover: i128,
}

impl Order {
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.state, State::Unelected | State::Held | State::Working)
    }

    /// Whose quote it is a side of.
    pub(super) fn party(&self) -> Option<Party> {
        Some(Party { session: self.session, comp_id: self.quoter.clone()? })
    }

    pub(crate) fn leaves_qty(&self) -> Quantity {
        if self.is_open() { self.terms.quantity - self.cum_qty } else { Quantity::ZERO }
    }

    /// Rounded once, half away from zero, to the last decimal of a price.
    pub(crate) fn avg_px(&self) -> Price {
        let quantity = i128::from(self.cum_qty.raw());
        let rounded = self.turnover + self.turnover.signum() * (quantity / 2);
        Price::from_raw(rounded.checked_div(quantity).unwrap_or(0) as i64)
    }

    pub(super) fn full_peak(&self) -> Quantity {
        self.terms.display.map_or(self.leaves_qty(), |peak| peak.min(self.leaves_qty()))
    }

    /// What one trade may take. Once the peak is gone, the hidden rest trades in one piece, so
    /// that a tiny peak cannot turn one order into millions of reports.
    pub(super) fn tradable_qty(&self) -> Quantity {
        if self.shown > Quantity::ZERO { self.shown } else { self.leaves_qty() }
    }

    pub(super) fn fill(&mut self, quantity: Quantity, price: Price) {
        self.cum_qty = self.cum_qty + quantity;
        self.shown = (self.shown - quantity).max(Quantity::ZERO);
        self.turnover += i128::from(price.raw()) * i128::from(quantity.raw());
        if self.cum_qty == self.terms.quantity {
            self.state = State::Filled;
        }
    }

    /// Whether the order's limit, if it has one, allows a trade at `price`.
    pub(super) fn accepts(&self, price: Price) -> bool {
        self.terms.price.is_none_or(|limit| match self.side {
            Side::Buy => price <= limit,
            Side::Sell => price >= limit,
        })
    }
}

/// The event that an ExecutionReport reports.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Execution<'a> {
    New,
    Trade {
        quantity: Quantity,
        price: Price,
    },
    Replaced {
        orig_cl_ord_id: &'a [u8],
    },
    /// At the request with this ClOrdID.
    Canceled {
        cl_ord_id: &'a [u8],
    },
    /// Cancelled by the venue, for this reason.
    Eliminated(&'static str),
    Expired,
    Status,
}
