use proptest::prelude::*;

use crate::support::{ConfigDir, utf16};

pub const CLEAN: &str = "\
symbol,isin,market,class,static_price,lot,tick,maturity,single_call,x
CITTÀ,IT00VARCO011,EXM,ftse-mib,1234.5,1000,0.01,2040-12-18,yes,7
2020,,EGM,share,1.255,,0.0001,2041-03-01,,
";

const ITALIAN: &str = "\
Listino strumenti;;;;;;;;;;\r
Aggiornato al 18/12/2026, ore 8;;;;;;;;;;\r
\r
 Symbol ;ISIN;MARKET;Class;Static Price;Lot;Tick;Maturity;Single-Call;X (%);\r
CITTÀ;it00varco011; exm ;FTSE MIB;1.234,50 €;1.000;0,01;18/12/2040;Sì;7%;\r
;;;;;;;;;;\r
2020;;Egm;SHARE\u{a0};1,255;;1E-04;01/03/2041;FALSO;;\r
";

#[test]
fn an_italian_export_reads_as_the_clean_file_in_every_encoding() {
    let clean = ConfigDir::new().instruments(CLEAN).listed();
    let windows_1252 = ITALIAN.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    for bytes in [
        ITALIAN.as_bytes().to_vec(),
        format!("\u{feff}sep=;\r\n{ITALIAN}").into_bytes(),
        ITALIAN.replace("\r\n", "\r").into_bytes(),
        utf16(&ITALIAN.replace(';', "\t")),
        windows_1252,
    ] {
        assert_eq!(ConfigDir::new().instruments(bytes).listed(), clean);
    }
}

#[test]
fn a_row_is_numbered_as_an_editor_shows_it_whatever_ends_the_lines() {
    for line_end in ["\n", "\r\n", "\r"] {
        let file = ITALIAN.replace("1,255", "?").replace("\r\n", line_end);
        let printed = ConfigDir::new().instruments(file).errors()[0].to_string();
        assert!(printed.contains("instruments.csv, row 7: column `static_price`"), "{printed}");
    }
}

#[test]
fn another_code_page_can_be_stated_and_a_mixture_is_refused() {
    let file = b"symbol,market,class,static_price,tick\n\xa3ODZ,EXM,share,1,0.01\n";
    let config_dir = ConfigDir::new().instruments(file);
    config_dir.warns(&[(2, "\"£ODZ\" has a symbol that is not ASCII")]);
    let config_dir = config_dir.append("[instrument_file]\nencoding = \"windows-1250\"");
    assert_eq!(config_dir.listed()[0].symbol, "ŁODZ");
    let mixed = [&file[..], "CITTÀ,EXM,share,1,0.01\n".as_bytes()].concat();
    ConfigDir::new().instruments(mixed).is_refused(&[(2, "mixes UTF-8 with another encoding")]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_loads_or_says_why(at in 0..ITALIAN.len(), junk in "[-;,.\"eE0-9\r\n\0é€]{1,6}") {
        let (before, after) = ITALIAN.as_bytes().split_at(at);
        match ConfigDir::new().instruments([before, junk.as_bytes(), after].concat()).try_load() {
            Ok(config) => prop_assert_eq!(config.catalog.len(), 2),
            Err(faults) => prop_assert!(faults.iter().any(|fault| fault.is_error())),
        }
    }
}
