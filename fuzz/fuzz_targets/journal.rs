//! Recovery from a segment or a snapshot.
#![no_main]

use std::sync::LazyLock;

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(varco_fuzz::site);

libfuzzer_sys::fuzz_target!(|file: &[u8]| varco_gateway::fuzzing::read_journal(
    FOLDER.path(),
    file
));
