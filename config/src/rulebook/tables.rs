//! Reads the tables under a rulebook's `[limits]` and `[ticks]`.

use varco_validator::draft::{self, Column, Row, Selector};

use super::values::{self, list, text, texts};
use crate::document::{Entry, Table, value::Value};

/// A table under `[limits]`: a grid, or limits as plain keys, which make a grid of one row.
pub(super) fn limits(name: String, entry: &Entry, keys: &Table) -> draft::Table {
    let mut table = new_table(name, entry, keys);
    table.when = keys.get("when").map(selector).unwrap_or_default();
    let sets = keys.get("sets").map(text);
    table.rows_by = keys.get("rows_by").map(texts).unwrap_or_default();
    let columns = keys.get("columns");
    let rows = keys.get("rows");

    let mut plain_row = Row::default();
    plain_row.line = table.line;
    for (limit, figure) in keys.get_all(draft::limit_names()) {
        table.columns.push(column(limit, Vec::new()));
        plain_row.figures.push(text(figure));
    }
    match (columns, rows) {
        (None, None) if sets.is_none() && table.rows_by.is_empty() => table.rows.push(plain_row),
        _ if !plain_row.figures.is_empty() => {
            entry.error(
                "a table has either limits as keys or `columns` and `rows`: split it in two",
            );
        }
        (Some(columns), Some(rows)) => {
            let columns = columns.one_or_many();
            table.columns = columns.map(|column| read_column(column, sets.as_deref())).collect();
            table.rows = read_rows(rows, table.rows_by.len());
        }
        _ => entry.error("the table needs both `columns` and `rows`"),
    }
    table
}

/// A table under `[ticks]`: each row is a band of order prices and its ticks.
pub(super) fn ticks(name: String, entry: &Entry, keys: &Table) -> draft::Table {
    let mut table = new_table(name, entry, keys);
    table.rows_by = vec!["price".to_owned()];
    table.rows = keys.get("rows").map(|rows| read_rows(rows, 1)).unwrap_or_default();
    let liquidity = |band: usize| vec![vec![("liquidity_band".to_owned(), vec![band.to_string()])]];
    table.columns = match table.rows.first().map_or(1, |row| row.figures.len()) {
        1 => vec![column("tick", Vec::new())],
        width => (1..=width).map(|band| column("tick", liquidity(band))).collect(),
    };
    table
}

/// Reads the keys that both kinds of table have.
fn new_table(name: String, entry: &Entry, keys: &Table) -> draft::Table {
    let mut table = draft::Table::default();
    table.name = name;
    table.line = entry.line;
    table.section = keys.get("section").map(text);
    table.assumed = keys.get("assumed").map(text);
    table
}

fn column(limit: &str, any_of: Vec<Selector>) -> Column {
    let mut column = Column::default();
    column.limit = limit.to_owned();
    column.any_of = any_of;
    column
}

fn selector(value: Value) -> Selector {
    values::entries(value).iter().map(|entry| (values::name(entry), texts(entry.value))).collect()
}

/// A column names a limit or, in a table with `sets`, selects the instruments for that one limit.
fn read_column(value: Value, sets: Option<&str>) -> Column {
    let is_string = value.str().is_ok();
    let is_empty_list = value.one_or_many().next().is_none();
    match sets {
        None if is_string => column(&text(value), Vec::new()),
        Some(limit) if !is_string && !is_empty_list => {
            column(limit, value.one_or_many().map(selector).collect())
        }
        _ => {
            value.error(
                "a column is a limit such as \"x\" or, in a table with `sets`, a selector such as \
                 { class = \"share\" }",
            );
            Column::default()
        }
    }
}

fn read_rows(rows: Value, heading_count: usize) -> Vec<Row> {
    let read_row = |value: Value| {
        let cells = list(value);
        let (headings, figures) = cells.split_at(heading_count.min(cells.len()));
        let mut row = Row::default();
        row.line = value.line();
        row.headings = headings.iter().copied().map(texts).collect();
        row.figures = figures.iter().copied().map(text).collect();
        row
    };
    list(rows).into_iter().map(read_row).collect()
}
