//! The specification's data types.

use crate::{
    Timestamp,
    time::{parse_date, parse_time_of_day},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Int,
    Unsigned,
    Float,
    Char,
    Boolean,
    Timestamp,
    Date,
    TimeOfDay,
    MonthYear,
    /// Values with spaces between them.
    List,
    Text,
}

impl Format {
    /// A type that is not known here holds any text.
    pub(super) fn named(name: &str) -> Self {
        match name.to_ascii_uppercase().as_str() {
            "INT" => Self::Int,
            "LENGTH" | "NUMINGROUP" | "SEQNUM" | "TAGNUM" | "DAYOFMONTH" => Self::Unsigned,
            "FLOAT" | "QTY" | "PRICE" | "PRICEOFFSET" | "AMT" | "PERCENTAGE" => Self::Float,
            "CHAR" => Self::Char,
            "BOOLEAN" => Self::Boolean,
            "UTCTIMESTAMP" => Self::Timestamp,
            "UTCDATE" | "UTCDATEONLY" | "LOCALMKTDATE" => Self::Date,
            "UTCTIMEONLY" => Self::TimeOfDay,
            "MONTHYEAR" => Self::MonthYear,
            "MULTIPLEVALUESTRING" | "MULTIPLESTRINGVALUE" | "MULTIPLECHARVALUE" => Self::List,
            _ => Self::Text,
        }
    }

    pub(super) fn allows(self, value: &[u8]) -> bool {
        let digits = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
        let unsigned = value.strip_prefix(b"-").unwrap_or(value);
        match self {
            Self::Int => digits(unsigned),
            Self::Unsigned => digits(value),
            Self::Float => {
                let count = unsigned.iter().filter(|byte| byte.is_ascii_digit()).count();
                count > 0 && count + usize::from(unsigned.contains(&b'.')) == unsigned.len()
            }
            Self::Char => value.len() == 1,
            Self::Boolean => matches!(value, b"Y" | b"N"),
            Self::Timestamp => Timestamp::parse(value).is_some(),
            Self::Date => parse_date(value).is_some(),
            Self::TimeOfDay => parse_time_of_day(value).is_some(),
            Self::MonthYear => match value.split_at_checked(6) {
                Some((month, [] | [b'w', b'1'..=b'5'])) => {
                    digits(month) && matches!(month[4..], [b'0', b'1'..=b'9'] | [b'1', b'0'..=b'2'])
                }
                _ => parse_date(value).is_some(),
            },
            Self::List | Self::Text => true,
        }
    }
}
