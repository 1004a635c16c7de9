//! Works out what kind of file a sheet is, and where its header lies.

use std::{cell::OnceCell, collections::HashSet, ops::ControlFlow};

use super::{
    Sheet, delimited,
    header::{HeaderMatcher, HeaderScore},
    record::{Record, Visitor},
    workbook::{Address, Workbook},
};
use crate::{Fault, spelling::quote, text};

/// Room for a few million instruments.
const MAX_FILE_BYTES: u64 = 256 << 20;
/// How many rows of titles and notes may come before the header.
const MAX_TITLE_ROWS: usize = 100;

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const OLE_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";

/// The file's content, read once, so that every pass over its rows sees the same data.
pub(super) enum Source {
    Text { text: String, delimiter: u8 },
    Workbook { bytes: Vec<u8>, worksheet: String, uncalculated: OnceCell<HashSet<Address>> },
}

/// The row that looks most like a header.
#[derive(Default)]
struct Candidate {
    header: Record,
    score: HeaderScore,
}

impl Source {
    /// The source and its header row.
    pub(super) fn open(sheet: &Sheet, matcher: &HeaderMatcher) -> Result<(Self, Record), Fault> {
        let bytes = text::read_bytes(&sheet.path, MAX_FILE_BYTES)?;
        let (source, found) = if bytes.starts_with(ZIP_MAGIC) {
            let (worksheet, found) = choose_worksheet(&bytes, sheet, matcher)
                .map_err(|cause| sheet.error(None, cause))?;
            (Self::Workbook { bytes, worksheet, uncalculated: OnceCell::new() }, found)
        } else if bytes.starts_with(OLE_MAGIC) {
            let cause = "this is an old .xls or a password-protected workbook: save it as .xlsx";
            return Err(sheet.error(None, cause));
        } else {
            let text = decode(bytes, sheet)?;
            let (delimiter, found) =
                choose_delimiter(&text, matcher).map_err(|cause| sheet.error(None, cause))?;
            (Self::Text { text, delimiter }, found)
        };
        if found.header.is_blank() {
            Err(sheet.error(None, "the file is empty"))
        } else if found.score.known_columns == 0 {
            Err(sheet.error(None, matcher.no_header()))
        } else {
            Ok((source, found.header))
        }
    }

    pub(super) fn delimiter(&self) -> Option<u8> {
        match self {
            Self::Text { delimiter, .. } => Some(*delimiter),
            Self::Workbook { .. } => None,
        }
    }

    /// Goes through the rows below `header_row`, one at a time.
    pub(super) fn rows(
        &self,
        header_row: usize,
        mut each: impl FnMut(&Record),
    ) -> Result<(), String> {
        let visit: Visitor = &mut |record| {
            if record.row > header_row {
                each(record);
            }
            ControlFlow::Continue(())
        };
        match self {
            Self::Text { text, delimiter } => delimited::scan(text, *delimiter, visit),
            Self::Workbook { bytes, worksheet, uncalculated } => {
                let find = || Workbook::open(bytes).map(|mut book| book.uncalculated(worksheet));
                let is_formula =
                    |cell| uncalculated.get_or_init(|| find().unwrap_or_default()).contains(&cell);
                Workbook::open(bytes)?.scan(worksheet, &is_formula, visit)
            }
        }
    }
}

fn decode(bytes: Vec<u8>, sheet: &Sheet) -> Result<String, Fault> {
    if let (None, Err(error)) = (sheet.encoding, str::from_utf8(&bytes))
        && text::detect_encoding(&bytes).is_none()
    {
        // Windows-1252 seldom forms UTF-8 by chance; a file that mostly does is damaged UTF-8.
        let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
            let accented = chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            (valid + accented, invalid + chunk.invalid().len())
        });
        if valid >= invalid {
            let row = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
            let advice = sheet.advice("encoding", "\"windows-1252\"");
            let cause = "the file mixes UTF-8 with another encoding: save it again as UTF-8";
            return Err(sheet.error(Some(row), format!("{cause}, or {advice}")));
        }
    }
    text::decode(&sheet.path, bytes, sheet.encoding)
}

fn choose_delimiter(text: &str, matcher: &HeaderMatcher) -> Result<(u8, Candidate), String> {
    // Under a wrong delimiter, one quote can make a single cell of the whole file.
    let end = (0..=1 << 20).rev().find(|&end| text.is_char_boundary(end.min(text.len())));
    let start = &text[..end.unwrap_or(0).min(text.len())];
    let mut best: Option<(u8, Candidate)> = None;
    for delimiter in delimited::DELIMITERS {
        let found = find_header(matcher, |visit| delimited::scan(start, delimiter, visit))?;
        if best.as_ref().is_none_or(|(_, best)| found.score > best.score) {
            best = Some((delimiter, found));
        }
    }
    Ok(best.unwrap_or_default())
}

fn choose_worksheet(
    bytes: &[u8],
    sheet: &Sheet,
    matcher: &HeaderMatcher,
) -> Result<(String, Candidate), String> {
    let mut workbook = Workbook::open(bytes)?;
    let worksheets = workbook.worksheets();
    let mut found = Vec::new();
    for (name, visible) in &worksheets {
        let wanted = sheet.worksheet.as_ref();
        if wanted.map_or(*visible, |wanted| wanted.to_lowercase() == name.to_lowercase()) {
            found.push((
                name.clone(),
                find_header(matcher, |visit| workbook.scan(name, &|_| false, visit))?,
            ));
        }
    }
    let complete = found.iter().filter(|(_, candidate)| candidate.score.has_all_required);
    let complete: Vec<String> = complete.map(|(name, _)| quote(name)).collect();
    if let [first, _, ..] = &complete[..] {
        let advice = sheet.advice("sheet", first);
        return Err(format!("the sheets {} could each be meant: {advice}", complete.join(", ")));
    }
    found.into_iter().max_by_key(|(_, found)| (found.score, found.header.len())).ok_or_else(|| {
        let names: Vec<String> = worksheets.iter().map(|(name, _)| quote(name)).collect();
        let wanted = sheet.worksheet.as_deref().map_or("to read".to_owned(), quote);
        format!("the workbook has no sheet {wanted}; its sheets are {}", names.join(", "))
    })
}

fn find_header(
    matcher: &HeaderMatcher,
    scan: impl FnOnce(Visitor) -> Result<(), String>,
) -> Result<Candidate, String> {
    let mut best = Candidate::default();
    let mut seen = 0;
    scan(&mut |record| {
        let score = matcher.score(record);
        if score > best.score || seen == 0 {
            best = Candidate { header: record.clone(), score };
        }
        seen += 1;
        if score.has_all_required || seen > MAX_TITLE_ROWS {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    })?;
    Ok(best)
}
