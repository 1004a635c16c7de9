//! Turns a table into rules, one for each cell.

use std::sync::Arc;

use super::{Fact, Figure, Limit, Selection};
use crate::{
    draft::{Column, Market, Mistake, Row, Selector, Table},
    limits::ZByPrice,
};

/// One figure, and the instruments that it holds for.
#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) limit: Limit,
    pub(crate) figure: Figure,
    pub(crate) selection: Selection,
    /// The whole column, when its rows follow the dynamic price.
    pub(crate) z_by_price: Option<Arc<ZByPrice>>,
    pub(crate) cell: Cell,
}

/// Where a rule is written.
#[derive(Debug)]
pub(crate) struct Cell {
    pub(crate) table: Arc<Table>,
    /// The file's place in the chain of `extends`.
    pub(crate) layer: usize,
    row: usize,
    pub(super) column: usize,
    alternative: usize,
}

impl Cell {
    fn row(&self) -> &Row {
        &self.table.rows[self.row]
    }

    pub(crate) fn line(&self) -> usize {
        self.row().line
    }

    pub(crate) fn text(&self) -> &str {
        without_star(&self.row().figures[self.column])
    }

    /// Whether the table's `assumed` is about this cell.
    pub(crate) fn is_assumed(&self) -> bool {
        let mut figures = self.table.rows.iter().flat_map(|row| &row.figures);
        self.row().figures[self.column].ends_with('*')
            || !figures.any(|figure| figure.ends_with('*'))
    }

    /// What its row and column select, as written.
    pub(crate) fn selector(&self) -> Selector {
        let mut selector = headings(&self.table, self.row());
        let column = self.table.columns[self.column].any_of.get(self.alternative);
        selector.extend(column.into_iter().flatten().cloned());
        selector.retain(|(_, terms)| terms != &["any"]);
        selector
    }
}

fn without_star(figure: &str) -> &str {
    figure.trim_end_matches('*').trim()
}

fn headings(table: &Table, row: &Row) -> Selector {
    table.rows_by.iter().cloned().zip(row.headings.iter().cloned()).collect()
}

/// The rules of `table`, or the mistakes in it.
pub(super) fn read(
    table: &Arc<Table>,
    layer: usize,
    markets: &[Market],
) -> Result<Vec<Rule>, Vec<Mistake>> {
    let in_table = |message| vec![Mistake::at(table.line, message)];
    let when = Selection::parse(&table.when, markets).map_err(in_table)?;
    let columns = table.columns.iter().map(|column| read_column(column, markets));
    let columns = columns.collect::<Result<Vec<_>, _>>().map_err(in_table)?;
    check_shape(table, &when, &columns).map_err(in_table)?;
    let rows = collect_all(table.rows.iter().map(|row| read_row(table, row, &columns, markets)))?;
    check_rows_cover(table, &when, &rows)?;

    let mut rules = Vec::new();
    for (column, (limit, alternatives)) in columns.iter().enumerate() {
        let z_by_price = z_by_price(&rows, column)?;
        for (row, ParsedRow { selection, figures, .. }) in rows.iter().enumerate() {
            rules.extend(alternatives.iter().enumerate().map(|(alternative, selected)| Rule {
                limit: *limit,
                figure: figures[column].clone(),
                selection: when.and(selection).and(selected),
                z_by_price: z_by_price.clone(),
                cell: Cell { table: Arc::clone(table), layer, row, column, alternative },
            }));
        }
    }
    rules.iter().try_for_each(check_facts_are_known).map_err(in_table)?;
    Ok(rules)
}

fn check_facts_are_known(rule: &Rule) -> Result<(), String> {
    match rule.selection.conditions.iter().find(|(fact, _)| !rule.limit.may_depend_on(*fact)) {
        Some((fact, _)) => Err(format!("{} cannot depend on {}", rule.limit.key(), fact.key())),
        None => Ok(()),
    }
}

/// All the values, or all the mistakes.
pub(super) fn collect_all<T>(
    results: impl Iterator<Item = Result<T, Mistake>>,
) -> Result<Vec<T>, Vec<Mistake>> {
    let mut mistakes = Vec::new();
    let mut values = Vec::new();
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(mistake) => mistakes.push(mistake),
        }
    }
    if mistakes.is_empty() { Ok(values) } else { Err(mistakes) }
}

type ParsedColumn = (Limit, Vec<Selection>);

struct ParsedRow {
    line: usize,
    selection: Selection,
    figures: Vec<Figure>,
}

fn read_column(column: &Column, markets: &[Market]) -> Result<ParsedColumn, String> {
    let alternatives = column.any_of.iter().map(|selector| Selection::parse(selector, markets));
    let mut alternatives = alternatives.collect::<Result<Vec<_>, _>>()?;
    if alternatives.is_empty() {
        alternatives.push(Selection::default());
    }
    Ok((Limit::named(&column.limit)?, alternatives))
}

fn check_shape(table: &Table, when: &Selection, columns: &[ParsedColumn]) -> Result<(), String> {
    if table.rows.is_empty() || columns.is_empty() {
        return Err(
            "the table sets nothing: give a limit such as `x = 50`, or `columns` and `rows`"
                .to_owned(),
        );
    }
    let mut selections = columns.iter().flat_map(|(_, alternatives)| alternatives).chain([when]);
    let heads_rows = table.rows_by.iter().any(|key| key == Fact::DynamicPrice.key());
    let is_z_by_price =
        table.rows_by.len() == 1 && columns.iter().all(|(limit, _)| *limit == Limit::Z);
    if selections.any(|selection| selection.condition(Fact::DynamicPrice).is_some())
        || (heads_rows && !is_z_by_price)
    {
        return Err(
            "dynamic_price can only be the whole `rows_by` of a table that sets z".to_owned()
        );
    }
    Ok(())
}

fn read_row(
    table: &Table,
    row: &Row,
    columns: &[ParsedColumn],
    markets: &[Market],
) -> Result<ParsedRow, Mistake> {
    let in_row = |message| Mistake::at(row.line, message);
    if row.headings.len() != table.rows_by.len() || row.figures.len() != columns.len() {
        let found = row.headings.len() + row.figures.len();
        let keys = table.rows_by.len();
        let needed = format!("{keys} for `rows_by`, then {} for `columns`", columns.len());
        return Err(in_row(format!("the row has {found} cells and needs {needed}")));
    }
    if table.assumed.is_none() && row.figures.iter().any(|figure| figure.ends_with('*')) {
        return Err(in_row(
            "a * marks an assumed figure: say why in the table's `assumed`".to_owned(),
        ));
    }
    let figures = columns
        .iter()
        .zip(&row.figures)
        .map(|((limit, _), text)| Figure::parse(*limit, without_star(text)));
    Ok(ParsedRow {
        line: row.line,
        selection: Selection::parse(&headings(table, row), markets).map_err(in_row)?,
        figures: figures.collect::<Result<_, _>>().map_err(in_row)?,
    })
}

/// Finds the gaps between rows of bands. An inherited table would otherwise fill them unnoticed.
fn check_rows_cover(
    table: &Table,
    when: &Selection,
    rows: &[ParsedRow],
) -> Result<(), Vec<Mistake>> {
    let Some(fact) =
        table.rows_by.last().and_then(|key| Fact::named(key)).filter(|fact| fact.is_scale())
    else {
        return Ok(());
    };
    let group_of = |row: usize| &table.rows[row].headings[..table.rows_by.len() - 1];
    let mut mistakes = Vec::new();
    for first in
        (0..rows.len()).filter(|&row| (0..row).all(|earlier| group_of(earlier) != group_of(row)))
    {
        let group: Vec<_> = (first..rows.len())
            .filter(|&row| group_of(row) == group_of(first))
            .map(|row| &rows[row])
            .collect();
        let covered: Vec<_> = group.iter().flat_map(|row| row.selection.bands(fact)).collect();
        for gap in when.bands(fact).into_iter().flat_map(|band| band.without(&covered)) {
            let follows = |row: &&&ParsedRow| {
                row.selection
                    .bands(fact)
                    .iter()
                    .any(|band| band.low.checked_sub(1) == Some(gap.high))
            };
            let line =
                group.iter().find(follows).or(group.last()).map_or(table.line, |row| row.line);
            mistakes.push(Mistake::at(line, format!("hole: no row covers {}", fact.describe(gap))));
        }
    }
    if mistakes.is_empty() { Ok(()) } else { Err(mistakes) }
}

fn z_by_price(rows: &[ParsedRow], column: usize) -> Result<Option<Arc<ZByPrice>>, Vec<Mistake>> {
    let mut z_by_price = ZByPrice::new();
    for row in rows {
        let Some(bands) = row.selection.condition(Fact::DynamicPrice) else { return Ok(None) };
        let z = match row.figures[column] {
            Figure::Variation(z) => Some(z),
            Figure::Off => None,
            _ => {
                return Err(vec![Mistake::at(
                    row.line,
                    "by dynamic_price, z is a percentage or \"off\"",
                )]);
            }
        };
        z_by_price.extend(bands.iter().map(|&band| (band, z)));
    }
    Ok(Some(Arc::new(z_by_price)))
}
