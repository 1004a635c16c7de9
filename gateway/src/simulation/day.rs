//! A benchmark: memory per order, and the time to recover, after a very busy day.

use std::{
    env, fs,
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use varco_fix::{Now, Version, Writer, encode, tag};

use super::plan::{BASE, MORNING};
use crate::{
    engine::{SessionId, ledger::RequestId},
    journal::Folder,
    node::Node,
    recovery,
};

const VENUE: SessionId = SessionId(0);
const MEMBER: SessionId = SessionId(1);
const BATCH: u64 = 100;
/// A running gateway takes a snapshot before it has more than this to replay.
const SEGMENTS_TO_REPLAY: u32 = 8;
/// Set for the fresh process in which recovery is timed.
const FOLDER_VARIABLE: &str = "VARCO_DAY_FOLDER";

#[test]
#[ignore = "a benchmark, which writes several gigabytes"]
fn busy_day() {
    if let Some(folder) = env::var_os(FOLDER_VARIABLE) {
        let (started, before) = (Instant::now(), memory());
        let node = open(Path::new(&folder), MORNING + Duration::from_secs(8 * 3600));
        let (time, megabytes) = (started.elapsed(), (memory() - before) >> 20);
        let open = node.engine.ledger().orders.len();
        return println!("ready in {time:.2?} with {open} open orders in {megabytes} MiB");
    }
    let orders: u64 = env::var("VARCO_ORDERS").map_or(5_000_000, |text| text.parse().unwrap());
    let scratch = tempfile::tempdir().unwrap();
    let mut day = Day { node: open(scratch.path(), MORNING), now: MORNING };
    for id in [VENUE, MEMBER] {
        day.node.engine.handle_connect(id, day.now);
        day.feed(id, b"A", 0..1, |w, _| _ = w.raw(b"98=0\x01108=30\x01"));
    }
    println!("{} bytes per finished order", day.trade(orders * 3 / 5, true));
    println!("{} bytes per open order", day.trade(orders * 2 / 5, false));
    let (folder, last) = (Folder::new(scratch.path()), day.node.journal.end().segment);
    day.node.journal.segment_manager().sync().unwrap();
    drop(day);
    if last > SEGMENTS_TO_REPLAY + 1 {
        recovery::take_snapshot(&folder, last - SEGMENTS_TO_REPLAY, Duration::MAX).unwrap();
    }
    println!("{last} segments");
    let mut again = Command::new(env::current_exe().unwrap());
    again.args(["busy_day", "--ignored", "--nocapture"]).env(FOLDER_VARIABLE, scratch.path());
    (0..5).for_each(|_| assert!(again.status().unwrap().success()));
}

fn open(folder: &Path, now: Now) -> Node {
    let mut config = BASE.clone();
    let settings = &mut config.settings;
    (settings.data_dir, settings.members[0].tps) = (folder.to_owned(), 1000);
    settings.firms.clear();
    Node::open(config, Folder::new(folder).lock().unwrap(), None, || now).unwrap()
}

/// The process's resident memory, without the files that it has mapped.
fn memory() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10
}

struct Day {
    node: Node,
    now: Now,
}

impl Day {
    /// Has `count` orders acknowledged, and perhaps filled. Returns the memory that each took.
    fn trade(&mut self, count: u64, filled: bool) -> u64 {
        let (before, open) = (memory(), self.node.engine.ledger().orders.len() as u64);
        for _ in 0..count / BATCH {
            self.now = self.now + Duration::from_millis(500);
            let (first, time) = (self.node.engine.ledger().requests.next_id().0, self.now.utc);
            let batch = first..first + BATCH;
            self.feed(MEMBER, b"D", batch.clone(), |w, number| {
                w.field(tag::CL_ORD_ID, 10_u64.pow(15) + number).field(tag::TRANSACT_TIME, time);
                w.raw(b"55=ALFA\x0154=1\x0138=10\x0140=2\x0144=100\x01");
            });
            self.report(batch.clone(), b"150=0\x0139=0\x0114=0\x01151=10\x01");
            if filled {
                self.report(batch, b"150=F\x0139=2\x0114=10\x01151=0\x0132=10\x0131=100\x01");
            }
        }
        let opened = self.node.engine.ledger().orders.len() as u64 - open;
        assert_eq!(opened, if filled { 0 } else { count });
        (memory() - before) / count
    }

    fn report(&mut self, requests: std::ops::Range<u64>, outcome: &[u8]) {
        let (runs, first) = (&self.node.engine.ledger().runs, requests.start);
        let names: Vec<_> =
            requests.clone().map(|number| runs.wire_id(RequestId(number))).collect();
        self.feed(VENUE, b"8", requests, |w, number| {
            w.field(tag::CL_ORD_ID, names[(number - first) as usize]);
            w.field(tag::ORDER_ID, 10_u64.pow(11) + number);
            w.field(tag::EXEC_ID, number * 100 + outcome.len() as u64);
            w.raw(b"55=ALFA\x0154=1\x016=100\x01").raw(outcome);
        });
    }

    fn feed(
        &mut self,
        id: SessionId,
        msg_type: &[u8],
        numbers: std::ops::Range<u64>,
        body: impl Fn(&mut Writer, u64),
    ) {
        let (Self { node, now }, mut bytes) = (self, Vec::new());
        let session = node.engine.ledger().session(id);
        for (number, seq) in numbers.zip(session.next_in.get()..) {
            encode(&mut bytes, Version::Fix44, msg_type, |w| {
                w.field(tag::MSG_SEQ_NUM, seq).field(tag::SENDER_COMP_ID, session.theirs.as_str());
                w.field(tag::TARGET_COMP_ID, "GATEWAY").field(tag::SENDING_TIME, now.utc);
                body(w, number);
            });
        }
        let segment = node.journal.end().segment;
        node.engine.handle_input(id, &bytes, *now);
        node.commit(*now).unwrap();
        while let Some(id) = node.engine.poll_output() {
            node.engine.handle_written(id, node.engine.output(id).len(), *now);
        }
        if node.journal.end().segment != segment {
            node.journal.segment_manager().sync().unwrap();
        }
    }
}
