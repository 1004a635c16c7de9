//! Why an order fails a check, with the figures that a trader needs.

use std::fmt;

use jiff::civil::Date;

use crate::{Price, Quantity, RejectCode, Side, Value, variation::Percent};

/// A failed check. It displays, in ASCII and without allocating, as the whole Text(58) of the
/// reject: `PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal(pub(crate) Cause);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Closed,
    Halted(Halt),
    PriceNotPositive {
        field: PriceField,
        price: Price,
    },
    AboveCollar {
        field: PriceField,
        price: Price,
        bound: Price,
        reference: Reference,
        reference_price: Price,
        x: Percent,
    },
    BelowCollar {
        field: PriceField,
        price: Price,
        bound: Price,
        reference: Reference,
        reference_price: Price,
        x: Percent,
    },
    OffTick {
        field: PriceField,
        price: Price,
        tick: Price,
    },
    QuantityNotPositive {
        quantity: Quantity,
    },
    OffLot {
        quantity: Quantity,
        lot: Quantity,
    },
    QuantityTooSmall {
        quantity: Quantity,
        min: Quantity,
    },
    QuantityTooLarge {
        quantity: Quantity,
        max: Quantity,
    },
    ValueTooLarge {
        value: Value,
        max: Value,
    },
    NegativeDisplay {
        shown: Quantity,
    },
    IcebergTooSmall {
        value: Value,
        min: Value,
    },
    DisplayTooSmall {
        shown: Quantity,
        min: Quantity,
    },
    MaturityPosition {
        position: Quantity,
        max: Quantity,
        spot_month: bool,
    },
    OverallPosition {
        position: Quantity,
        share: Percent,
        open_interest: Quantity,
    },
}

/// Why an instrument takes no order at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Matured(Date),
    Unlisted,
    NoStaticPrice,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PriceField {
    Limit,
    Stop,
    Of(Side),
}

/// The price that a limit is measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reference {
    StaticPrice,
    LastTrade,
    BestBid,
    BestOffer,
}

impl Refusal {
    /// The check that failed.
    pub const fn code(&self) -> RejectCode {
        match self.0 {
            Cause::Closed | Cause::Halted(Halt::Matured(_) | Halt::Unlisted) => {
                RejectCode::MarketClosed
            }
            Cause::Halted(Halt::NoStaticPrice) => RejectCode::NoReferencePrice,
            Cause::PriceNotPositive { .. } => RejectCode::InvalidPrice,
            Cause::AboveCollar { .. } | Cause::BelowCollar { .. } => RejectCode::PriceCollar,
            Cause::OffTick { .. } => RejectCode::TickSize,
            Cause::QuantityNotPositive { .. }
            | Cause::OffLot { .. }
            | Cause::QuantityTooSmall { .. } => RejectCode::LotSize,
            Cause::QuantityTooLarge { .. } => RejectCode::MaxQuantity,
            Cause::ValueTooLarge { .. } => RejectCode::MaxValue,
            Cause::NegativeDisplay { .. }
            | Cause::IcebergTooSmall { .. }
            | Cause::DisplayTooSmall { .. } => RejectCode::Iceberg,
            Cause::MaturityPosition { .. } | Cause::OverallPosition { .. } => {
                RejectCode::PositionLimit
            }
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code(), self.0)
    }
}

impl std::error::Error for Refusal {}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Closed => f.write_str("the market is closed"),
            Self::Halted(halt) => halt.fmt(f),
            Self::PriceNotPositive { field, price } => {
                write!(f, "{field} {price} is not above zero")
            }
            Self::AboveCollar { field, price, bound, reference, reference_price, x } => {
                write!(f, "{field} {price} is above {bound} ({reference} {reference_price} +{x})")
            }
            Self::BelowCollar { field, price, bound, reference, reference_price, x } => {
                write!(f, "{field} {price} is below {bound} ({reference} {reference_price} -{x})")
            }
            Self::OffTick { field, price, tick } => {
                write!(f, "{field} {price} is not a multiple of the tick {tick}")
            }
            Self::QuantityNotPositive { quantity } => {
                write!(f, "quantity {quantity} is not above zero")
            }
            Self::OffLot { quantity, lot } => {
                write!(f, "quantity {quantity} is not a multiple of the lot {lot}")
            }
            Self::QuantityTooSmall { quantity, min } => {
                write!(f, "quantity {quantity} is below the {min} that an RFQ needs")
            }
            Self::QuantityTooLarge { quantity, max } => {
                write!(f, "quantity {quantity} is above {max}")
            }
            Self::ValueTooLarge { value, max } if value > Value::MAX => {
                write!(f, "value is far above {max} EUR")
            }
            Self::ValueTooLarge { value, max } => write!(f, "value {value} EUR is above {max} EUR"),
            Self::NegativeDisplay { shown } => write!(f, "displayed quantity {shown} is negative"),
            Self::IcebergTooSmall { value, min } => {
                write!(f, "value {value} EUR is below the {min} EUR that an iceberg needs")
            }
            Self::DisplayTooSmall { shown, min } => {
                write!(f, "displayed quantity {shown} is below {min}")
            }
            Self::MaturityPosition { position, max, spot_month } => {
                let scope = if spot_month { "the spot month" } else { "this maturity" };
                write!(f, "position {position} in {scope} would be above {max}")
            }
            Self::OverallPosition { position, share, open_interest } => write!(
                f,
                "position {position} in all maturities would be above {share} of the open interest {open_interest}"
            ),
        }
    }
}

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Matured(date) => write!(f, "the instrument matured on {date}"),
            Self::Unlisted => f.write_str("the rulebook does not admit the instrument today"),
            Self::NoStaticPrice => f.write_str("the instrument has no static price"),
        }
    }
}

impl fmt::Display for PriceField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Limit => "price",
            Self::Stop => "stop price",
            Self::Of(Side::Buy) => "buying price",
            Self::Of(Side::Sell) => "selling price",
        })
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::StaticPrice => "static price",
            Self::LastTrade => "last trade",
            Self::BestBid => "best bid",
            Self::BestOffer => "best offer",
        })
    }
}
