//! A TOML value, and parsers for it. A parser's error is the cause; [`Table`] adds key and line.

use std::{fmt::Display, fs::File, ops::RangeInclusive, path::PathBuf};

use jiff::civil::{Date, Time};
use rust_decimal::Decimal;
use toml::{Spanned, de::DeValue};
use varco_validator::NumberError;

use super::{Document, Table, syntax::BACKSLASH_ADVICE};
use crate::{
    sheet::number::{self, DecimalMark},
    spelling::{self, quote},
};

#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    pub(super) document: &'a Document<'a>,
    spanned: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub(super) fn new(document: &'a Document<'a>, spanned: &'a Spanned<DeValue<'a>>) -> Self {
        Self { document, spanned }
    }

    pub(crate) fn line(self) -> usize {
        self.document.line_of(self.spanned)
    }

    /// Records an error on the value's line.
    pub(crate) fn error(self, message: impl Into<String>) {
        self.document.error(Some(self.line()), message);
    }

    /// The value's text in the file.
    pub(crate) fn source(self) -> &'a str {
        self.document.text.get(self.spanned.span()).unwrap_or_default()
    }

    pub(crate) fn type_name(self) -> &'static str {
        self.raw().type_str()
    }

    pub(crate) fn is_array(self) -> bool {
        self.raw().is_array()
    }

    /// An array's items, or else the value itself.
    pub(crate) fn one_or_many(self) -> impl Iterator<Item = Self> {
        let items = self.raw().as_array().map_or(std::slice::from_ref(self.spanned), |items| items);
        items.iter().map(move |item| Self::new(self.document, item))
    }

    pub(crate) fn as_table(self) -> Option<Table<'a>> {
        Some(Table::new(self.document, self.raw().as_table()?))
    }

    pub(crate) fn as_bool(self) -> Option<bool> {
        self.raw().as_bool()
    }

    pub(crate) fn str(self) -> Result<&'a str, String> {
        self.raw().as_str().ok_or_else(|| self.expected("a string in quotes"))
    }

    /// A string, or a number, date or time as it was written, so that quotes are optional.
    pub(crate) fn literal(self) -> Result<String, String> {
        match self.raw() {
            DeValue::Integer(integer) => Ok(integer.to_string()),
            DeValue::Float(float) => Ok(float.as_str().to_owned()),
            DeValue::Datetime(datetime) => Ok(datetime.to_string()),
            _ => self.str().map(str::to_owned),
        }
    }

    pub(super) fn expected(self, what: impl Display) -> String {
        format!("expected {what}, found {}", self.type_name())
    }

    pub(super) fn offset(self) -> usize {
        self.spanned.span().start
    }

    fn raw(self) -> &'a DeValue<'a> {
        self.spanned.get_ref()
    }
}

pub(crate) fn boolean(value: Value) -> Result<bool, String> {
    value.as_bool().ok_or_else(|| value.expected("true or false, without quotes"))
}

pub(crate) fn integer(range: RangeInclusive<u32>) -> impl Fn(Value) -> Result<u32, String> {
    move |value| {
        let integer = value.raw().as_integer().ok_or_else(|| value.expected("a whole number"))?;
        let parsed = u32::from_str_radix(integer.as_str(), integer.radix()).ok();
        parsed
            .filter(|number| range.contains(number))
            .ok_or_else(|| format!("{integer} is not from {} to {}", range.start(), range.end()))
    }
}

/// Read from its digits, so a TOML float never passes through binary.
pub(crate) fn positive_decimal(value: Value) -> Result<Decimal, String> {
    let text = value.literal()?;
    let ungrouped = text.bytes().all(|byte| byte.is_ascii_digit() || b".eE+-".contains(&byte));
    number::parse(&text, DecimalMark::Point)
        .filter(|number| ungrouped && *number > Decimal::ZERO)
        .ok_or_else(|| format!("{} is not a number above zero, such as \"0.92\"", quote(&text)))
}

/// A quantity or a value above zero.
pub(crate) fn amount<T>(
    convert: fn(Decimal) -> Result<T, NumberError>,
) -> impl Fn(Value) -> Result<T, String> {
    move |value| {
        let number = positive_decimal(value)?;
        convert(number).map_err(|error| format!("{number} {error}"))
    }
}

pub(crate) fn one_of<T: Copy>(choices: &[(&str, T)]) -> impl Fn(Value) -> Result<T, String> {
    move |value| spelling::choose(value.str()?, choices)
}

pub(crate) fn date(value: Value) -> Result<Date, String> {
    let text = value.literal()?;
    let date = Date::strptime("%Y-%m-%d", &text).ok().filter(|date| date.year() >= 1900);
    date.ok_or_else(|| format!("{} is not a date such as \"2026-12-18\"", quote(&text)))
}

pub(crate) fn time(value: Value) -> Result<Time, String> {
    let text = value.literal()?;
    Time::strptime("%H:%M:%S", &text)
        .or_else(|_| Time::strptime("%H:%M", &text))
        .map_err(|_| format!("{} is not a time from \"00:00\" to \"23:59:59\"", quote(&text)))
}

/// A path, relative to the document.
pub(crate) fn path(value: Value) -> Result<PathBuf, String> {
    let text = value.str()?;
    // TOML has already turned the `\n` of `data\new.csv` into a control character.
    if text.contains(char::is_control) || (cfg!(not(windows)) && text.contains('\\')) {
        Err(format!("the path holds a backslash: {BACKSLASH_ADVICE}"))
    } else if text.trim().is_empty() {
        Err("the path is empty".to_owned())
    } else {
        Ok(value.document.folder().join(text))
    }
}

pub(crate) fn readable_file(value: Value) -> Result<PathBuf, String> {
    let path = path(value)?;
    match File::open(&path) {
        Ok(_) if path.is_dir() => Err(format!("{} is a folder, not a file", path.display())),
        Ok(_) => Ok(path),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}
