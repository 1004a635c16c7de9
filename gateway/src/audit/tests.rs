//! Journals that a gateway takes days or bad luck to produce, written here entry by entry.

use std::{fs, os::unix::fs::FileExt, thread, time::Duration};

use tempfile::TempDir;
use varco_fix::{SeqNum, Timestamp, Version, encode, tag};

use super::*;
use crate::{
    engine::ledger::{Entry, FirmId, RequestId, RequestKind, Scope, SessionId, codec::Codec},
    journal::{Batch, Journal},
    recovery,
};

const MEMBER: SessionId = SessionId(0);
const VENUE: SessionId = SessionId(1);
const SEGMENT_BYTES: usize = 16 << 10;

struct Writer {
    journal: Journal,
    folder: Folder,
}

impl Writer {
    fn new(directory: &TempDir) -> Self {
        let folder = Folder::new(directory.path());
        let (lock, (_, tail)) = (folder.lock(), recovery::recover(&folder, u32::MAX).unwrap());
        let journal = Journal::resume(&folder, lock.unwrap(), tail, Some(SEGMENT_BYTES)).unwrap();
        let mut writer = Self { journal, folder };
        let (ours, version) = ("GATEWAY", Version::Fix44);
        writer.step(&[
            Entry::Firm { name: "ALPHA" },
            Entry::Session { session: MEMBER, ours, theirs: "M1", version, firm: Some(FirmId(0)) },
            Entry::Session { session: VENUE, ours, theirs: "VENUE", version, firm: None },
        ]);
        writer
    }

    fn step(&mut self, entries: &[Entry]) {
        let mut batch = Batch::new(self.journal.end());
        entries.iter().for_each(|entry| entry.put(batch.payload(Timestamp::default())));
        batch.seal();
        self.journal.append(batch.bytes()).unwrap();
        self.journal.roll_if_full().unwrap();
    }

    fn write_notes(&mut self, numbers: std::ops::Range<u64>) {
        for number in numbers {
            let fields = format!("8=FIX.4.4\x019=0\x0135=D\x0111={number}\x01");
            self.step(&[Entry::KeptForAudit { session: MEMBER, fields: fields.as_bytes() }]);
        }
    }
}

fn read_notes(trail: &mut Trail, numbers: &mut Vec<u64>) -> Result<(), JournalError> {
    let mut parser = varco_fix::Parser::default();
    trail.read_on(|event| {
        if let What::Noted { session, message } = event.what {
            assert_eq!((&*session.comp_id, session.firm.as_deref()), ("M1", Some("ALPHA")));
            numbers.push(parser.parse(message).number(tag::CL_ORD_ID).unwrap());
        }
    })
}

fn notes_in(directory: &TempDir) -> (Vec<u64>, Result<(), JournalError>) {
    let mut numbers = Vec::new();
    let outcome = read_notes(&mut Trail::open(directory.path()).unwrap(), &mut numbers);
    (numbers, outcome)
}

#[test]
fn a_reader_that_races_the_writer_sees_each_record_once() {
    let directory = TempDir::new().unwrap();
    let mut writer = Writer::new(&directory);
    let (mut trail, mut numbers) = (Trail::open(directory.path()).unwrap(), Vec::new());
    let writing = thread::spawn(move || writer.write_notes(0..10_000));
    while !writing.is_finished() {
        read_notes(&mut trail, &mut numbers).unwrap();
    }
    read_notes(&mut trail, &mut numbers).unwrap();
    assert!(numbers.into_iter().eq(0..10_000));
}

#[test]
fn segments_older_than_any_snapshot_are_still_read() {
    let directory = TempDir::new().unwrap();
    let mut writer = Writer::new(&directory);
    writer.write_notes(0..300);
    writer.step(&[Entry::Firm { name: "BRAVO" }]);
    writer.write_notes(300..1000);
    let last = writer.journal.end().segment;
    recovery::take_snapshot(&writer.folder, last, Duration::MAX).unwrap();
    fs::remove_file(writer.folder.segment(1)).unwrap();

    let (numbers, outcome) = notes_in(&directory);
    outcome.unwrap();
    assert!((1..300).contains(&numbers[0]));
    assert!(numbers.iter().copied().eq(numbers[0]..1000));
}

#[test]
fn a_torn_last_record_is_the_end_but_damage_is_an_error() {
    let directory = TempDir::new().unwrap();
    let mut writer = Writer::new(&directory);
    let ends = [0..5, 5..10].map(|numbers| {
        writer.write_notes(numbers);
        u64::from(writer.journal.end().offset)
    });
    let file = fs::File::options().write(true).open(writer.folder.segment(1)).unwrap();

    file.write_all_at(&[0; 3], ends[1] - 3).unwrap();
    assert!(matches!(notes_in(&directory), (numbers, Ok(())) if numbers.len() == 9));
    file.write_all_at(&[0; 3], ends[0] - 3).unwrap();
    let (numbers, outcome) = notes_in(&directory);
    assert_eq!(numbers, [0, 1, 2, 3]);
    assert!(matches!(outcome, Err(JournalError::Damaged { .. })));
}

#[test]
fn a_queued_request_keeps_its_id_and_a_gateway_cancel_its_cause() {
    let directory = TempDir::new().unwrap();
    let mut writer = Writer::new(&directory);
    let (order, upstream, mut message) = (RequestId(0), VENUE, Vec::new());
    encode(&mut message, Version::Fix44, b"D", |w| _ = w.field(tag::ON_BEHALF_OF_COMP_ID, "M1"));
    let sent = Entry::Sent { session: VENUE, message: &message };
    let requested = |kind, name| Entry::Requested {
        session: MEMBER,
        seq: SeqNum::FIRST,
        kind,
        target: order,
        name,
    };
    let queued = Entry::QueuedForUpstream { upstream, request: order, fields: b"" };
    writer.step(&[requested(RequestKind::Single, b"A"), queued]);
    writer.step(&[Entry::DequeuedForUpstream { upstream, request: order }, sent]);
    writer.step(&[
        Entry::KillSwitch { scope: Scope::Gateway, on: true },
        Entry::CancelPending { order },
    ]);
    writer.step(&[requested(RequestKind::GatewayCancel, b""), sent]);

    let mut origins = Vec::new();
    read(directory.path(), |event| {
        if let What::Sent { origin: Some(origin), .. } = event.what {
            origins.push((origin.requests[0].id.clone(), origin.cause));
        }
    })
    .unwrap();
    assert_eq!(origins, [(b"A".to_vec(), Cause::Member), (Vec::new(), Cause::KillSwitch)]);
}
