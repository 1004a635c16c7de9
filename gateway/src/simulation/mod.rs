//! A seeded simulation of members, a venue and their faults.
