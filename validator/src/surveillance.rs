//! The thresholds of order-to-trade ratios and of stressed market conditions.

use std::time::Duration;

use rust_decimal::Decimal;

use crate::{
    Catalog, InstrumentId,
    rulebook::{Figure, Limit},
};

/// The highest order-to-trade ratios of one firm in one instrument and day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RatioLimits {
    /// By the number of orders.
    pub by_number: Option<u32>,
    /// By their volume.
    pub by_volume: Option<u32>,
    /// With fewer orders than this, no ratio is a breach.
    pub min_orders: Option<u32>,
}

/// When an instrument is under stressed market conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StressRules {
    /// For this long after it resumes from a halt.
    pub after_halt: Option<Duration>,
    /// For this long after its underlying does, and whenever that is declared stressed.
    pub after_underlying_halt: Option<Duration>,
    /// During those halts too.
    pub during_halt: bool,
    /// When the exchange may declare it.
    pub thresholds: Option<StressThresholds>,
}

/// Two thresholds that must both be passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StressThresholds {
    /// The time over which the price is averaged.
    pub window: Duration,
    /// The average price must be more than this percentage from the previous close.
    pub price_move: Decimal,
    /// Turnover must be more than this multiple of its average.
    pub turnover_multiple: Decimal,
    /// The number of trading days over which turnover is averaged.
    pub days: u32,
}

impl Catalog {
    /// The highest order-to-trade ratios in an instrument, for its liquidity providers or others.
    pub fn ratio_limits(&self, id: InstrumentId, is_provider: bool) -> RatioLimits {
        let limits = match is_provider {
            true => {
                [Limit::ProviderOtrNumber, Limit::ProviderOtrVolume, Limit::ProviderOtrMinOrders]
            }
            false => [Limit::OtrNumber, Limit::OtrVolume, Limit::OtrMinOrders],
        };
        let rules = self.rule_lookup(id);
        let [by_number, by_volume, min_orders] = limits.map(|limit| rules.figure(limit).count());
        RatioLimits { by_number, by_volume, min_orders }
    }

    /// When an instrument is under stressed market conditions.
    pub fn stress_rules(&self, id: InstrumentId) -> StressRules {
        let rules = self.rule_lookup(id);
        let thresholds = || {
            Some(StressThresholds {
                window: rules.figure(Limit::StressWindow).duration()?,
                price_move: match rules.figure(Limit::StressMove) {
                    Figure::Factor(multiple) => multiple * rules.limits.y()?.up(),
                    figure => figure.percent()?,
                },
                turnover_multiple: rules.figure(Limit::StressTurnover).factor()?,
                days: rules.figure(Limit::StressDays).count()?,
            })
        };
        StressRules {
            after_halt: rules.figure(Limit::StressAfterHalt).duration(),
            after_underlying_halt: rules.figure(Limit::StressAfterUnderlyingHalt).duration(),
            during_halt: rules.is_on(Limit::StressDuringHalt),
            thresholds: thresholds(),
        }
    }
}
