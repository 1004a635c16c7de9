//! One run: rounds of traffic and faults. After each, the faults are cleared and all is checked.

mod day_change;
mod faults;
mod network;

use std::time::Duration;

use fastrand::Rng;
use varco_fix::{Moment, Now, Parser};

use self::faults::Exit;
use super::{
    InjectedBug, agreement,
    coverage::Coverage,
    host::Host,
    link::Link,
    member::Trader,
    oracle::Oracle,
    plan::{MORNING, Plan, pick},
    sequence_checker::SequenceChecker,
    venue::Venue,
};
use crate::engine::{SessionId, ledger::Scope};

const STEPS: usize = 440;
const MAX_QUIESCE_ATTEMPTS: usize = 2000;
/// Links go by session number, and upstreams are numbered first.
const VENUE: usize = 0;

#[derive(Clone, Copy, Default)]
pub(super) struct Options {
    pub(super) bug: Option<InjectedBug>,
    /// Print every message and fault.
    pub(super) trace: bool,
    /// Write small segments and delete none.
    pub(super) keep_all_segments: bool,
}

pub(super) struct World {
    rng: Rng,
    now: Now,
    options: Options,
    faults_per_thousand: u32,
    days: usize,
    host: Host,
    venue: Venue,
    /// Member `n` is on link `n + 1`.
    traders: Vec<Trader>,
    links: Vec<Link>,
    sequence_checkers: Vec<SequenceChecker>,
    oracle: Oracle,
    parser: Parser,
    /// How the gateway will exit when it next has something to journal.
    pending_exit: Option<Exit>,
    restart_at: Moment,
    starts: u32,
    killed: Option<(Scope, Vec<usize>)>,
}

impl World {
    pub(super) fn new(seed: u64, options: Options) -> Self {
        let mut rng = Rng::with_seed(seed);
        let now = MORNING;
        let mut plan = Plan::draw(&mut rng);
        if options.keep_all_segments {
            (plan.segment_bytes, plan.config.settings.retention) = (16 << 10, Duration::MAX);
        }
        let oracle = Oracle::new(plan.config.settings.clone());
        let members = oracle.settings.members.iter().enumerate();
        let traders: Vec<_> = members.map(|(n, member)| Trader::new(n, member, &mut rng)).collect();
        let resets = [false].into_iter().chain(traders.iter().map(Trader::resets));
        let sequence_checkers: Vec<_> = resets.map(SequenceChecker::new).collect();
        if let Some(bug) = options.bug {
            bug.misconfigure(&mut plan.config);
        }
        Self {
            venue: Venue::new(&plan, options.bug, rng.fork(), now),
            faults_per_thousand: plan.faults_per_thousand,
            days: plan.days,
            host: Host::new(plan),
            links: sequence_checkers.iter().map(|_| Link::default()).collect(),
            rng,
            now,
            options,
            traders,
            sequence_checkers,
            oracle,
            parser: Parser::default(),
            pending_exit: None,
            restart_at: now.steady,
            starts: 0,
            killed: None,
        }
    }

    pub(super) fn run(mut self) -> Coverage {
        self.quiesce();
        let rounds = self.days.max(2);
        for round in 0..rounds {
            if (1..self.days).contains(&round) {
                self.change_day();
            }
            self.run_round(STEPS / rounds);
        }
        self.oracle.coverage
    }

    /// Leaves a closed journal with two snapshots, and with requests in flight at its end.
    pub(super) fn leave_journal(mut self) -> Host {
        self.quiesce();
        while self.host.folder.snapshots().unwrap().len() < 2 {
            self.run_round(STEPS / 2);
            self.host.maintain_journal();
        }
        self.faults_per_thousand = 0;
        (0..STEPS / 8).for_each(|_| self.step());
        self.host.node.take().unwrap().journal.close().unwrap();
        self.host
    }

    fn run_round(&mut self, steps: usize) {
        (0..steps).for_each(|_| self.step());
        self.quiesce();
        self.oracle.check_quiescent(&self.venue.book.orders);
        let ledger = self.host.node.as_ref().unwrap().engine.ledger();
        agreement::check(ledger, &self.venue.book, &self.oracle);
        self.check_recovery();
    }

    fn step(&mut self) {
        if self.rng.u32(..1000) < self.faults_per_thousand {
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
            78..80 if self.host.maintain_journal() => self.oracle.coverage.count("snapshots"),
            _ => {
                let millis = pick(&mut self.rng, &[1, 10, 50, 100, 250]);
                self.advance_time(Duration::from_millis(millis));
            }
        }
    }

    fn advance_time(&mut self, time: Duration) {
        self.now = self.now + time;
        if self.host.node.is_none() && self.now.steady >= self.restart_at {
            self.trace(format_args!("the gateway starts"));
            self.starts += 1;
            self.host.start(self.gateway_now());
        }
        self.tick();
        self.resume_halted_upstream();
    }

    /// Clears every fault, and lets everything that is waiting or in flight run its course.
    fn quiesce(&mut self) {
        self.trace(format_args!("faults are cleared"));
        self.pending_exit = None;
        self.host.free_disk();
        self.links.iter_mut().for_each(|link| link.stalled_until = Moment::default());
        for _ in 0..MAX_QUIESCE_ATTEMPTS {
            self.exchange_all();
            if self.is_quiescent() {
                self.venue.is_restarting = false;
                return;
            }
            self.restart_at = self.now.steady;
            self.advance_time(Duration::from_millis(500));
        }
        panic!("the gateway never comes to rest");
    }

    fn is_quiescent(&self) -> bool {
        let Some(node) = &self.host.node else { return false };
        let ledger = node.engine.ledger();
        let is_idle = |id| {
            let state = ledger.session(id);
            let backlog = state.quota_queue.len() + state.undelivered.len();
            let queued = state.queued_orders.len() + state.queued_cancels.len();
            node.engine.session(id).is_active() && backlog + queued == 0
        };
        self.links.iter().all(Link::is_connected)
            && ledger.session_ids().all(is_idle)
            && agreement::is_settled(ledger)
    }

    fn check_recovery(&mut self) {
        // That bug shifts the live quota windows, and is to be caught by its effect.
        if self.options.bug != Some(InjectedBug::QuotaForgottenAtRestart) {
            self.host.check_recovery();
        }
    }

    fn gateway_now(&self) -> Now {
        let forgets = self.options.bug == Some(InjectedBug::QuotaForgottenAtRestart);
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
