//! The change from one trading day to the next.

use jiff::civil::Date;

use crate::engine::{
    ledger::{Entry, OrdStatus},
    orders::OrderManager,
};

/// Each expiry journals a report, so orders are expired in batches, to bound one write.
const MAX_EXPIRIES_AT_ONCE: usize = 2000;

#[derive(PartialEq, Eq)]
pub(crate) enum Progress {
    Done,
    MoreToDo,
}

/// Moves the ledger to `date`. With a schedule nobody is connected: day orders end, and
/// sequence numbers start from 1, but for those that last a week.
pub(crate) fn roll(orders: &mut OrderManager, date: Date, has_schedule: bool) -> Progress {
    let is_first_day = orders.ledger().day.date.is_none();
    let rolled = has_schedule && !is_first_day;
    if rolled {
        if expire_orders(orders, date) == Progress::MoreToDo {
            return Progress::MoreToDo;
        }
        for id in orders.sessions.ids() {
            if orders.sessions.resets_at_the_roll(id) {
                orders.sessions.reset(orders.store, id);
            }
        }
    }
    orders.store.record(Entry::Day { date, rolled });
    tracing::info!("trading day {date} has begun");
    Progress::Done
}

/// Day orders that the venue never reported on are taken as expired.
fn expire_orders(orders: &mut OrderManager, date: Date) -> Progress {
    let queued = orders.ledger().sessions.iter().flat_map(|session| &session.queued_orders);
    let queued: Vec<_> = queued.map(|queued| queued.request).collect();
    for request in queued {
        orders.expire_queued(request);
    }

    let ended = orders.ledger().orders.iter().filter(|order| order.state.terms.ends_before(date));
    let mut ended: Vec<_> = ended.map(|order| order.id).take(MAX_EXPIRIES_AT_ONCE).collect();
    ended.sort_unstable();
    for &order in &ended {
        orders.end_order(order, OrdStatus::Expired, "The order has ended with its trading day");
        orders.store.end_record();
    }
    if ended.len() == MAX_EXPIRIES_AT_ONCE { Progress::MoreToDo } else { Progress::Done }
}
