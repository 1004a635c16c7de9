//! Trades on orders and on quotes alike: which earlier report a new one repeats or amends, and
//! how a trade is counted in its firm's exposure and its instrument's last price.

use varco_validator::{Catalog, InstrumentId, Price, Quantity, Value};

use super::{
    books::Books,
    ledger::{
        Adjustment, Amount, DayNumber, Entry, ExecKey, FirmId, Ledger, ListingId, Order, RequestId,
        SessionId, Trade, TradeKind, Turnover,
    },
    upstream::{Exec, Report},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Fill {
    pub(super) quantity: Quantity,
    pub(super) price: Price,
}

impl Fill {
    pub(super) fn turnover(self) -> Turnover {
        Turnover::of(self.quantity, self.price)
    }

    /// What a correction leaves unsaid stays as it was.
    pub(super) fn corrected(original: Self, report: &Report) -> Self {
        Self {
            quantity: report.last_qty.unwrap_or(original.quantity),
            price: report.last_px.unwrap_or(original.price),
        }
    }
}

impl From<Amount> for Fill {
    fn from(Amount { quantity, price, .. }: Amount) -> Self {
        Self { quantity, price }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TradeEffect {
    New(Fill),
    /// The original now stands at this; at nothing, after a bust.
    Amended(Fill),
}

/// What earlier reports have to say of a new one.
#[derive(Clone, Copy, Default)]
pub(super) struct Precedent {
    /// One with the same ExecID and the same figures has had its effect.
    pub(super) is_copy: bool,
    pub(super) is_copy_of_bust_trade: bool,
    /// The trade that a bust or a correction is on, as it stands.
    pub(super) original: Option<Fill>,
    /// What has been counted today with no report of its own.
    pub(super) inferred: Fill,
    original_key: Option<ExecKey>,
}

/// An order, or one side of a firm's quotes in one instrument: all within which an ExecID counts.
#[derive(Clone, Copy)]
pub(super) struct Account {
    pub(super) kind: TradeKind,
    pub(super) request: RequestId,
    pub(super) upstream: SessionId,
    pub(super) firm: FirmId,
    pub(super) listing: ListingId,
    pub(super) buys: bool,
}

impl Account {
    pub(super) fn of_order(ledger: &Ledger, order: &Order) -> Self {
        let &Order { id: request, upstream, listing, .. } = order;
        let (kind, firm) = (TradeKind::OnOrder, ledger.firm_of(order.owner));
        Self { kind, request, upstream, firm, listing, buys: order.buys() }
    }

    pub(super) fn key(&self, exec_id: &[u8]) -> ExecKey {
        key(self.kind, self.request, (self.firm, self.listing, self.buys), exec_id)
    }

    /// `order_ids` are those under which format 1 may have stored the trade.
    pub(super) fn precedent(
        &self,
        ledger: &Ledger,
        report: &Report,
        order_ids: [Option<&[u8]>; 2],
    ) -> Precedent {
        let trades = &ledger.trades;
        let stored_as = |id| {
            let order_ids =
                order_ids.into_iter().flatten().filter(|_| trades.has_any_of_format_1());
            let old = order_ids.map(move |it| ExecKey::in_format_1(self.upstream, it, id));
            [self.key(id)].into_iter().chain(old)
        };
        let inferred = trades.get(ExecKey::inferred(self.request, ledger.day.number));
        let mut precedent = Precedent {
            inferred: inferred.map(|trade| trade.amount.into()).unwrap_or_default(),
            ..Precedent::default()
        };
        match report.exec_id {
            Some(id) if report.exec == Exec::Trade => {
                let is_same = |it: &&Trade| [0, report.fingerprint()].contains(&it.fingerprint);
                let earlier = stored_as(id).find_map(|key| trades.get(key)).filter(is_same);
                precedent.is_copy = earlier.is_some();
                precedent.is_copy_of_bust_trade =
                    !report.may_be_copy && earlier.is_some_and(|it| it.amount == Amount::default());
            }
            Some(id) if report.must_be_remembered() => {
                let earlier = trades.adjustment(self.key(id));
                precedent.is_copy =
                    earlier.is_some_and(|it| it.fingerprint == report.fingerprint());
            }
            _ => {}
        }
        if report.amends_trade() {
            let named = report
                .exec_ref_id
                .and_then(|id| stored_as(id).find_map(|it| trades.referred_to(it)));
            let is_unreported = precedent.inferred.quantity > Quantity::ZERO
                || ledger.doubts.upstreams.contains_key(&self.upstream);
            let original = named.filter(|named| is_bust_of(named, report) != Some(false));
            let original = original
                .or_else(|| self.find_by_figures(ledger, report).filter(|_| !is_unreported))
                .or(named);
            precedent.original = original.map(|trade| trade.amount.into());
            precedent.original_key = original.map(|trade| trade.key);
        }
        precedent
    }

    /// For a venue whose ExecIDs repeat, or that gave one trade several.
    fn find_by_figures<'a>(&self, ledger: &'a Ledger, bust: &Report) -> Option<&'a Trade> {
        let is_ours = |trade: &&Trade| match self.kind {
            TradeKind::OnOrder => trade.request == self.request,
            kind => {
                (trade.kind, trade.firm, trade.listing, trade.buys)
                    == (kind, self.firm, self.listing, self.buys)
            }
        };
        bust.last_qty.filter(|_| bust.exec == Exec::TradeCancel)?;
        let mut matching =
            ledger.trades.recent().filter(is_ours).filter(|it| is_bust_of(it, bust) == Some(true));
        // One whose key a later trade has taken can no longer be amended.
        matching
            .find(|trade| ledger.trades.get(trade.key).is_some_and(|it| std::ptr::eq(it, *trade)))
    }

    /// `value` is that of the effect's fill. `instrument` is set if its price is the instrument's.
    pub(super) fn record(
        &self,
        books: &mut Books,
        (catalog, instrument): (&mut Catalog, Option<InstrumentId>),
        (report, precedent): (&Report, &Precedent),
        (effect, value): (TradeEffect, Value),
    ) {
        let (TradeEffect::New(fill) | TradeEffect::Amended(fill)) = effect;
        let amount = Amount { quantity: fill.quantity, price: fill.price, value };
        let last_price = match (effect, precedent.original_key) {
            (TradeEffect::Amended(_), Some(key)) => {
                let before = books.ledger.trades.get(key).copied();
                books.record(Entry::TradeAmended { key, amount });
                before.and_then(|before| self.price_after_amending(&books.ledger, &before))
            }
            _ => {
                let unnamed = report.fingerprint().to_le_bytes();
                let key = self.key(report.exec_id.unwrap_or(&unnamed));
                let trade = self.trade(key, books.ledger.day.number, amount);
                books.record(Entry::Traded {
                    trade: Trade { fingerprint: report.fingerprint(), ..trade },
                });
                report.last_px.map(Some)
            }
        };
        if let Some((instrument, price)) = instrument.zip(last_price) {
            set_last_price(books, catalog, (instrument, self.listing), price);
        }
    }

    /// Remembers a bust, a correction or a restatement, so that a copy of it changes nothing.
    pub(super) fn record_adjustment(
        &self,
        books: &mut Books,
        report: &Report,
        precedent: &Precedent,
    ) {
        let is_adjustment = report.must_be_remembered() && report.exec != Exec::Trade;
        if let Some(exec_id) = report.exec_id.filter(|_| is_adjustment && !precedent.is_copy) {
            let (key, fingerprint) = (self.key(exec_id), report.fingerprint());
            let (trade, day) = (precedent.original_key, books.ledger.day.number);
            books.record(Entry::Adjusted {
                adjustment: Adjustment { key, fingerprint, trade, day },
            });
        }
    }

    /// Adds to what has traded on `day` with no report of its own. It may be less than nothing.
    pub(super) fn record_inferred(
        &self,
        books: &mut Books,
        day: DayNumber,
        (quantity, turnover): (Quantity, Turnover),
        value: Value,
    ) {
        let key = ExecKey::inferred(self.request, day);
        let earlier = books.ledger.trades.get(key).map(|trade| trade.amount);
        let before = earlier.unwrap_or_default();
        let quantity = before.quantity + quantity;
        let price = (Fill::from(before).turnover() + turnover).average(quantity);
        let amount = Amount { quantity, price, value: before.value + value };
        books.record(match earlier {
            Some(_) => Entry::TradeAmended { key, amount },
            None => Entry::Traded {
                trade: Trade { kind: TradeKind::Inferred, ..self.trade(key, day, amount) },
            },
        });
    }

    pub(super) fn trade(&self, key: ExecKey, day: DayNumber, amount: Amount) -> Trade {
        let Self { kind, request, firm, listing, buys, .. } = *self;
        Trade { key, fingerprint: 1, kind, request, firm, listing, buys, day, amount }
    }

    /// If the trade had set the last price: that of the latest that still stands, if any does.
    fn price_after_amending(&self, ledger: &Ledger, before: &Trade) -> Option<Option<Price>> {
        let last_price = *ledger.listings.last_trades.get(&self.listing)?;
        let had_set_it = [last_price, Price::ZERO].contains(&before.amount.price);
        let mut today = ledger.trades.recent().take_while(|trade| trade.day == ledger.day.number);
        let stands =
            |it: &&Trade| it.listing == self.listing && it.amount.quantity > Quantity::ZERO;
        (had_set_it && before.day == ledger.day.number)
            .then(|| today.find(stands).map(|trade| trade.amount.price))
    }
}

/// Whether this ExecID is the one that the trade was reported under.
pub(super) fn has_exec_id(trade: &Trade, exec_id: &[u8]) -> bool {
    trade.key == key(trade.kind, trade.request, (trade.firm, trade.listing, trade.buys), exec_id)
}

fn key(
    kind: TradeKind,
    request: RequestId,
    side: (FirmId, ListingId, bool),
    exec_id: &[u8],
) -> ExecKey {
    match kind {
        TradeKind::OnOrder | TradeKind::Inferred => ExecKey::on_order(request, exec_id),
        TradeKind::OnQuote | TradeKind::OnTrackedQuote => {
            ExecKey::on_quote(side.0, side.1, side.2, exec_id)
        }
    }
}

/// Whether a bust repeats the trade's figures. `None` if there are none to compare.
fn is_bust_of(trade: &Trade, report: &Report) -> Option<bool> {
    let is_comparable = report.exec == Exec::TradeCancel && trade.amount.quantity > Quantity::ZERO;
    let quantity = report.last_qty.filter(|&it| is_comparable && it > Quantity::ZERO)?;
    let has_its_price = |price| [price, Price::ZERO].contains(&trade.amount.price);
    Some(quantity == trade.amount.quantity && report.last_px.is_none_or(has_its_price))
}

/// The price that market orders are valued at; with `None`, the static price again.
pub(super) fn set_last_price(
    books: &mut Books,
    catalog: &mut Catalog,
    (instrument, listing): (InstrumentId, ListingId),
    price: Option<Price>,
) {
    let limits = catalog.limits_mut(instrument);
    match price {
        Some(price) if price > Price::ZERO => {
            limits.set_last_trade(price);
            books.record(Entry::LastPrice { listing, price });
        }
        Some(_) => {}
        None => {
            limits.clear_last_trade();
            books.record(Entry::NoLastPrice { listing });
        }
    }
}
