//! Reads and checks a table of ticks by order price.

use super::{Band, Fact, fact::describe_prices, figure, rule::collect_all};
use crate::{
    Price,
    draft::{Mistake, Row, Table},
    ticks::{LIQUIDITY_BANDS, TickTable},
};

pub(super) fn read(table: &Table) -> Result<TickTable, Vec<Mistake>> {
    let width = table.rows.first().map_or(1, |row| row.figures.len());
    let read = |row: &Row| match read_row(row, width) {
        Ok((band, ticks)) => Ok((band, ticks, row.line)),
        Err(message) => Err(Mistake::at(row.line, message)),
    };
    let mut rows = collect_all(table.rows.iter().map(read))?;
    rows.sort_by_key(|(band, ..)| band.low);

    let bands: Vec<_> = rows.iter().map(|&(band, ..)| band).collect();
    let holes = Fact::StaticPrice.domain().without(&bands).into_iter().map(|gap| {
        let next = rows.iter().find(|(band, ..)| band.low > gap.high).or(rows.last());
        let line = next.map_or(table.line, |&(.., line)| line);
        Mistake::at(line, format!("hole: no row covers price {}", describe_prices(gap)))
    });
    let overlaps =
        rows.iter().zip(rows.iter().skip(1)).filter_map(|((lower, _, other), (upper, _, line))| {
            let both = describe_prices(lower.intersect(*upper)?);
            Some(Mistake::at(
                *line,
                format!("overlap: the row on line {other} covers price {both} too"),
            ))
        });
    let mistakes: Vec<_> = holes.chain(overlaps).collect();
    if !mistakes.is_empty() {
        return Err(mistakes);
    }
    let rows = rows.into_iter().map(|(band, ticks, _)| (band, ticks)).collect();
    Ok(TickTable { rows, by_liquidity: width == LIQUIDITY_BANDS })
}

fn read_row(row: &Row, width: usize) -> Result<(Band, [Price; LIQUIDITY_BANDS]), String> {
    let shape = || {
        format!(
            "every row needs a band of prices, then one tick, or else {LIQUIDITY_BANDS}: one for each liquidity band"
        )
    };
    let band = match row.headings.concat().as_slice() {
        [band] if row.figures.len() == width => Fact::StaticPrice.parse(band),
        _ => return Err(shape()),
    };
    let band = band.map_err(|message| message.replacen(Fact::StaticPrice.key(), "price", 1))?;
    let tick = |text: &String| {
        figure::tick(text).ok_or_else(|| format!("tick {text:?} should be a price above zero"))
    };
    let ticks = row.figures.iter().map(tick).collect::<Result<Vec<_>, _>>()?;
    match ticks[..] {
        [tick] => Ok((band, [tick; LIQUIDITY_BANDS])),
        _ => Ok((band, ticks.try_into().map_err(|_| shape())?)),
    }
}
