//! Numbers as spreadsheets write them, under either decimal mark.

use rust_decimal::Decimal;

/// Marks between thousands that no convention uses for decimals.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// What separates a number's whole part from its decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl DecimalMark {
    pub(crate) const NAMES: [(&str, Self); 4] =
        [(",", Self::Comma), (".", Self::Point), ("comma", Self::Comma), ("point", Self::Point)];

    pub(super) fn char(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

impl std::str::FromStr for DecimalMark {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        crate::spelling::choose(text, &Self::NAMES)
    }
}

/// What a text can mean while the decimal mark is unknown.
#[derive(Debug, PartialEq)]
pub(super) enum Parsed {
    /// One number, and the decimal mark that the text reveals, if it does.
    Certain(Decimal, Option<DecimalMark>),
    /// `1.250` or `1,250`: one mark before three digits.
    Ambiguous { mark: DecimalMark, as_decimals: Decimal, as_thousands: Decimal },
}

pub(super) fn read(text: &str) -> Option<Parsed> {
    Some(match (parse(text, DecimalMark::Point), parse(text, DecimalMark::Comma)) {
        (None, None) => return None,
        (Some(number), None) => Parsed::Certain(number, Some(DecimalMark::Point)),
        (None, Some(number)) => Parsed::Certain(number, Some(DecimalMark::Comma)),
        (Some(point), Some(comma)) if point == comma => Parsed::Certain(point, None),
        (Some(as_decimals), Some(as_thousands)) if text.contains('.') => {
            Parsed::Ambiguous { mark: DecimalMark::Point, as_decimals, as_thousands }
        }
        (Some(as_thousands), Some(as_decimals)) => {
            Parsed::Ambiguous { mark: DecimalMark::Comma, as_decimals, as_thousands }
        }
    })
}

/// The exact value of `text` if `mark` is the decimal mark. Nothing is rounded.
pub(crate) fn parse(text: &str, mark: DecimalMark) -> Option<Decimal> {
    let (negative, text) = split_sign(text);
    let (text, exponent) = match text.split_once(['e', 'E']) {
        Some((text, exponent)) => (text, Some(exponent.parse::<i8>().ok()?)),
        None => (text, None),
    };
    let (whole, fraction) = text.split_once(mark.char()).unwrap_or((text, ""));
    let is_valid = is_digits(whole) || (exponent.is_none() && is_grouped(whole, mark.other()));
    if !is_valid || !is_digits(fraction) || whole.len() + fraction.len() == 0 {
        return None;
    }
    let fraction = fraction.trim_end_matches('0');
    let mut digits = whole.bytes().filter(u8::is_ascii_digit).chain(fraction.bytes());
    let mantissa = digits
        .try_fold(0_i128, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))?;
    let scale = i32::try_from(fraction.len()).ok()? - i32::from(exponent.unwrap_or(0));
    let mantissa = mantissa.checked_mul(10_i128.checked_pow(scale.min(0).unsigned_abs())?)?;
    let signed = if negative { -mantissa } else { mantissa };
    Some(Decimal::try_from_i128_with_scale(signed, scale.max(0).unsigned_abs()).ok()?.normalize())
}

/// Accounting exports write a negative number as `(45)` or `45-`.
fn split_sign(text: &str) -> (bool, &str) {
    let bracketed = || text.strip_prefix('(')?.strip_suffix(')');
    match text.strip_prefix(['-', '−']).or_else(|| text.strip_suffix('-')).or_else(bracketed) {
        Some(magnitude) => (true, magnitude),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `whole` is in groups of three. No one groups with a leading zero, so 0.125 is not.
fn is_grouped(whole: &str, thousands: DecimalMark) -> bool {
    let Some(mark) = whole.chars().find(|c| !c.is_ascii_digit()) else { return false };
    let mut groups = whole.split(mark);
    (mark == thousands.char() || GROUP_MARKS.contains(&mark))
        && groups
            .next()
            .is_some_and(|first| matches!(first.len(), 1..=3) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn certain(text: &str) -> String {
        match read(text) {
            Some(Parsed::Certain(number, _)) => number.to_string(),
            other => format!("{other:?}"),
        }
    }

    #[test]
    fn a_number_with_one_meaning_needs_no_convention() {
        for text in ["1234.5", "1234,50", "1.234,5", "1,234.5", "1 234,5", "1'234.5", "1,2345E+03"]
        {
            assert_eq!(certain(text), "1234.5", "{text}");
        }
        for (text, number) in [("0.125", "0.125"), ("1.000.000", "1000000"), ("1E-04", "0.0001")] {
            assert_eq!(certain(text), number);
        }
        assert_eq!(certain("1234,567"), "1234.567");
        for text in ["-007", "−7", "(7)", "7-"] {
            assert_eq!(certain(text), "-7", "{text}");
        }
    }

    #[test]
    fn one_mark_before_three_digits_has_two_meanings() {
        for (text, mark) in [("1.250", DecimalMark::Point), ("1,250", DecimalMark::Comma)] {
            let (as_decimals, as_thousands) = (Decimal::new(125, 2), Decimal::from(1250));
            assert_eq!(read(text), Some(Parsed::Ambiguous { mark, as_decimals, as_thousands }));
        }
    }

    #[test]
    fn malformed_and_oversized_numbers_are_refused() {
        let long = "9".repeat(40);
        for text in
            ["", "-", ".", "1.2.3", "1.23,4", "1 2", "1_0", "NaN", "1e", "1e99", "-7-", &long]
        {
            assert_eq!(read(text), None, "{text}");
        }
    }

    proptest! {
        #[test]
        fn a_grouped_number_reads_back_exactly(whole in 0..10_i64.pow(12), cents in 0..100_i64) {
            let digits = whole.to_string().into_bytes();
            let groups: Vec<_> = digits.rchunks(3).rev().map(String::from_utf8_lossy).collect();
            let expected = Decimal::new(whole * 100 + cents, 2).normalize().to_string();
            prop_assert_eq!(&certain(&format!("{},{cents:02}", groups.join("."))), &expected);
            prop_assert_eq!(&certain(&format!("{}.{cents:02}", groups.join(","))), &expected);
        }

        #[test]
        fn two_meanings_always_differ_by_a_thousand(text in "[-+]?[0-9.,eE '’]{0,9}") {
            if let Some(Parsed::Ambiguous { as_decimals, as_thousands, .. }) = read(&text) {
                prop_assert_eq!(as_decimals * Decimal::ONE_THOUSAND, as_thousands);
            }
        }
    }
}
