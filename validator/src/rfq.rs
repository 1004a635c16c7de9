//! The rules of a request for quote, and the checks of requests, responses and executions.

use std::time::Duration;

use crate::{
    Catalog, InstrumentId, OrderKind, Override, Phase, Price, Quantity, Refusal, Side, Size, Value,
    Variation,
    refusal::{Cause, PriceField, Reference},
    rule_lookup::RuleLookup,
    rulebook::{Figure, Limit},
};

/// An instrument's rules for RFQs, from [`Catalog::rfq`]. No method allocates.
#[derive(Clone, Copy, Debug)]
pub struct RfqRules<'a>(RuleLookup<'a>);

/// What is known of an instrument's order book.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MarketView {
    /// The highest bid.
    pub best_bid: Option<Price>,
    /// The lowest offer.
    pub best_offer: Option<Price>,
    /// The day's last trade on the book.
    pub last_trade: Option<Price>,
}

/// Who may respond to an RFQ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Responders {
    /// The instrument's liquidity providers.
    LiquidityProviders,
    /// Every member.
    AnyMember,
}

/// What holds for an RFQ that executes by itself, unless it says otherwise. It must give its side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AutoExecution {
    /// The minimum time between the request and its execution.
    pub delay: Duration,
    /// The minimum number of live quotes on the other side.
    pub min_quotes: u32,
}

impl Catalog {
    /// An instrument's rules for RFQs, if it takes any.
    pub fn rfq(&self, id: InstrumentId) -> Option<RfqRules<'_>> {
        let rules = self.rule_lookup(id);
        let is_enabled = rules.particulars().and_then(|particulars| particulars.rfq) != Some(false);
        (is_enabled && *rules.figure(Limit::RfqResponders) != Figure::Off)
            .then_some(RfqRules(rules))
    }
}

impl RfqRules<'_> {
    /// Who may respond.
    pub fn responders(&self) -> Responders {
        match self.0.figure(Limit::RfqResponders) {
            Figure::Word("members") => Responders::AnyMember,
            _ => Responders::LiquidityProviders,
        }
    }

    /// A market maker in this many instruments, over all the segments that have this figure, may
    /// respond in the others too.
    pub fn market_maker_instruments(&self) -> Option<u32> {
        self.0.figure(Limit::RfqMarketMakerInstruments).count()
    }

    /// The most recipients that a request may name.
    pub fn max_recipients(&self) -> Option<u32> {
        self.0.figure(Limit::RfqMaxRecipients).count()
    }

    /// The longest that a request lives, if the guide says.
    pub fn expiry(&self) -> Option<Duration> {
        self.0.figure(Limit::RfqExpiry).duration()
    }

    /// The defaults for automatic execution, if the guide provides for it.
    pub fn auto_execution(&self) -> Option<AutoExecution> {
        let delay = self.0.figure(Limit::RfqAutoDelay).duration()?;
        let min_quotes = self.0.figure(Limit::RfqAutoQuotes).count().unwrap_or(1);
        Some(AutoExecution { delay, min_quotes })
    }

    /// The smallest quantity. A minimum in euro is converted at the static price.
    pub fn min_quantity(&self) -> Option<Quantity> {
        let limits = self.0.limits;
        Some(match self.0.size(Limit::RfqMinQty)? {
            Size::Quantity(quantity) => quantity,
            Size::Value(euros) => limits.valuation.quantity_for(euros, limits.static_price()?),
        })
    }

    /// The largest quantity.
    pub fn max_quantity(&self) -> Option<Quantity> {
        let from_instrument_file =
            self.0.particulars().and_then(|particulars| particulars.rfq_max_qty);
        from_instrument_file.or_else(|| match *self.0.figure(Limit::RfqMaxQty) {
            Figure::Quantity(max) => Some(max),
            Figure::Word(_) => self.0.limits.max_quantity(OrderKind::Single, Phase::Continuous),
            _ => self.0.instrument.max_qty.and_then(Override::value),
        })
    }

    /// The largest value.
    pub fn max_value(&self) -> Option<Value> {
        let from_instrument_file =
            self.0.particulars().and_then(|particulars| particulars.rfq_max_value);
        from_instrument_file.or_else(|| match *self.0.figure(Limit::RfqMaxValue) {
            Figure::Word(_) => self.0.limits.max_value(Phase::Continuous),
            ref figure => figure.value(),
        })
    }

    /// Checks a request. Its limit price must be on the tick, but the price limits hold only for
    /// responses and executions. With none, it is valued at the last trade or the static price.
    /// The trading phase is the caller's to check.
    pub fn check_request(
        &self,
        quantity: Quantity,
        limit_price: Option<Price>,
        market: &MarketView,
    ) -> Result<(), Refusal> {
        let limits = self.0.limits;
        if let Some(refusal) = limits.halt() {
            return Err(refusal);
        }
        if let Some(price) = limit_price {
            check_positive(PriceField::Limit, price)?;
            self.check_tick(PriceField::Limit, price)?;
        }
        let price = limit_price.or(positive(market.last_trade)).unwrap_or(limits.static_price);
        self.check_size(quantity, price)
    }

    /// Checks one side of a response, or an execution. Both sides have the same limits: `side`
    /// names the price in a refusal. The trading phase is the caller's to check.
    pub fn check_price(
        &self,
        quantity: Quantity,
        price: Price,
        side: Side,
        market: &MarketView,
    ) -> Result<(), Refusal> {
        let field = PriceField::Of(side);
        if let Some(refusal) = self.0.limits.halt() {
            return Err(refusal);
        }
        check_positive(field, price)?;
        self.check_limits(field, price, market)?;
        self.check_tick(field, price)?;
        self.check_size(quantity, price)
    }

    fn check_limits(
        &self,
        field: PriceField,
        price: Price,
        market: &MarketView,
    ) -> Result<(), Refusal> {
        let limits = self.0.limits;
        let close = (Reference::StaticPrice, limits.static_price);
        let last = positive(market.last_trade).map_or(close, |price| (Reference::LastTrade, price));
        let within = |variation: Option<Variation>, low, high| {
            variation.map_or(Ok(()), |variation| check_between(field, price, variation, low, high))
        };
        match *self.0.figure(Limit::RfqPrices) {
            Figure::Share(percent) => {
                let book = positive(market.best_bid).zip(positive(market.best_offer));
                let (low, high) = book.map_or((last, last), |(bid, offer)| {
                    ((Reference::BestBid, bid), (Reference::BestOffer, offer))
                });
                within(Some(Variation::symmetric(percent)), low, high)
            }
            Figure::Word(_) => {
                within(limits.y(), close, close)?;
                within(limits.z_at(last.1), last, last)
            }
            _ => Ok(()),
        }
    }

    fn check_tick(&self, field: PriceField, price: Price) -> Result<(), Refusal> {
        let limits = self.0.limits;
        let tick = match self.0.figure(Limit::RfqTick).price() {
            Some(tick) if price.raw() % tick.raw() == 0 => return Ok(()),
            Some(tick) => tick,
            None if limits.ticks.accepts(price) => return Ok(()),
            None => limits.tick_at(price),
        };
        Err(Refusal(Cause::OffTick { field, price, tick }))
    }

    fn check_size(&self, quantity: Quantity, price: Price) -> Result<(), Refusal> {
        let limits = self.0.limits;
        limits.check_lot(quantity).map_err(Refusal)?;
        if let Some(min) = self.min_quantity().filter(|&min| quantity < min) {
            return Err(Refusal(Cause::QuantityTooSmall { quantity, min }));
        }
        limits
            .check_maximum(quantity, price, self.max_quantity(), self.max_value())
            .map_err(Refusal)
    }
}

/// A feed may give zero for an empty side.
fn positive(price: Option<Price>) -> Option<Price> {
    price.filter(|&price| price > Price::ZERO)
}

fn check_positive(field: PriceField, price: Price) -> Result<(), Refusal> {
    if price > Price::ZERO {
        Ok(())
    } else {
        Err(Refusal(Cause::PriceNotPositive { field, price }))
    }
}

fn check_between(
    field: PriceField,
    price: Price,
    variation: Variation,
    low: (Reference, Price),
    high: (Reference, Price),
) -> Result<(), Refusal> {
    let lowest = *variation.around(low.1).start();
    let highest = *variation.around(high.1).end();
    if price > highest {
        let (reference, reference_price) = high;
        let x = variation.up;
        Err(Refusal(Cause::AboveCollar {
            field,
            price,
            bound: highest,
            reference,
            reference_price,
            x,
        }))
    } else if price < lowest {
        let (reference, reference_price) = low;
        let x = variation.down;
        Err(Refusal(Cause::BelowCollar {
            field,
            price,
            bound: lowest,
            reference,
            reference_price,
            x,
        }))
    } else {
        Ok(())
    }
}
