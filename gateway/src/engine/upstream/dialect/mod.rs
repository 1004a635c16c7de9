//! Standard FIX as a venue speaks it. No tag of a venue's is read anywhere else.
//!
//! A trade has happened whatever its report looks like, so nothing here refuses a message: a
//! field that is empty or unreadable is taken as absent.

mod market_data;
mod quotes;
mod read;
mod relay;
mod requests;

pub(crate) use self::{
    market_data::write_subscription,
    quotes::QuoteRelay,
    read::{clean, read, read_execution},
    relay::{Relay, Route, write_business_reject},
    requests::{
        SentMessage, complete_cancel, read_sent, write_cancel, write_quote_cancel,
        write_references, write_status_request,
    },
};
