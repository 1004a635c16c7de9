use super::*;
use crate::Section;

const SYMBOL: &str = "=<b>\"&,";

fn written(
    only: Option<Section>,
    write: fn(&Report, &mut dyn std::io::Write) -> std::io::Result<()>,
) -> String {
    let listed = "symbol,market,class,static_price,tick\n\"=<b>\"\"&,\",EXM,share,10,0.01";
    let script = format!("09:00 MM> S 55={SYMBOL} 132=9 134=1");
    let (mut report, mut bytes) =
        (play(&config("borsa-70", listed, ""), &Options::default(), &script).unwrap(), Vec::new());
    report.retain(|section| only.is_none_or(|only| only == section));
    write(&report, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_symbol_stays_text_on_the_page() {
    let page = written(None, Report::write_html);
    assert!(page.contains("<td>=&#60;b&#62;&#34;&#38;,</td>") && !page.contains(SYMBOL), "{page}");
}

#[test]
fn a_symbol_is_no_formula_in_a_spreadsheet() {
    let text = written(Some(Section::Ratios), Report::write_csv);
    let row = "2026-12-01,ratios,ALPHA,\"'=<b>\"\"&,\",no threshold,provider,1,,0,0.00,,1,0,0.00,";
    assert_eq!(text.lines().skip(1).collect::<Vec<_>>(), [row]);
}

#[test]
fn all_parts_share_one_csv_header() {
    let text = written(None, Report::write_csv);
    let rows = csv::Reader::from_reader(text.as_bytes()).into_records();
    let sections: Vec<_> = rows.map(|row| row.unwrap()[1].to_owned()).collect();
    assert_eq!(sections, ["ratios", "obligations"]);
}

#[test]
fn the_table_counts_breaches_and_says_what_it_cannot_know() {
    let text = written(Some(Section::Obligations), Report::write_table);
    for part in
        ["obligations: 1 of 1 in breach", "8:45:30", "Note: Only orders and quotes sent through"]
    {
        assert!(text.contains(part), "{text}");
    }
    assert!(!text.contains("ratios") && !text.contains("Halts"), "{text}");
}
