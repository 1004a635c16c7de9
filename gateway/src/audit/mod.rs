//! Reads the journal as an audit trail.
