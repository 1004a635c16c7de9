//! The limits that a table can set.

use super::{Fact, syntax::Syntax};
use crate::{Instrument, listing_error::suggest};

macro_rules! limits {
    ($($variant:ident => $key:literal $(: $syntax:expr)?,)*) => {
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

            /// How its figure is written, unless it is a limit on orders.
            pub(super) const fn syntax(self) -> Option<Syntax> {
                match self {
                    $($(Self::$variant => Some($syntax),)?)*
                    _ => None,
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

    OpenQuoting => "open_quoting": Syntax::Flag,
    TwoSidedUntil => "two_sided_until": Syntax::Time,
    VirtualOffer => "virtual_offer": Syntax::Price,
    Reservation => "reservation": Syntax::Duration,
    ValuationPeriod => "valuation_period": Syntax::Duration,
    RfeRefresh => "rfe_refresh": Syntax::Duration,
    HaltLength => "halt_length": Syntax::Duration,
    ReferenceWindow => "reference_window": Syntax::Or(&Syntax::Duration, "whole phase"),

    RfqResponders => "rfq_responders": Syntax::Word(&["liquidity-providers", "members"]),
    RfqMarketMakerInstruments => "rfq_market_maker_instruments": Syntax::Count,
    RfqMaxRecipients => "rfq_max_recipients": Syntax::Count,
    RfqExpiry => "rfq_expiry": Syntax::Duration,
    RfqAutoDelay => "rfq_auto_delay": Syntax::Duration,
    RfqAutoQuotes => "rfq_auto_quotes": Syntax::Count,
    RfqMinQty => "rfq_min_qty": Syntax::Size,
    RfqMaxQty => "rfq_max_qty": Syntax::Or(&Syntax::Quantity, "as orders"),
    RfqMaxValue => "rfq_max_value": Syntax::Or(&Syntax::Euros, "as orders"),
    RfqTick => "rfq_tick": Syntax::Price,
    RfqPrices => "rfq_price_limit": Syntax::Or(&Syntax::Percent, "y and z"),

    OtrNumber => "otr_number": Syntax::Count,
    OtrVolume => "otr_volume": Syntax::Count,
    OtrMinOrders => "otr_min_orders": Syntax::Count,
    ProviderOtrNumber => "provider_otr_number": Syntax::Count,
    ProviderOtrVolume => "provider_otr_volume": Syntax::Count,
    ProviderOtrMinOrders => "provider_otr_min_orders": Syntax::Count,

    StressAfterHalt => "stress_after_halt": Syntax::Duration,
    StressAfterUnderlyingHalt => "stress_after_underlying_halt": Syntax::Duration,
    StressDuringHalt => "stress_during_halt": Syntax::Flag,
    StressWindow => "stress_window": Syntax::Duration,
    StressMove => "stress_move": Syntax::Move,
    StressTurnover => "stress_turnover": Syntax::Factor,
    StressDays => "stress_days": Syntax::Count,

    // From here on, a table may select by role.
    Sides => "sides": Syntax::Word(&["bid-ask", "bid-only", "either"]),
    MaxSpread => "max_spread": Syntax::Percent,
    SpreadFactor => "spread_factor": Syntax::Factor,
    SpreadWithinX => "spread_within_x": Syntax::Flag,
    SpreadHours => "spread_hours": Syntax::Or(&Syntax::Hours, "never"),
    MinSize => "min_size": Syntax::Size,
    MinSizeCap => "min_size_cap": Syntax::Quantity,
    MinDailyQty => "min_daily_qty": Syntax::Size,
    Presence => "presence": Syntax::Percent,
    Hours => "hours": Syntax::Hours,
    CoreHours => "core_hours": Syntax::Hours,
    OuterMaxSpread => "outer_max_spread": Syntax::Percent,
    OuterMinSize => "outer_min_size": Syntax::Size,
    HoldsInHalts => "holds_in_halts": Syntax::Flag,
    StressSpread => "stress_spread": Syntax::Factor,
    StressSize => "stress_size": Syntax::Factor,
    StressMinLots => "stress_min_lots": Syntax::Count,

    // From here on, also by what a linkup declares.
    LinkupTps => "linkup_tps": Syntax::Tps,
    LinkupTiers => "linkup_tiers": Syntax::Names,
    LinkupAmounts => "linkup_amounts": Syntax::Counts,
    LinkupMultiples => "linkup_multiples": Syntax::Counts,
}

impl Limit {
    pub(crate) fn named(key: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|limit| limit.key() == key).ok_or_else(|| {
            format!("{key:?} is not a limit: {}", suggest(key, Self::ALL.map(Self::key)))
        })
    }

    /// Whether `fact` is known when this limit is looked up.
    pub(super) const fn may_depend_on(self, fact: Fact) -> bool {
        let is_linkup = self as usize >= Self::LinkupTps as usize;
        match fact {
            Fact::BidPrice => matches!(self, Self::VirtualOffer),
            Fact::Role => self as usize >= Self::Sides as usize,
            Fact::Group | Fact::Instruments => is_linkup,
            _ => !is_linkup,
        }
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
