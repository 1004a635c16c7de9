//! The limits that a table can set.

use crate::{Instrument, listing_error::suggest};

macro_rules! limits {
    ($($variant:ident => $key:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Limit {
            $($variant,)*
        }

        impl Limit {
            pub(crate) const ALL: [Self; [$($key),*].len()] = [$(Self::$variant),*];

            pub(crate) const fn key(self) -> &'static str {
                match self {
                    $(Self::$variant => $key,)*
                }
            }
        }
    };
}

limits! {
    X => "x",
    Y => "y",
    Z => "z",
    Tick => "tick",
    MaxQty => "max_qty",
    MaxQtyCall => "max_qty_call",
    MaxQtyCombination => "max_qty_combination",
    MaxQtyCross => "max_qty_cross",
    MaxValue => "max_value",
    MaxValueCall => "max_value_call",
    IcebergMinValue => "iceberg_min_value",
    IcebergMinLots => "iceberg_min_lots",
    MaxPosition => "max_position",
    MaxPositionSpot => "max_position_spot",
    SpotTradingDays => "spot_trading_days",
    MaxPositionShare => "max_position_share",
    ShareAboveOpenInterest => "share_above_open_interest",
}

impl Limit {
    pub(crate) fn named(key: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|limit| limit.key() == key).ok_or_else(|| {
            format!("{key:?} is not a limit: {}", suggest(key, Self::ALL.map(Self::key)))
        })
    }

    /// The limit whose figure holds where this one has none of its own.
    pub(crate) const fn general(self) -> Self {
        match self {
            Self::MaxQtyCall | Self::MaxQtyCombination | Self::MaxQtyCross => Self::MaxQty,
            Self::MaxValueCall => Self::MaxValue,
            _ => self,
        }
    }

    /// Whether `instrument` sets this limit itself; `None` if no instrument can.
    pub(crate) const fn is_set_by(self, instrument: &Instrument) -> Option<bool> {
        Some(match self.general() {
            Self::X => instrument.x.is_some(),
            Self::Y => instrument.y.is_some(),
            Self::Z => instrument.z.is_some(),
            Self::Tick => instrument.tick.is_some(),
            Self::MaxQty => instrument.max_qty.is_some(),
            Self::MaxValue => instrument.max_value.is_some(),
            _ => return None,
        })
    }
}
