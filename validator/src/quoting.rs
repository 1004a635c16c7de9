//! Who may quote an instrument, and how the venue trades against quotes.

use std::time::Duration;

use jiff::civil::Time;

use crate::{
    Catalog, InstrumentId, Price,
    rule_lookup::RuleLookup,
    rulebook::{Fact, Figure, Limit},
};

/// An instrument's rules for quotes, from [`Catalog::quoting`]. No method allocates.
#[derive(Clone, Copy, Debug)]
pub struct Quoting<'a>(RuleLookup<'a>);

/// The trades whose weighted average is the reference price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReferenceWindow {
    /// Those in this last part of continuous trading.
    Last(Duration),
    /// All those in continuous trading.
    WholePhase,
}

impl Catalog {
    /// An instrument's rules for quotes.
    pub fn quoting(&self, id: InstrumentId) -> Quoting<'_> {
        Quoting(self.rule_lookup(id))
    }
}

impl Quoting<'_> {
    /// Whether it is on EuroTLX Quote, where any member may quote, and orders and quotes are
    /// interests that are cancelled when they would match.
    pub fn is_open_to_all(&self) -> bool {
        self.0.is_on(Limit::OpenQuoting)
    }

    /// Before this time of the market's day, only two-sided quotes are allowed.
    pub fn two_sided_until(&self) -> Option<Time> {
        if let Figure::Time(time) = *self.0.figure(Limit::TwoSidedUntil) {
            Some(time)
        } else {
            None
        }
    }

    /// The highest price of a trade while a bid-only liquidity provider bids `bid`.
    pub fn virtual_offer(&self, bid: Price) -> Option<Price> {
        let step = self.0.given(Fact::BidPrice, bid.raw()).figure(Limit::VirtualOffer).price()?;
        Some(bid + step)
    }

    /// How long trading pauses after an attempt to trade above the virtual offer.
    pub fn reservation(&self) -> Option<Duration> {
        self.0.figure(Limit::Reservation).duration()
    }

    /// The longest time between two valuation prices, on a market that has them.
    pub fn valuation_period(&self) -> Option<Duration> {
        self.0.figure(Limit::ValuationPeriod).duration()
    }

    /// How long a liquidity provider has to update a quote that an order would match. `None` if
    /// the instrument gives no `rfe`, or its market has no requests for execution.
    pub fn rfe_refresh(&self) -> Option<Duration> {
        self.0.figure(Limit::RfeRefresh).duration()
    }

    /// How long a halt for Y or Z lasts. No built-in guide says.
    pub fn halt_length(&self) -> Option<Duration> {
        self.0.figure(Limit::HaltLength).duration()
    }

    /// The trades that make the day's reference price.
    pub fn reference_window(&self) -> Option<ReferenceWindow> {
        match *self.0.figure(Limit::ReferenceWindow) {
            Figure::Duration(span) => Some(ReferenceWindow::Last(span)),
            Figure::Word(_) => Some(ReferenceWindow::WholePhase),
            _ => None,
        }
    }
}
