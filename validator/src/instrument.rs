//! One row of an instrument file.

use jiff::civil::Date;
use rust_decimal::Decimal;

use crate::{
    ListingError, Price, Quantity, Value, rulebook::UNDERLYING_MARKETS, ticks::LIQUIDITY_BANDS,
};

/// An instrument's reference data. `None` means "not given".
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Instrument {
    /// Unique among the instruments.
    pub symbol: String,
    /// May repeat across markets.
    pub isin: Option<String>,
    /// A market of the rulebook, in any letter case.
    pub market: String,
    /// A class of that market, in any letter case.
    pub class: String,
    /// The centre of the collar. Without it every order is refused.
    pub static_price: Option<Price>,
    /// An ISO 4217 code in capitals; EUR if not given.
    pub currency: Option<String>,
    /// 1 if not given.
    pub lot: Option<Quantity>,
    /// Exchange Market Size.
    pub ems: Option<Quantity>,
    /// Overrides the rulebook's maximum quantity.
    pub max_qty: Option<Override<Quantity>>,
    /// Overrides the rulebook's maximum value, in euro.
    pub max_value: Option<Override<Decimal>>,
    /// Overrides the rulebook's tick table.
    pub tick: Option<Price>,
    /// Picks the column of the RTS 11 tick table.
    pub liquidity_band: Option<LiquidityBand>,
    /// Gives the residual life.
    pub maturity: Option<Maturity>,
    /// A EuroTLX share's class, 1 to 5; 1 if not given.
    pub price_class: Option<u8>,
    /// An ISO 3166 code in capitals; the ISIN's first two letters if not given.
    pub issuer_country: Option<String>,
    /// A class B certificate's leverage.
    pub leverage: Option<Decimal>,
    /// A class B certificate's underlying.
    pub underlying: Option<Underlying>,
    /// A derivative's contract size; 1 if not given.
    pub multiplier: Option<Decimal>,
    /// An option's distance from the money, in strikes.
    pub strike_offset: Option<i32>,
    /// A derivative's place among the expiries; 1 is the nearest.
    pub expiry_rank: Option<u32>,
    /// An equity traded in one call phase.
    pub single_call: bool,
    /// Overrides the percentage by which an order may differ from the static price.
    pub x: Option<Override<Decimal>>,
    /// Overrides the percentage by which a trade may differ from the static price.
    pub y: Option<Override<Decimal>>,
    /// Overrides the percentage by which a trade may differ from the dynamic price.
    pub z: Option<Override<Decimal>>,
    /// A future's open contracts across the whole market at the start of the day.
    pub open_interest: Option<Quantity>,
    /// Rarely used columns, boxed so that instruments without them stay small.
    pub particulars: Option<Box<Particulars>>,
}

/// Reference data for quotes, RFQs, reports and venues' dialects. `None` means "not given".
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Particulars {
    /// A certificate's configuration for requests for execution, 0 to 2.
    pub rfe: Option<u8>,
    /// Whether it takes RFQs where its segment does; yes if not given.
    pub rfq: Option<bool>,
    /// The largest quantity of an RFQ.
    pub rfq_max_qty: Option<Quantity>,
    /// The largest value of an RFQ.
    pub rfq_max_value: Option<Value>,
    /// Whether a central counterparty guarantees a bond; yes if not given.
    pub ccp: Option<bool>,
    /// Whether a share counts as liquid; no if not given.
    pub liquid: Option<bool>,
    /// A share's group by turnover, 1 to 7; 1 if not given.
    pub turnover_group: Option<u8>,
    /// The average turnover of the previous days.
    pub average_turnover: Option<Value>,
    /// The instrument whose halts put this one under stress.
    pub underlying_symbol: Option<Box<str>>,
    /// One of [`UNDERLYING_MARKETS`](Self::UNDERLYING_MARKETS); the first if not given.
    pub underlying_market: Option<&'static str>,
    /// The venue's own identifier for the instrument.
    pub venue_id: Option<Box<str>>,
    /// The power of ten that the venue multiplies prices by.
    pub price_decimals: Option<u8>,
    /// The power of ten that the venue multiplies quantities by.
    pub quantity_decimals: Option<u8>,
}

impl Particulars {
    /// Where a certificate's underlying may trade.
    pub const UNDERLYING_MARKETS: &[&str] = UNDERLYING_MARKETS;
}

impl Instrument {
    /// The particulars, to set one.
    pub fn particulars_mut(&mut self) -> &mut Particulars {
        self.particulars.get_or_insert_default()
    }

    /// The faults that do not depend on the rulebook.
    pub(crate) fn faults(&self) -> ListingError {
        let mut error = ListingError::NONE;
        let max_qty = self.max_qty.and_then(Override::value);
        for (column, is_positive) in [
            ("static_price", self.static_price.map(|price| price > Price::ZERO)),
            ("tick", self.tick.map(|tick| tick > Price::ZERO)),
            ("lot", self.lot.map(|lot| lot > Quantity::ZERO)),
            ("ems", self.ems.map(|ems| ems > Quantity::ZERO)),
            ("max_qty", max_qty.map(|max| max > Quantity::ZERO)),
            ("max_value", self.max_value.and_then(Override::value).map(|max| max > Decimal::ZERO)),
            ("multiplier", self.multiplier.map(|multiplier| multiplier > Decimal::ZERO)),
        ] {
            if is_positive == Some(false) {
                error.add(column, format!("`{column}` must be above zero, or left empty"));
            }
        }
        if let Some(LiquidityBand::Number(band)) = self.liquidity_band
            && !(1..=LIQUIDITY_BANDS).contains(&band.into())
        {
            error.add(
                "liquidity_band",
                format!("`liquidity_band` {band} must be 1 to {LIQUIDITY_BANDS}, or any"),
            );
        }
        error
    }
}

/// A limit set for one instrument, in place of the rulebook's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Override<T> {
    /// The limit has this value.
    Set(T),
    /// The limit does not apply.
    Off,
}

impl<T> Override<T> {
    pub(crate) fn value(self) -> Option<T> {
        match self {
            Self::Set(value) => Some(value),
            Self::Off => None,
        }
    }
}

/// A liquidity band of RTS 11.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LiquidityBand {
    /// Band 1 to 6.
    Number(u8),
    /// The band is unknown, so a price passes if it is valid in some band.
    Any,
}

/// When an instrument matures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maturity {
    /// On this day, its last of trading.
    On(Date),
    /// Never.
    Perpetual,
}

/// What a class B certificate tracks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Underlying {
    /// Shares and share indices.
    Equity,
    /// Commodities.
    Commodity,
    /// Bonds.
    Bond,
    /// Exchange rates.
    Fx,
    /// Volatility indices.
    Volatility,
    /// Anything else.
    Other,
}
