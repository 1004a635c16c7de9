//! The disk fills, and then has room again.

use std::{
    fs::{self, File},
    io,
    path::PathBuf,
    process::Command,
};

use rustix::process::Signal;
use varco_fix::tag;

use crate::site::Site;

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
    let mut site = Site::new("process");
    let may_mount = std::env::var_os("VARCO_NO_MOUNT").is_none();
    let tmpfs = may_mount.then(|| Tmpfs::mount(site.path("data"))).flatten();
    site.start();
    let (ballast, obstacle) = (site.path("data/ballast"), site.path("data/journal-00000003.log"));
    if tmpfs.is_some() {
        let full = io::copy(&mut io::repeat(1), &mut File::create(&ballast).unwrap()).unwrap_err();
        assert_eq!(full.kind(), io::ErrorKind::StorageFull);
    } else {
        fs::create_dir(&obstacle).unwrap();
    }
    println!("on a tmpfs: {}", tmpfs.is_some());

    order_until_refused(&mut site);
    site.until("the alarm is logged", |site| site.log().contains("ALARM: the disk is nearly full"));
    site.fill("order 0");
    assert_eq!(site.next_report().get(tag::EXEC_TYPE), "F");
    let unanswered = cancel_until_logged_out(&mut site);
    site.until("the venue is logged out", |site| !site.venue.session.is_connected());
    site.fill("order 1");

    if tmpfs.is_some() { fs::remove_file(ballast) } else { fs::remove_dir(obstacle) }.unwrap();
    site.until("there is space", |site| site.log().contains("the journal has space again"));
    site.log_on();
    site.until("what waited has come", |site| site.reports.len() == unanswered + 1);
    assert!(site.reports.drain(..).any(|report| report.get(tag::EXEC_TYPE) == "F"));
    site.request("after", None, 0);
    assert_eq!(site.next_report().get(tag::EXEC_TYPE), "0");

    assert!(site.stop(Signal::TERM).success());
    site.start();
    site.fill("after");
    assert_eq!(site.next_report().get(tag::CL_ORD_ID), "after");
}

fn order_until_refused(site: &mut Site) {
    for number in 0.. {
        let name = format!("order {number}");
        site.request(&name, None, PADDING);
        let answer = site.next_report();
        if answer.get(tag::MSG_TYPE) == "j" {
            assert!(answer.get(tag::TEXT).contains("journal is nearly full"), "{answer:?}");
            return assert!(number > 2 && !site.booked.contains_key(&name));
        }
    }
}

/// Returns how many cancels are still to be answered.
fn cancel_until_logged_out(site: &mut Site) -> usize {
    let (mut sent, mut answered) = (0, 0);
    while site.member.session.is_connected() {
        sent += 1;
        site.request(&format!("cancel {sent}"), Some("order 2"), PADDING);
        site.until("it is answered, or the session ends", |site| {
            !site.reports.is_empty() || !site.member.session.is_connected()
        });
        for answer in site.reports.drain(..) {
            assert_eq!(answer.get(tag::MSG_TYPE), "9", "it is the venue that answers");
            answered += 1;
        }
    }
    assert!(answered > 5, "the reserve took only {answered} cancels");
    assert_eq!(site.member.ending.as_deref(), Some("logged out: the gateway's journal is full"));
    sent - answered
}
