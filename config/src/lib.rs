//! Reads Varco's config, instrument files and rulebooks.

#[allow(dead_code)]
mod fault;
mod password;
mod rulebook;
mod settings;
#[allow(dead_code)]
mod text;

pub use fault::{Fault, Severity};
pub use password::{PasswordError, hash_password};
pub use rulebook::{BUILT_IN_RULEBOOKS, load_rulebook};
pub use settings::{
    Credential, Durability, Endpoint, Member, Role, Schedule, Secret, Settings, Upstream,
    UpstreamTls,
};
