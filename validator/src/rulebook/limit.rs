//! The limits that a table can set.

use super::{Fact, form::Form};
use crate::{Instrument, listing_error::suggest};

macro_rules! limits {
    ($($variant:ident => $key:literal $(: $form:expr)?,)*) => {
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
            pub(super) const fn form(self) -> Option<Form> {
                match self {
                    $($(Self::$variant => Some($form),)?)*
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

    OpenQuoting => "open_quoting": Form::Flag,
    TwoSidedUntil => "two_sided_until": Form::Time,
    VirtualOffer => "virtual_offer": Form::Price,
    Reservation => "reservation": Form::Span,
    ValuationPeriod => "valuation_period": Form::Span,
    RfeRefresh => "rfe_refresh": Form::Span,
    HaltLength => "halt_length": Form::Span,
    ReferenceWindow => "reference_window": Form::Or(&Form::Span, "whole phase"),

    RfqResponders => "rfq_responders": Form::Word(&["liquidity-providers", "members"]),
    RfqMarketMakerInstruments => "rfq_market_maker_instruments": Form::Count,
    RfqMaxRecipients => "rfq_max_recipients": Form::Count,
    RfqExpiry => "rfq_expiry": Form::Span,
    RfqAutoDelay => "rfq_auto_delay": Form::Span,
    RfqAutoQuotes => "rfq_auto_quotes": Form::Count,
    RfqMinQty => "rfq_min_qty": Form::Size,
    RfqMaxQty => "rfq_max_qty": Form::Or(&Form::Quantity, "as orders"),
    RfqMaxValue => "rfq_max_value": Form::Or(&Form::Euros, "as orders"),
    RfqTick => "rfq_tick": Form::Price,
    RfqPrices => "rfq_price_limit": Form::Or(&Form::Percent, "y and z"),

    OtrNumber => "otr_number": Form::Count,
    OtrVolume => "otr_volume": Form::Count,
    OtrMinOrders => "otr_min_orders": Form::Count,
    ProviderOtrNumber => "provider_otr_number": Form::Count,
    ProviderOtrVolume => "provider_otr_volume": Form::Count,
    ProviderOtrMinOrders => "provider_otr_min_orders": Form::Count,

    StressAfterHalt => "stress_after_halt": Form::Span,
    StressAfterUnderlyingHalt => "stress_after_underlying_halt": Form::Span,
    StressDuringHalt => "stress_during_halt": Form::Flag,
    StressWindow => "stress_window": Form::Span,
    StressMove => "stress_move": Form::Move,
    StressTurnover => "stress_turnover": Form::Factor,
    StressDays => "stress_days": Form::Count,

    // From here on, a table may select by role.
    Sides => "sides": Form::Word(&["bid-ask", "bid-only", "either"]),
    MaxSpread => "max_spread": Form::Percent,
    SpreadFactor => "spread_factor": Form::Factor,
    SpreadWithinX => "spread_within_x": Form::Flag,
    SpreadHours => "spread_hours": Form::Or(&Form::Hours, "never"),
    MinSize => "min_size": Form::Size,
    MinSizeCap => "min_size_cap": Form::Quantity,
    MinDailyQty => "min_daily_qty": Form::Size,
    Presence => "presence": Form::Percent,
    Hours => "hours": Form::Hours,
    CoreHours => "core_hours": Form::Hours,
    OuterMaxSpread => "outer_max_spread": Form::Percent,
    OuterMinSize => "outer_min_size": Form::Size,
    HoldsInHalts => "holds_in_halts": Form::Flag,
    StressSpread => "stress_spread": Form::Factor,
    StressSize => "stress_size": Form::Factor,
    StressMinLots => "stress_min_lots": Form::Count,

    // From here on, also by what a linkup declares.
    LinkupTps => "linkup_tps": Form::Tps,
    LinkupTiers => "linkup_tiers": Form::Names,
    LinkupAmounts => "linkup_amounts": Form::Counts,
    LinkupMultiples => "linkup_multiples": Form::Counts,
}

impl Limit {
    pub(crate) fn named(key: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|limit| limit.key() == key).ok_or_else(|| {
            format!("{key:?} is not a limit: {}", suggest(key, Self::ALL.map(Self::key)))
        })
    }

    /// Whether `fact` is known when this limit is looked up.
    pub(super) const fn may_turn_on(self, fact: Fact) -> bool {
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
