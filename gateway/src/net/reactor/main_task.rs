//! The main task on the engine's thread: deadlines, new connections, operators' jobs, and stopping.

use std::{cell::RefCell, future::pending, rc::Rc, time::Duration};

use tokio::{
    sync::{mpsc::Receiver, watch},
    task::{spawn_local, yield_now},
    time::sleep_until,
};

use super::{Reactor, connection_task};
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

/// No other task runs after this returns, so nothing is sent after a failure.
/// `acknowledgements` is present in a cluster.
pub(crate) async fn run(
    mut reactor: Reactor,
    mut new_connections: Receiver<NewConnection>,
    inbox: &mut Inbox,
    mut acknowledgements: Option<watch::Receiver<Acknowledgement>>,
) -> Result<Exit, JournalError> {
    let clock = reactor.clock;
    let wake_up = reactor.wake_main_task.clone();
    if reactor.engine().settings().busy_poll {
        spawn_local(spin());
    }
    if let Some(acknowledgements) = &acknowledgements {
        // That of the claim which won the election. It brings the first lease.
        reactor.handle_acknowledgement(*acknowledgements.borrow());
    }
    let reactor = Rc::new(RefCell::new(reactor));
    let mut roll_at = clock.steady() + MAX_CLUSTER_SEGMENT_AGE;
    // An engine that shuts down without being told to stop is handing over.
    let mut exit = Exit::TermEnded;
    loop {
        let deadline = reactor.borrow_mut().handle_timeout();
        if let Some(error) = reactor.borrow_mut().failure.take() {
            return Err(error);
        }
        if reactor.borrow().engine().has_shut_down() {
            reactor.borrow_mut().node.journal.close()?;
            return Ok(exit);
        }
        // Work that is waiting goes on at once, but only after the sockets have had a turn.
        yield_now().await;
        let now = clock.steady();
        if acknowledgements.is_some() && roll_at <= now {
            roll_at = now + MAX_CLUSTER_SEGMENT_AGE;
            reactor.borrow_mut().roll_journal();
        }
        tokio::select! {
            biased;
            Some(control) = inbox.control.recv() => match control {
                Control::Stop => {
                    exit = Exit::Stopped;
                    reactor.borrow_mut().begin_shutdown();
                }
                Control::JournalSynced => reactor.borrow_mut().handle_synced(),
                Control::JournalFailed(error) => reactor.borrow_mut().failure = Some(error),
            },
            Some(connection) = new_connections.recv() => {
                spawn_local(connection_task::run(reactor.clone(), connection));
            }
            Some(job) = inbox.jobs.recv() => reactor.borrow_mut().run_job(job),
            next = next_acknowledgement(&mut acknowledgements) => match next {
                Some(next) => reactor.borrow_mut().handle_acknowledgement(next),
                None => return Ok(exit),
            },
            // A timer would round a deadline that has passed up to the next millisecond.
            () = std::future::ready(()), if deadline <= now => {}
            () = wake_up.notified() => {}
            () = sleep_until(clock.instant(deadline)) => {}
        }
    }
}

/// `None` once the term is over. Outside a cluster it never returns.
async fn next_acknowledgement(
    acknowledgements: &mut Option<watch::Receiver<Acknowledgement>>,
) -> Option<Acknowledgement> {
    let Some(acknowledgements) = acknowledgements else { return pending().await };
    acknowledgements.changed().await.ok()?;
    Some(*acknowledgements.borrow_and_update())
}

/// A task that is always ready makes the runtime poll its sockets instead of sleeping on them.
async fn spin() {
    loop {
        yield_now().await;
    }
}
