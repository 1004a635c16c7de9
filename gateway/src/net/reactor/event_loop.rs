//! The engine's thread: sockets first, then other threads' messages, deadlines and warming up.

use std::{io, ops::ControlFlow, time::Duration};

use tokio::sync::{mpsc::Receiver, watch};
use varco_fix::Moment;

use super::{
    Reactor,
    channels::{Channels, Message, Receivers},
};
use crate::{
    channels::{Acknowledgement, Control, Inbox},
    journal::JournalError,
    net::new_connection::NewConnection,
};

/// A cluster's stream grows even when no order comes, and is trimmed only where a segment starts.
const MAX_CLUSTER_SEGMENT_AGE: Duration = Duration::from_secs(3600);

/// Why the reactor returned.
#[derive(Clone, Copy)]
pub(crate) enum Exit {
    /// The gateway was told to stop.
    Stopped,
    /// The role of active gateway was handed over or lost.
    TermEnded,
}

impl Reactor {
    /// Every connection is dropped when this returns, so nothing is sent after a failure.
    /// `acknowledgements` is present in a cluster.
    pub(crate) fn run<E: From<JournalError> + From<io::Error>>(
        mut self,
        new_connections: Receiver<NewConnection>,
        inbox: &mut Inbox,
        acknowledgements: Option<watch::Receiver<Acknowledgement>>,
    ) -> Result<Exit, E> {
        if let Some(acknowledgements) = &acknowledgements {
            // That of the claim which won the election. It brings the first lease.
            self.handle_acknowledgement(*acknowledgements.borrow());
            self.roll_at = Some(self.clock.steady() + MAX_CLUSTER_SEGMENT_AGE);
        }
        let sleeps = !self.engine().settings().busy_poll;
        let poll_waker = sleeps.then(|| self.connections.waker()).transpose()?;
        let receivers = Receivers { inbox, new_connections, acknowledgements };
        let mut channels = Channels::new(receivers, poll_waker);
        let mut timeout = Duration::ZERO;
        loop {
            self.connections.wait(timeout)?;
            let has_read = self.read_connections();
            self.take_failure()?;
            // One message and one slice of timed work, so that the sockets soon have another turn.
            if channels.may_have_message()
                && let Some(message) = channels.try_next()
                && self.handle_message(message).is_break()
            {
                return Ok(self.exit);
            }
            let now = self.clock.steady();
            let has_deadline = self.next_deadline() <= now;
            if has_deadline {
                self.handle_deadlines(now);
            }
            while self.failure.is_none()
                && let Some(id) = self.connections.next_to_check()
            {
                self.check_connection(id);
            }
            self.take_failure()?;
            if self.engine().has_shut_down() {
                self.node.journal.close()?;
                return Ok(self.exit);
            }
            match &mut self.warm_up {
                Some(warm_up) if has_read || has_deadline => warm_up.postpone(now),
                Some(warm_up) => warm_up.step_if_due(now),
                None if sleeps => timeout = self.time_to_sleep(&channels),
                None => {}
            }
        }
    }

    fn take_failure(&mut self) -> Result<(), JournalError> {
        self.failure.take().map_or(Ok(()), Err)
    }

    #[inline(never)]
    fn handle_message(&mut self, message: Message) -> ControlFlow<()> {
        match message {
            Message::Control(Control::Stop) => {
                self.exit = Exit::Stopped;
                self.begin_shutdown();
            }
            Message::Control(Control::JournalSynced) => self.handle_synced(),
            Message::Control(Control::JournalFailed(error)) => self.failure = Some(error),
            Message::Connection(connection) => self.handle_arrival(connection),
            Message::Job(job) => self.run_job(job),
            Message::Acknowledgement(next) => self.handle_acknowledgement(next),
            Message::TermEnded => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    }

    fn time_to_sleep(&self, channels: &Channels) -> Duration {
        if channels.may_have_message() || self.connections.has_readable() && self.may_read() {
            return Duration::ZERO;
        }
        // With an earlier reading, work that is due would wait for epoll's whole millisecond.
        self.next_deadline().since(self.clock.steady())
    }

    fn next_deadline(&self) -> Moment {
        let others = [self.connections.next_resumption(), self.arrivals.next_check, self.roll_at];
        others.into_iter().flatten().fold(self.engine_deadline, Moment::min)
    }

    #[inline(never)]
    fn handle_deadlines(&mut self, now: Moment) {
        self.connections.resume_due(now);
        self.check_arrivals(now);
        if self.roll_at.is_some_and(|at| at <= now) {
            self.roll_at = Some(now + MAX_CLUSTER_SEGMENT_AGE);
            self.roll_journal();
        }
        if self.engine_deadline <= now {
            let now = self.clock.now();
            self.node.engine.handle_timeout(now);
            self.commit_and_send(now);
        }
    }
}
