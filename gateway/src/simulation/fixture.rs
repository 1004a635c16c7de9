//! A journal of each stored format, which every later release must open whole.

use std::{
    fmt::Write,
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use varco_fix::{Printable, SeqNum};

use super::{
    ledgers::check_recovery,
    plan::{BASE, MORNING},
    scratch_folder,
    snapshots::morning,
};
use crate::{
    engine::ledger::Ledger,
    journal::{Archive, Folder, SegmentArchive},
    node::Node,
    recovery::recover,
};

const SUMMARY: &str = "summary.txt";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

#[test]
fn a_journal_of_format_1_opens_whole() {
    assert_opens_whole(&fixture("format-1"));
}

#[test]
fn a_journal_of_format_2_opens_whole() {
    assert_opens_whole(&fixture("format-2"));
}

fn assert_opens_whole(fixture: &Path) {
    let scratch = scratch_folder();
    copy_journal(fixture, scratch.path());
    let folder = Folder::new(scratch.path());
    let (ledger, tail) = recover(&folder, u32::MAX).unwrap();
    assert_eq!(tail.torn_bytes, 0);
    assert_eq!(summarise(&ledger, &folder), fs::read_to_string(fixture.join(SUMMARY)).unwrap());
    check_recovery(&ledger, &folder);

    // With no segment to fall back on, a snapshot that cannot be read is an error.
    let latest = folder.snapshots().unwrap().pop().unwrap_or(1);
    (1..latest).for_each(|number| fs::remove_file(folder.segment(number)).unwrap());
    let mut config = BASE.clone();
    config.settings.data_dir = scratch.path().to_owned();
    let later = || MORNING + Duration::from_secs(3600);
    let node = Node::open(config, folder.lock().unwrap(), Some(16 << 10), later).unwrap();
    assert_eq!(node.engine.ledger().orders.len(), ledger.orders.len());
    // What is added to it, in today's format, is read back with the rest.
    check_recovery(node.engine.ledger(), &folder);
}

#[test]
#[ignore = "writes the fixture for a new format; one that is released must never change"]
fn write_fixture() {
    let fixture = fixture("format-2");
    fs::create_dir(&fixture).unwrap();
    copy_journal(morning().folder.path(), &fixture);
    let folder = Folder::new(&fixture);
    let (ledger, _) = recover(&folder, u32::MAX).unwrap();
    fs::write(fixture.join(SUMMARY), summarise(&ledger, &folder)).unwrap();
}

fn copy_journal(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.file_name() != "lock" {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// What the journal means, in terms that do not depend on how it is stored.
fn summarise(ledger: &Ledger, folder: &Folder) -> String {
    let (mut text, mut archive) = (String::new(), SegmentArchive::new(folder));
    for id in ledger.session_ids() {
        let session = ledger.session(id);
        let (name, next_in, next_out) = (&session.theirs, session.next_in, session.next_out());
        let mut checksum = crc32fast::Hasher::new();
        for at in (1..next_out.get()).filter_map(|seq| session.position_of(SeqNum::new(seq))) {
            let mut length = [0; 4];
            archive.read(at, &mut length).unwrap();
            let mut message = vec![0; u32::from_le_bytes(length) as usize];
            archive.read(at.plus(length.len()), &mut message).unwrap();
            checksum.update(&message);
        }
        let (queued, sent) = (session.quota_queue.len(), checksum.finalize());
        writeln!(text, "{name}: in {next_in}, out {next_out}, queued {queued}, sent {sent:08x}")
            .unwrap();
        let mut orders: Vec<_> = ledger.orders.of(id).collect();
        orders.sort_by_key(|order| order.id);
        for order in orders {
            let name = Printable(ledger.requests.cl_ord_id(order.state.current).unwrap());
            let symbol = Printable(ledger.listings.symbol(order.listing));
            let (quantity, filled) = (order.state.terms.quantity, order.state.cum_qty);
            writeln!(text, "  order {name}: {quantity} {symbol}, {filled} filled").unwrap();
        }
    }
    for firm in &ledger.exposure.firms {
        let (open, executed) = (firm.open.value(), firm.executed.value());
        writeln!(text, "firm {}: open {open}, executed {executed}", firm.name).unwrap();
    }
    text
}
