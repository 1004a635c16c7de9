//! What each firm has at risk: value open and executed, and positions where they are limited.

use hashbrown::HashMap;
use smallvec::SmallVec;
use varco_validator::{Quantity, Value};

use super::{
    FirmId, ListingId, RequestId, Reserved, Window,
    codec::{Codec, stored_as, stored_struct},
};

/// A sum of raw values or quantities. It is wide enough never to saturate, so that what was
/// added can always be taken away again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Total(i128);

stored_as!(Total as i128, |total| total.0, |sum| Some(Total(sum)););

impl Total {
    pub(super) fn add(&mut self, sign: Sign, raw: i64) {
        self.0 = self.0.wrapping_add(sign as i128 * i128::from(raw));
    }

    pub(crate) fn value(self) -> Value {
        Value::from_raw(self.clamped())
    }

    pub(crate) fn quantity(self) -> Quantity {
        Quantity::from_raw(self.clamped())
    }

    fn clamped(self) -> i64 {
        self.0.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Plus = 1,
    Minus = -1,
}

#[derive(Default)]
pub(crate) struct Firm {
    pub(crate) name: String,
    pub(crate) killed: bool,
    pub(crate) window: Window,
    pub(crate) open: Total,
    /// Today's trades.
    pub(crate) executed: Total,
}

stored_struct!(Firm { name, killed, window, open, executed });

/// What one unit of an order does to one position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    pub(crate) listing: ListingId,
    pub(crate) buys: bool,
    pub(crate) ratio: Quantity,
}

stored_struct!(Leg { listing, buys, ratio });

/// The leg's quantity when the order's is `quantity`, unless it is too large or too fine to hold.
pub(crate) fn leg_quantity(quantity: Quantity, ratio: Quantity) -> Option<Quantity> {
    let product = i128::from(quantity.raw()) * i128::from(ratio.raw());
    let one = i128::from(Quantity::ONE.raw());
    let raw = i64::try_from(product / one).ok()?;
    (product % one == 0).then_some(Quantity::from_raw(raw))
}

/// A firm's dealings in one instrument since its start-of-day positions were loaded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Holding {
    /// Bought less sold, today and on earlier days.
    pub(crate) today: Total,
    pub(crate) earlier: Total,
    pub(crate) buying: Total,
    pub(crate) selling: Total,
}

stored_struct!(Holding { today, earlier, buying, selling });

impl Holding {
    fn open(&mut self, buys: bool) -> &mut Total {
        if buys { &mut self.buying } else { &mut self.selling }
    }

    pub(super) fn trade(&mut self, sign: Sign, is_today: bool, buys: bool, raw: i64) {
        let net = if is_today { &mut self.today } else { &mut self.earlier };
        net.add(sign, if buys { raw } else { raw.saturating_neg() });
    }
}

#[derive(Default)]
pub(crate) struct Exposure {
    pub(crate) firms: Vec<Firm>,
    pub(super) holdings: HashMap<(FirmId, ListingId), Holding>,
    /// By order. An entry stays as long as its order, in case a trade is bust.
    pub(super) legs: HashMap<RequestId, SmallVec<[Leg; 2]>>,
    pub(crate) positions_digest: u64,
}

impl Exposure {
    pub(crate) fn holding(&self, firm: FirmId, listing: ListingId) -> Holding {
        self.holdings.get(&(firm, listing)).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn reserve(&mut self, sign: Sign, firm: FirmId, order: RequestId, what: Reserved) {
        if let Some(firm) = self.firms.get_mut(firm.index()) {
            firm.open.add(sign, what.value.raw());
        }
        if !self.legs.is_empty() {
            self.for_each_leg(firm, order, what.quantity, |holding, buys, raw| {
                holding.open(buys).add(sign, raw);
            });
        }
    }

    pub(super) fn trade(
        &mut self,
        sign: Sign,
        is_today: bool,
        firm: FirmId,
        order: RequestId,
        what: Reserved,
    ) {
        if is_today && let Some(firm) = self.firms.get_mut(firm.index()) {
            firm.executed.add(sign, what.value.raw());
        }
        self.for_each_leg(firm, order, what.quantity, |holding, buys, raw| {
            holding.trade(sign, is_today, buys, raw);
        });
    }

    /// For one side of a quote. `position` is its instrument and whether it buys, if limited.
    pub(super) fn reserve_side(
        &mut self,
        sign: Sign,
        firm: FirmId,
        position: Option<(ListingId, bool)>,
        what: Reserved,
    ) {
        if let Some(firm) = self.firms.get_mut(firm.index()) {
            firm.open.add(sign, what.value.raw());
        }
        if let Some((listing, buys)) = position {
            self.holdings
                .entry((firm, listing))
                .or_default()
                .open(buys)
                .add(sign, what.quantity.raw());
        }
    }

    pub(super) fn begin_day(&mut self) {
        self.firms.iter_mut().for_each(|firm| firm.executed = Total::default());
        for holding in self.holdings.values_mut() {
            holding.earlier.add(Sign::Plus, std::mem::take(&mut holding.today).clamped());
        }
    }

    pub(super) fn load_positions(&mut self, digest: u64) {
        self.positions_digest = digest;
        self.holdings.values_mut().for_each(|holding| holding.earlier = Total::default());
    }

    fn for_each_leg(
        &mut self,
        firm: FirmId,
        order: RequestId,
        quantity: Quantity,
        change: impl Fn(&mut Holding, bool, i64),
    ) {
        for leg in self.legs.get(&order).into_iter().flatten() {
            let raw = leg_quantity(quantity, leg.ratio).unwrap_or(quantity).raw();
            change(self.holdings.entry((firm, leg.listing)).or_default(), leg.buys, raw);
        }
    }
}
