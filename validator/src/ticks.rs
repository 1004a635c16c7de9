//! The steps in which an instrument's price moves.

use std::sync::Arc;

use crate::{LiquidityBand, Price, rulebook::Band};

/// RTS 11 has this many columns.
pub(crate) const LIQUIDITY_BANDS: usize = 6;

/// Ticks by order price. The rows ascend and cover every positive price.
#[derive(Debug)]
pub(crate) struct TickTable {
    /// A table with one column repeats it for each liquidity band.
    pub(crate) rows: Vec<(Band, [Price; LIQUIDITY_BANDS])>,
    pub(crate) by_liquidity: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Ticks {
    Fixed(Price),
    Table(Arc<TickTable>, LiquidityBand),
}

impl Ticks {
    /// Admits every price.
    pub(crate) const OFF: Self = Self::Fixed(Price::from_raw(1));

    /// The ticks in force at `price`: one, unless the liquidity band is `any`.
    pub(crate) fn at(&self, price: Price) -> &[Price] {
        match self {
            Self::Fixed(tick) => std::slice::from_ref(tick),
            Self::Table(table, liquidity) => {
                let row = table.rows.partition_point(|(band, _)| band.high < price.raw());
                table.rows.get(row).map_or(&[], |(_, ticks)| columns(ticks, *liquidity))
            }
        }
    }

    pub(crate) fn accepts(&self, price: Price) -> bool {
        // The last column has the finest tick, so it is the likeliest to fit.
        self.at(price).iter().rev().any(|tick| price.raw() % tick.raw() == 0)
    }

    pub(crate) fn finest_at(&self, price: Price) -> Price {
        self.at(price).iter().copied().min().unwrap_or(Price::from_raw(1))
    }

    /// Every band of prices, with each tick that it admits.
    pub(crate) fn grids(&self) -> Vec<(Band, Price)> {
        match self {
            Self::Fixed(tick) => vec![(Band::ALL, *tick)],
            Self::Table(table, liquidity) => (table.rows.iter())
                .flat_map(|(band, ticks)| {
                    columns(ticks, *liquidity).iter().map(|&tick| (*band, tick))
                })
                .collect(),
        }
    }
}

fn columns(ticks: &[Price], liquidity: LiquidityBand) -> &[Price] {
    match liquidity {
        LiquidityBand::Any => ticks,
        LiquidityBand::Number(number) => {
            ticks.get(usize::from(number).wrapping_sub(1)).map_or(&[], std::slice::from_ref)
        }
    }
}
