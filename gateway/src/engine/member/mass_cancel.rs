//! OrderMassCancelRequest. It goes upstream as single cancels, since members share the session.

use varco_fix::{Fault, Message, RejectReason, Version, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{
    Arrival,
    selection::{Extent, Selection},
    ticket::identifier,
};
use crate::engine::{
    Engine,
    ledger::{RequestKind, SessionId},
    reasons,
    refusal::{BusinessReason, Refusal, refuse},
};

/// Values of MassCancelRequestType(530).
const FOR_A_SECURITY: u8 = b'1';
const ALL_ORDERS: u8 = b'7';
const FOR_A_MARKET: u8 = b'8';
const FOR_A_MARKET_SEGMENT: u8 = b'9';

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
        let extent = match request_type {
            FOR_A_SECURITY => Extent::Instrument,
            ALL_ORDERS => Extent::All,
            FOR_A_MARKET | FOR_A_MARKET_SEGMENT => Extent::Market,
            other => refuse!(
                Unsupported,
                "MassCancelRequestType {} is not one of 1, 7, 8 and 9",
                char::from(other)
            ),
        };
        let selection = Selection::read(request, extent, self.ledger(), &self.catalog)?;
        self.accept(member, request, RequestKind::MassCancel, None, name);

        let mut taken = Vec::new();
        for owner in owners {
            let open = self.select_orders(owner, |order| {
                selection.takes_order(self.ledger(), &self.catalog, order)
            });
            // What is behind it in its own queue was sent after it.
            let sees_queue = owner != member || arrival == Arrival::Direct;
            let queued = self.select_queued(owner, |engine, order| {
                sees_queue && selection.takes_queued(&engine.catalog, order)
            });
            let quotes =
                self.select_quotes(owner, |symbol| selection.takes(&self.catalog, symbol, None));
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
            quotes.into_iter().for_each(|quote| self.cancel_quote(quote));
            open.into_iter().for_each(|order| self.cancel_order(order));
            queued.into_iter().for_each(|place| self.cancel_queued(owner, place, None));
        }
        Ok(())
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

fn read_request_type(request: &Message, version: Version) -> Result<u8, Fault> {
    match *request.required(tag::MASS_CANCEL_REQUEST_TYPE)? {
        [value @ b'1'..=b'7'] => Ok(value),
        [value @ (b'8' | b'9' | b'A'..=b'C')] if version == Version::Fix50Sp2 => Ok(value),
        _ => Err(RejectReason::ValueIsIncorrect.at(tag::MASS_CANCEL_REQUEST_TYPE)),
    }
}
