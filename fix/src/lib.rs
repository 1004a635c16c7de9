//! FIX on bytes: framing, fields, dictionaries and the session state machine.

mod version;

pub use version::Version;
