//! Loads files as users write them.
#![cfg(test)]

mod ambiguity;
mod clusters;
mod dialects;
mod euronext;
mod gateway_toml;
mod instruments;
mod positions;
mod providers;
mod quickfix;
mod schedule;
mod sessions;
mod spreadsheets;
mod starter;
mod support;
mod tls;
mod workbooks;
