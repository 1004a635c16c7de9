use jiff::civil::date;
use varco_validator::Maturity;

use crate::support::ConfigDir;

/// Rows of `static_price|lot|maturity`, in a file whose other cells reveal no convention.
fn config_dir(delimiter: &str, rows: &[&str]) -> ConfigDir {
    let mut file = "symbol|market|class|liquidity_band|static_price|lot|maturity\n".to_owned();
    for (index, row) in rows.iter().enumerate() {
        file += &format!("S{index}|EXM|share|6|{row}\n");
    }
    ConfigDir::new().instruments(file.replace('|', delimiter))
}

#[track_caller]
fn first_price(config_dir: &ConfigDir) -> String {
    config_dir.listed()[0].static_price.unwrap().to_string()
}

#[test]
fn one_or_a_thousand_is_refused_until_the_setting_settles_it() {
    let message = "column `static_price`: \"1.000\" is ambiguous: in [instrument_file], set \
                   decimal_mark = \".\" if it is 1, or \",\" if it is 1000";
    config_dir(";", &["1.000||"]).is_refused(&[(2, message)]);
    for (mark, price) in [(".", "1"), (",", "1000")] {
        let setting = format!("[instrument_file]\ndecimal_mark = \"{mark}\"");
        assert_eq!(first_price(&config_dir(";", &["1.000||"]).append(&setting)), price);
    }
}

#[test]
fn a_later_row_can_settle_an_earlier_one() {
    assert_eq!(first_price(&config_dir(";", &["1.250||", "2,5||"])), "1250");
    assert_eq!(first_price(&config_dir(";", &["1,250||", "2,5||"])), "1.25");
    assert_eq!(first_price(&config_dir(";", &["1.250||", "2.5||"])), "1.25");
    assert_eq!(first_price(&config_dir(",", &["\"1,250\"||", "2.5||"])), "1250");
}

#[test]
fn a_file_that_uses_both_marks_settles_nothing() {
    config_dir(";", &["1.250||", "2,5||", "2.5||"]).is_refused(&[(2, "ambiguous")]);
}

#[test]
fn a_point_in_a_comma_separated_price_is_a_decimal_point() {
    assert_eq!(first_price(&config_dir(",", &["12.345||"])), "12.345");
    assert_eq!(first_price(&config_dir(",", &["1.000||"])), "1");
}

#[test]
fn a_size_of_one_point_thousand_needs_evidence_even_among_commas() {
    config_dir(",", &["12|1.000|"]).is_refused(&[(2, "column `lot`: \"1.000\" is ambiguous")]);
    assert_eq!(config_dir(",", &["12.5|1.000|"]).listed()[0].lot, "1".parse().ok());
}

#[test]
fn one_stray_cell_cannot_multiply_a_price_by_a_thousand() {
    config_dir(",", &["12.345||", "\"2,5\"||"]).is_refused(&[(2, "ambiguous")]);
    config_dir(";", &["12,345||", "2.5||"]).is_refused(&[(2, "ambiguous")]);
}

#[test]
fn a_cell_that_contradicts_a_setting_is_refused() {
    config_dir(";", &["2.5||12/18/2040"])
        .append("[instrument_file]\ndecimal_mark = \",\"\ndate_order = \"day-first\"")
        .is_refused(&[(2, "when the decimal mark is \",\""), (2, "`date_order`")]);
}

#[test]
fn day_and_month_are_told_apart_by_another_row_or_the_setting() {
    let first = |config_dir: ConfigDir| config_dir.listed()[0].maturity.unwrap();
    let (march, january) = (Maturity::On(date(2040, 3, 1)), Maturity::On(date(2040, 1, 3)));
    let doubtful = "1||01/03/2040";
    config_dir(";", &[doubtful])
        .is_refused(&[(2, "date_order = \"day-first\" if it is 2040-03-01")]);
    assert_eq!(first(config_dir(";", &[doubtful, "1||18/12/2040"])), march);
    assert_eq!(first(config_dir(";", &[doubtful, "1||12/18/2040"])), january);
    config_dir(";", &["1||51488"]).is_refused(&[(2, "format the column as dates")]);
    let setting = "[instrument_file]\ndate_order = \"month-first\"";
    assert_eq!(first(config_dir(";", &[doubtful]).append(setting)), january);
}
