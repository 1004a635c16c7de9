//! Reads Varco's config, instrument files and rulebooks.

mod fault;
mod settings;

pub use fault::{Fault, Severity};
pub use settings::{
    Credential, Durability, Endpoint, Member, Role, Schedule, Secret, Settings, Upstream,
    UpstreamTls,
};
