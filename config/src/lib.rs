//! Reads Varco's config, instrument files and rulebooks, and QuickFIX's settings.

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
mod quickfix;
mod rehearsal;
mod rulebook;
mod schedule;
mod settings;
mod sheet;
mod spelling;
mod starter;
mod text;
mod upstream;

pub use euronext::{Import, import_euronext};
pub use fault::{Fault, Severity};
pub use load::{Config, load, load_with_env, load_without_secrets};
pub use overlaps::overlaps;
pub use parties::*;
pub use password::{PasswordError, hash_password};
pub use positions::Position;
pub use quickfix::{QuickFixConfig, QuickFixSession};
pub use rulebook::{BUILT_IN_RULEBOOKS, load_rulebook};
pub use schedule::Schedule;
pub use settings::{
    Access, Admin, Cluster, Durability, Excess, NatsLogin, Secret, Settings, Token, UpstreamTls,
};
pub use sheet::number::DecimalMark;
pub use starter::{Login, Starter, init, init_demo, init_for_venue};
pub use upstream::{Dialect, Endpoint, OptiqAccess, Upstream};
