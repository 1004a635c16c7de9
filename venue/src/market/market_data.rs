//! A book's public data, and the changes that subscribers have yet to be sent.

use std::mem;

use varco_fix::Timestamp;
use varco_validator::Price;

use super::{BookId, Level, Market};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TradingStatus {
    Open,
    Halted,
    /// `until` distinguishes a reservation from its renewal.
    Reserved {
        until: Timestamp,
    },
    /// Matured, without a static price, or no longer listed.
    Unavailable,
}

#[derive(Clone, Copy)]
pub(crate) struct BookSummary {
    pub(crate) trading: TradingStatus,
    pub(crate) static_price: Option<Price>,
    /// With its time, since each valuation is published even if the price is the same.
    pub(crate) valuation: Option<(Price, Timestamp)>,
    pub(crate) bid: Option<Level>,
    pub(crate) offer: Option<Level>,
}

/// What has changed in the subscribed books since [`Market::take_market_data_changes`].
#[derive(Default)]
pub(crate) struct MarketDataChanges {
    /// With repeats.
    pub(crate) books: Vec<BookId>,
    pub(crate) trades: Vec<(BookId, Level)>,
}

impl Market {
    /// Changes are collected only for books that have subscribers, so that the rest pay nothing.
    pub(crate) fn set_has_subscribers(&mut self, book: BookId, has_subscribers: bool) {
        self.books[book.0].has_subscribers = has_subscribers;
    }

    pub(crate) fn take_market_data_changes(&mut self) -> MarketDataChanges {
        mem::take(&mut self.market_data_changes)
    }

    pub(super) fn note_market_data_change(&mut self, book: BookId) {
        if self.books[book.0].has_subscribers
            && self.market_data_changes.books.last() != Some(&book)
        {
            self.market_data_changes.books.push(book);
        }
    }

    pub(crate) fn summary(&self, book: BookId) -> BookSummary {
        let book = &self.books[book.0];
        let trading = match book.status.halted_until {
            _ if book.limits.as_ref().is_none_or(|limits| limits.halt().is_some()) => {
                TradingStatus::Unavailable
            }
            Some(until) if book.status.is_reserved => TradingStatus::Reserved { until },
            Some(_) => TradingStatus::Halted,
            None => TradingStatus::Open,
        };
        let static_price = book.status.static_price_basis;
        let valuation = book.status.valuation;
        let [bid, offer] = book.best();
        BookSummary { trading, static_price, valuation, bid, offer }
    }
}
