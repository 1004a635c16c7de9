use std::io::{Cursor, Write};

use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::{spreadsheets::CLEAN, support::ConfigDir};

const HEADER: &str = "symbol|market|class|static_price|tick";

/// Styles 1 and 2 are Excel's built-in date and percentage; 3 only prints a percent sign.
const STYLES: &str = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0&quot;%&quot;"/>
</numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="10"/><xf numFmtId="164"/>
</cellXfs></styleSheet>"#;

/// Cells between bars. `1:51488` is the number 51488 in style 1; `#N/A` is an error.
fn worksheet(rows: &[&str]) -> String {
    let mut xml = "<worksheet><sheetData>".to_owned();
    for (row, cells) in (1..).zip(rows) {
        xml += &format!("<row r=\"{row}\">");
        for (column, cell) in ('A'..).zip(cells.split('|')).filter(|(_, cell)| !cell.is_empty()) {
            let content = match cell.split_once(':') {
                Some((style, number)) => format!("s=\"{style}\"><v>{number}</v>"),
                None if cell == "=\"\"" => "t=\"str\"><f>\"\"</f><v></v>".to_owned(),
                None if cell.starts_with('=') => format!("><f>{}</f><v></v>", &cell[1..]),
                None if cell.starts_with('#') => format!("t=\"e\"><v>{cell}</v>"),
                None => format!("t=\"inlineStr\"><is><t>{cell}</t></is>"),
            };
            xml += &format!("<c r=\"{column}{row}\" {content}</c>");
        }
        xml += "</row>";
    }
    xml + "</sheetData></worksheet>"
}

fn workbook(sheets: &[(&str, &[&str])]) -> Vec<u8> {
    let relationship = |id: &str, kind: &str, target: &str| {
        let schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!("<Relationship Id=\"{id}\" Type=\"{schema}/{kind}\" Target=\"{target}\"/>")
    };
    let (mut listed, mut linked, mut parts) = (String::new(), String::new(), Vec::new());
    for (name, rows) in sheets {
        listed += &format!("<sheet name=\"{name}\" r:id=\"{name}\"/>");
        linked += &relationship(name, "worksheet", &format!("worksheets/{name}.xml"));
        parts.push((format!("xl/worksheets/{name}.xml"), worksheet(rows)));
    }
    let root = relationship("book", "officeDocument", "xl/workbook.xml");
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        ("xl/workbook.xml".into(), format!("<workbook><sheets>{listed}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{linked}</Relationships>")),
        ("xl/styles.xml".into(), STYLES.to_owned()),
    ]);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, xml) in parts {
        zip.start_file(name, options).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn config_dir(bytes: &[u8]) -> ConfigDir {
    ConfigDir::new().edit("instruments.csv", "listino.xlsx").file("listino.xlsx", bytes)
}

#[test]
fn typed_cells_read_as_what_the_user_sees() {
    let rows = [
        "Listino strumenti",
        "",
        "|Symbol|ISIN|Market|Class|Static price|Lot|Tick|Maturity|Single call|X",
        "|CITTÀ|IT00VARCO011|EXM|ftse-mib|1.234,5|0:1000|0:1.0000000000000002E-2|1:51488|sì|2:0.07",
        "|0:2020||EGM|share|0:1.2549999999999999||0:1E-4|1:51561.75",
    ];
    let listed = config_dir(&workbook(&[("Note", &["Leggimi"]), ("Titoli", &rows)])).listed();
    assert_eq!(listed, ConfigDir::new().instruments(CLEAN).listed());
}

#[test]
fn a_percent_sign_that_is_only_a_label_does_not_scale() {
    let rows = [&format!("{HEADER}|x|y"), "ALFA|EXM|share|0:10|0:0.01|3:5|2:0.05"];
    let instrument = &config_dir(&workbook(&[("Titoli", &rows)])).listed()[0];
    assert!(instrument.x.is_some() && instrument.x == instrument.y, "{instrument:?}");
}

#[test]
fn a_price_that_excel_took_for_something_else_is_refused() {
    let rows = [
        HEADER,
        "A|EXM|share|1:46154|0:0.01",
        "B|EXM|share|2:0.985|0:0.01",
        "C|EXM|share|#N/A|0:0.01",
        "D|EXM|share|1.000|0:0.01",
        "E|EXM|share|1:-1E+300|0:0.01",
    ];
    config_dir(&workbook(&[("Titoli", &rows)])).is_refused(&[
        (2, "\"2026-05-12\" is not a number"),
        (3, "\"98.5%\" is not a number"),
        (4, "\"#N/A\" is not a number"),
        (5, "\"1.000\" is ambiguous"),
        (6, "is not a number"),
    ]);
}

#[test]
fn a_formula_that_was_never_calculated_is_not_taken_for_an_empty_cell() {
    let header = format!("{HEADER}|max_qty");
    let rows = [&header, "A|EXM|share|0:10|0:0.01|=D2*100", "B|EXM|share|0:10|0:0.01|=\"\""];
    config_dir(&workbook(&[("Titoli", &rows)]))
        .is_refused(&[(2, "`max_qty`: its formula has no result")]);
}

#[test]
fn two_sheets_of_instruments_need_the_setting() {
    let bytes = workbook(&[
        ("Ieri", &[HEADER, "OLD|EXM|share|0:9|0:0.01"]),
        ("Oggi", &[HEADER, "NEW|EXM|share|0:10|0:0.01"]),
    ]);
    config_dir(&bytes).is_refused(&[(0, "in [instrument_file], set sheet = ")]);
    let with_sheet =
        |name| config_dir(&bytes).append(&format!("[instrument_file]\nsheet = \"{name}\""));
    assert_eq!(with_sheet("oggi").listed()[0].symbol, "NEW");
    with_sheet("Domani").is_refused(&[(0, "its sheets are \"Ieri\", \"Oggi\"")]);
}

#[test]
fn an_old_or_damaged_workbook_says_what_to_do() {
    let bytes = workbook(&[("Titoli", &[HEADER])]);
    config_dir(&bytes[..bytes.len() / 2]).is_refused(&[(0, "not a readable .xlsx workbook")]);
    config_dir(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1").is_refused(&[(0, "save it as .xlsx")]);
}
