//! The real engine, sessions and journal among model members and a model venue, on virtual time.
//!
//! One seed decides the config, the traffic and every fault. docs/testing.md says how to run it.

mod agreement;
mod coverage;
mod day;
mod fixture;
mod host;
mod injected_bugs;
mod ledgers;
mod link;
mod member;
mod oracle;
mod peer;
mod plan;
mod request;
mod sequence_checker;
mod snapshots;
mod venue;
mod world;

use std::{env, ops::Range, panic};

use self::{
    coverage::Coverage,
    injected_bugs::InjectedBug,
    world::{Options, World},
};

const DEFAULT_SEEDS: Range<u64> = 0..300;
const MAX_FAILURES: usize = 10;

/// What the run went through, or the words of the check that failed.
fn run(seed: u64, options: Options) -> Result<Coverage, String> {
    panic::catch_unwind(|| World::new(seed, options).run()).map_err(|cause| {
        let literal = cause.downcast_ref::<&str>().map(|text| (*text).to_owned());
        literal.or_else(|| cause.downcast_ref::<String>().cloned()).unwrap_or_default()
    })
}

fn chosen_seeds() -> Option<Range<u64>> {
    let number = |text: &str| text.parse::<u64>().expect("a seed is a whole number");
    if let Ok(seed) = env::var("VARCO_SEED") {
        return Some(number(&seed)..number(&seed) + 1);
    }
    let range = env::var("VARCO_SEEDS").ok()?;
    let (first, end) = range.split_once("..").expect("VARCO_SEEDS is a range, such as 0..1000");
    Some(number(first)..number(end))
}

#[test]
fn every_seed_holds() {
    let options = Options { trace: env::var_os("VARCO_SEED").is_some(), ..Options::default() };
    let (mut total, mut failures) = (Coverage::default(), Vec::new());
    for seed in chosen_seeds().unwrap_or(DEFAULT_SEEDS) {
        match run(seed, options) {
            Ok(coverage) => total.add(&coverage),
            Err(failure) => failures.push(format!(
                "seed {seed} fails: {failure}\n\
                 replay it with: VARCO_SEED={seed} cargo test -p varco-gateway --lib every_seed"
            )),
        }
        if failures.len() == MAX_FAILURES {
            break;
        } else if (seed + 1) % 1000 == 0 {
            println!("up to seed {seed}, {} failed: {total}", failures.len());
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    println!("in all: {total}");
    if chosen_seeds().is_none() {
        total.assert_complete();
    }
}

/// Each once showed a fault that the default seeds do not.
#[test]
fn seeds_that_once_failed_hold() {
    for seed in [
        611, 655, 880, 1812, 2865, 3105, 3856, 7491, 14_160, 19_560, 22_355, 26_559, 32_015,
        52_862, 66_103,
    ] {
        run(seed, Options::default()).unwrap();
    }
}

#[test]
fn a_seed_runs_the_same_way_twice() {
    assert_eq!(run(7, Options::default()), run(7, Options::default()));
}

/// A folder for a journal, in memory where that can be had.
pub(crate) fn scratch_folder() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}
