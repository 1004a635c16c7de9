//! Text files as editors and spreadsheets save them: UTF-8, UTF-16 or Windows-1252.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Fault;

/// Far above any config or rulebook, so that a wrong path cannot exhaust memory.
const MAX_DOCUMENT_BYTES: u64 = 16 << 20;

/// Reads a whole config or rulebook, without its byte-order mark.
pub(crate) fn read(path: &Path) -> Result<String, Fault> {
    let text = decode(path, read_bytes(path, MAX_DOCUMENT_BYTES)?, None)?;
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

pub(crate) fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    let read = |file: File| {
        let size = file.metadata()?.len();
        if size > max_bytes {
            return Ok(size);
        }
        bytes.reserve_exact(size as usize);
        // A pipe reports no size.
        Ok(file.take(max_bytes + 1).read_to_end(&mut bytes)? as u64)
    };
    let cause = match File::open(path).and_then(read) {
        Ok(size) if size <= max_bytes => return Ok(bytes),
        Ok(_) => format!("the file is larger than the limit of {} MiB", max_bytes >> 20),
        Err(error) => format!("cannot read the file: {error}"),
    };
    Err(Fault::error(path, None, cause))
}

/// Decodes in the detected encoding, else as `stated`, else as UTF-8 or failing that Windows-1252.
pub(crate) fn decode(
    path: &Path,
    mut bytes: Vec<u8>,
    stated: Option<&'static Encoding>,
) -> Result<String, Fault> {
    let encoding = detect_encoding(&bytes).or(stated);
    if encoding.is_none_or(|encoding| encoding == UTF_8) {
        // In place, since an instrument file can be large.
        match String::from_utf8(bytes) {
            Ok(mut text) => {
                text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
                return Ok(text);
            }
            Err(error) => bytes = error.into_bytes(),
        }
    }
    let encoding = encoding.unwrap_or(WINDOWS_1252);
    let (text, malformed) = encoding.decode_with_bom_removal(&bytes);
    if malformed {
        let line = text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER));
        let message = format!("the text is not valid {}: save it again as UTF-8", encoding.name());
        return Err(Fault::error(path, line.map(|index| index + 1), message));
    }
    Ok(text.into_owned())
}

/// The encoding that a file's first bytes show.
pub(crate) fn detect_encoding(start: &[u8]) -> Option<&'static Encoding> {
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

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "città = \"€\"\r\n";

    fn read_saved(bytes: &[u8]) -> Result<String, Fault> {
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
                assert_eq!(read_saved(bytes).unwrap(), TEXT);
            }
        }
        assert_eq!(read_saved(b"citt\xe0 = \"\x80\"\r\n").unwrap(), TEXT);
    }

    #[test]
    fn a_file_that_breaks_its_own_byte_order_mark_names_the_line() {
        let fault = read_saved(b"\xef\xbb\xbfa = 1\ncitt\xe0 = 2\n").unwrap_err();
        assert_eq!(fault.line, Some(2));
        assert!(fault.message.contains("not valid UTF-8"), "{fault}");
    }
}
