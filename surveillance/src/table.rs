//! One part of the report, independent of the output format.

use std::{fmt::Display, time::Duration};

use crate::Section;

pub(crate) struct Table {
    pub(crate) section: Section,
    pub(crate) title: &'static str,
    /// Each column's key in CSV and JSON, and its heading.
    pub(crate) columns: &'static [(&'static str, &'static str)],
    pub(crate) rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    Count(u64),
    /// As text, so that it stays exact.
    Figure(String),
    Time(Duration),
    Text(String),
    Verdict(Verdict),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Breach,
    Ok,
    /// Above a ratio's threshold, but with too few orders for that to count.
    FewOrders,
    NoThreshold,
    /// No obligation was in force at any time.
    Waived,
}

impl Verdict {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Breach => "breach",
            Self::Ok => "ok",
            Self::FewOrders => "too few orders",
            Self::NoThreshold => "no threshold",
            Self::Waived => "waived",
        }
    }
}

impl Cell {
    pub(crate) fn text(text: impl Display) -> Self {
        Self::Text(text.to_string())
    }

    pub(crate) fn figure(figure: impl Display) -> Self {
        Self::Figure(figure.to_string())
    }

    pub(crate) fn optional(figure: Option<impl Display>) -> Self {
        figure.map_or(Self::Empty, Self::figure)
    }

    /// `numerator / denominator`, to two decimals and towards zero.
    pub(crate) fn quotient(numerator: i128, denominator: i128) -> Self {
        let Some(hundredths) = numerator.saturating_mul(100).checked_div(denominator) else {
            return Self::Empty;
        };
        let sign = if hundredths < 0 { "-" } else { "" };
        let size = hundredths.unsigned_abs();
        Self::Figure(format!("{sign}{}.{:02}", size / 100, size % 100))
    }

    /// For CSV and JSON. A time is in seconds.
    pub(crate) fn to_plain_text(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Count(count) => count.to_string(),
            Self::Figure(text) | Self::Text(text) => text.clone(),
            Self::Time(time) => format!("{}.{:03}", time.as_secs(), time.subsec_millis()),
            Self::Verdict(verdict) => verdict.name().to_owned(),
        }
    }

    /// For the terminal and HTML. A time is H:MM:SS.
    pub(crate) fn to_display_text(&self) -> String {
        match self {
            Self::Time(time) => {
                let seconds = time.as_secs() + u64::from(time.subsec_millis() >= 500);
                format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
            _ => self.to_plain_text().replace(char::is_control, "\u{fffd}"),
        }
    }

    pub(crate) const fn is_number(&self) -> bool {
        matches!(self, Self::Count(_) | Self::Figure(_) | Self::Time(_))
    }
}

impl Table {
    pub(crate) fn breaches(&self) -> usize {
        self.rows.iter().filter(|row| is_breach(row)).count()
    }

    /// Breaches first, and otherwise by the first two columns.
    pub(crate) fn sorted(mut self) -> Self {
        let names = |row: &[Cell]| row.iter().take(2).map(Cell::to_plain_text).collect::<Vec<_>>();
        self.rows.sort_by_cached_key(|row| (!is_breach(row), names(row)));
        self
    }

    /// The columns that have something in them.
    pub(crate) fn used_columns(&self) -> Vec<usize> {
        let is_used = |&column: &usize| self.rows.iter().any(|row| row[column] != Cell::Empty);
        (0..self.columns.len()).filter(is_used).collect()
    }
}

pub(crate) fn is_breach(row: &[Cell]) -> bool {
    row.contains(&Cell::Verdict(Verdict::Breach))
}
