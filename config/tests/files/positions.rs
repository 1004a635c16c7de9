use crate::support::ConfigDir;

fn config_dir(file: &str) -> ConfigDir {
    ConfigDir::new().top("positions = \"positions.csv\"").file("positions.csv", file)
}

#[test]
fn a_short_position_is_negative_and_takes_its_own_files_settings() {
    let config_dir = config_dir("Firm;Symbol;Position\r\nAlpha;alfa;-1.500\r\n");
    config_dir.is_refused(&[(2, "in [position_file], set decimal_mark")]);
    let config = config_dir.append("[position_file]\ndecimal_mark = \",\"").load();
    let [position] = &config.positions[..] else { panic!("{:?}", config.positions) };
    assert_eq!((position.firm.as_str(), position.quantity.to_string()), ("ALPHA", "-1500".into()));
    assert_eq!(config.catalog.instrument(position.instrument).symbol, "ALFA");
}

#[test]
fn a_position_that_would_go_uncounted_is_refused() {
    let file = "firm,symbol,position\nALPHA,ALFA,1\nALPHA,ALFA,2\nALFA,ALPHA,\n";
    config_dir(file).is_refused(&[
        (3, "already in row 2"),
        (4, "column `position`: it is empty"),
        (4, "\"ALFA\" is not the firm of any member"),
        (4, "\"ALPHA\" is not in the instrument file"),
    ]);
}

#[test]
fn a_faulty_instrument_is_not_blamed_on_its_position_too() {
    config_dir("firm,symbol,position\nALPHA,ALFA,1\n")
        .instruments("symbol,market,class,tick\nALFA,EXM,share,x\n")
        .is_refused(&[(2, "column `tick`")]);
}
