//! The report as one page, with no script and nothing to fetch.

use std::{
    fmt::{self, Display},
    io::{self, Write},
};

use super::summary;
use crate::{
    Report, Section,
    table::{Cell, Table, is_breach},
};

const HEAD: &str = concat!(
    "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<style>\n",
    include_str!("page.css"),
    "</style>",
);

/// The columns that make up an obligation's stacked bar.
const BAR: [&str; 4] = ["met_s", "too_wide_s", "too_small_s", "absent_s"];

impl Report {
    /// Writes one self-contained HTML page.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let (title, subtitle) = (self.title(), self.subtitle());
        writeln!(out, "{HEAD}\n<title>{0}</title>\n<h1>{0}</h1>", Escaped(&title))?;
        writeln!(out, "<p>{}</p>", Escaped(&subtitle))?;
        self.write_notes(out, None)?;
        writeln!(out, "<nav>")?;
        for table in &self.tables {
            let key = table.section.key();
            let class = if table.breaches() > 0 { "breach" } else { "" };
            let title = Escaped(table.title);
            let summary = summary(table);
            writeln!(out, "<a href=\"#{key}\" class=\"{class}\">{title}<b>{summary}</b></a>")?;
        }
        writeln!(out, "</nav>")?;
        for table in &self.tables {
            writeln!(out, "<h2 id=\"{}\">{}</h2>", table.section.key(), Escaped(table.title))?;
            if table.rows.is_empty() {
                writeln!(out, "<p>None.</p>")
            } else {
                write_rows(out, table)
            }?;
            self.write_notes(out, Some(table.section))?;
        }
        writeln!(out, "</html>")
    }

    fn write_notes(&self, out: &mut dyn Write, section: Option<Section>) -> io::Result<()> {
        self.notes_on(section)
            .try_for_each(|note| writeln!(out, "<p class=\"note\">{}</p>", Escaped(note)))
    }
}

fn write_rows(out: &mut dyn Write, table: &Table) -> io::Result<()> {
    let columns = table.used_columns();
    write!(out, "<div class=\"scroll\"><table>\n<thead><tr>")?;
    for &column in &columns {
        let (key, heading) = table.columns[column];
        let is_number = table.rows.iter().any(|row| row[column].is_number());
        let swatch =
            if BAR.contains(&key) { format!("<i class=\"{key}\"></i>") } else { String::new() };
        write!(out, "<th{}>{swatch}{heading}</th>", alignment(is_number))?;
    }
    writeln!(out, "</tr></thead>")?;
    for row in &table.rows {
        write!(out, "<tr{}>", if is_breach(row) { " class=\"breach\"" } else { "" })?;
        for &column in &columns {
            write!(
                out,
                "<td{}>{}",
                alignment(row[column].is_number()),
                Escaped(&row[column].to_display_text())
            )?;
            if table.columns[column].0 == "presence" {
                write_bar(out, table, row)?;
            }
            write!(out, "</td>")?;
        }
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</table></div>")
}

fn write_bar(out: &mut dyn Write, table: &Table, row: &[Cell]) -> io::Result<()> {
    write!(out, "<span class=\"bar\">")?;
    for ((key, _), cell) in table.columns.iter().zip(row).filter(|((key, _), _)| BAR.contains(key))
    {
        if let Cell::Time(time) = cell {
            write!(out, "<i class=\"{key}\" style=\"flex:{}\"></i>", time.as_millis())?;
        }
    }
    write!(out, "</span>")
}

const fn alignment(is_number: bool) -> &'static str {
    if is_number { " class=\"number\"" } else { "" }
}

struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => c.fmt(f),
        })
    }
}
