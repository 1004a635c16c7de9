//! FIX as a venue speaks it. No tag of a venue's is read anywhere else.
//!
//! The engine composes requests, and reads reports, in standard FIX. For Millennium and Optiq,
//! [`Venue`] translates each on its way out or in.
//!
//! A trade has happened whatever its report looks like, so nothing here refuses a venue's message:
//! a field that is empty or unreadable is taken as absent.

mod market_data;
mod millennium;
mod optiq;
mod parties;
mod quotes;
mod read;
mod relay;
mod requests;
mod session;
mod standard_report;
mod terms;
mod venue;

pub(crate) use self::{
    market_data::write_subscription,
    quotes::QuoteRelay,
    read::{clean, read, read_execution},
    relay::{Relay, Route, write_business_reject},
    requests::{
        SentMessage, complete_cancel, read_sent, write_cancel, write_quote_cancel,
        write_references, write_status_request,
    },
    session::{
        Resends, RetryPace, configure_session, describe_session_status, profile, retry_pace,
    },
    venue::{Reading, RequestBuffers, Venue, translates_requests},
};
