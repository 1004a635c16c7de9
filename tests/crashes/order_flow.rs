//! A member's load, and its reconciliation with the venue.

use std::collections::HashMap;

use varco_fix::tag;

use crate::site::Site;

/// The member keeps this many orders in flight, so that a failure always finds some.
pub const IN_FLIGHT: usize = 100;

/// What the member has heard of each order: its ExecTypes in order, or `j` for a refusal.
#[derive(Default)]
pub struct Blotter {
    /// Bytes of Text on each order.
    pub padding: usize,
    heard: HashMap<String, String>,
    finished: usize,
}

impl Blotter {
    pub fn top_up(&mut self, site: &mut Site) {
        self.read(site);
        while self.heard.len() < self.finished + IN_FLIGHT {
            let name = self.heard.len().to_string();
            site.request(&name, None, self.padding);
            self.heard.insert(name, String::new());
        }
    }

    pub fn is_settled(&mut self, site: &mut Site) -> bool {
        self.read(site);
        self.finished >= self.heard.len()
    }

    /// The venue has already refused any order that reached it twice.
    pub fn reconcile(&mut self, site: &mut Site) -> String {
        self.read(site);
        for (name, heard) in &self.heard {
            // An order that meets the gateway before the venue's Logon does is refused.
            let expected = if site.booked.contains_key(name) { "0F" } else { "j" };
            assert_eq!(heard, expected, "order {name}");
        }
        format!("{} orders, {} filled, the rest refused", self.heard.len(), site.booked.len())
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
