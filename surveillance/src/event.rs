//! All that the reports need to know of a day, free of FIX and of the journal.

use jiff::civil::Date;
use varco_fix::Timestamp;
use varco_validator::{InstrumentId, Price, Quantity, Side};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event<'a> {
    /// A trading day begins.
    Day(Date),
    /// The gateway was at work.
    Alive,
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
        slot: Slot,
        shown: Option<Level>,
    },
    /// One of a firm's orders traded. `order` tells its orders apart, and `id` its fills.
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
    /// Market data told of a trade, whoever made it.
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
        is_on: bool,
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

/// A place on the book. Each event for it replaces the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub(crate) holder: Holder,
    pub(crate) is_bid: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Holder {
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
