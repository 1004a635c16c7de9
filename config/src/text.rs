//! Text files as editors and spreadsheets save them: UTF-8, UTF-16 or Windows-1252.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Fault;

/// Far above any config or rulebook, so that a wrong path cannot exhaust memory.
const MAX_DOCUMENT_BYTES: u64 = 16 << 20;

/// Reads a whole config or rulebook, without its byte-order mark.
pub(crate) fn read(path: &Path) -> Result<String, Fault> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_DOCUMENT_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(path, &error))?;
    if bytes.len() as u64 > MAX_DOCUMENT_BYTES {
        let message = format!("the file is larger than {} MiB", MAX_DOCUMENT_BYTES >> 20);
        return Err(Fault::error(path, None, message));
    }
    let unmarked = || if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    let encoding = evident_encoding(&bytes).unwrap_or_else(unmarked);
    let (text, malformed) = encoding.decode_with_bom_removal(&bytes);
    if malformed {
        let line = text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER));
        let message = format!("the text is not valid {}: save it again as UTF-8", encoding.name());
        return Err(Fault::error(path, line.map(|index| index + 1), message));
    }
    Ok(text.into_owned())
}

/// The encoding that a file's first bytes give away.
pub(crate) fn evident_encoding(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Some(encoding);
    }
    // Text holds no NUL, so these are two ASCII characters in UTF-16.
    match start {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Fault {
    Fault::error(path, None, format!("cannot read the file: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "città = \"€\"\r\n";

    fn read_bytes(bytes: &[u8]) -> Result<String, Fault> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path())
    }

    #[test]
    fn every_encoding_that_windows_offers_reads_as_the_same_text() {
        for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(read_bytes(bytes).unwrap(), TEXT);
            }
        }
        assert_eq!(read_bytes(b"citt\xe0 = \"\x80\"\r\n").unwrap(), TEXT);
    }

    #[test]
    fn a_file_that_breaks_its_own_byte_order_mark_names_the_line() {
        let fault = read_bytes(b"\xef\xbb\xbfa = 1\ncitt\xe0 = 2\n").unwrap_err();
        assert_eq!(fault.line, Some(2));
        assert!(fault.message.contains("not valid UTF-8"), "{fault}");
    }
}
