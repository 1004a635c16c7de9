//! Scenarios played against the engine and its journal, on virtual time.
