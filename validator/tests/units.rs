//! Reading and writing prices and quantities.
#![cfg(test)]

use proptest::prelude::*;
use rust_decimal::Decimal;
use varco_validator::{NumberError, Price, Quantity, Value};

#[test]
fn leading_and_trailing_zeros_are_fine() {
    for (text, shown) in [
        ("007.50", "7.5"),
        (".5", "0.5"),
        ("5.", "5"),
        ("-0", "0"),
        ("-0.010000000000", "-0.01"),
        ("0000000000000000000000001", "1"),
    ] {
        assert_eq!(text.parse::<Price>().unwrap().to_string(), shown);
    }
}

#[test]
fn only_a_plain_decimal_is_read() {
    for text in ["", "-", ".", "+1", "1e2", "1_0", "1,5", " 1", "1.2.3", "--1", "NaN", "١"] {
        assert_eq!(text.parse::<Price>(), Err(NumberError::Format), "{text:?}");
    }
}

#[test]
fn nothing_is_rounded_or_wrapped() {
    assert_eq!("9999999999.99999999".parse(), Ok(Price::MAX));
    assert_eq!("10000000000".parse::<Price>(), Err(NumberError::TooLarge(10)));
    assert_eq!("18446744073709551617".parse::<Quantity>(), Err(NumberError::TooLarge(14)));
    assert_eq!("1.000000001".parse::<Price>(), Err(NumberError::TooPrecise(8)));
    assert_eq!(Value::from_decimal(Decimal::new(1, 5)), Err(NumberError::TooPrecise(4)));
    assert_eq!(Price::from_decimal(Decimal::MIN), Err(NumberError::TooLarge(10)));
}

#[test]
fn a_reported_figure_is_read_through_floating_point_noise() {
    let read = |text: &str| Quantity::parse_rounded(text.as_bytes()).map(|it| it.to_string());
    for noisy in ["10.000000000000002", "9.999999999999998", "+10", "1.0E1", "1e+1", " 10 "] {
        assert_eq!(read(noisy).as_deref(), Ok("10"), "{noisy}");
    }
    assert_eq!(read(&format!("10.{}1", "0".repeat(40))).as_deref(), Ok("10"));
    for bad in ["", "NaN", "1_0", "1e99", "10,5", "100000000000000"] {
        assert!(read(bad).is_err(), "{bad}");
    }
}

#[test]
fn sums_saturate() {
    let (most, least) = (Value::from_raw(i64::MAX), Value::from_raw(i64::MIN));
    assert_eq!((most + Value::ONE, least - Value::ONE), (most, least));
    assert_eq!(least.to_string(), "-922337203685477.5808");
}

proptest! {
    #[test]
    fn a_price_survives_text_and_decimal(raw in -Price::MAX.raw()..=Price::MAX.raw(), digits in 0..18_u32) {
        let price = Price::from_raw(raw / 10_i64.pow(digits));
        prop_assert_eq!(price.to_string(), price.to_decimal().to_string());
        prop_assert_eq!(price.to_string().parse(), Ok(price));
        prop_assert_eq!(Price::from_decimal(price.to_decimal()), Ok(price));
    }
}
