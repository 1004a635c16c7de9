//! Trades on orders and on quotes alike: which earlier report a new one repeats or amends, and
//! how a trade is counted in its firm's exposure and its instrument's last price.

use varco_validator::{Price, Quantity, Value};

use super::{
    instruments::LastPrice,
    ledger::{
        Adjustment, Amount, DayNumber, Entry, ExecKey, FirmId, Ledger, ListingId, Order, RequestId,
        SessionId, Trade, TradeKind, Turnover,
    },
    store::Store,
    upstream::{Exec, Report},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fill {
    pub(crate) quantity: Quantity,
    pub(crate) price: Price,
}

impl Fill {
    pub(crate) fn turnover(self) -> Turnover {
        Turnover::of(self.quantity, self.price)
    }

    /// What a correction leaves unsaid stays as it was.
    pub(crate) fn corrected(original: Self, report: &Report) -> Self {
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
pub(crate) enum TradeEffect {
    New(Fill),
    /// The original now stands at this; at nothing, after a bust.
    Amended(Fill),
}

impl TradeEffect {
    pub(crate) fn fill(self) -> Fill {
        match self {
            Self::New(fill) | Self::Amended(fill) => fill,
        }
    }
}

/// How a new report relates to the earlier ones on its order or quote.
#[derive(Clone, Copy, Default)]
pub(crate) struct TradeHistory {
    /// One with the same ExecID and the same figures has had its effect.
    pub(crate) is_copy: bool,
    pub(crate) is_copy_of_bust_trade: bool,
    /// The trade that a bust or a correction is on, as it stands.
    pub(crate) original: Option<Fill>,
    /// What has been counted today with no report of its own.
    pub(crate) inferred: Fill,
    original_key: Option<ExecKey>,
}

/// What an ExecID is taken to be unique within: an order, or one side of a firm's quotes in one
/// instrument.
#[derive(Clone, Copy)]
pub(crate) struct TradeScope {
    pub(crate) kind: TradeKind,
    pub(crate) request: RequestId,
    pub(crate) upstream: SessionId,
    pub(crate) firm: FirmId,
    pub(crate) listing: ListingId,
    pub(crate) buys: bool,
}

impl TradeScope {
    pub(crate) fn of_order(ledger: &Ledger, order: &Order) -> Self {
        let &Order { id: request, upstream, listing, .. } = order;
        let firm = ledger.firm_of(order.owner);
        Self { kind: TradeKind::OnOrder, request, upstream, firm, listing, buys: order.buys() }
    }

    pub(crate) fn key(&self, exec_id: &[u8]) -> ExecKey {
        key(self.kind, self.request, self.firm, self.listing, self.buys, exec_id)
    }

    /// `order_ids` are those under which format 1 may have stored the trade.
    pub(crate) fn history(
        &self,
        ledger: &Ledger,
        report: &Report,
        order_ids: [Option<&[u8]>; 2],
    ) -> TradeHistory {
        let trades = &ledger.trades;
        let order_ids = if trades.has_any_of_format_1() { order_ids } else { [None; 2] };
        let keys_of = |exec_id| {
            let in_format_1 =
                move |order_id| ExecKey::in_format_1(self.upstream, order_id, exec_id);
            [self.key(exec_id)].into_iter().chain(order_ids.into_iter().flatten().map(in_format_1))
        };
        let inferred = trades.get(ExecKey::inferred(self.request, ledger.day.number));
        let mut history = TradeHistory {
            inferred: inferred.map(|trade| trade.amount.into()).unwrap_or_default(),
            ..TradeHistory::default()
        };
        match report.exec_id {
            Some(id) if report.exec == Exec::Trade => {
                let is_same = |trade: &&Trade| {
                    [Trade::ANY_REPORT, report.fingerprint()].contains(&trade.fingerprint)
                };
                let earlier = keys_of(id).find_map(|key| trades.get(key)).filter(is_same);
                history.is_copy = earlier.is_some();
                let is_bust = earlier.is_some_and(|trade| trade.amount == Amount::default());
                history.is_copy_of_bust_trade = is_bust && !report.may_be_copy;
            }
            Some(id) if report.changes_quantities() => {
                let earlier = trades.adjustment(self.key(id));
                history.is_copy =
                    earlier.is_some_and(|earlier| earlier.fingerprint == report.fingerprint());
            }
            _ => {}
        }
        if report.amends_trade() {
            let named = report
                .exec_ref_id
                .and_then(|id| keys_of(id).find_map(|key| trades.referred_to(key)));
            // If a trade may have gone unreported, a bust's figures could be that one's.
            let may_be_unreported = history.inferred.quantity > Quantity::ZERO
                || ledger.unreconciled.covers(self.upstream);
            let original = match named {
                Some(trade) if compare_bust(trade, report) != Figures::Differ => named,
                _ if may_be_unreported => named,
                _ => self.find_by_figures(ledger, report).or(named),
            };
            history.original = original.map(|trade| trade.amount.into());
            history.original_key = original.map(|trade| trade.key);
        }
        history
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
        if bust.exec != Exec::TradeCancel || bust.last_qty.is_none() {
            return None;
        }
        // A trade whose key a later one has taken can no longer be amended.
        let still_has_its_key = |trade: &Trade| {
            ledger.trades.get(trade.key).is_some_and(|holder| std::ptr::eq(holder, trade))
        };
        let mut ours = ledger.trades.recent().filter(is_ours);
        ours.find(|trade| compare_bust(trade, bust) == Figures::Agree && still_has_its_key(trade))
    }

    /// Journals a trade, a bust or a correction. `value` is that of the effect's fill.
    pub(crate) fn record(
        &self,
        store: &mut Store,
        report: &Report,
        history: &TradeHistory,
        effect: TradeEffect,
        value: Value,
    ) -> LastPrice {
        let Fill { quantity, price } = effect.fill();
        let amount = Amount { quantity, price, value };
        if let (TradeEffect::Amended(_), Some(key)) = (effect, history.original_key) {
            let before = store.ledger().trades.get(key).copied();
            store.record(Entry::TradeAmended { key, amount });
            return match before {
                Some(before) => self.last_price_after_amending(store.ledger(), &before),
                None => LastPrice::Unchanged,
            };
        }
        let fingerprint = report.fingerprint();
        let key = self.key(report.exec_id.unwrap_or(&fingerprint.to_le_bytes()));
        let trade = self.trade(key, store.ledger().day.number, amount);
        store.record(Entry::Traded { trade: Trade { fingerprint, ..trade } });
        report.last_px.map_or(LastPrice::Unchanged, LastPrice::Set)
    }

    /// Remembers a bust, a correction or a restatement, so that a copy of it changes nothing.
    pub(crate) fn record_adjustment(
        &self,
        store: &mut Store,
        report: &Report,
        history: &TradeHistory,
    ) {
        let is_adjustment = report.changes_quantities() && report.exec != Exec::Trade;
        if is_adjustment
            && !history.is_copy
            && let Some(exec_id) = report.exec_id
        {
            let adjustment = Adjustment {
                key: self.key(exec_id),
                fingerprint: report.fingerprint(),
                trade: history.original_key,
                day: store.ledger().day.number,
            };
            store.record(Entry::Adjusted { adjustment });
        }
    }

    /// Adds to what has traded on `day` with no report of its own. It may be negative.
    pub(crate) fn record_inferred(
        &self,
        store: &mut Store,
        day: DayNumber,
        quantity: Quantity,
        turnover: Turnover,
        value: Value,
    ) {
        let key = ExecKey::inferred(self.request, day);
        let earlier = store.ledger().trades.get(key).map(|trade| trade.amount);
        let before = earlier.unwrap_or_default();
        let quantity = before.quantity + quantity;
        let price = (Fill::from(before).turnover() + turnover).average(quantity);
        let amount = Amount { quantity, price, value: before.value + value };
        store.record(match earlier {
            Some(_) => Entry::TradeAmended { key, amount },
            None => Entry::Traded {
                trade: Trade { kind: TradeKind::Inferred, ..self.trade(key, day, amount) },
            },
        });
    }

    pub(crate) fn trade(&self, key: ExecKey, day: DayNumber, amount: Amount) -> Trade {
        let Self { kind, request, firm, listing, buys, .. } = *self;
        Trade {
            key,
            fingerprint: Trade::NO_REPORT,
            kind,
            request,
            firm,
            listing,
            buys,
            day,
            amount,
        }
    }

    /// If the amended trade had set the last price, the latest trade that still stands sets it.
    fn last_price_after_amending(&self, ledger: &Ledger, before: &Trade) -> LastPrice {
        let Some(&last_price) = ledger.listings.last_trades.get(&self.listing) else {
            return LastPrice::Unchanged;
        };
        let had_set_it = [last_price, Price::ZERO].contains(&before.amount.price);
        if !had_set_it || before.day != ledger.day.number {
            return LastPrice::Unchanged;
        }
        let mut today = ledger.trades.recent().take_while(|trade| trade.day == ledger.day.number);
        let latest = today
            .find(|trade| trade.listing == self.listing && trade.amount.quantity > Quantity::ZERO);
        latest.map_or(LastPrice::Cleared, |trade| LastPrice::Set(trade.amount.price))
    }
}

/// Whether this ExecID is the one that the trade was reported under.
pub(crate) fn has_exec_id(trade: &Trade, exec_id: &[u8]) -> bool {
    trade.key == key(trade.kind, trade.request, trade.firm, trade.listing, trade.buys, exec_id)
}

fn key(
    kind: TradeKind,
    request: RequestId,
    firm: FirmId,
    listing: ListingId,
    buys: bool,
    exec_id: &[u8],
) -> ExecKey {
    match kind {
        TradeKind::OnOrder | TradeKind::Inferred => ExecKey::on_order(request, exec_id),
        TradeKind::OnQuote | TradeKind::OnTrackedQuote => {
            ExecKey::on_quote(firm, listing, buys, exec_id)
        }
    }
}

/// How a bust's quantity and price compare with a trade's.
#[derive(PartialEq, Eq)]
enum Figures {
    Agree,
    Differ,
    /// It is not a bust, or one of the two has no quantity.
    NotComparable,
}

fn compare_bust(trade: &Trade, report: &Report) -> Figures {
    let Amount { quantity, price, .. } = trade.amount;
    let busted = report.last_qty.unwrap_or_default();
    if report.exec != Exec::TradeCancel || quantity <= Quantity::ZERO || busted <= Quantity::ZERO {
        return Figures::NotComparable;
    }
    // Zero stands for a price that is not known.
    let has_its_price = price == Price::ZERO || report.last_px.is_none_or(|given| given == price);
    if busted == quantity && has_its_price { Figures::Agree } else { Figures::Differ }
}
