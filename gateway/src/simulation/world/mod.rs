//! One run: spells of traffic and faults, each followed by a calm in which all must add up.

mod faults;
mod network;
mod night;

use std::time::Duration;

use fastrand::Rng;
use varco_fix::{Moment, Now, Parser};

use self::faults::Death;
use super::{
    Plant, agreement,
    host::Host,
    link::Link,
    member::Trader,
    oracle::Oracle,
    plan::{MORNING, Plan, pick},
    tally::Tally,
    tap::Tap,
    venue::Venue,
};
use crate::engine::{SessionId, ledger::Scope};

const STEPS: usize = 440;
const MAX_CALM_ROUNDS: usize = 2000;
/// Links go by session number, and upstreams are numbered first.
const VENUE: usize = 0;

#[derive(Clone, Copy, Default)]
pub(super) struct Options {
    pub(super) plant: Option<Plant>,
    /// Print every message and fault.
    pub(super) trace: bool,
    /// Write small segments and delete none.
    pub(super) archival: bool,
}

pub(super) struct World {
    rng: Rng,
    now: Now,
    options: Options,
    roughness: u32,
    days: usize,
    host: Host,
    venue: Venue,
    /// Member `n` is on link `n + 1`.
    traders: Vec<Trader>,
    links: Vec<Link>,
    taps: Vec<Tap>,
    oracle: Oracle,
    parser: Parser,
    /// How the gateway will die when it next has something to journal.
    doom: Option<Death>,
    restart_at: Moment,
    starts: u32,
    killed: Option<(Scope, Vec<usize>)>,
}

impl World {
    pub(super) fn new(seed: u64, options: Options) -> Self {
        let mut rng = Rng::with_seed(seed);
        let now = MORNING;
        let mut plan = Plan::draw(&mut rng);
        if options.archival {
            (plan.segment_bytes, plan.config.settings.retention) = (16 << 10, Duration::MAX);
        }
        let oracle = Oracle::new(plan.config.settings.clone());
        let members = oracle.settings.members.iter().enumerate();
        let traders: Vec<_> = members.map(|(n, member)| Trader::new(n, member, &mut rng)).collect();
        let resets = [false].into_iter().chain(traders.iter().map(Trader::resets));
        let taps: Vec<_> = resets.map(Tap::new).collect();
        options.plant.inspect(|plant| plant.misconfigure(&mut plan.config));
        Self {
            venue: Venue::new(&plan, options.plant, rng.fork(), now),
            roughness: plan.roughness,
            days: plan.days,
            host: Host::new(plan),
            links: taps.iter().map(|_| Link::default()).collect(),
            rng,
            now,
            options,
            traders,
            taps,
            oracle,
            parser: Parser::default(),
            doom: None,
            restart_at: now.steady,
            starts: 0,
            killed: None,
        }
    }

    pub(super) fn run(mut self) -> Tally {
        self.come_to_rest();
        let spells = self.days.max(2);
        for spell in 0..spells {
            if (1..self.days).contains(&spell) {
                self.pass_night();
            }
            self.run_spell(STEPS / spells);
        }
        self.oracle.tally
    }

    /// Leaves a closed journal with two snapshots, and with requests in flight at its end.
    pub(super) fn leave_journal(mut self) -> Host {
        self.come_to_rest();
        while self.host.folder.snapshots().unwrap().len() < 2 {
            self.run_spell(STEPS / 2);
            self.host.keep_house();
        }
        self.roughness = 0;
        (0..STEPS / 8).for_each(|_| self.step());
        self.host.node.take().unwrap().journal.close().unwrap();
        self.host
    }

    fn run_spell(&mut self, steps: usize) {
        (0..steps).for_each(|_| self.step());
        self.come_to_rest();
        self.oracle.check_at_rest(&self.venue.book.orders);
        let ledger = self.host.node.as_ref().unwrap().engine.ledger();
        agreement::check(ledger, &self.venue.book, &self.oracle);
        self.check_recovery();
    }

    fn step(&mut self) {
        if self.rng.u32(..1000) < self.roughness {
            return self.inject_fault();
        }
        let member = self.rng.usize(1..self.links.len());
        match self.rng.u8(..100) {
            0..18 => {
                for _ in 0..pick(&mut self.rng, &[1, 1, 1, 2, 3, 7]) {
                    self.traders[member - 1].act(&mut self.oracle, &mut self.rng, self.now);
                }
                self.exchange_some(member);
            }
            18..26 => self.venue.act(&mut self.oracle, self.now),
            26..44 => self.exchange_some(VENUE),
            44..78 => self.exchange_some(member),
            78..80 if self.host.keep_house() => self.oracle.tally.count("snapshots"),
            _ => {
                let millis = pick(&mut self.rng, &[1, 10, 50, 100, 250]);
                self.pass(Duration::from_millis(millis));
            }
        }
    }

    fn pass(&mut self, time: Duration) {
        self.now = self.now + time;
        if self.host.node.is_none() && self.now.steady >= self.restart_at {
            self.trace(format_args!("the gateway starts"));
            self.starts += 1;
            self.host.start(self.gateway_now());
        }
        self.tick();
        self.mend_halted_upstream();
    }

    /// Mends every fault, and lets everything that is waiting or in flight run its course.
    fn come_to_rest(&mut self) {
        self.trace(format_args!("calm"));
        self.doom = None;
        self.host.free_disk();
        self.links.iter_mut().for_each(|link| link.stalled_until = Moment::default());
        for _ in 0..MAX_CALM_ROUNDS {
            self.exchange_all();
            if self.is_at_rest() {
                self.venue.is_restarting = false;
                return;
            }
            self.restart_at = self.now.steady;
            self.pass(Duration::from_millis(500));
        }
        panic!("the gateway never comes to rest");
    }

    fn is_at_rest(&self) -> bool {
        let Some(node) = &self.host.node else { return false };
        let ledger = node.engine.ledger();
        let is_idle = |id| {
            let state = ledger.session(id);
            let waiting = state.quota_queue.len() + state.undelivered.len();
            let parked = state.queued_orders.len() + state.queued_cancels.len();
            node.engine.session(id).is_active() && waiting + parked == 0
        };
        self.links.iter().all(Link::is_whole)
            && ledger.session_ids().all(is_idle)
            && agreement::is_settled(ledger)
    }

    fn check_recovery(&self) {
        // That fault shifts the live quota windows, and is to be caught by its effect.
        if self.options.plant != Some(Plant::QuotaForgottenAtRestart) {
            self.host.check_recovery();
        }
    }

    fn gateway_now(&self) -> Now {
        let forgets = self.options.plant == Some(Plant::QuotaForgottenAtRestart);
        let skew = Duration::from_secs(if forgets { self.starts.into() } else { 0 });
        Now { utc: self.now.utc, steady: self.now.steady + skew }
    }

    fn trace(&self, what: std::fmt::Arguments) {
        if self.options.trace {
            println!("{} {what}", self.now.utc);
        }
    }
}

fn session(link: usize) -> SessionId {
    SessionId(link as u32)
}
