//! kill -9 at random moments under load, reconciled at the member and at the venue.

use std::{collections::HashMap, env, thread, time::Duration};

use rustix::process::Signal;
use varco_fix::tag;

use crate::site::Site;

/// The member keeps this many orders in flight, so that a kill always finds some.
const IN_FLIGHT: usize = 100;

#[test]
fn with_durability_process_no_order_is_lost_or_doubled() {
    survive_kills("process");
}

#[test]
fn with_durability_disk_no_order_is_lost_or_doubled() {
    survive_kills("disk");
}

/// What the member has heard of each order: its ExecTypes in order, or `j` for a refusal.
#[derive(Default)]
struct Blotter {
    heard: HashMap<String, String>,
    finished: usize,
}

impl Blotter {
    fn top_up(&mut self, site: &mut Site) {
        while self.heard.len() < self.finished + IN_FLIGHT {
            let name = self.heard.len().to_string();
            site.request(&name, None, 0);
            self.heard.insert(name, String::new());
        }
    }

    fn read(&mut self, site: &mut Site) {
        for report in site.reports.drain(..) {
            let (name, news) = match report.get(tag::MSG_TYPE) {
                "j" => (report.get(tag::BUSINESS_REJECT_REF_ID), "j"),
                _ => (report.get(tag::CL_ORD_ID), report.get(tag::EXEC_TYPE)),
            };
            self.heard.get_mut(name).unwrap().push_str(news);
            self.finished += usize::from(news != "0");
        }
    }
}

fn survive_kills(durability: &str) {
    let kills: usize = env::var("VARCO_KILLS").map_or(6, |text| text.parse().unwrap());
    let (mut site, mut blotter) = (Site::new(durability), Blotter::default());
    site.fills_at_once = true;
    for _ in 0..kills {
        if fastrand::u8(..5) == 0 {
            kill_during_start_up(&mut site);
        }
        site.start();
        // Early kills land in the resends that follow the last one.
        let goal = site.booked.len() + fastrand::usize(..4 * IN_FLIGHT);
        site.until("orders flow", |site| {
            blotter.read(site);
            blotter.top_up(site);
            site.booked.len() >= goal
        });
        site.poll();
        thread::sleep(Duration::from_micros(fastrand::u64(..3000)));
        site.stop(Signal::KILL);
    }
    site.start();
    site.until("every order is finished", |site| {
        blotter.read(site);
        blotter.finished >= blotter.heard.len()
    });
    assert!(site.stop(Signal::TERM).success());
    blotter.read(&mut site);

    for (name, heard) in &blotter.heard {
        // An order that meets the gateway before the venue's Logon does is refused.
        assert_eq!(heard, if site.booked.contains_key(name) { "0F" } else { "j" }, "order {name}");
    }
    let (sent, filled) = (blotter.heard.len(), site.booked.len());
    println!("{durability}: {kills} kills, {sent} orders, {filled} filled, the rest refused");
}

fn kill_during_start_up(site: &mut Site) {
    site.spawn();
    thread::sleep(Duration::from_millis(fastrand::u64(..150)));
    site.stop(Signal::KILL);
}
