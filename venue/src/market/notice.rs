//! What the market tells a member, other than executions.

use varco_fix::Timestamp;
use varco_validator::{Quantity, Side};

use super::{Quote, RfqEnd, RfqId};

#[derive(Clone, Copy)]
pub(crate) enum Notice<'a> {
    QuoteRemoved {
        quote_id: &'a [u8],
        why: &'static str,
    },
    QuoteExpired {
        quote_id: &'a [u8],
    },
    /// A request for execution: an order waits to trade with this quote.
    RefreshQuote {
        quote_id: &'a [u8],
    },
    RfqOpened {
        id: RfqId,
        side: Option<Side>,
        quantity: Quantity,
        expires: Timestamp,
    },
    RfqQuoted {
        quote_req_id: &'a [u8],
        quote_id: u64,
        quote: &'a Quote,
    },
    RfqEnded {
        quote_req_id: &'a [u8],
        quote_id: Option<&'a [u8]>,
        ending: RfqEnd,
    },
}
