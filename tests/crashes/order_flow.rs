//! A member's load, and its reconciliation with the venue.

use std::collections::HashMap;

use varco_fix::tag;

use crate::harness::Harness;

/// The member keeps this many orders in flight, so that a failure always finds some.
pub const IN_FLIGHT: usize = 100;

/// What the member has received for each order: its ExecTypes in order, or `j` for a refusal.
#[derive(Default)]
pub struct OrderFlow {
    /// Bytes of Text on each order.
    pub padding: usize,
    replies: HashMap<String, String>,
    finished: usize,
}

impl OrderFlow {
    pub fn send_more(&mut self, harness: &mut Harness) {
        self.read(harness);
        while self.replies.len() < self.finished + IN_FLIGHT {
            let name = self.replies.len().to_string();
            harness.request(&name, None, self.padding);
            self.replies.insert(name, String::new());
        }
    }

    pub fn is_finished(&mut self, harness: &mut Harness) -> bool {
        self.read(harness);
        self.finished >= self.replies.len()
    }

    /// The venue has already refused any order that reached it twice.
    pub fn reconcile(&mut self, harness: &mut Harness) -> String {
        self.read(harness);
        for (name, replies) in &self.replies {
            // An order that meets the gateway before the venue's Logon does is refused.
            let expected = if harness.venue_orders.contains_key(name) { "0F" } else { "j" };
            assert_eq!(replies, expected, "order {name}");
        }
        format!(
            "{} orders, {} filled, the rest refused",
            self.replies.len(),
            harness.venue_orders.len()
        )
    }

    fn read(&mut self, harness: &mut Harness) {
        for report in harness.reports.drain(..) {
            let (name, reply) = match report.get(tag::MSG_TYPE) {
                "j" => (report.get(tag::BUSINESS_REJECT_REF_ID), "j"),
                _ => (report.get(tag::CL_ORD_ID), report.get(tag::EXEC_TYPE)),
            };
            self.replies.get_mut(name).unwrap().push_str(reply);
            self.finished += usize::from(reply != "0");
        }
    }
}
