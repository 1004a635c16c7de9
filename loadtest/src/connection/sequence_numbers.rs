//! A session's sequence numbers, from one connection to the next and from one run to the next.

use std::{
    fs::{self, File},
    io::{self, Read},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use varco_fix::SeqNum;

/// Far more than two numbers take.
const MAX_FILE_BYTES: u64 = 256;

/// The next numbers of one session. Clones share them.
#[derive(Clone, Default)]
pub struct SequenceNumbers(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    next_out: Option<SeqNum>,
    next_in: Option<SeqNum>,
    file: Option<File>,
}

/// Why a file of sequence numbers cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot keep sequence numbers in {}: {cause}", path.display())]
pub struct StoreError {
    path: PathBuf,
    cause: io::Error,
}

impl SequenceNumbers {
    /// Reads them from this file, which is made if it is missing, and writes them back at each
    /// disconnection. The format is that of QuickFIX's `.seqnums` files.
    pub fn in_file(path: &Path) -> Result<Self, StoreError> {
        let state = State::open(path).map_err(|cause| StoreError { path: path.into(), cause })?;
        Ok(Self(Arc::new(Mutex::new(state))))
    }

    /// Sets the MsgSeqNum of the next Logon.
    pub fn set_next_out(&self, seq: SeqNum) {
        self.state().next_out = Some(seq);
    }

    /// Ours, and the gateway's if that is known.
    pub(crate) fn get(&self) -> (SeqNum, Option<SeqNum>) {
        let state = self.state();
        (state.next_out.unwrap_or(SeqNum::FIRST), state.next_in)
    }

    pub(crate) fn set(&self, next_out: SeqNum, next_in: SeqNum) {
        let mut state = self.state();
        (state.next_out, state.next_in) = (Some(next_out), Some(next_in));
        let Some(file) = &state.file else { return };
        let text = format!("{:020} : {:020}", next_out.get(), next_in.get());
        // If this fails, the gateway's answer to the next Logon gives the number.
        let _ =
            file.write_all_at(text.as_bytes(), 0).and_then(|()| file.set_len(text.len() as u64));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn open(path: &Path) -> io::Result<Self> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        let mut text = String::new();
        (&file).take(MAX_FILE_BYTES).read_to_string(&mut text)?;
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.is_empty() {
            return Ok(Self { file: Some(file), ..Self::default() });
        }
        let number = |text: &str| {
            SeqNum::parse(text.trim().as_bytes()).filter(|seq| (1..1 << 63).contains(&seq.get()))
        };
        let numbers = text.split_once(':').and_then(|(out, into)| number(out).zip(number(into)));
        let (next_out, next_in) = numbers.ok_or_else(|| {
            io::Error::other("it should hold the next to send and to receive, as in \"12 : 15\"")
        })?;
        Ok(Self { next_out: Some(next_out), next_in: Some(next_in), file: Some(file) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_outlast_the_run_in_either_of_quickfixs_widths() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/session.seqnums");
        assert_eq!(SequenceNumbers::in_file(&path).unwrap().get(), (SeqNum::FIRST, None));

        fs::write(&path, "0000000007 : 0000000009  ").unwrap();
        let numbers = SequenceNumbers::in_file(&path).unwrap();
        assert_eq!(numbers.get(), (SeqNum::new(7), Some(SeqNum::new(9))));
        numbers.set(SeqNum::new(12), SeqNum::new(15));
        assert_eq!(fs::read(&path).unwrap(), b"00000000000000000012 : 00000000000000000015");
    }

    #[test]
    fn a_file_with_anything_else_is_refused_and_left_as_it_is() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for text in ["12", "0 : 1", "a : b", "18446744073709551615 : 1"] {
            fs::write(&file, text).unwrap();
            let error = SequenceNumbers::in_file(file.path()).err().unwrap().to_string();
            assert!(error.ends_with("as in \"12 : 15\""), "{error}");
            assert_eq!(fs::read_to_string(&file).unwrap(), text);
        }
    }
}
