//! The stable codes that open the text of a reject.

use std::fmt;

macro_rules! reject_codes {
    ($($(#[$doc:meta])* $variant:ident => $text:literal,)*) => {
        /// Why a request is refused. When several checks fail, the first in this list answers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum RejectCode {
            $($(#[$doc])* $variant,)*
        }

        impl RejectCode {
            /// Every code, in the order of the checks.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The code as it appears in Text(58).
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}

reject_codes! {
    /// The member may not send this request.
    NotPermitted => "NOT_PERMITTED",
    /// Order entry is blocked.
    KillSwitch => "KILL_SWITCH",
    /// The ClOrdID has been used before.
    DuplicateId => "DUPLICATE_ID",
    /// No single instrument has these identifiers.
    UnknownInstrument => "UNKNOWN_INSTRUMENT",
    /// The request is sized or priced in a way that the checks do not read.
    Unsupported => "UNSUPPORTED",
    /// The market is closed, or the instrument is suspended or has matured.
    MarketClosed => "MARKET_CLOSED",
    /// The instrument has no static price.
    NoReferencePrice => "NO_REFERENCE_PRICE",
    /// A price is zero or less.
    InvalidPrice => "INVALID_PRICE",
    /// A price is too far from the static price.
    PriceCollar => "PRICE_COLLAR",
    /// A price is not a multiple of the tick.
    TickSize => "TICK_SIZE",
    /// The quantity is not a positive multiple of the lot.
    LotSize => "LOT_SIZE",
    /// The quantity is too large.
    MaxQuantity => "MAX_QUANTITY",
    /// The value is too large.
    MaxValue => "MAX_VALUE",
    /// An iceberg order, or the part that it shows, is too small.
    Iceberg => "ICEBERG",
    /// The firm's exposure would pass its limit.
    CreditLimit => "CREDIT_LIMIT",
    /// The firm's position would pass its limit.
    PositionLimit => "POSITION_LIMIT",
    /// The request is too old to resend after an outage.
    Stale => "STALE",
    /// A cancel or a replace names no order of this member.
    UnknownOrder => "UNKNOWN_ORDER",
}

impl fmt::Display for RejectCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
