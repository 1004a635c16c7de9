//! The built-in rulebooks and users' own, from loading to the verdict on an order.
#![cfg(test)]

mod catalog;
mod extending;
mod listing;
mod mistakes;
mod orders;
mod positions;
mod provider_reading;
mod quoting;
mod reference;
mod second_reading;
mod setup;
