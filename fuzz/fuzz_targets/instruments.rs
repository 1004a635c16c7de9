//! The instrument reader, and the compiling of limits for what it reads.
#![no_main]

use std::{fs, sync::LazyLock};

use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(varco_fuzz::site);

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    fs::write(FOLDER.path().join("instruments.csv"), file).unwrap();
    match varco_config::load(&FOLDER.path().join("gateway.toml")) {
        Ok(config) => config.catalog.ids().for_each(|id| {
            let symbol = config.catalog.instrument(id).symbol.as_bytes();
            assert_eq!(config.catalog.by_symbol(symbol), Some(id));
        }),
        Err(faults) => assert!(faults.iter().any(|fault| fault.is_error())),
    }
});
