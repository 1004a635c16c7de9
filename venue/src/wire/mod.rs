//! Translates between FIX messages and the market, in each version's own terms.

mod echo;
mod instrument;
mod order_entry;
mod read;
mod report;

use varco_fix::{Fault, Message, Now, msg_type};

use self::order_entry::Request;
pub(crate) use self::report::Outbox;
use crate::{
    market::{Market, Refusal, SessionId},
    venue::Peer,
};

const ORDER_STATUS_REQUEST: &[u8] = b"H";
const MULTILEG_ORDER_CANCEL_REPLACE: &[u8] = b"AC";
/// FIX's stand-ins for an OrderID and a Symbol where there is none.
const NO_ID: &[u8] = b"NONE";
const NO_SYMBOL: &[u8] = b"[N/A]";

/// Why a request comes to nothing.
enum Failure {
    /// It gets a session-level Reject.
    Malformed(Fault),
    /// It gets the reject that belongs to its type.
    Refused(Refusal),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Malformed(fault)
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// Acts on an application message from `session`, and answers it.
pub(crate) fn handle(
    message: Message,
    session: SessionId,
    market: &mut Market,
    peers: &mut [Peer],
    now: Now,
) {
    let version = peers[session.0].session.version();
    let mut request = Request { message, session, version, market, out: Outbox { peers, now } };
    let has_crosses_and_legs = version > varco_fix::Version::Fix42;
    let handled = match message.msg_type() {
        msg_type::NEW_ORDER_SINGLE => request.new_order(),
        msg_type::ORDER_CANCEL_REQUEST | msg_type::ORDER_CANCEL_REPLACE_REQUEST => request.amend(),
        ORDER_STATUS_REQUEST => request.status(),
        msg_type::NEW_ORDER_CROSS if has_crosses_and_legs => request.cross(),
        msg_type::NEW_ORDER_MULTILEG if has_crosses_and_legs => request.new_order(),
        MULTILEG_ORDER_CANCEL_REPLACE if has_crosses_and_legs => request.amend(),
        // Answering a reject could start an exchange of them that never ends.
        msg_type::BUSINESS_MESSAGE_REJECT => Ok(()),
        _ => request.out.reject_type(session, &message),
    };
    if let Err(fault) = handled {
        let Peer { session, history, .. } = &mut peers[session.0];
        session.reject(&message, fault, history, now);
    }
}
