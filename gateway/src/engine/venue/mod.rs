//! The venue's side: pacing what goes there, and routing back what comes.

mod execution;
mod market_data;
mod pacing;
mod quotes;
mod rejects;
mod relay;

use varco_fix::{Message, Tag, msg_type};

use super::{
    Engine,
    ledger::{RequestId, RequestState, SessionId},
};

impl Engine {
    #[inline]
    pub(super) fn handle_venue_message(&mut self, upstream: SessionId, message: &Message) {
        let routed = match message.msg_type() {
            msg_type::EXECUTION_REPORT => self.handle_execution_report(upstream, message),
            msg_type::ORDER_CANCEL_REJECT => self.handle_cancel_reject(upstream, message),
            msg_type::BUSINESS_MESSAGE_REJECT => self.handle_business_reject(upstream, message),
            msg_type::REJECT => self.handle_session_reject(upstream, message),
            msg_type::QUOTE_STATUS_REPORT
            | msg_type::MASS_QUOTE_ACKNOWLEDGEMENT
            | msg_type::QUOTE_REQUEST_REJECT => self.handle_quote_status(upstream, message),
            msg_type::QUOTE_REQUEST => self.handle_quote_request(upstream, message),
            msg_type::QUOTE => self.handle_quote(upstream, message),
            msg_type::MARKET_DATA_SNAPSHOT_FULL_REFRESH
            | msg_type::MARKET_DATA_INCREMENTAL_REFRESH
            | msg_type::MARKET_DATA_REQUEST_REJECT
            | msg_type::SECURITY_STATUS => self.handle_market_data(upstream, message),
            _ => None,
        };
        if routed.is_none() {
            self.note(upstream, message);
            self.warn(
                upstream,
                format_args!("this message is for no member, and is only journalled: {message}"),
            );
        }
    }

    /// The request whose upstream identifier is in this field.
    #[inline]
    fn request_in(&self, message: &Message, tag: Tag) -> Option<RequestId> {
        let ledger = self.ledger();
        ledger.runs.request(message.get(tag)?).filter(|&id| ledger.requests.get(id).is_some())
    }

    #[inline]
    pub(super) fn state_of(&self, request: RequestId) -> Option<RequestState> {
        self.ledger().requests.get(request).map(|request| request.state)
    }
}
