//! `[instrument_file]` and `[position_file]`.

use std::path::PathBuf;

use encoding_rs::Encoding;

use crate::{
    document::{
        Table,
        value::{self, Value},
    },
    sheet::{Column, Origin, Sheet, date::DateOrder, number::DecimalMark},
    spelling::{self, quote},
};

pub(super) fn read<T>(
    top: &Table,
    key: &'static str,
    path: Option<PathBuf>,
    columns: &[Column<T>],
) -> Option<Sheet> {
    let mut sheet = Sheet::new(path.clone().unwrap_or_default(), Origin::Config(key));
    top.table(key, |table| {
        sheet.decimal_mark = table.optional("decimal_mark", value::one_of(&DecimalMark::NAMES));
        sheet.date_order = table.optional("date_order", value::one_of(&DateOrder::NAMES));
        sheet.encoding = table.optional("encoding", encoding);
        sheet.worksheet = table.optional("sheet", |value| value.literal());
        sheet.renames = table
            .map("columns", |theirs, ours| Ok((theirs.to_owned(), column(ours.str()?, columns)?)));
        Some(())
    });
    path.and(Some(sheet))
}

fn column<T>(name: &str, columns: &[Column<T>]) -> Result<Option<&'static str>, String> {
    if name == "ignore" {
        return Ok(None);
    }
    match spelling::nearest(name, columns.iter().map(Column::name)) {
        Some(ours) if spelling::fold(ours) == spelling::fold(name) => Ok(Some(ours)),
        nearest => Err(format!(
            "{} is neither \"ignore\" nor one of Varco's columns, of which the nearest is `{}`; \
             the file's own name goes on the left",
            quote(name),
            nearest.unwrap_or_default(),
        )),
    }
}

fn encoding(value: Value) -> Result<&'static Encoding, String> {
    let label = value.str()?;
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        format!("{} is not an encoding such as \"utf-8\" or \"windows-1252\"", quote(label))
    })
}
