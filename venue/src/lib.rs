//! A matching simulator that speaks FIX.
//!
//! [`Simulator`] is a thin server around a core that does no I/O: `market` matches orders and
//! knows nothing of sessions, `wire` translates for it, and `venue` joins the two.

mod config;
mod history;
mod market;
mod server;
mod simulator;
mod state;
#[cfg(test)]
mod tests;
mod venue;
mod wire;

pub use config::SimulatorConfig;
pub use simulator::Simulator;
