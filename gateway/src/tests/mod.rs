//! Scenarios played against the engine and its journal, on virtual time.

mod allocations;
mod checks;
mod controls;
mod days;
mod derivatives;
mod exposure;
mod market_data;
mod operators;
mod orders;
mod quota;
mod quotes;
mod restarts;
mod rfq;
mod rig;
mod session_faults;
mod upstreams;
mod versions;
