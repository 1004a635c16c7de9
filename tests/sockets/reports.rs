//! `varco report`, on the journal of a gateway that has traded with the simulator.

use std::fs;

use serde_json::{Value, json};

use crate::gateway::{Gateway, SIMULATOR, member, varco};

fn run(gateway: &Gateway, arguments: &str) -> (Option<i32>, String) {
    let output = varco().args(arguments.split(' ')).current_dir(&gateway.folder).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn a_real_day_gives_ratios_obligations_and_a_halts_stress() {
    let provider = member("LP", "role = \"liquidity-provider\"").replace("\"F\"", "\"MAKER\"");
    let gateway =
        Gateway::start(&[SIMULATOR, "market_data = true\n", &provider, &member("T", "")].concat());
    let [mut provider, mut trader] = ["LP", "T"].map(|name| gateway.log_on(name));
    for id in ["p", "q"] {
        provider.send("S", &format!("117={id}|55=ALFA|132=90|134=10|133=101|135=10|"));
        provider.expect("|297=0|");
    }
    trader.place_order("rests");
    trader.send("F", "11=cancel|41=rests|");
    trader.skip_to("|150=4|");
    trader.send("D", "11=lift|55=ALFA|54=1|38=4|40=2|44=101|60=NOW|");
    trader.skip_to("|150=F|");
    trader.send("D", "11=refused|55=ALFA|54=1|38=4|40=2|44=999|60=NOW|");
    trader.skip_to("|150=8|");
    // Beyond Y, so the venue halts it.
    trader.send("D", "11=sell|55=BTP|54=2|38=1000|40=2|44=110|60=NOW|");
    trader.send("D", "11=buy|55=BTP|54=1|38=1000|40=2|44=110|60=NOW|");
    trader.send("F", "11=pull|41=buy|");
    trader.skip_to("|150=4|");

    let report: Value =
        serde_json::from_str(&run(&gateway, "report gateway.toml --json").1).unwrap();
    let rows = |section: &str, keys: &[&str]| -> Value {
        let row = |row: &Value| keys.iter().map(|key| row[key].clone()).collect::<Value>();
        report[section].as_array().unwrap().iter().map(row).collect()
    };
    assert_eq!(
        rows(
            "ratios",
            &["firm", "symbol", "orders", "transactions", "order_volume", "traded_volume"]
        ),
        json!([
            ["F", "ALFA", 3, 1, "24", "4"],
            ["F", "BTP", 3, 0, "3000", "0"],
            ["MAKER", "ALFA", 2, 1, "40", "4"]
        ])
    );
    assert_eq!(rows("obligations", &["firm", "symbol"]), json!([["MAKER", "ALFA"]]));
    assert_eq!(rows("stress", &["symbol", "condition"])[0], json!(["BTP", "halted"]));

    let saving = "report gateway.toml -o day.html --next-instruments instruments.csv";
    assert_eq!(run(&gateway, saving), (Some(0), String::new()));
    assert!(
        fs::read_to_string(gateway.folder.path().join("day.html"))
            .unwrap()
            .contains("<td>MAKER</td>")
    );
    assert!(run(&gateway, "check gateway.toml").1.contains("ok: 2 instruments"));
    let (code, error) = run(&gateway, "report gateway.toml --date 2001-01-01");
    assert!(code == Some(1) && error.contains("has no trading day 2001-01-01"), "{error}");
}
