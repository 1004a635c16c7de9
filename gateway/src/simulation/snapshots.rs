//! Snapshots and retention, tried on the journal that a simulated morning leaves.

use std::{fs, time::Duration};

use super::{
    host::Host,
    ledgers::describe,
    plan::MORNING,
    world::{Options, World},
};
use crate::{
    journal::{Folder, JournalError, tests::raise_format},
    recovery::{recover, take_snapshot},
};

pub(super) fn morning() -> Host {
    World::new(3, Options { keep_all_segments: true, ..Options::default() }).leave_journal()
}

fn state(folder: &Folder) -> Result<[(&'static str, Vec<u8>); 5], JournalError> {
    recover(folder, u32::MAX).map(|(ledger, _)| describe(&ledger))
}

fn latest_snapshot(folder: &Folder) -> u32 {
    folder.snapshots().unwrap().pop().unwrap()
}

#[test]
fn start_up_reads_no_segment_from_before_the_latest_snapshot() {
    let Host { folder, .. } = &morning();
    let expected = state(folder).unwrap();
    (1..latest_snapshot(folder)).for_each(|n| fs::write(folder.segment(n), "noise").unwrap());
    assert!(state(folder).unwrap() == expected);
}

#[test]
fn a_snapshot_that_is_damaged_or_cut_short_is_passed_over() {
    let Host { folder, .. } = &morning();
    let expected = state(folder).unwrap();
    for path in folder.snapshots().unwrap().into_iter().rev().map(|n| folder.snapshot(n)) {
        let sound = fs::read(&path).unwrap();
        for at in [0, 9, 24, 30, sound.len() / 2, sound.len() - 1] {
            let mut flipped = sound.clone();
            flipped[at] ^= 1;
            for bytes in [&flipped, &sound[..at]] {
                fs::write(&path, bytes).unwrap();
                assert!(state(folder).unwrap() == expected, "{} at {at}", path.display());
            }
        }
    }
}

#[test]
fn with_nothing_to_fall_back_on_a_damaged_snapshot_stops_start_up() {
    let Host { folder, .. } = &morning();
    let latest = latest_snapshot(folder);
    (1..latest).for_each(|number| fs::remove_file(folder.segment(number)).unwrap());
    fs::write(folder.snapshot(latest), [b'?'; 100]).unwrap();
    let error = state(folder).unwrap_err().to_string();
    assert!(error.starts_with(&format!("{} is damaged", folder.snapshot(latest).display())));
}

#[test]
fn a_snapshot_in_a_later_format_stops_start_up() {
    let Host { folder, .. } = &morning();
    raise_format(&folder.snapshot(latest_snapshot(folder)));
    assert!(matches!(state(folder), Err(JournalError::Newer { format: 3, .. })));
}

#[test]
fn retention_spares_young_segments_those_still_needed_and_the_fallbacks() {
    let mut host = morning();
    let folder = host.folder.clone();
    let (all, expected) = (folder.segments().unwrap(), state(&folder).unwrap());
    let last = *all.last().unwrap();
    take_snapshot(&folder, last, Duration::from_secs(3600)).unwrap();
    assert_eq!(folder.segments().unwrap(), all);
    let &[fallback, _] = folder.snapshots().unwrap().as_slice() else { panic!("two are kept") };

    folder.prune(2, Duration::ZERO).unwrap();
    assert_eq!(folder.segments().unwrap()[0], 2);
    folder.prune(last, Duration::ZERO).unwrap();
    assert_eq!(folder.segments().unwrap()[0], fallback);

    fs::remove_file(folder.snapshot(last)).unwrap();
    assert!(state(&folder).unwrap() == expected);
    host.start(MORNING + Duration::from_secs(3600));
}
