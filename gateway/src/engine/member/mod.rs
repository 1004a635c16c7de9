//! A member's requests: throttled, read, checked, then forwarded or refused.

mod amend;
mod checks;
mod cross;
mod forward;
mod instrument;
mod mass_cancel;
mod multileg;
mod new_order;
mod quoting;
mod selection;
mod status;
mod throttle;
mod ticket;

use varco_fix::{Message, Printable, msg_type};

use self::instrument::Naming;
pub(super) use self::{
    cross::read_sides,
    quoting::{InvitedTo, invitation_key},
    status::MassStatus,
};
use super::{
    Engine,
    ledger::SessionId,
    refusal::{BusinessReason, Refusal, text},
};
use crate::journal::Space;

/// Where a request came from: straight off the wire, or out of its member's queue.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrival {
    Direct,
    FromQueue,
}

impl Engine {
    /// Returns whether the request was accepted.
    fn handle_request(&mut self, member: SessionId, request: &Message, arrival: Arrival) -> bool {
        let outcome = match request.msg_type() {
            msg_type::NEW_ORDER_SINGLE => self.new_order(member, request),
            msg_type::ORDER_CANCEL_REQUEST => self.cancel(member, request),
            msg_type::ORDER_CANCEL_REPLACE_REQUEST => self.replace(member, request),
            msg_type::ORDER_MASS_CANCEL_REQUEST => self.mass_cancel(member, request, arrival),
            msg_type::ORDER_STATUS_REQUEST => self.order_status(member, request),
            msg_type::ORDER_MASS_STATUS_REQUEST => self.mass_status(member, request),
            msg_type::NEW_ORDER_MULTILEG => self.new_multileg(member, request),
            msg_type::NEW_ORDER_CROSS => self.new_cross(member, request),
            msg_type::QUOTE => self.quote(member, request),
            msg_type::MASS_QUOTE => self.mass_quote(member, request),
            msg_type::QUOTE_CANCEL => self.cancel_quotes(member, request),
            msg_type::QUOTE_REQUEST => self.request_quotes(member, request),
            msg_type::QUOTE_RESPONSE => self.answer_quote(member, request),
            other => Err(Refusal::Business(
                BusinessReason::UnsupportedMessageType,
                text(format_args!("Unsupported message type {}", Printable(other))),
            )),
        };
        match &outcome {
            Ok(()) => self.stats.count(member).accepted += 1,
            Err(refusal) => {
                self.note_limits(request, refusal);
                self.refuse(member, request, refusal);
            }
        }
        outcome.is_ok()
    }

    /// So that the audit trail can show the limits that refused a request.
    #[cold]
    fn note_limits(&mut self, request: &Message, refusal: &Refusal) {
        if matches!(refusal, Refusal::Rule(..))
            && self.space == Space::Ample
            && let Ok(Ok(instrument)) = Naming::read(request).map(|it| it.resolve(&self.catalog))
        {
            self.listing(instrument);
        }
    }
}
