//! Reads Varco's config, instrument files and rulebooks.

mod codes;
mod document;
mod euronext;
mod fault;
mod instruments;
mod keys;
mod load;
mod overlaps;
mod parties;
mod password;
mod positions;
mod rehearsal;
mod rulebook;
mod settings;
mod sheet;
mod spelling;
mod starter;
mod text;

pub use euronext::{Import, import_euronext};
pub use fault::{Fault, Severity};
pub use load::{Config, load, load_with_env, load_without_secrets};
pub use overlaps::overlaps;
pub use parties::*;
pub use password::{PasswordError, hash_password};
pub use positions::Position;
pub use rulebook::{BUILT_IN_RULEBOOKS, load_rulebook};
pub use settings::{
    Access, Admin, Cluster, Durability, Endpoint, Excess, NatsLogin, Schedule, Secret, Settings,
    Token, Upstream, UpstreamTls,
};
pub use sheet::number::DecimalMark;
pub use starter::{Login, Starter, init, init_demo};
