//! Quotes and RFQs from members.
//!
//! None of them waits for an upstream's rate limit: a late quote is worse than none, and a
//! cancel, which does wait, then never has one to overtake.

mod cancel;
mod mass_quote;
mod quote;
mod quote_request;
mod quote_response;
mod quote_sets;
mod rfq;

pub(super) use self::{
    cancel::QuoteCancel, mass_quote::MassQuote, quote::Quote, quote_request::QuoteRequest,
    quote_response::QuoteResponse,
};
