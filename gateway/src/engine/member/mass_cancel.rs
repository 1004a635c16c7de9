//! OrderMassCancelRequest. It goes upstream as single cancels, since members share the session.

use varco_fix::{Fault, Message, Printable, RejectReason, Version, Writer, msg_type, tag};
use varco_validator::{InstrumentId, RejectCode};

use super::{
    Arrival,
    instrument::{Naming, market_named},
    throttle::{is_quote, opens_order},
    ticket::{self, identifier},
};
use crate::engine::{
    Engine,
    dialect::character,
    ledger::{RequestKind, SessionId},
    reasons,
    refusal::{BusinessReason, Refusal, refuse},
};

/// Values of MassCancelRequestType(530).
const FOR_A_SECURITY: u8 = b'1';
const ALL_ORDERS: u8 = b'7';
const FOR_A_MARKET: u8 = b'8';
const FOR_A_MARKET_SEGMENT: u8 = b'9';

/// Which orders a mass cancel takes.
#[derive(Default)]
struct Selection {
    /// Compared by symbol, so that orders in an instrument since delisted are still found.
    symbol: Option<Vec<u8>>,
    market: Option<String>,
    buys: Option<bool>,
}

impl Engine {
    pub(super) fn mass_cancel(
        &mut self,
        member: SessionId,
        request: &Message,
        arrival: Arrival,
    ) -> Result<(), Refusal> {
        let name = identifier(request, tag::CL_ORD_ID)?;
        let request_type = read_request_type(request, self.session(member).version())?;
        let owners: Vec<_> = self.owners_for(member, request).collect();
        if owners.is_empty() {
            refuse!(NotPermitted, "OnBehalfOfCompID(115) is not one of the firm's CompIDs");
        }
        self.check_unique(member, name)?;
        let selection = self.read_selection(request, request_type)?;
        self.accept(member, request, RequestKind::MassCancel, None, name);

        let mut taken = Vec::new();
        for owner in owners {
            let open = self.select_orders(owner, |engine, order| {
                selection.takes(
                    engine,
                    engine.ledger().listings.symbol(order.listing),
                    Some(order.side),
                )
            });
            // What is behind it in its own queue was sent after it.
            let sees_queue = owner != member || arrival == Arrival::Direct;
            let queued = self.select_queued(owner, |engine, order| {
                sees_queue && selection.takes_queued(engine, order)
            });
            let quotes = self.select_quotes(owner, |symbol| selection.takes(self, symbol, None));
            taken.push((owner, open, queued, quotes));
        }
        let count: usize = taken
            .iter()
            .map(|(_, open, queued, quotes)| open.len() + queued.len() + quotes.len())
            .sum();
        self.report_mass_cancel(member, request, |w| {
            w.field(tag::MASS_CANCEL_RESPONSE, request_type)
                .field(tag::TOTAL_AFFECTED_ORDERS, count as u64);
        });
        for (owner, open, queued, quotes) in taken {
            quotes.into_iter().for_each(|quote| self.pull_quote(quote));
            open.into_iter().for_each(|order| self.pull(order));
            queued.into_iter().for_each(|place| self.cancel_queued(owner, place, None));
        }
        Ok(())
    }

    fn read_selection(&self, request: &Message, request_type: u8) -> Result<Selection, Refusal> {
        let side =
            request.optional(tag::SIDE)?.map(|side| ticket::side(side, tag::SIDE, Version::Fix44));
        let mut selection =
            Selection { buys: side.transpose()?.map(|side| side == b'1'), ..Selection::default() };
        let market_tags = [tag::MARKET_SEGMENT_ID, tag::MARKET_ID, tag::SECURITY_EXCHANGE];
        match (request_type, market_tags.into_iter().find_map(|tag| request.get(tag))) {
            (FOR_A_SECURITY, _) => {
                let naming = Naming::read(request)?;
                let traded =
                    naming.symbol.filter(|symbol| self.ledger().listings.find(symbol).is_some());
                selection.symbol = Some(match (naming.resolve(&self.catalog), traded) {
                    (Ok(id), _) => self.catalog.instrument(id).symbol.clone().into(),
                    (Err(_), Some(symbol)) if self.catalog.by_symbol(symbol).is_none() => {
                        symbol.into()
                    }
                    (Err(refusal), _) => return Err(refusal),
                });
            }
            (ALL_ORDERS, None) => {}
            (ALL_ORDERS | FOR_A_MARKET | FOR_A_MARKET_SEGMENT, Some(name)) => {
                let Some(market) = market_named(&self.catalog, name) else {
                    refuse!(UnknownInstrument, "there is no market {}", Printable(name));
                };
                selection.market = Some(market.to_owned());
            }
            (FOR_A_MARKET | FOR_A_MARKET_SEGMENT, None) => {
                return Err(RejectReason::RequiredTagMissing.at(tag::MARKET_ID).into());
            }
            (other, _) => refuse!(
                Unsupported,
                "MassCancelRequestType {} is not one of 1, 7, 8 and 9",
                char::from(other)
            ),
        }
        Ok(selection)
    }

    pub(in crate::engine) fn reject_mass_cancel(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        if self.session(member).version() == Version::Fix42 {
            return self.reject_business(member, request, BusinessReason::Other, text);
        }
        self.report_mass_cancel(member, request, |w| {
            w.field(tag::MASS_CANCEL_RESPONSE, b'0')
                .field(tag::MASS_CANCEL_REJECT_REASON, reasons::mass_cancel_reject_reason(code))
                .text(tag::TEXT, text);
        });
    }

    /// FIX 4.2 has no such report: there the orders' own reports are the answer.
    fn report_mass_cancel(
        &mut self,
        member: SessionId,
        request: &Message,
        outcome: impl FnOnce(&mut Writer),
    ) {
        let (version, id) = (self.session(member).version(), self.next_own_id());
        if version == Version::Fix42 {
            return;
        }
        self.reply(member, msg_type::ORDER_MASS_CANCEL_REPORT, |engine, w| {
            w.optional(tag::CL_ORD_ID, request.get(tag::CL_ORD_ID))
                .field(tag::ORDER_ID, id)
                .optional(tag::MASS_ACTION_REPORT_ID, (version == Version::Fix50Sp2).then_some(id))
                .optional(tag::MASS_CANCEL_REQUEST_TYPE, request.get(tag::MASS_CANCEL_REQUEST_TYPE))
                .field(tag::TRANSACT_TIME, engine.now().utc);
            outcome(w);
        });
    }
}

impl Selection {
    /// A quote has no one `side`, and goes whole.
    fn takes(&self, engine: &Engine, symbol: &[u8], side: Option<u8>) -> bool {
        let market_of = |id: InstrumentId| &engine.catalog.instrument(id).market;
        self.symbol.as_ref().is_none_or(|wanted| wanted == symbol)
            && self.buys.zip(side).is_none_or(|(buys, side)| buys == matches!(side, b'1' | b'B'))
            && self
                .market
                .as_ref()
                .is_none_or(|m| engine.catalog.by_symbol(symbol).map(market_of) == Some(m))
    }

    fn takes_queued(&self, engine: &Engine, order: &Message) -> bool {
        let id = Naming::read(order).ok().and_then(|naming| naming.resolve(&engine.catalog).ok());
        let symbol = id.map_or("", |id| &engine.catalog.instrument(id).symbol);
        (opens_order(order) || is_quote(order))
            && self.takes(engine, symbol.as_bytes(), character(order, tag::SIDE))
    }
}

fn read_request_type(request: &Message, version: Version) -> Result<u8, Fault> {
    match *request.required(tag::MASS_CANCEL_REQUEST_TYPE)? {
        [value @ b'1'..=b'7'] => Ok(value),
        [value @ (b'8' | b'9' | b'A'..=b'C')] if version == Version::Fix50Sp2 => Ok(value),
        _ => Err(RejectReason::ValueIsIncorrect.at(tag::MASS_CANCEL_REQUEST_TYPE)),
    }
}
