//! Translates between FIX messages and the market, in each version's own terms.

mod echo;
mod feed;
mod instrument;
mod market_data;
mod order_entry;
mod quote_report;
mod quoting;
mod read;
mod report;
mod rfq;

use varco_fix::{Fault, Message, Now, Version, msg_type};

pub(crate) use self::{feed::Feed, report::Outbox};
use crate::{
    market::{Market, Refusal, SessionId},
    venue::Peer,
};

const MULTILEG_ORDER_CANCEL_REPLACE: &[u8] = b"AC";
/// FIX's stand-ins for an OrderID and a Symbol where there is none.
const NO_ID: &[u8] = b"NONE";
const NO_SYMBOL: &[u8] = b"[N/A]";

/// One message, with all that it takes to act on it. A `Fault` means a session-level Reject.
struct Request<'a> {
    message: Message<'a>,
    session: SessionId,
    version: Version,
    market: &'a mut Market,
    out: Outbox<'a>,
}

/// Why a request was not carried out.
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

/// The refusal to report, if any. A malformed request is the error.
fn refusal(outcome: Result<(), Failure>) -> Result<Option<Refusal>, Fault> {
    match outcome {
        Ok(()) => Ok(None),
        Err(Failure::Refused(refusal)) => Ok(Some(refusal)),
        Err(Failure::Malformed(fault)) => Err(fault),
    }
}

/// Acts on an application message from `session`, and answers it.
pub(crate) fn handle(
    message: Message,
    session: SessionId,
    market: &mut Market,
    feed: &mut Feed,
    peers: &mut [Peer],
    now: Now,
) {
    let version = peers[session.0].session.version();
    let mut request = Request { message, session, version, market, out: Outbox { peers, now } };
    let is_after_42 = version > Version::Fix42;
    let handled = match message.msg_type() {
        msg_type::NEW_ORDER_SINGLE => request.new_order(),
        msg_type::ORDER_CANCEL_REQUEST | msg_type::ORDER_CANCEL_REPLACE_REQUEST => request.amend(),
        msg_type::ORDER_STATUS_REQUEST => request.status(),
        msg_type::NEW_ORDER_CROSS if is_after_42 => request.cross(),
        msg_type::NEW_ORDER_MULTILEG if is_after_42 => request.new_order(),
        MULTILEG_ORDER_CANCEL_REPLACE if is_after_42 => request.amend(),
        msg_type::QUOTE => request.quote(),
        msg_type::MASS_QUOTE => request.mass_quote(),
        msg_type::QUOTE_CANCEL => request.cancel_quotes(),
        msg_type::QUOTE_REQUEST if is_after_42 => request.request_quotes(),
        msg_type::QUOTE_RESPONSE if is_after_42 => request.answer_quote(),
        msg_type::MARKET_DATA_REQUEST => request.market_data(feed),
        // Answering a reject could start an exchange of them that never ends.
        msg_type::BUSINESS_MESSAGE_REJECT => Ok(()),
        _ => request.out.reject_type(session, &message),
    };
    if let Err(fault) = handled {
        let Peer { session, history, .. } = &mut peers[session.0];
        session.reject(&message, fault, history, now);
    }
}
