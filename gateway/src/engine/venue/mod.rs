//! Joins the parts on the venue's side: its events to orders and quotes, and their effects to members.

mod executions;
mod market_data;
mod quotes;
mod rejects;
mod requests;
mod status;
mod unknown_order;
mod withheld;

use varco_fix::{Message, Printable};

use super::{
    Engine,
    ledger::{Entry, SessionId},
    orders::{Router, Unroutable},
    replies::write_without_secrets,
    upstream::{Clues, VenueEvent, dialect},
};

/// A venue's message as it came, for passing on.
#[derive(Clone, Copy)]
struct Received<'a> {
    upstream: SessionId,
    message: &'a Message<'a>,
}

impl Engine {
    pub(super) fn handle_venue_message(&mut self, upstream: SessionId, message: &Message) {
        let from = Received { upstream, message };
        let routed = match dialect::read_execution(message) {
            Some((clues, report)) => self.handle_execution(from, &clues, &report),
            None => self.handle_other_event(from),
        };
        if let Err(unroutable) = routed {
            self.record_unrouted(from, &unroutable);
        }
    }

    #[inline(never)]
    fn handle_other_event(&mut self, from: Received) -> Result<(), Unroutable> {
        let Received { upstream, message } = from;
        match &dialect::read(message) {
            VenueEvent::CancelReject(clues, reject) => {
                self.handle_cancel_reject(from, clues, reject)?;
            }
            VenueEvent::MessageReject(reject) => self.handle_message_reject(from, reject)?,
            VenueEvent::QuoteStatus(clues, status) => {
                self.handle_quote_status(from, clues, status)?
            }
            VenueEvent::QuoteRequest { clues, rfq_id } => {
                self.handle_quote_request(from, clues, rfq_id);
            }
            VenueEvent::Quote { clues, rfq_id, quote_id, prices } => {
                self.handle_quote(from, clues, [rfq_id, quote_id], *prices)?;
            }
            VenueEvent::MarketData(updates) => self.handle_market_data(from, updates),
            VenueEvent::MarketDataRefused { text } => {
                self.note(upstream, message);
                let why = Printable(text);
                self.warn(
                    upstream,
                    format_args!("market data was refused, so collars will not move: {why}"),
                );
            }
            VenueEvent::Other => self.pass_over(from),
        }
        Ok(())
    }

    /// For a message that may have fields which a member's engine would not take.
    #[cold]
    pub(super) fn handle_faulty_venue_message(&mut self, upstream: SessionId, message: &Message) {
        let bytes = dialect::clean(message, self.session(upstream).version());
        self.with_parser(|engine, parser| {
            engine.handle_venue_message(upstream, &parser.parse(&bytes))
        });
    }

    fn router<'a>(&'a self, upstream: SessionId, clues: &'a Clues<'a>) -> Router<'a> {
        Router {
            ledger: self.ledger(),
            catalog: &self.catalog,
            sessions: &self.sessions,
            upstream,
            clues,
        }
    }

    /// For a message that no member is waiting for.
    fn pass_over(&mut self, Received { upstream, message }: Received) {
        self.note(upstream, message);
        self.warn(
            upstream,
            format_args!("this message is for no member, and is only journalled: {message}"),
        );
    }

    #[cold]
    fn record_unrouted(
        &mut self,
        Received { upstream, message }: Received,
        unroutable: &Unroutable,
    ) {
        let why = unroutable.why;
        self.compose(
            |_, w| write_without_secrets(w, message),
            |engine, fields| engine.books.record(Entry::Unrouted { upstream, why, fields }),
        );
        self.alarm(upstream, format_args!("a report reached no member, because {why}: {message}"));
        for order in unroutable.suspects.into_iter().flatten() {
            // If it was itself the answer to a question, asking again would bring the same.
            if !self.upstreams[upstream].reconciliation.is_asked(order) {
                self.doubt_order(order);
            }
        }
    }
}
