//! Daily reports from Varco's journal: order-to-trade ratios, liquidity providers' obligations,
//! stressed periods and reference prices. The [`audit`] module searches the same journal. None of
//! it is on the order path.
//!
//! ```no_run
//! use varco_surveillance::{Options, Report};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let config = varco_config::load_without_secrets("gateway.toml".as_ref())
//!     .map_err(|faults| faults[0].to_string())?;
//! Report::read(&config, &Options::default())?.write_table(&mut std::io::stdout())?;
//! # Ok(())
//! # }
//! ```

mod aggregator;
pub mod audit;
mod compliance;
mod conditions;
mod event;
mod journal;
mod notes;
mod obligations;
mod output;
mod ratios;
mod reference;
mod report;
mod stress;
mod table;
#[cfg(test)]
mod tests;
mod timetable;
mod trades;

pub use report::{Options, Report, ReportError, Section};
