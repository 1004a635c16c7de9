//! A message from a venue with a dialect of its own. Most are put into standard FIX, and handled as
//! any venue's are.

use varco_fix::{Message, Parser};

use super::{Received, reconcile};
use crate::engine::{
    ledger::{Entry, SessionId},
    orders::OrderManager,
    upstream::dialect::{Reading, Venue},
};

/// A failover voids only what happened just before it, so this many finished orders are asked about.
const FINISHED_BEFORE_A_FAILOVER: usize = 500;

pub(crate) fn handle_message(
    orders: &mut OrderManager,
    parser: &mut Parser,
    upstream: SessionId,
    original: &Message,
) {
    let own_id = orders.store.next_own_id();
    let Some(venue) = Venue::of(orders.store, orders.sessions, orders.instruments, upstream) else {
        return;
    };
    let mut standard = std::mem::take(&mut orders.upstreams[upstream].report_buffer);
    standard.clear();
    let from = Received { upstream, message: original, original };
    match venue.translate_report(original, own_id, &mut standard) {
        Reading::Translated(change) => {
            if let Some((order, change)) = change {
                orders.store.record(Entry::VenueChanged { order, change });
            }
            super::handle(orders, Received { message: &parser.parse(&standard), ..from });
        }
        Reading::Failover => {
            let what = "the venue has failed over, and its latest fills and cancels may be void";
            raise_alarm(orders, from, what);
            reconcile::start(orders, upstream);
            reconcile_lately_finished(orders, upstream);
        }
        Reading::BookCleared => {
            raise_alarm(orders, from, "the venue has cleared an instrument's book");
            reconcile::start(orders, upstream);
        }
        Reading::Notice => raise_alarm(orders, from, "the venue has sent a notice"),
        Reading::Routine => from.keep_for_audit(orders.store),
        Reading::Other => from.ignore(orders.store, orders.sessions),
    }
    orders.upstreams[upstream].report_buffer = standard;
}

fn raise_alarm(orders: &mut OrderManager, from: Received, what: &str) {
    from.keep_for_audit(orders.store);
    orders.sessions.alarm(orders.store, from.upstream, format_args!("{what}: {}", from.original));
}

/// An order whose last fill or whose cancel is void is live again.
fn reconcile_lately_finished(orders: &mut OrderManager, upstream: SessionId) {
    let ledger = orders.ledger();
    let today = ledger
        .orders
        .lately_finished()
        .take_while(|order| order.has_finished_on(ledger.day.number));
    let known_there =
        today.filter(|order| order.upstream == upstream && order.order_id().is_some());
    let latest: Vec<_> =
        known_there.take(FINISHED_BEFORE_A_FAILOVER).map(|order| order.id).collect();
    for order in latest {
        orders.sender().reconcile_order(order);
    }
}
