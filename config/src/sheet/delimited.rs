//! Rows of a text file, separated by commas, semicolons, tabs or bars.

use csv::{ReaderBuilder, StringRecord};

use super::record::{Record, Visitor};

pub(super) const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub(super) fn scan(text: &str, delimiter: u8, visit: Visitor) -> Result<(), String> {
    let bytes = text.as_bytes();
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(bytes);
    let mut cells = StringRecord::new();
    let mut record = Record::default();
    let mut start = 0;
    let mut row = 1;
    while reader.read_record(&mut cells).map_err(|error| error.to_string())? {
        // The parser's own line count misses blank lines and lags behind on CRLF.
        let end = reader.position().byte() as usize;
        let skipped = bytes[start..end].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        row += line_ends(bytes, start..start + skipped);
        record.start(row);
        row += line_ends(bytes, start + skipped..end);
        record.has_open_quote = has_open_quote(&bytes[start..end], &cells, delimiter);
        start = end;
        cells.iter().for_each(|cell| record.push(unquote(cell), false));
        if !record.is_blank() && visit(&record).is_break() {
            break;
        }
    }
    Ok(())
}

fn line_ends(bytes: &[u8], range: std::ops::Range<usize>) -> usize {
    let is_lone_return = |at: usize| bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n');
    range.filter(|&at| bytes[at] == b'\n' || is_lone_return(at)).count()
}

/// A cell may hold a line break, but not a whole row: that is a stray quote hiding instruments.
fn has_open_quote(source: &[u8], cells: &StringRecord, delimiter: u8) -> bool {
    let count = |text: &[u8], wanted: u8| text.iter().filter(|&&byte| byte == wanted).count();
    let row_delimiters = cells.len().max(2) - 1;
    source.contains(&b'"')
        && cells.iter().filter(|cell| cell.contains(['\r', '\n'])).any(|cell| {
            count(source, b'"') % 2 == 1 || count(cell.as_bytes(), delimiter) >= row_delimiters
        })
}

/// Drops the quotes that the parser keeps after a space, and those of Excel's `="007"`.
fn unquote(cell: &str) -> &str {
    let opened = cell.trim().strip_suffix('"');
    let inner = opened.and_then(|cell| cell.strip_prefix("=\"").or(cell.strip_prefix('"')));
    inner.unwrap_or(cell)
}
