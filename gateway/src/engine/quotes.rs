//! What a venue's messages do to a quote, or to what a member has put at risk in an RFQ.

use varco_validator::{InstrumentId, Limits, Price, Quantity, Value};

use super::{
    instruments::Instruments,
    ledger::{
        Adjustment, Amount, Entry, Ledger, ListingId, OrdStatus, Quote, QuoteKey, QuoteTerms,
        RequestId, RequestKind, Reserved, SessionId, Sides, TradeKind,
    },
    risk::valuation,
    store::Store,
    trades::{Fill, TradeEffect, TradeHistory, TradeScope},
    upstream::{Exec, QuoteOutcome, Report, Target, Upstreams},
};

/// Applies the venue's answer to the quotes that `request` placed or cancels, or to `only` one.
pub(crate) fn apply_status(
    store: &mut Store,
    request: RequestId,
    outcome: QuoteOutcome,
    only: Option<ListingId>,
) {
    let is_cancel = store.ledger().kind_of(request).is_some_and(RequestKind::is_cancel);
    for place in 0.. {
        let quotes = &store.ledger().quotes;
        let Some((key, is_current)) = quotes.named_by(request, place) else { return };
        if is_current
            && only.is_none_or(|listing| listing == key.listing)
            && let Some(quote) = quotes.get(key)
            && let Some(entry) = on_status(key, quote, is_cancel, outcome)
        {
            store.record(entry);
        }
    }
}

/// Ends the quote, if it stands at `upstream`.
pub(crate) fn end(
    store: &mut Store,
    upstreams: &mut Upstreams,
    upstream: SessionId,
    key: QuoteKey,
) {
    if store.ledger().quotes.get(key).is_some_and(|quote| quote.terms.upstream == upstream) {
        store.record(Entry::QuoteEnded { key });
        upstreams[upstream].cancels.finish(Target::Quote(key));
    }
}

/// The quote no longer counts towards its firm's credit limits.
pub(crate) fn release_value(store: &mut Store, key: QuoteKey) {
    let Some(quote) = store.ledger().quotes.get(key) else { return };
    let without_value = |Sides { bid, offer }: Sides<Reserved>| Sides {
        bid: Reserved { value: Value::ZERO, ..bid },
        offer: Reserved { value: Value::ZERO, ..offer },
    };
    let [sides, earlier] = [quote.terms.sides, quote.earlier].map(without_value);
    store.record(Entry::QuoteResized { key, sides, earlier });
}

/// Releases what members had at risk in RFQs that have run out.
pub(crate) fn end_expired_rfqs(store: &mut Store) {
    while let Some((expires, key)) = store.ledger().quotes.first_to_expire()
        && expires <= store.now().utc
    {
        store.record(Entry::QuoteEnded { key });
    }
}

/// The effect of the venue's answer to the request that placed the quote, or that cancels it.
fn on_status(
    key: QuoteKey,
    quote: &Quote,
    is_cancel: bool,
    outcome: QuoteOutcome,
) -> Option<Entry<'static>> {
    use QuoteOutcome::{Accepted, Ended, NotFound, Other, PartlyAccepted, Rejected};
    match (outcome, is_cancel) {
        (Ended, _) | (Accepted | NotFound, true) => Some(Entry::QuoteEnded { key }),
        (Rejected, true) if quote.cancel_pending => None,
        (Rejected, true) => Some(Entry::QuoteWithdrawing { key, cancel: None }),
        (Accepted | Rejected, false) => {
            Some(Entry::QuoteAnswered { key, accepted: outcome == Accepted })
        }
        (PartlyAccepted | NotFound | Other, _) => None,
    }
}

/// What an ExecutionReport does to one side.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Effects {
    trade: Option<TradeEffect>,
    /// What has traded with no report of its own.
    inferred: Quantity,
    leaves_qty: Option<Quantity>,
    /// The report repeats what is already known.
    pub(crate) is_repeat: bool,
}

/// `left` is what the side has, if the report is on the quote that stands now.
fn on_report(
    left: Option<Quantity>,
    report: &Report,
    history: &TradeHistory,
    has_same_figures: bool,
) -> Effects {
    let repeat = Effects { is_repeat: true, ..Effects::default() };
    if history.is_copy {
        return repeat;
    }
    let is_over = report.status.is_some_and(OrdStatus::is_terminal);
    let leaves_qty = if is_over { Some(Quantity::ZERO) } else { report.leaves_qty };
    let with_trade = |trade| Effects { trade, leaves_qty, ..Effects::default() };
    match report.exec {
        Exec::Trade => {
            // How much the side has shrunk, going by LeavesQty.
            let taken = left.zip(report.leaves_qty).map(|(left, leaves)| left - leaves);
            if has_same_figures && taken.is_none_or(|taken| taken <= Quantity::ZERO) {
                return repeat;
            }
            let quantity = report.last_qty.or(taken).unwrap_or_default().max(Quantity::ZERO);
            let price = report.last_px.unwrap_or_default();
            let missed =
                taken.zip(report.cum_qty).map(|(taken, total)| taken.min(total) - quantity);
            let left_after_trade = left.map(|left| (left - quantity).max(Quantity::ZERO));
            Effects {
                trade: Some(TradeEffect::New(Fill { quantity, price })),
                inferred: missed.unwrap_or_default().max(Quantity::ZERO),
                leaves_qty: leaves_qty.or(left_after_trade),
                is_repeat: false,
            }
        }
        Exec::TradeCancel => {
            with_trade(history.original.map(|_| TradeEffect::Amended(Fill::default())))
        }
        Exec::TradeCorrect => {
            let corrected = history.original.map(|original| Fill::corrected(original, report));
            with_trade(corrected.map(TradeEffect::Amended))
        }
        Exec::Canceled | Exec::Expired => {
            Effects { leaves_qty: Some(Quantity::ZERO), ..Effects::default() }
        }
        Exec::Restated | Exec::RestatedCumQty => with_trade(None),
        _ => Effects::default(),
    }
}

/// One side of what a member's quoting request put up in one instrument.
pub(crate) struct QuotedSide {
    pub(crate) request: RequestId,
    pub(crate) member: SessionId,
    pub(crate) upstream: SessionId,
    pub(crate) listing: ListingId,
    /// `None` if it has since been delisted.
    pub(crate) instrument: Option<InstrumentId>,
    pub(crate) buys: bool,
}

impl QuotedSide {
    /// The RFQ's own key if it has risk of its own, or else that of the member's standing quote.
    pub(crate) fn key(&self, ledger: &Ledger) -> QuoteKey {
        let of_rfq =
            QuoteKey { member: self.member, listing: self.listing, rfq: Some(self.request) };
        let is_quote = matches!(
            ledger.kind_of(self.request),
            Some(RequestKind::Quote | RequestKind::MassQuote)
        );
        let responds_to_rfq = ledger.requests.alias(self.request).is_some();
        if is_quote && !responds_to_rfq && ledger.quotes.get(of_rfq).is_none() {
            QuoteKey { rfq: None, ..of_rfq }
        } else {
            of_rfq
        }
    }

    /// Journals what the report does.
    pub(crate) fn apply(
        &self,
        store: &mut Store,
        instruments: &mut Instruments,
        report: &Report,
        order_id: Option<&[u8]>,
    ) -> Effects {
        let ledger = store.ledger();
        let scope = self.scope(ledger, instruments);
        let key = self.key(ledger);
        let day = ledger.day.number;
        let quote = ledger.quotes.get(key).copied();
        let history = scope.history(ledger, report, [order_id, None]);
        // ExecIDs aside, two trades on one side of one quote differ in their totals.
        let figures = [self.request.0, report.fingerprint().into()].map(u64::to_le_bytes);
        let figures = scope.key(figures.as_flattened());
        let has_totals = report.cum_qty.is_some() && report.leaves_qty.is_some();
        let has_same_figures = has_totals && ledger.trades.adjustment(figures).is_some();
        let current = quote.filter(|quote| quote.terms.request == self.request);
        let left = current.map(|quote| quote.terms.sides.get(self.buys).quantity);
        let effects = on_report(left, report, &history, has_same_figures);

        let side = quote.map(|quote| quote.reserved().get(self.buys)).unwrap_or_default();
        if let Some(trade) = effects.trade {
            let value = self.value_of(instruments, side, trade.fill());
            let last_price = scope.record(store, report, &history, trade, value);
            if let Some(instrument) = self.instrument {
                instruments.set_last_price(store, instrument, self.listing, last_price);
            }
        }
        if let Some(TradeEffect::New(Fill { price, .. })) = effects.trade {
            let adjustment = Adjustment { key: figures, fingerprint: 0, trade: None, day };
            store.record(Entry::Adjusted { adjustment });
            if effects.inferred > Quantity::ZERO {
                let quantity = effects.inferred;
                let value = self.value_of(instruments, side, Fill { quantity, price });
                let trade = scope.trade(figures, day, Amount { quantity, price, value });
                store.record(Entry::Traded { trade });
            }
        }
        scope.record_adjustment(store, report, &history);
        if !effects.is_repeat
            && let Some(entry) = self.resizing(instruments, key, quote, report, &effects)
        {
            store.record(entry);
        }
        effects
    }

    /// The entry that gives the side its new size, if that has changed.
    fn resizing(
        &self,
        instruments: &Instruments,
        key: QuoteKey,
        quote: Option<Quote>,
        report: &Report,
        effects: &Effects,
    ) -> Option<Entry<'static>> {
        // An empty side has no value to scale, so it is valued at the report's price.
        let resized = |side: Reserved, quantity| match self.limits(instruments) {
            Some(limits) if side.quantity == Quantity::ZERO => {
                let price = report.price.or(report.last_px);
                let price = valuation::highest_trade_price(limits, self.buys, price);
                Reserved { quantity, value: limits.value(quantity, Some(price)) }
            }
            _ => side.resized(quantity),
        };
        let traded = match effects.trade {
            Some(TradeEffect::New(fill)) => Some(fill.quantity),
            _ => None,
        };
        let Some(Quote { terms, mut earlier, .. }) = quote else {
            // A bust may bring back a standing quote that had traded away.
            let leaves_qty = effects.leaves_qty?;
            if leaves_qty <= Quantity::ZERO || traded.is_some() || key.rfq.is_some() {
                return None;
            }
            let terms = QuoteTerms {
                request: self.request,
                upstream: self.upstream,
                sides: Sides::one(self.buys, resized(Reserved::default(), leaves_qty)),
                tracked: self.is_tracked(instruments),
                expires: None,
            };
            return Some(Entry::Quoted { key, terms });
        };
        let mut sides = terms.sides;
        match effects.leaves_qty {
            Some(leaves_qty) if terms.request == self.request => {
                *sides.get_mut(self.buys) = resized(sides.get(self.buys), leaves_qty);
                // A trade on the quote shows that the venue accepted it.
                if traded.is_some() {
                    earlier = Sides::default();
                }
            }
            _ => {
                let side = earlier.get_mut(self.buys);
                *side = side.resized((side.quantity - traded?).max(Quantity::ZERO));
            }
        }
        Some(Entry::QuoteResized { key, sides, earlier })
    }

    /// With no price to go by, a trade is worth its share of the side.
    fn value_of(&self, instruments: &Instruments, side: Reserved, fill: Fill) -> Value {
        match self.limits(instruments) {
            Some(limits) if fill.price > Price::ZERO => {
                limits.value(fill.quantity, Some(fill.price))
            }
            _ => side.resized(fill.quantity).value,
        }
    }

    fn scope(&self, ledger: &Ledger, instruments: &Instruments) -> TradeScope {
        let Self { request, upstream, listing, buys, .. } = *self;
        let kind = if self.is_tracked(instruments) {
            TradeKind::OnTrackedQuote
        } else {
            TradeKind::OnQuote
        };
        TradeScope { kind, request, upstream, firm: ledger.firm_of(self.member), listing, buys }
    }

    fn limits<'a>(&self, instruments: &'a Instruments) -> Option<&'a Limits> {
        self.instrument.map(|id| instruments.limits(id))
    }

    fn is_tracked(&self, instruments: &Instruments) -> bool {
        self.instrument.is_some_and(|id| instruments.has_position_limit(id))
    }
}
