use jiff::civil::date;
use rust_decimal::Decimal;
use varco_validator::{Instrument, LiquidityBand, Maturity, Override, Underlying};

use crate::support::ConfigDir;

const HEADER: &str = "symbol,market,class,static_price,tick";

fn config_dir(header_tail: &str, rows: &str) -> ConfigDir {
    ConfigDir::new().instruments(format!("{HEADER}{header_tail}\n{rows}"))
}

#[test]
fn every_column_reaches_its_field() {
    let columns = ",isin,currency,lot,ems,max_qty,max_value,liquidity_band,maturity,price_class,\
        issuer_country,leverage,underlying,multiplier,strike_offset,expiry_rank,single_call,\
        x,y,z,open_interest";
    let row = "ALFA,EXM,share,010.50,0.01,IT00VARCO011,USD,2,3,4,5.5,any,2040-12-18,2,\
        DE,7,fx,8.5,-3,4,yes,12.5,off,3%,0";
    let mut expected = Instrument::default();
    (expected.symbol, expected.market, expected.class) =
        ("ALFA".into(), "EXM".into(), "share".into());
    (expected.static_price, expected.tick) = ("10.5".parse().ok(), "0.01".parse().ok());
    (expected.isin, expected.currency) = (Some("IT00VARCO011".into()), Some("USD".into()));
    (expected.lot, expected.ems) = ("2".parse().ok(), "3".parse().ok());
    expected.max_qty = Some(Override::Set("4".parse().unwrap()));
    expected.max_value = Some(Override::Set(Decimal::new(55, 1)));
    expected.liquidity_band = Some(LiquidityBand::Any);
    expected.maturity = Some(Maturity::On(date(2040, 12, 18)));
    (expected.price_class, expected.issuer_country) = (Some(2), Some("DE".into()));
    (expected.leverage, expected.underlying) = (Some(7.into()), Some(Underlying::Fx));
    (expected.multiplier, expected.single_call) = (Some(Decimal::new(85, 1)), true);
    (expected.strike_offset, expected.expiry_rank) = (Some(-3), Some(4));
    (expected.x, expected.y) = (Some(Override::Set(Decimal::new(125, 1))), Some(Override::Off));
    (expected.z, expected.open_interest) = (Some(Override::Set(3.into())), "0".parse().ok());
    assert_eq!(config_dir(columns, row).append("[fx]\nUSD = 0.9").listed(), [expected]);
}

#[test]
fn each_faulty_cell_is_reported_once_with_its_row_and_column() {
    let rows = "A,EXM,share,-1,x,IT00VARCO012\n\
                B,NYSE,share,1.123456789,0.01,\n\
                A,EXM,share,10000000000,0.01,\n\
                ,EXM,,1,0.01,\n";
    config_dir(",isin", rows).is_refused(&[
        (2, "column `static_price`: \"-1\" is not above zero"),
        (2, "column `tick`: \"x\" is not a number"),
        (2, "column `isin`: ISIN IT00VARCO012 fails its check digit"),
        (3, "more than 8 decimals"),
        (3, "NYSE"),
        (4, "more than 10 digits"),
        (4, "duplicate \"A\", already in row 2"),
        (5, "column `symbol`: it is empty"),
        (5, "column `class`: it is empty"),
    ]);
}

#[test]
fn a_column_that_is_wrong_throughout_does_not_bury_another() {
    let rows: String = (0..250).map(|n| format!("S{n},EXM,share,n/a,0.01\n")).collect();
    let errors = config_dir("", &format!("{rows}LAST,EXM,share,1,zero\n")).errors();
    assert_eq!(errors.len(), 102);
    assert_eq!(errors[100].line, Some(252));
    assert_eq!(errors[101].message, "150 more faults in column `static_price`");
}

#[test]
fn a_missing_static_price_is_a_warning_and_many_share_one() {
    let rows = |count| (0..count).map(|n| format!("S{n},EXM,share,,0.01\n")).collect::<String>();
    config_dir("", &rows(2)).warns(&[(2, "\"S0\" has no `static_price`"), (3, "\"S1\"")]);
    config_dir("", &rows(40)).warns(&[(0, "40 instruments (\"S0\" in row 2,")]);
}

#[test]
fn a_near_miss_column_is_an_error_and_an_unrelated_one_a_warning() {
    let row = "ALFA,EXM,share,10,0.01,5\n";
    config_dir(",max_qyt", row)
        .is_refused(&[(1, "unknown column \"max_qyt\": did you mean `max_qty`?")]);
    config_dir(",lot size", row).warns(&[(1, "\"lot size\" (did you mean `lot`?)")]);
    config_dir(",Name", row).warns(&[(1, "ignoring unknown columns \"Name\":")]);
    config_dir(",lots", row).append("[instrument_file.columns]\nlots = \"ignore\"").warns(&[]);
    config_dir(",Tick", row).is_refused(&[(1, "duplicate column `tick`: columns 5 and 6")]);
}

#[test]
fn a_venues_own_column_names_can_be_mapped() {
    let file = "Codice;Mercato;class;Prezzo rif.;tick\nALFA;EXM;share;10;0,01\n";
    ConfigDir::new()
        .instruments(file)
        .is_refused(&[(1, "column `symbol`"), (1, "column `market`")]);
    let mapping = "[instrument_file.columns]\nCodice = \"symbol\"\nmercato = \"market\"\n\
                   \"Prezzo rif.\" = \"static_price\"";
    let config_dir = ConfigDir::new().instruments(file).append(mapping);
    assert_eq!(config_dir.listed(), ConfigDir::new().listed());
    config_dir
        .instruments(file.replace("10", "dieci"))
        .is_refused(&[(2, "column \"Prezzo rif.\" (`static_price`)")]);
    ConfigDir::new()
        .append("[instrument_file.columns]\nsymbol = \"Codice\"")
        .is_refused(&[(16, "the file's own name goes on the left")]);
}

#[test]
fn an_unquoted_decimal_comma_cannot_shift_a_row() {
    config_dir(",lot", "ALFA,EXM,share,10,5,1,\n")
        .is_refused(&[(2, "a number with a comma needs quotes")]);
}

#[test]
fn a_stray_quote_cannot_hide_the_rows_after_it() {
    let rows = "A,EXM,share,1,0.01,\"Alfa\nB,EXM,share,1,0.01,\"Beta\nC,EXM,share,1,0.01,Gamma\n";
    config_dir(",name", rows).is_refused(&[(2, "not closed")]);
    config_dir(",\"name", "A,EXM,share,1,0.01,Alfa\n").is_refused(&[(1, "not closed")]);
    assert_eq!(config_dir(",name", "A,EXM,share,1,0.01,\"Alfa,\nS.p.A.\"\n").listed().len(), 1);
}

#[test]
fn a_file_cut_short_is_noticed() {
    config_dir(",lot", "ALFA,EXM,share,10,0.01").warns(&[(2, "cut short")]);
    config_dir("", "").warns(&[(0, "no instruments")]);
    ConfigDir::new().instruments("").is_refused(&[(0, "the file is empty")]);
    ConfigDir::new().instruments("ALFA,EXM,share,10,0.01\n").is_refused(&[(0, "no header row")]);
}

#[test]
fn a_euro_sign_on_a_price_in_dollars_is_refused() {
    config_dir(",currency", "ALFA,EXM,share,€ 10,0.01,USD\n")
        .append("[fx]\nUSD = 0.9")
        .is_refused(&[(2, "it is in euro, not in USD")]);
}

#[test]
fn a_file_over_the_limit_is_refused_unread() {
    let config_dir = ConfigDir::new();
    std::fs::File::create(config_dir.path("instruments.csv"))
        .unwrap()
        .set_len((256 << 20) + 1)
        .unwrap();
    config_dir.is_refused(&[(0, "limit of 256 MiB")]);
}
