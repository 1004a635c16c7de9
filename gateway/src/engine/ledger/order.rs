//! An open order, and what it puts at risk.

use jiff::civil::Date;
use smallvec::SmallVec;
use varco_validator::{Price, Quantity, Value};

use super::{
    ListingId, RequestId, SessionId,
    codec::{Codec, stored_enum, stored_struct},
};

#[derive(Default)]
pub(crate) struct Order {
    pub(crate) id: RequestId,
    /// The request whose terms hold at the venue, and whose ClOrdID the order goes by.
    pub(crate) current: RequestId,
    pub(crate) owner: SessionId,
    pub(crate) upstream: SessionId,
    /// For a multileg order, the first leg's.
    pub(crate) listing: ListingId,
    /// Side(54).
    pub(crate) side: u8,
    pub(crate) acknowledged: bool,
    pub(crate) pull: Pull,
    pub(crate) terms: Terms,
    pub(crate) filled: Quantity,
    pub(crate) average_price: Price,
    /// The venue's OrderID(37); empty until it is known.
    pub(crate) order_id: SmallVec<[u8; 40]>,
}

stored_struct!(Order {
    id,
    current,
    owner,
    upstream,
    listing,
    side,
    acknowledged,
    pull,
    terms,
    filled,
    average_price,
    order_id
});

/// How far the gateway has got with a cancel of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Pull {
    #[default]
    None,
    Owed,
    Sent,
}

stored_enum!(Pull { None = 0, Owed = 1, Sent = 2 });

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    pub(crate) quantity: Quantity,
    /// Of the whole quantity, in euro, when it was checked.
    pub(crate) value: Value,
    /// The order's last day, if it outlives the day that it was entered on.
    pub(crate) good_till: Option<Date>,
}

stored_struct!(Terms { quantity, value, good_till });

impl Terms {
    #[inline]
    pub(crate) fn leaves(&self, filled: Quantity) -> Quantity {
        (self.quantity - filled).clamp(Quantity::ZERO, self.quantity.max(Quantity::ZERO))
    }

    /// The share of the value that `quantity` stands for, rounded up.
    #[inline]
    pub(crate) fn value_of(&self, quantity: Quantity) -> Value {
        if quantity >= self.quantity {
            return self.value;
        }
        let [value, part, whole] =
            [self.value.raw(), quantity.raw(), self.quantity.raw()].map(|raw| raw.max(0) as u128);
        Value::from_raw((value * part).div_ceil(whole.max(1)) as i64)
    }
}

/// A replace that the venue has not yet decided on.
#[derive(Clone, Copy)]
pub(crate) struct Replace {
    pub(crate) request: RequestId,
    pub(crate) terms: Terms,
}

stored_struct!(Replace { request, terms });

/// What may yet trade of an order: the most that its terms, or any replace in flight, allow.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reserved {
    pub(crate) quantity: Quantity,
    pub(crate) value: Value,
}

impl Order {
    #[inline]
    pub(crate) fn reserved(&self, replaces: &[Replace]) -> Reserved {
        let candidates = std::iter::once(&self.terms).chain(replaces.iter().map(|r| &r.terms));
        candidates.fold(Reserved::default(), |most, terms| {
            let leaves = terms.leaves(self.filled);
            let value = terms.value_of(leaves);
            Reserved { quantity: most.quantity.max(leaves), value: most.value.max(value) }
        })
    }

    /// The average price once a further trade is counted.
    pub(crate) fn average_with(&self, quantity: Quantity, price: Price) -> Price {
        let [before, added] =
            [self.filled, quantity].map(|quantity| i128::from(quantity.raw().max(0)));
        let turnover =
            before * i128::from(self.average_price.raw()) + added * i128::from(price.raw());
        let average = (turnover + (before + added) / 2).checked_div_euclid(before + added);
        average.map_or(price, |raw| Price::from_raw(raw as i64))
    }

    /// OrdStatus(39), as far as the gateway knows.
    pub(crate) fn status(&self) -> u8 {
        match (self.filled > Quantity::ZERO, self.acknowledged) {
            (true, _) => b'1',
            (false, true) => b'0',
            (false, false) => b'A',
        }
    }
}
