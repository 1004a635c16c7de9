//! A matching simulator that speaks FIX.
