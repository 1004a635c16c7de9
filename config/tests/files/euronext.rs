use std::{env, path::Path};

use varco_config::{DecimalMark, Fault, import_euronext};
use varco_validator::{Order, Phase, Price, Quantity};

use crate::support::{ConfigDir, assert_faults};

const TOP: &str = "\u{feff}Name;ISIN;Symbol;Market;Currency;\"Open Price\";\"Closing Price\";Volume
\"Equities\"
\"18 Dec 2026\"
";

/// The instrument file and the notes.
fn import(path: &Path, mark: Option<DecimalMark>) -> Result<(String, String), Vec<Fault>> {
    let (import, mut file) = (import_euronext(path, mark)?, Vec::new());
    import.write_csv(&mut file).unwrap();
    Ok((String::from_utf8(file).unwrap(), import.notes.join("\n")))
}

fn import_rows(rows: &str, mark: Option<DecimalMark>) -> Result<(String, String), Vec<Fault>> {
    import(&ConfigDir::new().file("list.csv", format!("{TOP}{rows}")).path("list.csv"), mark)
}

#[test]
fn the_milan_rows_become_a_file_that_loads() {
    let rows = "\"ALFA; SPA\";IT00VARCO011;ALFA;\"Euronext Milan\";EUR;1,97;1,977;10
ALFA;IT00VARCO011;ALFA;\"Trading After Hours\";EUR;-;-;-
BETA;IT00VARCO029;=1+1;\"Euronext Growth Milan\";EUR;-;1234,50;-
FJORD;not checked;FJ;\"Oslo Børs\";NOK;-;n/a;-
";
    let (file, notes) = import_rows(rows, None).unwrap();
    let expected = "symbol,isin,market,class,currency,static_price,liquidity_band
ALFA,IT00VARCO011,EXM,share,EUR,1.977,any
ALFA.TAH,IT00VARCO011,TAH,share,EUR,,any
IT00VARCO029,IT00VARCO029,EGM,share,EUR,1234.5,any
";
    assert_eq!(file, expected);
    for note in [
        "imported: 3",
        "assumed: class",
        "no closing price: 1",
        "row 5 is ALFA.TAH",
        "\"Oslo Børs\" 1",
    ] {
        assert!(notes.contains(note), "{note} is not in {notes}");
    }
    assert_eq!(ConfigDir::new().instruments(file).listed().len(), 3);
}

#[test]
fn an_invalid_milan_row_stops_the_import() {
    let row = "ALFA;IT00VARCO011;ALFA;Euronext Milan;EUR;-;1,977;-\n";
    assert_faults(&import_rows(row, None).unwrap_err(), &[(4, "pass --decimal-mark")]);
    let comma = Some(DecimalMark::Comma);
    assert!(import_rows(row, comma).unwrap().0.contains(",1.977,"));
    let mistyped = import_rows(&row.replace("011", "012"), comma).unwrap_err();
    assert_faults(&mistyped, &[(4, "check digit")]);
    assert_faults(&import_rows("", None).unwrap_err(), &[(0, "no row is of a Milan market")]);
}

#[test]
#[ignore = "needs the path of Euronext's list of 19 August 2025 in VARCO_EURONEXT_LIST"]
fn every_price_traded_on_euronext_milan_passes() {
    let path = env::var("VARCO_EURONEXT_LIST").expect("VARCO_EURONEXT_LIST names the list");
    let (file, _) = import(Path::new(&path), None).unwrap();
    let catalog = ConfigDir::new().instruments(file).load().catalog;
    assert_eq!(catalog.len(), 2533);

    // Read apart from the importer, so that a fault in it cannot cancel out.
    let mut list =
        csv::ReaderBuilder::new().delimiter(b';').flexible(true).from_path(path).unwrap();
    let rows = list.records().map(Result::unwrap);
    let mut checked = 0;
    for row in rows.filter(|row| row.get(3) == Some("Euronext Milan")) {
        let limits = catalog.limits(catalog.by_symbol(row[2].as_bytes()).unwrap());
        // Open, high, low and last.
        for traded in (5..9).map(|column| &row[column]).filter(|&price| price != "-") {
            let price: Price = traded.replace(',', ".").parse().unwrap();
            let verdict = limits.check(&Order::limit(Quantity::ONE, price), Phase::Continuous);
            assert!(verdict.is_ok(), "{} at {price}: {verdict:?}", &row[2]);
            checked += 1;
        }
    }
    println!("{checked} traded prices pass");
    assert!(checked > 700, "only {checked} prices were found");
}
