//! Quotes and RFQs from members.
//!
//! None of them waits for an upstream's rate limit: a late quote is worse than none, and a
//! cancel, which does wait, then never has one to overtake.

mod cancel;
mod mass_quote;
mod quote;
mod replies;
mod rfq;
mod ticket;

pub(in crate::engine) use self::rfq::{InvitedTo, invitation_key};
