//! The disk fills, and then has room again.

use std::{
    fs::{self, File},
    io,
    path::PathBuf,
    process::Command,
};

use rustix::process::Signal;
use varco_fix::tag;

use crate::harness::Harness;

/// Long messages use up a segment quickly.
const PADDING: usize = 60_000;

/// A small file system of the test's own.
struct Tmpfs(PathBuf);

impl Tmpfs {
    fn mount(path: PathBuf) -> Option<Self> {
        let mut mount = Command::new("mount");
        let output = mount.args(["-t", "tmpfs", "-o", "size=12m", "tmpfs"]).arg(&path).output();
        output.is_ok_and(|output| output.status.success()).then(|| Self(path))
    }
}

impl Drop for Tmpfs {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.0).status();
    }
}

/// The disk really fills where the test may mount one. Elsewhere, or with `VARCO_NO_MOUNT` set,
/// a folder takes the place of the next segment, whose claim then fails in the same way.
#[test]
fn orders_are_refused_then_sessions_closed_and_trading_resumes_with_space() {
    let mut harness = Harness::new("process");
    let may_mount = std::env::var_os("VARCO_NO_MOUNT").is_none();
    let tmpfs = if may_mount { Tmpfs::mount(harness.path("data")) } else { None };
    harness.start();
    let (filler, obstacle) =
        (harness.path("data/ballast"), harness.path("data/journal-00000003.log"));
    if tmpfs.is_some() {
        let full = io::copy(&mut io::repeat(1), &mut File::create(&filler).unwrap()).unwrap_err();
        assert_eq!(full.kind(), io::ErrorKind::StorageFull);
    } else {
        fs::create_dir(&obstacle).unwrap();
    }
    println!("on a tmpfs: {}", tmpfs.is_some());

    order_until_refused(&mut harness);
    harness.wait_until("the alarm is logged", |harness| {
        harness.log().contains("ALARM: the disk is nearly full")
    });
    harness.fill("order 0");
    assert_eq!(harness.next_report().get(tag::EXEC_TYPE), "F");
    let unanswered = cancel_until_logged_out(&mut harness);
    harness.wait_until("the venue is logged out", |harness| !harness.venue.session.is_connected());
    harness.fill("order 1");

    if tmpfs.is_some() { fs::remove_file(filler) } else { fs::remove_dir(obstacle) }.unwrap();
    harness.wait_until("there is space", |harness| {
        harness.log().contains("the journal has space again")
    });
    harness.log_on();
    harness.wait_until("what waited has come", |harness| harness.reports.len() == unanswered + 1);
    assert!(harness.reports.drain(..).any(|report| report.get(tag::EXEC_TYPE) == "F"));
    harness.request("after", None, 0);
    assert_eq!(harness.next_report().get(tag::EXEC_TYPE), "0");

    assert!(harness.stop(Signal::TERM).success());
    harness.start();
    harness.fill("after");
    assert_eq!(harness.next_report().get(tag::CL_ORD_ID), "after");
}

fn order_until_refused(harness: &mut Harness) {
    for number in 0.. {
        let name = format!("order {number}");
        harness.request(&name, None, PADDING);
        let answer = harness.next_report();
        if answer.get(tag::MSG_TYPE) == "j" {
            assert!(answer.get(tag::TEXT).contains("journal is nearly full"), "{answer:?}");
            assert!(number > 2 && !harness.venue_orders.contains_key(&name));
            return;
        }
    }
}

/// Returns how many cancels are still to be answered.
fn cancel_until_logged_out(harness: &mut Harness) -> usize {
    let (mut sent, mut answered) = (0, 0);
    while harness.member.session.is_connected() {
        sent += 1;
        harness.request(&format!("cancel {sent}"), Some("order 2"), PADDING);
        harness.wait_until("it is answered, or the session ends", |harness| {
            !harness.reports.is_empty() || !harness.member.session.is_connected()
        });
        for answer in harness.reports.drain(..) {
            assert_eq!(answer.get(tag::MSG_TYPE), "9", "it is the venue that answers");
            answered += 1;
        }
    }
    assert!(answered > 5, "the reserve took only {answered} cancels");
    assert_eq!(harness.member.ending.as_deref(), Some("logged out: the gateway's journal is full"));
    sent - answered
}
