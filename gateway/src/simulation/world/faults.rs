//! What goes wrong, and what operators do.

use std::time::Duration;

use serde_json::json;

use super::{VENUE, World, session};
use crate::{
    engine::{Attribution, ledger::Scope},
    node::Node,
    simulation::{InjectedBug, peer::Peer, plan::pick, venue::Quirk},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    /// Part of a step's records is written, or none.
    WhileJournalling,
    /// They are journalled, and some sessions are yet to be written to.
    WhileSending,
    /// The journal is closed first.
    Orderly,
}

impl World {
    pub(super) fn inject_fault(&mut self) {
        let member = self.rng.usize(1..self.links.len());
        match self.rng.u8(..28) {
            0..4 => self.pending_exit = Some(Exit::WhileJournalling),
            4..7 => self.pending_exit = Some(Exit::WhileSending),
            7..10 => self.cut(VENUE),
            10..13 => self.cut(member),
            13 => self.hang_up(member),
            14 => self.log_out(member),
            15 => self.stall(VENUE, 1),
            16 => self.stall(member, 60),
            17 | 18 => self.idle(),
            19 => self.flip_kill_switch(member),
            20 => self.host.fill_disk(),
            21 => self.host.free_disk(),
            22 => self.shut_down(),
            23..26 if self.venue.quirks.has(Quirk::LosesReports) => self.fail_venue_over(false),
            26 if self.venue.quirks.has(Quirk::ForgetsNumbers) => self.fail_venue_over(true),
            _ => self.check_recovery(),
        }
    }

    fn cut(&mut self, link: usize) {
        self.trace(format_args!("link {link} is cut"));
        self.links[link].sever(&mut self.rng);
        self.oracle.coverage.count("cuts");
    }

    /// The venue keeps its book, but not what it has sent, and perhaps not its numbers.
    fn fail_venue_over(&mut self, forgets_numbers: bool) {
        self.cut(VENUE);
        self.hang_up(VENUE);
        while !self.links[VENUE].is_closed() {
            self.exchange(VENUE, usize::MAX, usize::MAX);
        }
        (0..self.rng.u8(..4)).for_each(|_| self.venue.act(&mut self.oracle, self.now));
        let Some(node) = &self.host.node else { return };
        let missed = node.engine.ledger().session(session(VENUE)).next_in;
        if self.venue.is_restarting || !self.venue.lose_reports(missed, &mut self.oracle) {
            return;
        }
        self.trace(format_args!("the venue loses all from {missed}; forgets: {forgets_numbers}"));
        if forgets_numbers {
            self.venue.forget_numbers();
            self.oracle.has_lost_numbers = true;
        }
    }

    /// An operator asks the venue for its next number, or just starts from 1.
    pub(super) fn resume_halted_upstream(&mut self) {
        let (now, is_closed) = (self.gateway_now(), self.links[VENUE].is_closed());
        let is_halted = |node: &&mut Node| is_closed && node.engine.is_halted(session(VENUE));
        let Some(node) = self.host.node.as_mut().filter(is_halted) else { return };
        let next_in = pick(&mut self.rng, &[1, self.venue.peer.session.next_out().get()]);
        let action = json!({"action": "sequence", "comp_id": "VENUE", "next_in": next_in});
        let attribution = Attribution { who: "operator".to_owned(), why: "agreed".to_owned() };
        // It is refused while the disk is full.
        if node
            .engine
            .handle_action(&attribution, &serde_json::from_value(action).unwrap(), now)
            .is_err()
        {
            return;
        }
        self.oracle.coverage.count("halted upstreams");
        self.settle();
    }

    fn stall(&mut self, link: usize, most_seconds: u64) {
        let time = Duration::from_millis(self.rng.u64(..most_seconds * 1000));
        self.links[link].stalled_until = self.now.steady + time;
        self.oracle.coverage.count("stalls");
    }

    /// A member that logs out reads on until it is answered, as FIX requires.
    fn log_out(&mut self, link: usize) {
        let now = self.now;
        if !self.links[link].is_connected() || self.links[link].stalled_until > now.steady {
            return;
        }
        let pending_exit = self.pending_exit.take();
        let Peer { session, store, .. } = self.peer(link);
        session.log_out("done", store, now);
        while self.links[link].peer_end_open && self.exchange(link, usize::MAX, usize::MAX) {}
        if self.links[link].peer_end_open {
            self.hang_up(link);
        }
        self.pending_exit = pending_exit;
    }

    /// Seconds go by. The venue may be away for them, but it never sits on what it has been
    /// sent: one that does so until an order is stale, and then books it, cannot be kept in step.
    fn idle(&mut self) {
        self.links[VENUE].stalled_until = self.now.steady;
        let is_away = self.rng.bool();
        if is_away {
            self.cut(VENUE);
        }
        while !self.links[VENUE].is_closed() && self.exchange(VENUE, usize::MAX, usize::MAX) {}
        let seconds = pick(&mut self.rng, &[1, 6, 6, 33]);
        if self.links[VENUE].is_closed() {
            self.links[VENUE].stalled_until = self.now.steady + Duration::from_secs(seconds);
        }
        self.advance_time(Duration::from_secs(seconds));
    }

    fn shut_down(&mut self) {
        let now = self.gateway_now();
        if let Some(node) = &mut self.host.node {
            node.engine.handle_shutdown(now);
            self.settle();
        }
    }

    /// An operator waits for the answer, so a crash never leaves the switch's state unknown.
    fn flip_kill_switch(&mut self, link: usize) {
        let now = self.gateway_now();
        let Some(node) = &mut self.host.node else { return };
        let firm_of = |link| node.engine.ledger().session(session(link)).firm;
        let (scope, members): (_, Vec<_>) = self.killed.clone().unwrap_or_else(|| {
            let all = 0..self.traders.len();
            match self.rng.u8(..5) {
                0 => (Scope::Gateway, all.collect()),
                1 | 2 => (Scope::Member(session(link)), vec![link - 1]),
                _ => {
                    let same_firm = all.filter(|n| firm_of(n + 1) == firm_of(link));
                    (Scope::Firm(firm_of(link).unwrap()), same_firm.collect())
                }
            }
        });
        let on = self.killed.take().is_none();
        node.engine.handle_timeout(now);
        node.commit(now).unwrap();
        node.engine.set_kill_switch(scope, on);
        if self.options.bug == Some(InjectedBug::UnjournalledChange) && !on {
            node.engine.handle_committed(node.journal.end());
        }
        node.commit(now).unwrap();
        self.trace(format_args!("kill switch for {scope:?}: {on}"));
        for &member in &members {
            let stops = &mut self.oracle.stopped[member];
            match stops.last_mut().filter(|_| !on) {
                Some((_, until)) => *until = Some(now.utc),
                None => {
                    stops.push((now.utc, None));
                    self.oracle.cancel_cutoff[member] = now.utc;
                }
            }
        }
        self.killed = on.then_some((scope, members));
        self.settle();
    }

    pub(super) fn exit_gateway(&mut self, exit: Exit) {
        self.trace(format_args!("the gateway dies: {exit:?}"));
        match exit {
            Exit::WhileJournalling => {
                if self.has(InjectedBug::SendBeforeJournalling) {
                    self.write_to_some(1.0);
                }
                self.host.write_torn(&mut self.rng);
                self.oracle.coverage.count("torn writes");
            }
            Exit::WhileSending => self.crash_while_sending(),
            Exit::Orderly => self.host.node.as_mut().unwrap().journal.close().unwrap(),
        }
        self.oracle.coverage.count(if exit == Exit::Orderly { "shutdowns" } else { "crashes" });
        self.host.node = None;
        for link in 0..self.links.len() {
            if self.links[link].gateway_end_open {
                self.links[link].sever(&mut self.rng);
                self.close_gateway_end(link);
            }
        }
        let downtime = pick(&mut self.rng, &[0, 0, 0, 100, 500]);
        self.restart_at = self.now.steady + Duration::from_millis(downtime);
    }

    fn crash_while_sending(&mut self) {
        let now = self.gateway_now();
        let node = self.host.node.as_mut().unwrap();
        let (start, length) = (node.journal.end(), node.engine.records().len());
        node.commit(now).unwrap();
        let stayed = node.journal.end() == start.plus(length);
        self.check_recovery();
        self.write_to_some(0.5);
        if self.has(InjectedBug::LostRecord) && stayed {
            self.host.overwrite(start, &vec![0; length]);
        }
    }

    /// It stops if a connection that it closes brings new records, which are not yet journalled.
    fn write_to_some(&mut self, share: f32) {
        let pending = |world: &Self| world.host.node.as_ref().unwrap().engine.records().len();
        let before = pending(self);
        for link in 0..self.links.len() {
            if self.rng.f32() < share && pending(self) == before {
                self.write_as_gateway(link);
            }
        }
    }
}
