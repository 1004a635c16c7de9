//! A venue's messages: each is read by the dialect, matched to its order or quote, applied, and
//! passed on to the member.

mod executions;
pub(crate) mod market_data;
pub(crate) mod quotes;
pub(crate) mod reconcile;
mod rejects;
mod relay;
pub(crate) mod timers;
pub(crate) mod translated;
mod unknown_order;
pub(crate) mod withheld;

use varco_fix::{Message, Printable};

use super::{
    ledger::SessionId,
    orders::{OrderManager, Router, Unroutable},
    sessions::Sessions,
    store::Store,
    upstream::{Identifiers, Sender, VenueEvent, dialect},
};

/// A venue's message.
#[derive(Clone, Copy)]
struct Received<'a> {
    upstream: SessionId,
    /// In standard FIX, for passing on.
    message: &'a Message<'a>,
    /// As it came, for the journal and the log.
    original: &'a Message<'a>,
}

impl Received<'_> {
    fn keep_for_audit(self, store: &mut Store) {
        store.keep_for_audit(self.upstream, self.original);
    }

    /// For a message that no member is waiting for.
    fn ignore(self, store: &mut Store, sessions: &mut Sessions) {
        let Self { upstream, original: message, .. } = self;
        self.keep_for_audit(store);
        let what = format_args!("this message is for no member, and is only journalled: {message}");
        sessions.warn(store, upstream, what);
    }
}

/// From a venue with the standard dialect.
pub(crate) fn handle_message(orders: &mut OrderManager, upstream: SessionId, message: &Message) {
    handle(orders, Received { upstream, message, original: message });
}

fn handle(orders: &mut OrderManager, from: Received) {
    let routed = match dialect::read_execution(from.message) {
        Some((ids, report)) => executions::handle(orders, from, &ids, &report),
        None => handle_other_event(orders, from),
    };
    if let Err(unroutable) = routed {
        handle_unroutable(&mut orders.sender(), from, &unroutable);
    }
}

#[inline(never)]
fn handle_other_event(orders: &mut OrderManager, from: Received) -> Result<(), Unroutable> {
    match &dialect::read(from.message) {
        VenueEvent::CancelReject(ids, reject) => {
            rejects::handle_cancel_reject(orders, from, ids, reject)?
        }
        VenueEvent::MessageReject(reject) => rejects::handle_message_reject(orders, from, reject)?,
        VenueEvent::QuoteStatus(ids, status) => quotes::handle_status(orders, from, ids, status)?,
        VenueEvent::QuoteRequest { ids, rfq_id } => {
            quotes::handle_request(orders, from, ids, rfq_id)
        }
        VenueEvent::Quote { ids, rfq_id, quote_id, prices } => {
            quotes::handle_response(orders, from, ids, rfq_id, quote_id, *prices)?;
        }
        VenueEvent::MarketData(updates) => {
            market_data::handle(orders.store, orders.sessions, orders.instruments, from, updates);
        }
        VenueEvent::MarketDataRefused { text } => {
            from.keep_for_audit(orders.store);
            let why = Printable(text);
            let what = format_args!("market data was refused, so collars will not move: {why}");
            orders.sessions.warn(orders.store, from.upstream, what);
        }
        VenueEvent::Other => from.ignore(orders.store, orders.sessions),
    }
    Ok(())
}

fn router<'a>(
    orders: &'a OrderManager,
    upstream: SessionId,
    ids: &'a Identifiers<'a>,
) -> Router<'a> {
    Router {
        ledger: orders.ledger(),
        catalog: orders.instruments.catalog(),
        sessions: orders.sessions,
        upstream,
        ids,
    }
}

#[cold]
fn handle_unroutable(sender: &mut Sender, from: Received, unroutable: &Unroutable) {
    let Received { upstream, original: message, .. } = from;
    let why = unroutable.why;
    sender.store.record_unrouted(upstream, why, message);
    let what = format_args!("a report reached no member, because {why}: {message}");
    sender.sessions.alarm(sender.store, upstream, what);
    for order in unroutable.candidates.into_iter().flatten() {
        // If it was itself the answer to a status request, asking again would bring the same.
        if !sender.upstreams[upstream].reconciliation.is_asked(order) {
            sender.reconcile_order(order);
        }
    }
}
