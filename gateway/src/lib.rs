//! Varco's gateway: the engine, its journal, and the network loop that drives them.
//!
//! ```no_run
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let config = varco_config::load("gateway.toml".as_ref()).map_err(|faults| faults[0].to_string())?;
//! let gateway = varco_gateway::Gateway::open(config)?;
//! println!("listening on {}", gateway.address());
//! gateway.run()?;
//! # Ok(())
//! # }
//! ```

mod access;
mod admin;
pub mod audit;
mod channels;
mod cluster;
mod collections;
mod data_dir;
mod dictionary;
mod engine;
#[cfg(fuzzing)]
pub mod fuzzing;
mod journal;
mod maintenance;
mod net;
mod node;
#[cfg(feature = "offline")]
#[doc(hidden)]
pub mod offline;
mod recovery;
mod rehearsal;
mod runtime;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;
mod threads;
mod token_bucket;

pub use dictionary::{dictionary_xml, transport_dictionary_xml};
pub use journal::JournalError;
pub use runtime::{Gateway, GatewayError, Stopper};
