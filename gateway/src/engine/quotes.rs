//! What a venue's word does to a quote, or to what a member has put at risk in an RFQ.

use varco_validator::{Catalog, InstrumentId, Price, Quantity, Value};

use super::{
    books::Books,
    ledger::{
        Adjustment, Amount, Entry, Ledger, ListingId, OrdStatus, Quote, QuoteKey, QuoteTerms,
        RequestId, RequestKind, Reserved, SessionId, Sides, TradeKind,
    },
    risk::valuation,
    trades::{Account, Fill, Precedent, TradeEffect},
    upstream::{Exec, QuoteOutcome, Report},
};

/// The effect of the venue's answer to the request that placed the quote, or that cancels it.
pub(super) fn on_status(
    key: QuoteKey,
    quote: &Quote,
    is_cancel: bool,
    outcome: QuoteOutcome,
) -> Option<Entry<'static>> {
    use QuoteOutcome::{Accepted, Ended, NotFound, Other, PartlyAccepted, Rejected};
    match (outcome, is_cancel) {
        (Ended, _) | (Accepted | NotFound, true) => Some(Entry::QuoteEnded { key }),
        (Rejected, true) if quote.cancel_wanted => None,
        (Rejected, true) => Some(Entry::QuoteWithdrawing { key, cancel: None }),
        (Accepted | Rejected, false) => {
            Some(Entry::QuoteAnswered { key, accepted: outcome == Accepted })
        }
        (PartlyAccepted | NotFound | Other, _) => None,
    }
}

/// What an ExecutionReport does to one side.
#[derive(Debug, Default, PartialEq)]
struct Effects {
    trade: Option<TradeEffect>,
    /// What has traded with no report of its own.
    inferred: Quantity,
    leaves_qty: Option<Quantity>,
    is_repeat: bool,
}

/// `left` is what the side has, if the report is on the quote that stands now.
fn on_report(
    left: Option<Quantity>,
    report: &Report,
    precedent: &Precedent,
    has_same_figures: bool,
) -> Effects {
    let repeat = Effects { is_repeat: true, ..Effects::default() };
    let is_over = report.status.is_some_and(OrdStatus::is_terminal);
    let leaves_qty = if is_over { Some(Quantity::ZERO) } else { report.leaves_qty };
    let trade = |trade| Effects { trade, leaves_qty, ..Effects::default() };
    match report.exec {
        _ if precedent.is_copy => repeat,
        Exec::Trade => {
            let taken = left.zip(report.leaves_qty).map(|(left, leaves)| left - leaves);
            if has_same_figures && taken.is_none_or(|taken| taken <= Quantity::ZERO) {
                return repeat;
            }
            let quantity = report.last_qty.or(taken).unwrap_or_default().max(Quantity::ZERO);
            let missed =
                taken.zip(report.cum_qty).map(|(taken, total)| taken.min(total) - quantity);
            Effects {
                inferred: missed.unwrap_or_default().max(Quantity::ZERO),
                leaves_qty: leaves_qty.or(left.map(|left| (left - quantity).max(Quantity::ZERO))),
                ..trade(Some(TradeEffect::New(Fill {
                    quantity,
                    price: report.last_px.unwrap_or_default(),
                })))
            }
        }
        Exec::TradeCancel => {
            trade(precedent.original.map(|_| TradeEffect::Amended(Fill::default())))
        }
        Exec::TradeCorrect => {
            trade(precedent.original.map(|it| TradeEffect::Amended(Fill::corrected(it, report))))
        }
        Exec::Canceled | Exec::Expired => {
            Effects { leaves_qty: Some(Quantity::ZERO), ..Effects::default() }
        }
        Exec::Restated | Exec::Rebased => trade(None),
        _ => Effects::default(),
    }
}

/// One side of what a member's quoting request put up in one instrument.
pub(super) struct QuotedSide {
    pub(super) request: RequestId,
    pub(super) member: SessionId,
    pub(super) upstream: SessionId,
    pub(super) listing: ListingId,
    pub(super) instrument: Option<InstrumentId>,
    pub(super) buys: bool,
}

impl QuotedSide {
    /// The RFQ's own key if it has risk of its own, or else that of the member's standing quote.
    pub(super) fn key(&self, ledger: &Ledger) -> QuoteKey {
        let key = QuoteKey { member: self.member, listing: self.listing, deal: Some(self.request) };
        let is_standing = matches!(
            ledger.kind_of(self.request),
            Some(RequestKind::Quote | RequestKind::MassQuote)
        ) && ledger.requests.alias(self.request).is_none()
            && ledger.quotes.get(key).is_none();
        QuoteKey { deal: key.deal.filter(|_| !is_standing), ..key }
    }

    /// Journals what the report does. Returns whether it tells of nothing new.
    pub(super) fn apply(
        &self,
        books: &mut Books,
        catalog: &mut Catalog,
        report: &Report,
        order_id: Option<&[u8]>,
    ) -> bool {
        let (ledger, account) = (&books.ledger, self.account(&books.ledger, catalog));
        let (key, day) = (self.key(ledger), ledger.day);
        let quote = ledger.quotes.get(key).copied();
        let current = quote.filter(|quote| quote.terms.request == self.request);
        let precedent = account.precedent(ledger, report, [order_id, None]);
        // ExecIDs aside, two trades on one side of one quote differ in their totals.
        let figures = [self.request.0, report.fingerprint().into()].map(u64::to_le_bytes);
        let figures = account.key(figures.as_flattened());
        let has_totals = report.cum_qty.and(report.leaves_qty).is_some();
        let has_same_figures = has_totals && ledger.trades.adjustment(figures).is_some();
        let left = current.map(|quote| quote.terms.sides.get(self.buys).quantity);
        let effects = on_report(left, report, &precedent, has_same_figures);

        let side = quote.map(|quote| quote.reserved().get(self.buys)).unwrap_or_default();
        if let Some(effect @ (TradeEffect::New(fill) | TradeEffect::Amended(fill))) = effects.trade
        {
            let value = self.value_of(catalog, side, fill);
            account.record(
                books,
                (catalog, self.instrument),
                (report, &precedent),
                (effect, value),
            );
        }
        if let Some(TradeEffect::New(fill)) = effects.trade {
            let adjustment =
                Adjustment { key: figures, fingerprint: 0, trade: None, day: day.number };
            books.record(Entry::Adjusted { adjustment });
            if effects.inferred > Quantity::ZERO {
                let Fill { quantity, price } = Fill { quantity: effects.inferred, ..fill };
                let amount = Amount {
                    quantity,
                    price,
                    value: self.value_of(catalog, side, Fill { quantity, price }),
                };
                books.record(Entry::Traded { trade: account.trade(figures, day.number, amount) });
            }
        }
        account.record_adjustment(books, report, &precedent);
        if !effects.is_repeat {
            self.resize(books, catalog, (key, quote), report, &effects);
        }
        effects.is_repeat
    }

    fn resize(
        &self,
        books: &mut Books,
        catalog: &Catalog,
        (key, quote): (QuoteKey, Option<Quote>),
        report: &Report,
        effects: &Effects,
    ) {
        let resized = |side: Reserved, quantity| match self.instrument.map(|id| catalog.limits(id))
        {
            Some(limits) if side.quantity == Quantity::ZERO => {
                let price =
                    valuation::dearest_price(limits, self.buys, report.price.or(report.last_px));
                Reserved { quantity, value: limits.value(quantity, Some(price)) }
            }
            _ => side.resized(quantity),
        };
        let traded = if let Some(TradeEffect::New(fill)) = effects.trade {
            Some(fill.quantity)
        } else {
            None
        };
        match (quote, effects.leaves_qty) {
            (
                Some(Quote { terms: QuoteTerms { request, mut sides, .. }, earlier, .. }),
                Some(leaves_qty),
            ) if request == self.request => {
                *sides.get_mut(self.buys) = resized(sides.get(self.buys), leaves_qty);
                // A trade on the quote shows that the venue accepted it.
                let earlier = if traded.is_some() { Sides::default() } else { earlier };
                books.record(Entry::QuoteResized { key, sides, earlier });
            }
            (Some(Quote { terms: QuoteTerms { sides, .. }, mut earlier, .. }), _) => {
                let (side, Some(traded)) = (earlier.get_mut(self.buys), traded) else { return };
                *side = side.resized((side.quantity - traded).max(Quantity::ZERO));
                books.record(Entry::QuoteResized { key, sides, earlier });
            }
            // A bust has brought back a quote that had traded away.
            (None, Some(leaves_qty))
                if leaves_qty > Quantity::ZERO && traded.is_none() && key.deal.is_none() =>
            {
                let mut sides = Sides::default();
                *sides.get_mut(self.buys) = resized(Reserved::default(), leaves_qty);
                let (request, upstream, tracked) =
                    (self.request, self.upstream, self.is_tracked(catalog));
                books.record(Entry::Quoted {
                    key,
                    terms: QuoteTerms { request, upstream, sides, tracked, expires: None },
                });
            }
            (None, _) => {}
        }
    }

    /// With no price to go by, a trade is worth its share of the side.
    fn value_of(&self, catalog: &Catalog, side: Reserved, fill: Fill) -> Value {
        match self.instrument.filter(|_| fill.price > Price::ZERO) {
            Some(id) => catalog.limits(id).value(fill.quantity, Some(fill.price)),
            None => side.resized(fill.quantity).value,
        }
    }

    fn account(&self, ledger: &Ledger, catalog: &Catalog) -> Account {
        let Self { request, upstream, listing, buys, .. } = *self;
        let kind =
            if self.is_tracked(catalog) { TradeKind::OnTrackedQuote } else { TradeKind::OnQuote };
        Account { kind, request, upstream, firm: ledger.firm_of(self.member), listing, buys }
    }

    fn is_tracked(&self, catalog: &Catalog) -> bool {
        self.instrument.is_some_and(|id| catalog.limits(id).position_limits().is_some())
    }
}
