//! The whole engine, behind three members' sessions and a venue's.
#![no_main]

use std::sync::LazyLock;

use varco_config::Config;

static CONFIG: LazyLock<Config> =
    LazyLock::new(|| varco_config::load(&varco_fuzz::site().path().join("gateway.toml")).unwrap());

libfuzzer_sys::fuzz_target!(|script: &[u8]| varco_gateway::fuzzing::run_engine(&CONFIG, script));
