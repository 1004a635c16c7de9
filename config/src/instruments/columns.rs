//! The columns of an instrument file.

use varco_validator::{
    Instrument, LiquidityBand, Maturity, Override, Particulars, Quantity, Underlying,
};

use crate::{
    codes,
    sheet::{
        Cell, Column,
        Kind::{Amount, Count, Date, Percent, Price, Ratio, Text},
        Required, assign,
    },
    spelling,
};

/// Each closure reads the cell `c` into the instrument `i`.
#[rustfmt::skip]
pub(crate) const COLUMNS: &[Column<Instrument>] = &[
    Column::<Instrument>::new("symbol", Text, |i, c| assign(&mut i.symbol, codes::symbol(c.text()))).requires(Required::Value),
    Column::<Instrument>::new("market", Text, |i, c| assign(&mut i.market, code(c))).requires(Required::Value),
    Column::<Instrument>::new("class", Text, |i, c| assign(&mut i.class, code(c))).requires(Required::Value),
    Column::new("isin", Text, |i, c| set(&mut i.isin, codes::isin(c.text()))),
    Column::new("static_price", Price, |i, c| set(&mut i.static_price, c.positive())),
    Column::new("currency", Text, |i, c| set(&mut i.currency, codes::currency(c.text()))),
    Column::new("lot", Count, |i, c| set(&mut i.lot, c.positive())),
    Column::new("ems", Count, |i, c| set(&mut i.ems, c.positive())),
    Column::new("max_qty", Count, |i, c| set(&mut i.max_qty, or_off(c, Cell::positive))),
    Column::new("max_value", Amount, |i, c| set(&mut i.max_value, or_off(c, Cell::positive))),
    Column::new("tick", Price, |i, c| set(&mut i.tick, c.positive())),
    Column::new("liquidity_band", Count, |i, c| set(&mut i.liquidity_band, liquidity_band(c))),
    Column::new("maturity", Date, |i, c| set(&mut i.maturity, maturity(c))),
    Column::new("price_class", Count, |i, c| set(&mut i.price_class, c.whole(1..=5))),
    Column::new("issuer_country", Text, |i, c| set(&mut i.issuer_country, codes::country(c.text()))),
    Column::new("leverage", Ratio, |i, c| set(&mut i.leverage, c.number())),
    Column::new("underlying", Text, |i, c| set(&mut i.underlying, spelling::choose(c.text(), &UNDERLYINGS))),
    Column::new("multiplier", Ratio, |i, c| set(&mut i.multiplier, c.positive())),
    Column::new("strike_offset", Count, |i, c| set(&mut i.strike_offset, c.whole(-9999..=9999))),
    Column::new("expiry_rank", Count, |i, c| set(&mut i.expiry_rank, c.whole(1..=9999))),
    Column::new("single_call", Text, |i, c| assign(&mut i.single_call, yes_or_no(c))),
    Column::new("x", Percent, |i, c| set(&mut i.x, or_off(c, Cell::positive))),
    Column::new("y", Percent, |i, c| set(&mut i.y, or_off(c, Cell::positive))),
    Column::new("z", Percent, |i, c| set(&mut i.z, or_off(c, Cell::positive))),
    Column::new("open_interest", Count, |i, c| set(&mut i.open_interest, open_interest(c))),
    Column::<Instrument>::new("rfe", Text, |i, c| set(&mut i.particulars_mut().rfe, rfe(c))),
    Column::<Instrument>::new("rfq", Text, |i, c| set(&mut i.particulars_mut().rfq, yes_or_no(c))),
    Column::<Instrument>::new("rfq_max_qty", Count, |i, c| set(&mut i.particulars_mut().rfq_max_qty, c.positive())),
    Column::<Instrument>::new("rfq_max_value", Amount, |i, c| set(&mut i.particulars_mut().rfq_max_value, c.positive())),
    Column::<Instrument>::new("ccp", Text, |i, c| set(&mut i.particulars_mut().ccp, yes_or_no(c))),
    Column::<Instrument>::new("liquid", Text, |i, c| set(&mut i.particulars_mut().liquid, yes_or_no(c))),
    Column::<Instrument>::new("turnover_group", Count, |i, c| set(&mut i.particulars_mut().turnover_group, c.whole(1..=7))),
    Column::<Instrument>::new("average_turnover", Amount, |i, c| set(&mut i.particulars_mut().average_turnover, c.positive())),
    Column::<Instrument>::new("underlying_symbol", Text, |i, c| set(&mut i.particulars_mut().underlying_symbol, codes::symbol(c.text()).map(Into::into))),
    Column::<Instrument>::new("underlying_market", Text, |i, c| set(&mut i.particulars_mut().underlying_market, underlying_market(c))),
    Column::<Instrument>::new("venue_id", Text, |i, c| set(&mut i.particulars_mut().venue_id, venue_id(c))),
    Column::<Instrument>::new("price_decimals", Count, |i, c| set(&mut i.particulars_mut().price_decimals, c.whole(0..=12))),
    Column::<Instrument>::new("quantity_decimals", Count, |i, c| set(&mut i.particulars_mut().quantity_decimals, c.whole(0..=12))),
];

const UNDERLYINGS: [(&str, Underlying); 6] = [
    ("equity", Underlying::Equity),
    ("commodity", Underlying::Commodity),
    ("bond", Underlying::Bond),
    ("fx", Underlying::Fx),
    ("volatility", Underlying::Volatility),
    ("other", Underlying::Other),
];

fn set<T>(field: &mut Option<T>, value: Result<T, String>) -> Result<(), String> {
    assign(field, value.map(Some))
}

/// A market or a class, with `FTSE MIB` and `ftse - mib` standing for `ftse-mib`.
fn code(cell: Cell) -> Result<String, String> {
    let text = codes::symbol(cell.text())?;
    if !text.contains(char::is_whitespace) {
        return Ok(text);
    }
    let words = text.split(|c: char| c.is_whitespace() || c == '-');
    Ok(words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-"))
}

fn or_off<'a, T>(
    cell: Cell<'a>,
    read: fn(Cell<'a>) -> Result<T, String>,
) -> Result<Override<T>, String> {
    if cell.is("off") { Ok(Override::Off) } else { read(cell).map(Override::Set) }
}

fn liquidity_band(cell: Cell) -> Result<LiquidityBand, String> {
    if cell.is("any") {
        return Ok(LiquidityBand::Any);
    }
    cell.whole(1..=6).map(LiquidityBand::Number).map_err(|_| cell.refuse("is not 1 to 6, or any"))
}

fn maturity(cell: Cell) -> Result<Maturity, String> {
    if ["perpetual", "perpetuo", "perpetua"].iter().any(|word| cell.is(word)) {
        return Ok(Maturity::Perpetual);
    }
    cell.date().map(Maturity::On)
}

fn yes_or_no(cell: Cell) -> Result<bool, String> {
    match cell.text().to_lowercase().as_str() {
        "yes" | "y" | "true" | "1" | "sì" | "si" | "s" | "vero" => Ok(true),
        "no" | "n" | "false" | "0" | "falso" => Ok(false),
        _ => Err(cell.refuse("is not yes or no")),
    }
}

fn open_interest(cell: Cell) -> Result<Quantity, String> {
    let contracts = Some(cell.number()?).filter(|&contracts| contracts >= Quantity::ZERO);
    contracts.ok_or_else(|| cell.refuse("is below zero"))
}

fn rfe(cell: Cell) -> Result<u8, String> {
    let is_named = |number: &u8| cell.is(&format!("rfe{number}")) || cell.is(&number.to_string());
    (0..=2).find(is_named).ok_or_else(|| cell.refuse("is not RFE0, RFE1 or RFE2"))
}

fn underlying_market(cell: Cell) -> Result<&'static str, String> {
    let choices: Vec<_> =
        Particulars::UNDERLYING_MARKETS.iter().map(|&name| (name, name)).collect();
    spelling::choose(&code(cell)?, &choices)
}

fn venue_id(cell: Cell) -> Result<Box<str>, String> {
    let text = cell.text();
    if text.len() > 32 || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(cell.refuse("is not up to 32 ASCII characters with no space"));
    }
    // As in 1001.0, 1,001 or 1.11E+06. The last has lost digits, and may be another instrument's.
    let is_of_a_number = |byte: u8| byte.is_ascii_digit() || b".,Ee+".contains(&byte);
    if text.bytes().all(is_of_a_number) && text.contains(['.', ',', '+']) {
        return Err(
            cell.refuse("has been formatted as a number: give the identifier as plain text")
        );
    }
    Ok(text.into())
}
