//! Two sessions talking to each other on virtual time.
#![cfg(test)]

mod bad_messages;
mod delivery;
mod gaps;
mod lenient;
mod link;
mod logon;
mod lossy;
mod resends;
mod timers;
