//! Dates as spreadsheets write them, in Italian or English.

use jiff::civil::Date;

const MONTHS: [[&str; 2]; 12] = [
    ["gennaio", "january"],
    ["febbraio", "february"],
    ["marzo", "march"],
    ["aprile", "april"],
    ["maggio", "may"],
    ["giugno", "june"],
    ["luglio", "july"],
    ["agosto", "august"],
    ["settembre", "september"],
    ["ottobre", "october"],
    ["novembre", "november"],
    ["dicembre", "december"],
];

/// Which comes first in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl DateOrder {
    pub(crate) const NAMES: [(&str, Self); 2] =
        [("day-first", Self::DayFirst), ("month-first", Self::MonthFirst)];
}

/// What a text can mean while the order is unknown.
#[derive(Debug, PartialEq)]
pub(super) enum Parsed {
    /// One date, and the order that the text reveals, if it does.
    Certain(Date, Option<DateOrder>),
    Ambiguous {
        day_first: Date,
        month_first: Date,
    },
}

pub(super) fn read(text: &str) -> Option<Parsed> {
    let text = without_time(text);
    let mut parts = text.split(['/', '-', '.', ',', ' ']).filter(|part| !part.is_empty());
    let certain = |date: Option<Date>| Some(Parsed::Certain(date?, None));
    match [parts.next(), parts.next(), parts.next(), parts.next()] {
        [Some(all), None, ..] if all.len() == 8 => {
            certain(date(all.get(..4)?, all.get(4..6)?, all.get(6..)?))
        }
        [Some(year), Some(month), Some(day), None] if year.len() == 4 && is_number(year) => {
            certain(date(year, month, day))
        }
        [Some(month), Some(day), Some(year), None] if !is_number(month) => {
            certain(date(year, month, day))
        }
        [Some(day), Some(month), Some(year), None] if !is_number(month) => {
            certain(date(year, month, day))
        }
        // 26-12-18 could as well start with its year.
        [_, _, Some(year), None] if year.len() == 2 && text.contains('-') => None,
        [Some(first), Some(second), Some(year), None] => {
            resolve_order(date(year, second, first), date(year, first, second), text.contains('.'))
        }
        _ => None,
    }
}

fn resolve_order(
    day_first: Option<Date>,
    month_first: Option<Date>,
    dotted: bool,
) -> Option<Parsed> {
    Some(match (day_first, month_first) {
        (None, None) => return None,
        (Some(date), None) => Parsed::Certain(date, Some(DateOrder::DayFirst)),
        (None, Some(date)) => Parsed::Certain(date, Some(DateOrder::MonthFirst)),
        (Some(day_first), Some(month_first)) if day_first == month_first => {
            Parsed::Certain(day_first, None)
        }
        // No locale writes the month first between dots.
        (Some(date), Some(_)) if dotted => Parsed::Certain(date, Some(DateOrder::DayFirst)),
        (Some(day_first), Some(month_first)) => Parsed::Ambiguous { day_first, month_first },
    })
}

/// Databases export a date with a time of day.
fn without_time(text: &str) -> &str {
    let start = text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T']));
    &text[..start.unwrap_or(text.len())]
}

fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = match year.len() {
        // A maturity lies ahead: 72 is 2072, though a spreadsheet would say 1972.
        2 => 2000 + year.parse::<i16>().ok()?,
        4 => year.parse().ok().filter(|&year| year >= 1900)?,
        _ => return None,
    };
    Date::new(year, month.parse().ok().or_else(|| month_named(month))?, day.parse().ok()?).ok()
}

fn month_named(name: &str) -> Option<i8> {
    let name = name.to_ascii_lowercase();
    let is_abbreviated = |full: &&str| name.len() >= 3 && full.starts_with(&name);
    (1..).zip(MONTHS).find(|(_, names)| names.iter().any(is_abbreviated)).map(|(number, _)| number)
}

fn is_number(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_usual_ways_to_write_a_date_agree() {
        let texts = "2026-12-18|2026/12/18|20261218|18/12/2026|18.12.2026|18-12-2026|18/12/26|\
                     12/18/2026|18-dic-26|18 dicembre 2026|18 DEC 2026|Dec 18, 2026|\
                     2026-12-18T00:00:00|18/12/2026 0:00";
        for text in texts.split('|') {
            let read = read(text);
            let is_right =
                matches!(read, Some(Parsed::Certain(day, _)) if day == date(2026, 12, 18));
            assert!(is_right, "{text} gave {read:?}");
        }
    }

    #[test]
    fn two_small_numbers_have_two_meanings() {
        let (day_first, month_first) = (date(2030, 3, 1), date(2030, 1, 3));
        assert_eq!(read("01/03/2030"), Some(Parsed::Ambiguous { day_first, month_first }));
        assert_eq!(read("03/03/2030"), Some(Parsed::Certain(date(2030, 3, 3), None)));
    }

    #[test]
    fn impossible_and_partial_dates_are_refused() {
        for text in ["31/02/2026", "2026-13-01", "dic-26", "46374", "26-12-18", "ééé12", "1 ma 26"]
        {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
