//! Entry points for the targets in `fuzz/`. They repair lengths and checksums, which a fuzzer
//! cannot guess, and panic on whatever must never happen.
#![allow(clippy::expect_used, clippy::panic)]

use std::{
    fs, io,
    path::Path,
    sync::{Arc, Mutex},
    time::Duration,
};

use varco_config::Config;
use varco_fix::{Frame, Now, Parser, Timestamp, Writer, encode, frame, tag};

use crate::{
    engine::{
        Engine, SessionId,
        ledger::{Ledger, RequestId},
    },
    journal::{Archive, Batch, Folder, Position, Record},
    recovery,
};

const START: Position = Position { segment: 1, offset: 24 };

/// `#` stands for a fresh identifier, `^` for an earlier one, and `$` for one sent upstream.
const TEMPLATES: [&str; 20] = [
    "D|11=#|55=GAMMA|54=1|38=10|40=2|44=100|60=20261218-09:00:00",
    "D|11=#|55=IOTA|54=2|38=2|40=1|59=1|60=20261218-09:00:00",
    "F|11=#|41=^|55=GAMMA|54=1|60=20261218-09:00:00",
    "G|11=#|41=^|55=GAMMA|54=1|38=20|40=2|44=101|60=20261218-09:00:00",
    "q|11=#|530=7|60=20261218-09:00:00",
    "AB|11=#|54=1|38=1|40=2|44=1|60=20261218-09:00:00|555=2|600=IOTA|624=1|600=GAMMA|624=2",
    "s|548=#|552=2|54=1|11=#|38=5|54=2|11=x#|38=5|55=GAMMA|40=2|44=100|60=20261218-09:00:00",
    "8|11=$|37=^|17=#|150=0|39=0|55=GAMMA|54=1|14=0|151=10",
    "8|11=$|37=^|17=#|150=F|39=1|55=GAMMA|54=1|32=4|31=100|14=4|151=6",
    "8|11=$|37=^|17=#|19=^|150=H|39=0|151=10",
    "8|11=$|37=^|17=#|150=5|39=0|151=20",
    "8|11=$|37=^|17=#|150=4|39=4|151=0",
    "9|11=$|37=NONE|39=8|102=1|434=1",
    "j|45=2|379=$|380=0|58=no",
    "3|45=2|371=44|58=no",
    "2|7=1|16=0",
    "4|123=Y|36=9",
    "1|112=#",
    "A|98=0|108=30|1137=9",
    "5",
];

/// Runs a script. A line's first byte picks what happens, its second the session, and its third
/// how many steps back the order referred to is. The rest are fields, which replace the template's
/// or are added to them.
pub fn run_engine(config: &Config, script: &[u8]) {
    let mut harness = Harness::new(config);
    for (step, line) in script.split(|&byte| byte == b'\n').enumerate() {
        let &[action, session, back, ref fields @ ..] = line else { continue };
        let id = SessionId(u32::from(session) % harness.engine.ledger().sessions.len() as u32);
        match usize::from(action) % (TEMPLATES.len() + 4) {
            0 => harness.wait(Duration::from_millis(u64::from(back).pow(2))),
            1 => harness.engine.handle_disconnect(id, "dropped", back % 2 == 0, harness.now),
            2 => harness.log_on(id, fields),
            3 => _ = harness.engine.handle_input(id, fields, harness.now),
            other => harness.send(id, TEMPLATES[other - 4], fields, step, usize::from(back % 8)),
        }
        harness.commit_and_check();
    }
    assert_eq!(harness.replayed.orders.len(), harness.engine.ledger().orders.len());
}

#[derive(Clone)]
struct MemoryJournal(Arc<Mutex<Vec<u8>>>);

impl Archive for MemoryJournal {
    fn read(&mut self, position: Position, into: &mut [u8]) -> io::Result<()> {
        let bytes = self.0.lock().expect("one thread");
        into.copy_from_slice(&bytes[position.offset as usize..][..into.len()]);
        Ok(())
    }
}

struct Harness {
    engine: Engine,
    journal: MemoryJournal,
    replayed: Ledger,
    now: Now,
    parser: Parser,
}

impl Harness {
    fn new(config: &Config) -> Self {
        let now = Now::at(Timestamp::parse(b"20261218-09:00:00").expect("a time"));
        let journal = MemoryJournal(Arc::new(Mutex::new(vec![0; START.offset as usize])));
        let archive = Box::new(journal.clone());
        let engine = Engine::new(config.clone(), Ledger::default(), START, archive, now);
        let mut harness =
            Self { engine, journal, replayed: Ledger::default(), now, parser: Parser::default() };
        harness.engine.ledger().session_ids().for_each(|id| harness.log_on(id, b""));
        harness.commit_and_check();
        harness
    }

    fn log_on(&mut self, id: SessionId, fields: &[u8]) {
        if !self.engine.session(id).is_connected() && self.engine.refusal_to_connect(id).is_none() {
            self.engine.handle_connect(id, self.now);
            self.send(id, "A|98=0|108=30|1137=9", fields, 0, 0);
        }
    }

    fn wait(&mut self, time: Duration) {
        self.now = self.now + time;
        for _ in 0..1000 {
            if self.engine.poll_timeout() > self.now.steady {
                return;
            }
            self.engine.handle_timeout(self.now);
            self.commit_and_check();
        }
        panic!("the engine never comes to rest");
    }

    fn send(&mut self, id: SessionId, template: &str, given: &[u8], step: usize, back: usize) {
        let session = self.engine.session(id);
        let ledger = self.engine.ledger();
        let state = ledger.session(id);
        let seq = session.next_in();
        let now = self.now.utc;
        let (msg_type, body) = template.split_once('|').unwrap_or((template, ""));
        let own = format!("34={seq}|49={}|56={}|52=@|{body}", state.theirs, state.ours);
        let mut fields: Vec<&[u8]> = own.split('|').map(str::as_bytes).collect();
        let mut untouched = vec![true; fields.len()];
        let tag_of = |field: &[u8]| field.split(|&b| b == b'=').next().map(<[u8]>::to_vec);
        for field in given.split(|&byte| byte == 1) {
            match (0..untouched.len()).find(|&n| untouched[n] && tag_of(fields[n]) == tag_of(field))
            {
                Some(n) => {
                    fields[n] = field;
                    untouched[n] = false;
                }
                None => fields.push(field),
            }
        }
        let request = RequestId(ledger.requests.next_id().0.saturating_sub(back as u64 + 1));
        let mut message = Vec::new();
        encode(&mut message, session.version(), msg_type.as_bytes(), |w| {
            for field in fields.into_iter().filter(|field| field.contains(&b'=')) {
                match field.split_last() {
                    Some((b'#', head)) => value(w.raw(head), step as u64),
                    Some((b'^', head)) => value(w.raw(head), step.saturating_sub(back + 1) as u64),
                    Some((b'$', head)) => value(w.raw(head), ledger.runs.wire_id(request)),
                    Some((b'@', head)) => value(w.raw(head), now),
                    _ => value(w, field),
                }
            }
        });
        self.engine.handle_input(id, &message, self.now);
    }

    /// Every record must replay, and all output must be whole, well-formed messages.
    fn commit_and_check(&mut self) {
        let mut journal = self.journal.0.lock().expect("one thread");
        let mut at = Position { offset: journal.len() as u32, ..START };
        journal.extend_from_slice(self.engine.records());
        while (at.offset as usize) < journal.len() {
            let record = Record::read(&journal[at.offset as usize..], at).expect("a sealed record");
            self.replayed.replay(&record).expect("a record that replays");
            at = record.end;
        }
        drop(journal);
        self.engine.handle_committed(at);
        self.engine.poll_timeout();
        let touched: Vec<_> = std::iter::from_fn(|| self.engine.poll_output()).collect();
        for id in touched {
            let mut output = self.engine.output(id);
            while !output.is_empty() {
                let Frame::Whole(length) = frame(output) else { panic!("garbled output") };
                let message = self.parser.parse(&output[..length]);
                assert!(message.fault().is_none(), "{:?} in {message}", message.fault());
                assert!(message.required(tag::MSG_SEQ_NUM).is_ok(), "{message}");
                output = &output[length..];
            }
            self.engine.handle_written(id, self.engine.output(id).len(), self.now);
            if self.engine.ending(id).is_some() {
                self.engine.handle_disconnect(id, "ended", false, self.now);
                self.engine.poll_output();
            }
        }
    }
}

fn value(w: &mut Writer, value: impl varco_fix::Value) {
    let mut bytes = Vec::new();
    value.write(&mut bytes);
    w.raw(&bytes).raw(b"\x01");
}

/// Recovers from `file` as it is, and again with its header and records made valid.
pub fn read_journal(scratch: &Path, file: &[u8]) {
    let folder = Folder::new(scratch);
    let write = |path, bytes: &[u8]| fs::write(path, bytes).expect("a writable folder");
    let _ = fs::remove_file(folder.snapshot(1));
    write(folder.segment(1), file);
    let _ = recovery::recover(&folder, u32::MAX);

    let records = repair_records(file.get(START.offset as usize..).unwrap_or_default());
    if file.starts_with(b"VARCOSNP") {
        write(folder.snapshot(1), &[&header(b"VARCOSNP"), records.bytes()].concat());
        write(folder.segment(1), &header(b"VARCOJNL"));
    } else {
        write(folder.segment(1), &[&header(b"VARCOJNL"), records.bytes()].concat());
    }
    if let Ok((ledger, _)) = recovery::recover(&folder, u32::MAX) {
        assert_eq!(ledger.orders.iter().count(), ledger.orders.len());
    }
}

fn header(magic: &[u8; 8]) -> Vec<u8> {
    let mut bytes = [magic, [1, 1, 0].map(u32::to_le_bytes).as_flattened()].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The same records, with lengths and checksums that are right.
fn repair_records(mut bytes: &[u8]) -> Batch {
    let mut batch = Batch::new(START);
    while let Some((&[l0, l1, l2, l3, _, _, _, _, time @ ..], rest)) =
        bytes.split_first_chunk::<16>()
    {
        let length = u32::from_le_bytes([l0, l1, l2, l3]).saturating_sub(8) as usize;
        let payload;
        (payload, bytes) = rest.split_at(length.min(rest.len()));
        batch.payload(Timestamp::from_nanos(u64::from_le_bytes(time))).extend_from_slice(payload);
        batch.seal();
    }
    batch
}
