use jiff::civil::date;
use rust_decimal::Decimal;
use varco_config::Durability;

use crate::support::{ConfigDir, utf16};

#[test]
fn a_minimal_config_loads_silently_with_the_defaults() {
    let config_dir = ConfigDir::new();
    let config = config_dir.load();
    assert_eq!(config.warnings, []);
    assert_eq!(config.settings.data_dir, config_dir.path("data"));
    assert_eq!(config.settings.durability, Durability::Process);
    assert!(!config.settings.busy_poll && config.settings.schedule.is_none());
    assert_eq!(config.catalog.len(), 1);
}

#[test]
fn every_fault_is_reported_at_once_across_files() {
    ConfigDir::new()
        .edit("127.0.0.1:9880", "nowhere")
        .edit("firm = \"ALPHA\"\nfix = \"4.4\"", "firm = 7\nfix = \"4.3\"")
        .append("cancel_on_disconect = true")
        .instruments("symbol,market,class,static_price,tick\nALFA,EXM,share,ten,0.01\n")
        .is_refused(&[
            (2, "`listen`: \"nowhere\" is not an IP address"),
            (11, "`firm` in [[member]]: expected a string"),
            (12, "unknown FIX version \"4.3\""),
            (15, "the nearest known key is `cancel_on_disconnect`"),
            (2, "column `static_price`: \"ten\" is not a number"),
        ]);
}

#[test]
fn a_syntax_error_does_not_hide_the_other_faults() {
    ConfigDir::new()
        .edit("\"GATEWAY\"", "GATEWAY")
        .edit("\"standard\"", "\"gold\"")
        .is_refused(&[(1, "not valid TOML"), (13, "\"gold\" is not a tier")]);
}

#[test]
fn a_broken_table_header_is_the_only_fault_reported() {
    ConfigDir::new().edit("[[member]]", "[[member").is_refused(&[(9, "not valid TOML")]);
}

#[test]
fn a_top_level_key_inside_a_table_is_said_to_belong_at_the_top() {
    ConfigDir::new()
        .append("busy_poll = true")
        .is_refused(&[(15, "belongs at the top of the file")]);
}

#[test]
fn keep_warm_is_on_unless_turned_off_and_asking_for_it_needs_busy_poll() {
    let keeps_warm = |keys| ConfigDir::new().top(keys).load().settings.keep_warm;
    assert!(keeps_warm("busy_poll = true"));
    assert!(!keeps_warm("busy_poll = true\nkeep_warm = false"));
    ConfigDir::new().top("keep_warm = false").warns(&[]);
    ConfigDir::new().top("keep_warm = true").warns(&[(5, "no effect without `busy_poll = true`")]);
}

#[test]
fn an_empty_config_lists_what_it_needs() {
    let missing = ["`comp_id`", "`listen`", "`rulebook`", "[[upstream]]", "`instruments`"];
    ConfigDir::new().file("gateway.toml", "").is_refused(&missing.map(|key| (0, key)));
}

#[test]
fn a_config_saved_on_windows_loads_and_keeps_its_line_numbers() {
    let text = format!("{}# città\n", ConfigDir::new().config_text()).replace('\n', "\r\n");
    let windows_1252 = text.chars().map(|c| c as u8).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16(&text), windows_1252] {
        assert_eq!(ConfigDir::new().file("gateway.toml", bytes).load().settings.comp_id, "GATEWAY");
    }
    let mistyped = utf16(&text.replace("standard", "gold"));
    ConfigDir::new().file("gateway.toml", mistyped).is_refused(&[(13, "not a tier")]);
}

#[test]
fn a_backslash_in_a_path_is_explained_however_toml_takes_it() {
    for path in [r#""C:\data\list.csv""#, r#""data\new.csv""#, r"'data\list.csv'"] {
        ConfigDir::new().edit("\"instruments.csv\"", path).is_refused(&[(4, "forward slashes")]);
    }
}

#[test]
fn a_missing_file_or_rulebook_is_reported_where_it_is_named() {
    ConfigDir::new()
        .edit("borsa-70", "borsa-71")
        .edit("instruments.csv", "absent.csv")
        .is_refused(&[(3, "borsa-71"), (4, "absent.csv")]);
    ConfigDir::new()
        .top("data_dir = \"gateway.toml\"")
        .is_refused(&[(5, "is a file, not a folder")]);
}

#[test]
fn a_date_needs_no_quotes() {
    for written in ["2026-12-18", "\"2026-12-18\""] {
        let config = ConfigDir::new().top(&format!("trading_date = {written}")).load();
        assert_eq!(config.catalog.context().trading_date(), date(2026, 12, 18));
    }
    ConfigDir::new().top("trading_date = \"2026-02-30\"").is_refused(&[(5, "is not a date")]);
}

#[test]
fn exchange_rates_are_exact_with_or_without_quotes() {
    let rates = "[fx]\nUSD = \"0.92\"\nJPY = 0.006_123_456_789_012_345_678\nKWD = 3";
    let catalog = ConfigDir::new().append(rates).load().catalog;
    let rate = |currency| catalog.context().rate(currency).unwrap();
    assert_eq!(rate("USD"), Decimal::new(92, 2));
    assert_eq!(rate("JPY"), Decimal::new(6_123_456_789_012_345_678, 21));
    assert_eq!(rate("KWD"), Decimal::from(3));
}

#[test]
fn an_invalid_exchange_rate_is_refused() {
    let rates = "[fx]\nCHF = \"1,085\"\nGBP = 0\nNOK = nan\nEUR = 2\nDOLLAR = 1";
    ConfigDir::new().append(rates).is_refused(&[
        (16, "`fx.CHF`: \"1,085\" is not a number"),
        (17, "above zero"),
        (18, "above zero"),
        (19, "EUR can only be 1"),
        (20, "three-letter"),
    ]);
}

#[test]
fn control_characters_in_a_fault_are_escaped() {
    let printed = ConfigDir::new().append("[fx]\n\"\\u001b[2J\\n\" = 1").errors()[0].to_string();
    assert!(printed.contains("[2J") && !printed.contains(char::is_control), "{printed:?}");
}

#[test]
fn a_config_cut_off_midway_fails_with_a_reason() {
    let text = ConfigDir::new().config_text();
    let first_member = text.find("[[member]]").unwrap();
    // Cut just before its members, the config is valid.
    let ends = (0..text.len() - 1).step_by(3);
    for end in ends.filter(|end| !(first_member - 1..=first_member).contains(end)) {
        assert!(
            !ConfigDir::new().file("gateway.toml", &text[..end]).errors().is_empty(),
            "at {end}"
        );
    }
}
