//! Reads the tables of a rulebook file.

use varco_validator::draft::{self, Column, Row, Selector, Table};

use super::reader::{Key, Node, Reader, one_or_many};

const GRID_KEYS: [&str; 7] = ["section", "assumed", "when", "sets", "rows_by", "columns", "rows"];

/// A table under `[limits]`: a grid, or limits as plain keys, which make a grid of one row.
pub(super) fn limits(reader: &mut Reader<'_>, name: &Key<'_>, node: &Node<'_>) -> Table {
    let mut table = named(reader, name);
    let (mut sets, mut columns, mut rows) = (None, None, None);
    let mut plain = Row::default();
    plain.line = table.line;
    for (key, node) in reader.entries(node) {
        match key.get_ref().as_ref() {
            "section" => table.section = Some(reader.text(node)),
            "assumed" => table.assumed = Some(reader.text(node)),
            "when" => table.when = selector(reader, node),
            "sets" => sets = Some(reader.text(node)),
            "rows_by" => table.rows_by = reader.texts(node),
            "columns" => columns = Some(node),
            "rows" => rows = Some(node),
            limit if draft::limit_names().any(|known| known == limit) => {
                table.columns.push(column(limit.to_owned(), Vec::new()));
                plain.figures.push(reader.text(node));
            }
            _ => reader.unknown_key(
                key,
                &GRID_KEYS.into_iter().chain(draft::limit_names()).collect::<Vec<_>>(),
            ),
        }
    }
    match (columns, rows) {
        (None, None) if sets.is_none() && table.rows_by.is_empty() => table.rows.push(plain),
        _ if !plain.figures.is_empty() => {
            reader.fault(
                name,
                "a table has either limits as keys or `columns` and `rows`: split it in two",
            );
        }
        (Some(columns), Some(rows)) => {
            table.columns = read_columns(reader, columns, sets.as_deref());
            table.rows = read_rows(reader, rows, table.rows_by.len());
        }
        _ => reader.fault(name, "the table needs both `columns` and `rows`"),
    }
    table
}

/// A table under `[ticks]`: each row is a band of order prices and its ticks.
pub(super) fn ticks(reader: &mut Reader<'_>, name: &Key<'_>, node: &Node<'_>) -> Table {
    let mut table = named(reader, name);
    table.rows_by = vec!["price".to_owned()];
    for (key, node) in reader.entries(node) {
        match key.get_ref().as_ref() {
            "section" => table.section = Some(reader.text(node)),
            "assumed" => table.assumed = Some(reader.text(node)),
            "rows" => table.rows = read_rows(reader, node, 1),
            _ => reader.unknown_key(key, &["section", "assumed", "rows"]),
        }
    }
    let liquidity = |band: usize| vec![vec![("liquidity_band".to_owned(), vec![band.to_string()])]];
    table.columns = match table.rows.first().map_or(1, |row| row.figures.len()) {
        1 => vec![column("tick".to_owned(), Vec::new())],
        width => (1..=width).map(|band| column("tick".to_owned(), liquidity(band))).collect(),
    };
    table
}

fn named(reader: &mut Reader<'_>, name: &Key<'_>) -> Table {
    let mut table = Table::default();
    (table.name, table.line) = (reader.name(name), reader.line(name));
    table
}

fn column(limit: String, any_of: Vec<Selector>) -> Column {
    let mut column = Column::default();
    (column.limit, column.any_of) = (limit, any_of);
    column
}

fn selector(reader: &mut Reader<'_>, node: &Node<'_>) -> Selector {
    reader
        .entries(node)
        .into_iter()
        .map(|(key, terms)| (reader.name(key), reader.texts(terms)))
        .collect()
}

/// Columns name limits, or with `sets` select the instruments for that one limit.
fn read_columns(reader: &mut Reader<'_>, node: &Node<'_>, sets: Option<&str>) -> Vec<Column> {
    let read = |node: &Node<'_>| match (sets, node.get_ref().is_str()) {
        (None, true) => column(reader.text(node), Vec::new()),
        (Some(limit), false) if !one_or_many(node).is_empty() => column(
            limit.to_owned(),
            one_or_many(node).iter().map(|node| selector(reader, node)).collect(),
        ),
        _ => {
            reader.fault(node, "a column is a limit such as \"x\" or, in a table with `sets`, a selector such as { class = \"share\" }");
            Column::default()
        }
    };
    one_or_many(node).iter().map(read).collect()
}

fn read_rows(reader: &mut Reader<'_>, node: &Node<'_>, headings: usize) -> Vec<Row> {
    let rows = reader.items(node);
    let read = |node: &Node<'_>| {
        let cells = reader.items(node);
        let (headings, figures) = cells.split_at(headings.min(cells.len()));
        let mut row = Row::default();
        row.line = reader.line(node);
        row.headings = headings.iter().map(|cell| reader.texts(cell)).collect();
        row.figures = figures.iter().map(|cell| reader.text(cell)).collect();
        row
    };
    rows.iter().map(read).collect()
}
