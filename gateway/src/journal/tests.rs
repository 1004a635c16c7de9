use std::{convert::Infallible, fs, os::unix::fs::FileExt, path::Path};

use tempfile::TempDir;
use varco_fix::Timestamp;

use super::{folder::open_for_writing, header::HEADER_BYTES, *};
use crate::simulation::scratch_folder;

const SEGMENT_BYTES: usize = 1024;

struct TestJournal {
    folder: Folder,
    _scratch: TempDir,
}

impl TestJournal {
    /// A journal that was killed after `count` records, and where each of them starts.
    fn with_records(count: usize) -> (Self, Vec<Position>) {
        let scratch = scratch_folder();
        let files = Self { folder: Folder::new(scratch.path()), _scratch: scratch };
        let mut journal = files.open();
        let starts = (0..count).map(|number| append(&mut journal, number)).collect();
        journal.segment_manager().sync().unwrap();
        (files, starts)
    }

    fn open(&self) -> Journal {
        let lock = self.folder.lock().unwrap();
        let tail = replay(&self.folder, 1..u32::MAX, |_| Ok::<_, Infallible>(())).unwrap();
        Journal::resume(&self.folder, lock, tail, Some(SEGMENT_BYTES)).unwrap()
    }

    /// How many records there are, having checked that each is the one written.
    fn read(&self) -> Result<usize, JournalError> {
        let mut count = 0;
        replay(&self.folder, 1..u32::MAX, |record| {
            assert_eq!(record.payload, payload(count));
            count += 1;
            Ok::<_, Infallible>(())
        })?;
        Ok(count)
    }

    fn overwrite(&self, at: Position, bytes: &[u8]) {
        let file = open_for_writing(&self.folder.segment(at.segment)).unwrap();
        file.write_all_at(bytes, at.offset.into()).unwrap();
    }

    fn flip_bit(&self, at: Position) {
        let bytes = fs::read(self.folder.segment(at.segment)).unwrap();
        self.overwrite(at, &[bytes[at.offset as usize] ^ 0x10]);
    }

    fn truncate(&self, at: Position) {
        let file = open_for_writing(&self.folder.segment(at.segment)).unwrap();
        file.set_len(at.offset.into()).unwrap();
    }

    #[track_caller]
    fn assert_damaged_at(&self, at: Position) {
        let error = self.read().unwrap_err().to_string();
        let path = self.folder.segment(at.segment);
        let expected = format!("{} is damaged at offset {}: ", path.display(), at.offset);
        assert!(error.starts_with(&expected), "{error}, not {expected}");
    }
}

const RECORD_BYTES: usize = 16 + 40;

fn payload(number: usize) -> Vec<u8> {
    format!("{number:.>40}").into_bytes()
}

fn append(journal: &mut Journal, number: usize) -> Position {
    let (start, mut batch) = (journal.end(), Batch::new(journal.end()));
    batch.payload(Timestamp::from_nanos(1)).extend(payload(number));
    batch.seal();
    journal.append(batch.bytes()).unwrap();
    journal.roll_if_full().unwrap();
    journal.prefault();
    journal.segment_manager().prepare_spare();
    start
}

fn start_of(segment: u32) -> Position {
    Position { segment, offset: 0 }
}

#[test]
fn a_tail_torn_at_any_length_is_dropped_and_written_over() {
    for kept in 0..RECORD_BYTES {
        for file_ends_there in [false, true] {
            let (files, starts) = TestJournal::with_records(20);
            match file_ends_there {
                true => files.truncate(starts[19].plus(kept)),
                false => files.overwrite(starts[19].plus(kept), &[0; RECORD_BYTES][kept..]),
            }
            assert_eq!(files.read().unwrap(), 19);
            assert_eq!(append(&mut files.open(), 19), starts[19]);
            assert_eq!(files.read().unwrap(), 20);
        }
    }
}

#[test]
fn a_kill_while_a_header_is_written_loses_nothing() {
    for kept in 0..HEADER_BYTES {
        let (files, starts) = TestJournal::with_records(14);
        assert_eq!((starts[13].segment, files.open().end().segment), (1, 2));
        files.overwrite(start_of(2).plus(kept), &[0; HEADER_BYTES][kept..]);
        append(&mut files.open(), 14);
        assert_eq!(files.read().unwrap(), 15);
    }
}

#[test]
fn a_bad_bit_in_any_record_but_the_last_names_the_file_and_the_offset() {
    let (files, starts) = TestJournal::with_records(20);
    for &start in &starts[..19] {
        for byte in 0..RECORD_BYTES {
            files.flip_bit(start.plus(byte));
            files.assert_damaged_at(start);
            files.flip_bit(start.plus(byte));
        }
    }
    assert_eq!(files.read().unwrap(), 20);
}

#[test]
fn a_bad_bit_in_a_header_names_the_file() {
    let (files, _) = TestJournal::with_records(20);
    for at in [1, 2].into_iter().flat_map(|n| (0..HEADER_BYTES).map(move |b| start_of(n).plus(b))) {
        files.flip_bit(at);
        files.assert_damaged_at(start_of(at.segment));
        files.flip_bit(at);
    }
}

#[test]
fn a_segment_that_has_lost_its_end_is_damaged() {
    let (files, starts) = TestJournal::with_records(40);
    files.truncate(starts[20]);
    files.assert_damaged_at(starts[20]);
    files.truncate(start_of(2));
    files.assert_damaged_at(start_of(2));
}

#[test]
fn a_missing_segment_is_named_be_it_first_or_last() {
    for number in 1..=3 {
        let (files, _) = TestJournal::with_records(40);
        let path = files.folder.segment(number);
        fs::remove_file(&path).unwrap();
        assert!(matches!(files.read(), Err(JournalError::Missing(missing)) if missing == path));
    }
}

#[test]
fn a_segment_under_another_ones_name_is_damaged() {
    let (files, _) = TestJournal::with_records(40);
    fs::copy(files.folder.segment(1), files.folder.segment(2)).unwrap();
    files.assert_damaged_at(start_of(2));
}

#[test]
fn a_later_format_asks_for_a_later_release() {
    let (files, _) = TestJournal::with_records(20);
    raise_format(&files.folder.segment(2));
    let error = files.read().unwrap_err().to_string();
    assert!(error.ends_with("00000002.log has format 3, which needs a later release of Varco"));
}

pub(crate) fn raise_format(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    bytes[8] += 1;
    let checksum = crc32fast::hash(&bytes[..20]);
    bytes[20..24].copy_from_slice(&checksum.to_le_bytes());
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_journal_cut_at_the_damage_by_an_operator_opens_again() {
    let (files, starts) = TestJournal::with_records(40);
    files.flip_bit(starts[20].plus(30));
    files.assert_damaged_at(starts[20]);
    files.truncate(starts[20]);
    (3..=4).for_each(|later| fs::remove_file(files.folder.segment(later)).unwrap());
    append(&mut files.open(), 20);
    assert_eq!(files.read().unwrap(), 21);
}

#[test]
fn a_folder_is_locked_for_as_long_as_its_journal_is_open() {
    let (files, _) = TestJournal::with_records(1);
    let journal = files.open();
    assert!(matches!(files.folder.lock(), Err(JournalError::Locked(_))));
    drop(journal);
    files.folder.lock().unwrap();
}

#[test]
fn closing_gives_back_the_space_allocated_ahead() {
    let (files, _) = TestJournal::with_records(2);
    files.open().close().unwrap();
    assert_eq!(files.folder.segments().unwrap(), [1]);
    let length = fs::metadata(files.folder.segment(1)).unwrap().len();
    assert_eq!(length as usize, HEADER_BYTES + 2 * RECORD_BYTES);
}

#[test]
fn filling_a_segment_for_frequent_syncs_keeps_its_records_and_takes_more() {
    let (files, _) = TestJournal::with_records(3);
    let mut journal = files.open();
    journal.expect_sync_before_each_send();
    assert_eq!(files.read().unwrap(), 3);
    (3..50).for_each(|number| _ = append(&mut journal, number));
    assert!(journal.end().segment > 2);
    assert_eq!(files.read().unwrap(), 50);
}

#[test]
fn after_one_failed_sync_no_later_one_succeeds() {
    let (files, _) = TestJournal::with_records(0);
    let mut journal = files.open();
    (0..20).for_each(|number| _ = append(&mut journal, number));
    // Sealing a segment syncs the folder, which is opened by name.
    let elsewhere = files.folder.path().with_extension("moved");
    fs::rename(files.folder.path(), &elsewhere).unwrap();
    let first = journal.segment_manager().sync();
    fs::rename(&elsewhere, files.folder.path()).unwrap();
    assert!(first.is_err());
    let second = journal.segment_manager().sync().unwrap_err().to_string();
    assert!(second.contains("an earlier sync failed"), "{second}");
}

#[test]
fn with_no_next_segment_space_is_low_then_gone_until_one_can_be_had() {
    let (files, _) = TestJournal::with_records(0);
    let (mut journal, mut seen, mut count) = (files.open(), Vec::new(), 0);
    fs::create_dir(files.folder.segment(3)).unwrap();
    while journal.space() != Space::Gone {
        append(&mut journal, count);
        seen.push(journal.space());
        count += 1;
    }
    let reserve = seen.iter().filter(|&&space| space == Space::Low).count();
    assert_eq!((seen[0], reserve), (Space::Ample, 14), "the reserve is a whole segment");

    fs::remove_dir(files.folder.segment(3)).unwrap();
    journal.segment_manager().prepare_spare();
    append(&mut journal, count);
    assert_eq!((journal.space(), files.read().unwrap()), (Space::Ample, count + 1));
}
