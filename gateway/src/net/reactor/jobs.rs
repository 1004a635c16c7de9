//! Runs operators' jobs, between orders.

use super::Reactor;
use crate::channels::{Commit, Job};

impl Reactor {
    /// A reply that cannot be sent is ignored: the operator has hung up.
    pub(super) fn run_job(&mut self, job: Job) {
        let now = self.clock.now();
        match job {
            Job::Read(read) => read(&self.node.engine, now),
            Job::Change { change, reply } => {
                change(&mut self.node.engine, now);
                self.publish_halted_upstreams();
                self.commit_and_send(now);
                let commit = match &mut self.barrier {
                    Some(barrier) => Commit::Pending(barrier.add_waiter(self.node.journal.end())),
                    None => Commit::Durable,
                };
                // Again for the new waiter, which may need a sync or be free to go at once.
                self.commit_and_send(now);
                if self.failure.is_none() {
                    let _ = reply.send(commit);
                }
            }
            Job::SwapLatencies { empty, reply } => {
                if let Some(timer) = &mut self.request_timer {
                    let _ = reply.send(timer.swap_latencies(empty));
                }
            }
        }
    }
}
