//! What the public may know of a book.

use std::mem;

use varco_fix::Timestamp;
use varco_validator::Price;

use super::{BookId, Level, Market};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trading {
    Open,
    Halted,
    /// The end tells one reservation from the next.
    Reserved {
        until: Timestamp,
    },
    /// Matured, without a static price, or no longer listed.
    Unavailable,
}

#[derive(Clone, Copy)]
pub(crate) struct Ticker {
    pub(crate) trading: Trading,
    pub(crate) static_price: Option<Price>,
    /// With its time, since it is news even when it has not moved.
    pub(crate) valuation: Option<(Price, Timestamp)>,
    pub(crate) bid: Option<Level>,
    pub(crate) offer: Option<Level>,
}

/// What has happened in the watched books since [`Market::take_news`].
#[derive(Default)]
pub(crate) struct News {
    /// With repeats.
    pub(crate) books: Vec<BookId>,
    pub(crate) trades: Vec<(BookId, Level)>,
}

impl Market {
    /// News is gathered only for books that have subscribers, so that the rest pay nothing.
    pub(crate) fn set_watched(&mut self, book: BookId, is_watched: bool) {
        self.books[book.0].is_watched = is_watched;
    }

    pub(crate) fn take_news(&mut self) -> News {
        mem::take(&mut self.news)
    }

    pub(super) fn touch(&mut self, book: BookId) {
        if self.books[book.0].is_watched && self.news.books.last() != Some(&book) {
            self.news.books.push(book);
        }
    }

    pub(crate) fn ticker(&self, book: BookId) -> Ticker {
        let book = &self.books[book.0];
        let trading = match book.status.halted_until {
            _ if book.limits.as_ref().is_none_or(|limits| limits.halt().is_some()) => {
                Trading::Unavailable
            }
            Some(until) if book.status.is_reserved => Trading::Reserved { until },
            Some(_) => Trading::Halted,
            None => Trading::Open,
        };
        let (static_price, valuation) = (book.status.listed_at, book.status.valuation);
        let [bid, offer] = book.best();
        Ticker { trading, static_price, valuation, bid, offer }
    }
}
