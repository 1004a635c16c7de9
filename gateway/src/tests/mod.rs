//! Scenarios played against the engine and its journal, on virtual time.

mod allocations;
mod batches;
mod checks;
mod controls;
mod days;
mod derivatives;
mod exposure;
mod kills;
mod lost_numbers;
mod market_data;
mod operators;
mod orders;
mod quota;
mod quotes;
mod reconciliation;
mod restarts;
mod rfq;
mod rig;
mod routing;
mod session_faults;
mod status;
mod trades;
mod upstreams;
mod versions;
