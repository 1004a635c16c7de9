//! What a seed decides before the first message: the config, and how often faults occur.

use std::{fs, sync::LazyLock, time::Duration};

use fastrand::Rng;
use varco_config::{Config, Member, OverQuota, Role};
use varco_fix::{Now, Timestamp, Version};
use varco_validator::{Quantity, Value};

use super::venue::Quirks;

/// 09:00 UTC on 18 December 2026.
pub(super) const MORNING: Now = Now::at(Timestamp::from_nanos(1_797_584_400_000_000_000));
pub(super) const SYMBOLS: [&str; 2] = ["ALFA", "BETA"];

pub(super) const STATIC_CENTS: u64 = 10_000;
/// The instrument whose positions the gateway keeps, since they have a limit.
pub(super) const FUTURE: &str = "BETA";

/// `Request::breach` states the same limits in its own terms.
const INSTRUMENTS: &str =
    "symbol,market,class,static_price,lot,tick,max_qty,x,maturity,open_interest
ALFA,EXM,share,100,10,0.05,1000,10,,
BETA,IDEM,wheat-future,100,10,0.05,1000,10,2027-05-10,40000
";

pub(super) static BASE: LazyLock<Config> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("instruments.csv"), INSTRUMENTS).unwrap();
    fs::write(folder.path().join("gateway.toml"), include_str!("gateway.toml")).unwrap();
    varco_config::load(&folder.path().join("gateway.toml")).unwrap()
});

pub(super) struct Plan {
    pub(super) config: Config,
    pub(super) segment_bytes: usize,
    /// How many trading days the run spans.
    pub(super) days: usize,
    /// Of a thousand steps, how many are faults.
    pub(super) faults_per_thousand: u32,
    /// Of a hundred requests, how many the venue refuses for no reason.
    pub(super) refusals: u32,
    pub(super) quirks: Quirks,
}

impl Plan {
    pub(super) fn draw(rng: &mut Rng) -> Self {
        let mut config = BASE.clone();
        let settings = &mut config.settings;
        settings.stale_after = Duration::from_secs(pick(rng, &[5, 30]));
        settings.retention = pick(rng, &[Duration::ZERO, Duration::MAX]);
        settings.excess.tolerated_seconds = pick(rng, &[1, 5]);
        settings.schedule.take_if(|_| rng.bool());
        let upstream = &mut settings.upstreams[0];
        upstream.version = pick(rng, &Version::ALL);
        upstream.tps = pick(rng, &[None, None, Some(3), Some(15)]);
        settings.members.iter_mut().for_each(|member| draw_member(member, rng));
        for firm in &mut settings.firms {
            firm.tps = pick(rng, &[None, None, Some(6)]);
            firm.max_open_value = pick(rng, &[None, Some(euros(60_000))]);
            firm.max_day_value = pick(rng, &[None, None, Some(euros(150_000))]);
        }
        Self {
            config,
            segment_bytes: pick(rng, &[4 << 10, 16 << 10, 64 << 10]),
            days: pick(rng, &[1, 1, 1, 4]),
            faults_per_thousand: pick(rng, &[5, 30, 80]),
            refusals: pick(rng, &[0, 5, 20]),
            quirks: Quirks::draw(rng),
        }
    }
}

fn draw_member(member: &mut Member, rng: &mut Rng) {
    member.version = pick(rng, &Version::ALL);
    member.tps = pick(rng, &[2, 5, 50]);
    member.over_quota = pick(rng, &[OverQuota::Reject, OverQuota::Queue]);
    member.exempt_cancels = rng.u8(..4) == 0;
    member.reset_on_logon = rng.u8(..6) == 0;
    member.cancel_on_disconnect = member.role != Role::Supervisor && rng.u8(..3) == 0;
    member.cancel_on_logout = member.cancel_on_disconnect;
    member.max_qty = pick(rng, &[None, Some(Quantity::from_raw(150 * Quantity::ONE.raw()))]);
}

pub(super) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn euros(amount: i64) -> Value {
    Value::from_raw(amount * Value::ONE.raw())
}

/// To the nearest: a missed fill is valued by an average price, which is itself rounded.
pub(super) fn cents(value: Value) -> i64 {
    let cent = Value::ONE.raw() / 100;
    (value.raw() + cent / 2).div_euclid(cent)
}
