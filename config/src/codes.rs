//! Symbols, ISINs, currencies and countries.

use crate::spelling::quote;

const MAX_SYMBOL_BYTES: usize = 64;

/// Kept as written, since orders must match it byte for byte.
pub(crate) fn symbol(text: &str) -> Result<String, String> {
    if text.contains(char::is_control) {
        Err(format!("{} holds a control character, which FIX cannot carry", quote(text)))
    } else if text.len() > MAX_SYMBOL_BYTES {
        Err(format!("{} is longer than {MAX_SYMBOL_BYTES} bytes", quote(text)))
    } else {
        Ok(text.to_owned())
    }
}

pub(crate) fn isin(text: &str) -> Result<String, String> {
    let mut isin = text.to_ascii_uppercase();
    isin.retain(|c| !c.is_whitespace());
    match isin.as_bytes() {
        [body @ .., last @ b'0'..=b'9'] if is_isin_body(body) => match check_digit(body) {
            expected if expected == last - b'0' => Ok(isin),
            expected => Err(format!(
                "ISIN {isin} fails its check digit: the first 11 characters call for {expected}"
            )),
        },
        _ => {
            Err(format!("{} is not an ISIN: 2 letters, 9 letters or digits, 1 digit", quote(text)))
        }
    }
}

fn is_isin_body(body: &[u8]) -> bool {
    body.len() == 11
        && body[..2].iter().all(u8::is_ascii_uppercase)
        && body.iter().all(u8::is_ascii_alphanumeric)
}

/// ISO 6166: Luhn's formula, with each letter as two digits from 10 to 35.
fn check_digit(body: &[u8]) -> u8 {
    let values = body.iter().rev().filter_map(|&byte| char::from(byte).to_digit(36));
    let digits = values
        .flat_map(|value| [value % 10, value / 10].into_iter().take(1 + usize::from(value > 9)));
    let weighted = digits.zip([2, 1].into_iter().cycle()).map(|(digit, weight)| digit * weight);
    let sum: u32 = weighted.map(|product| product / 10 + product % 10).sum();
    ((10 - sum % 10) % 10) as u8
}

pub(crate) fn currency(text: &str) -> Result<String, String> {
    let code = if text == "€" { Some("EUR".to_owned()) } else { letters(text, 3) };
    code.ok_or_else(|| format!("{} is not a three-letter currency code, such as EUR", quote(text)))
}

pub(crate) fn country(text: &str) -> Result<String, String> {
    letters(text, 2)
        .ok_or_else(|| format!("{} is not a two-letter country code, such as IT", quote(text)))
}

fn letters(text: &str, count: usize) -> Option<String> {
    let is_code = text.len() == count && text.bytes().all(|byte| byte.is_ascii_alphabetic());
    is_code.then(|| text.to_ascii_uppercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_isins_pass_and_every_other_last_digit_fails() {
        for published in ["US0378331005", "IT0003132476", "AU0000XVGZA3", "GB0002634946"] {
            let passing: Vec<String> = (0..10)
                .filter_map(|digit| isin(&format!("{}{digit}", &published[..11])).ok())
                .collect();
            assert_eq!(passing, [published]);
        }
    }

    #[test]
    fn an_isin_is_read_in_any_case_and_spacing_but_no_other_shape() {
        assert_eq!(isin("it 000313247 6").unwrap(), "IT0003132476");
        for text in ["IT000313247", "1T0003132476", "IT00031324-6", "IT000313247X", "ÌT000313247"]
        {
            assert!(isin(text).unwrap_err().contains("is not an ISIN"), "{text}");
        }
    }
}
