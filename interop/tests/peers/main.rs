//! The `varco` binary between QuickFIX members and a QuickFIX venue, all of them validating.
//!
//! Every scenario runs under Varco's dictionaries, and again under the standard ones if
//! `VARCO_FIX_DICTIONARIES` names their folder. It fails if QuickFIX rejects any message.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod baseline;
mod orders;
mod quotes;
mod recovery;
mod rejects;
mod rig;
mod supervisors;
mod throttling;
mod tools;
