//! Daily reports from Varco's journal.
