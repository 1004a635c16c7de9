//! An order, open or finished, and what it puts at risk.

use jiff::civil::Date;
use smallvec::SmallVec;
use varco_validator::{Price, Quantity, Value};

use super::{
    DayNumber, ListingId, RequestId, SessionId,
    codec::{Codec, stored_as, stored_enum, stored_struct},
};

#[derive(Default)]
pub(crate) struct Order {
    pub(crate) id: RequestId,
    pub(crate) owner: SessionId,
    pub(crate) upstream: SessionId,
    /// For a multileg order, the first leg's.
    pub(crate) listing: ListingId,
    /// Side(54).
    pub(crate) side: u8,
    /// The gateway cancels it whenever it is open. This outlasts a fill, which may yet be bust.
    pub(crate) cancel_pending: bool,
    pub(super) finished_on: Option<DayNumber>,
    pub(crate) state: OrderState,
    /// The venue's OrderID(37); empty until it is known.
    pub(crate) order_id: SmallVec<[u8; 40]>,
}

stored_struct!(Order {
    id,
    owner,
    upstream,
    listing,
    side,
    cancel_pending,
    finished_on,
    state,
    order_id
});

/// All of an order that a venue's report can change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct OrderState {
    /// The request whose ClOrdID the order goes by.
    pub(crate) current: RequestId,
    pub(crate) status: OrdStatus,
    pub(crate) terms: Terms,
    pub(crate) cum_qty: Quantity,
    pub(crate) leaves_qty: Quantity,
    pub(crate) turnover: Turnover,
    /// `cum_qty` is a guess: the order is from format 1, or the gateway had forgotten it.
    pub(crate) is_cum_qty_unsure: bool,
}

stored_struct!(OrderState {
    current,
    status,
    terms,
    cum_qty,
    leaves_qty,
    turnover,
    is_cum_qty_unsure
});

/// OrdStatus(39). An order never holds the last two: its pending requests say as much.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OrdStatus {
    #[default]
    PendingNew,
    New,
    PartiallyFilled,
    Suspended,
    Filled,
    DoneForDay,
    Canceled,
    Rejected,
    Expired,
    PendingCancel,
    PendingReplace,
}

stored_enum!(OrdStatus {
    PendingNew = 0, New = 1, PartiallyFilled = 2, Suspended = 3, Filled = 4, DoneForDay = 5,
    Canceled = 6, Rejected = 7, Expired = 8, PendingCancel = 9, PendingReplace = 10,
});

impl OrdStatus {
    pub(crate) fn is_terminal(self) -> bool {
        use OrdStatus::{Canceled, DoneForDay, Expired, Filled, Rejected};
        matches!(self, Filled | DoneForDay | Canceled | Rejected | Expired)
    }

    /// The status of an order in the book that has traded this much.
    pub(crate) fn working(cum_qty: Quantity) -> Self {
        if cum_qty > Quantity::ZERO { Self::PartiallyFilled } else { Self::New }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::PendingNew => "pending-new",
            Self::New => "new",
            Self::PartiallyFilled => "partly-filled",
            Self::Suspended => "suspended",
            Self::Filled => "filled",
            Self::DoneForDay => "done-for-day",
            Self::Canceled => "cancelled",
            Self::Rejected => "rejected",
            Self::Expired => "expired",
            Self::PendingCancel => "pending-cancel",
            Self::PendingReplace => "pending-replace",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Terms {
    pub(crate) quantity: Quantity,
    /// Zero if it has none.
    pub(crate) price: Price,
    /// What the whole quantity could trade for, in euro.
    pub(crate) value: Value,
    /// The order's last day, if it outlives the day that it was entered on.
    pub(crate) good_till: Option<Date>,
}

stored_struct!(Terms { quantity, price, value, good_till });

impl Terms {
    pub(crate) fn limit_price(&self) -> Option<Price> {
        Some(self.price).filter(|&price| price != Price::ZERO)
    }

    /// A day order ends before any later day.
    pub(crate) fn ends_before(&self, date: Date) -> bool {
        self.good_till.is_none_or(|last_day| last_day < date)
    }

    /// What is left of the quantity once `cum_qty` has traded.
    pub(crate) fn leaves(&self, cum_qty: Quantity) -> Quantity {
        (self.quantity - cum_qty).clamp(Quantity::ZERO, self.quantity.max(Quantity::ZERO))
    }

    /// The share of the value that `quantity` stands for.
    pub(crate) fn value_of(&self, quantity: Quantity) -> Value {
        Reserved { quantity: self.quantity, value: self.value }.resized(quantity).value
    }
}

/// Quantity times price, summed over trades. Unlike an average, it can be taken apart exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(Rust, packed(8))]
pub(crate) struct Turnover(i128);

stored_as!(Turnover as i128, |turnover| turnover.0, |raw| Some(Turnover(raw)););

impl Turnover {
    pub(crate) const ZERO: Self = Self(0);

    pub(crate) fn of(quantity: Quantity, price: Price) -> Self {
        Self(i128::from(quantity.raw()) * i128::from(price.raw()))
    }

    /// To the nearest price that can be written; zero for no quantity.
    pub(crate) fn average(self, quantity: Quantity) -> Price {
        let (raw, quantity) = (self.0, i128::from(quantity.raw()));
        let rounded = raw.saturating_add(quantity.abs() / 2 * raw.signum()).checked_div(quantity);
        Price::from_raw(rounded.and_then(|raw| raw.try_into().ok()).unwrap_or(0))
    }

    /// A quantity and a price with this product. The price bears the sign.
    pub(crate) fn factors(self) -> (Quantity, Price) {
        let raw = self.0;
        let quantity = (raw / i128::from(i64::MAX)).abs().min(i128::from(i64::MAX - 1)) + 1;
        let price = (raw / quantity).clamp((-i64::MAX).into(), i64::MAX.into());
        (Quantity::from_raw(quantity as i64), Price::from_raw(price as i64))
    }
}

impl std::ops::Add for Turnover {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self({ self.0 }.saturating_add(other.0))
    }
}

impl std::ops::Sub for Turnover {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self({ self.0 }.saturating_sub(other.0))
    }
}

/// A member's replace, or with no terms its cancel, that the venue has not yet decided on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pending {
    pub(crate) request: RequestId,
    pub(crate) terms: Option<Terms>,
}

stored_struct!(Pending { request, terms });

impl Pending {
    pub(crate) fn is_replace(&self) -> bool {
        self.terms.is_some()
    }
}

/// A quantity and its value in euro.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reserved {
    pub(crate) quantity: Quantity,
    pub(crate) value: Value,
}

stored_struct!(Reserved { quantity, value });

impl Reserved {
    /// Another quantity at the same value for each unit, rounded up.
    pub(crate) fn resized(self, quantity: Quantity) -> Self {
        if quantity == self.quantity {
            return self;
        }
        let [value, part, whole] =
            [self.value.raw(), quantity.raw(), self.quantity.raw()].map(|raw| raw.max(0) as u128);
        let value = i64::try_from((value * part).div_ceil(whole.max(1))).unwrap_or(i64::MAX);
        Self { quantity, value: Value::from_raw(value) }
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self { quantity: self.quantity.max(other.quantity), value: self.value.max(other.value) }
    }
}

impl OrderState {
    /// Of an order that has just been sent.
    pub(crate) fn new(id: RequestId, terms: Terms) -> Self {
        Self { current: id, terms, leaves_qty: terms.quantity, ..Self::default() }
    }

    pub(crate) fn avg_px(&self) -> Price {
        self.turnover.average(self.cum_qty)
    }

    /// A filled order stays open while a replace is in flight, since that may add to it.
    pub(crate) fn is_open(&self, pending: &[Pending]) -> bool {
        match self.status {
            OrdStatus::Filled => pending.iter().any(Pending::is_replace),
            status => !status.is_terminal(),
        }
    }

    /// What may yet trade: the most that the venue has left, or that any replace in flight allows.
    pub(crate) fn reserved(&self, pending: &[Pending]) -> Reserved {
        if !self.is_open(pending) {
            return Reserved::default();
        }
        let of = |terms: Terms, quantity| Reserved { quantity, value: terms.value_of(quantity) };
        let replaces = pending.iter().filter_map(|request| request.terms);
        replaces
            .map(|terms| of(terms, terms.leaves(self.cum_qty)))
            .fold(of(self.terms, self.leaves_qty), Reserved::max)
    }
}

impl Order {
    pub(crate) fn is_open(&self) -> bool {
        self.finished_on.is_none()
    }

    pub(crate) fn has_finished_on(&self, day: DayNumber) -> bool {
        self.finished_on == Some(day)
    }

    pub(crate) fn buys(&self) -> bool {
        is_buy(self.side)
    }

    pub(crate) fn order_id(&self) -> Option<&[u8]> {
        Some(self.order_id.as_slice()).filter(|order_id| !order_id.is_empty())
    }
}

/// Whether Side(54) is Buy or, for a multileg order, As Defined.
pub(crate) fn is_buy(side: u8) -> bool {
    matches!(side, b'1' | b'B')
}
