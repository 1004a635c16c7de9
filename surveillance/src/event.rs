//! The events that the reports are computed from. They depend on neither FIX nor the journal.

use jiff::civil::Date;
use varco_fix::Timestamp;
use varco_validator::{InstrumentId, Price, Quantity, Side};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event<'a> {
    /// A trading day begins.
    Day(Date),
    /// Any journal entry. It extends the period that the report covers.
    JournalActivity,
    /// The static price in force. The day's first is the previous close.
    StaticPrice(InstrumentId, Price),
    /// A message for the venue that counts towards a firm's ratios.
    Request {
        firm: &'a str,
        instrument: InstrumentId,
        request: Request,
    },
    /// What an order, or one side of a quote, now shows on the book.
    Resting {
        firm: &'a str,
        instrument: InstrumentId,
        resting_key: RestingKey,
        shown: Option<Level>,
    },
    /// One of a firm's orders traded. `order` identifies the order, and `id` the fill.
    Fill {
        firm: &'a str,
        instrument: InstrumentId,
        order: u64,
        id: u64,
        side: Side,
        level: Level,
    },
    /// The venue cancelled a fill.
    Bust {
        id: u64,
    },
    /// A trade in the venue's market data, whoever made it.
    Trade(InstrumentId, Level),
    Halt(InstrumentId),
    Resume(InstrumentId),
    /// An operator declared conditions, or with `None` ended them.
    Declared {
        scope: Scope<'a>,
        condition: Option<Condition>,
        until: Option<Timestamp>,
    },
    /// An operator suspended an instrument, or resumed it.
    Suspended {
        instrument: InstrumentId,
        is_suspended: bool,
        until: Option<Timestamp>,
    },
}

/// Each kind has the quantities that it withdraws and enters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Request {
    Add(Quantity),
    Amend { old: Quantity, new: Quantity },
    Cancel(Quantity),
    Quote(Quantity),
    Requote { old: Quantity, new: Quantity },
    CancelQuote(Quantity),
}

/// Identifies a resting order or one side of a quote. Each event for it replaces the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RestingKey {
    pub(crate) kind: RestingKind,
    pub(crate) is_bid: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RestingKind {
    Order(u64),
    /// The quote of this member.
    Quote(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    pub(crate) quantity: Quantity,
    pub(crate) price: Price,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope<'a> {
    All,
    /// As the rulebook spells it.
    Market(&'a str),
    Instrument(InstrumentId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Stressed,
    Exceptional,
}
