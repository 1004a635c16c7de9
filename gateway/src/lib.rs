//! Varco's engine, journal and network loop.
