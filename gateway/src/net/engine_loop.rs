//! The main task on the engine's thread: deadlines, new connections, operators' jobs, and stopping.

use std::{cell::RefCell, rc::Rc};

use tokio::{
    sync::mpsc::{Receiver, UnboundedReceiver},
    task::{spawn_local, yield_now},
    time::sleep_until,
};

use super::{
    Signal,
    connection::{self, Arrival},
    hub::Hub,
    remote::Job,
};
use crate::journal::JournalError;

pub(super) async fn run(
    hub: Hub,
    mut arrivals: Receiver<Arrival>,
    mut jobs: Receiver<Job>,
    mut signals: UnboundedReceiver<Signal>,
) -> Result<(), JournalError> {
    let (clock, alarm) = (hub.clock, hub.alarm.clone());
    if hub.node.engine.settings().busy_poll {
        spawn_local(spin());
    }
    let hub = Rc::new(RefCell::new(hub));
    loop {
        let deadline = hub.borrow_mut().tick();
        if let Some(outcome) = conclude(&mut hub.borrow_mut()) {
            return outcome;
        }
        // Work that is waiting goes on at once, but only after the sockets have had a turn.
        yield_now().await;
        let is_due = deadline <= clock.now().steady;
        tokio::select! {
            biased;
            Some(signal) = signals.recv() => match signal {
                Signal::Stop => hub.borrow_mut().shut_down(),
                Signal::Synced => hub.borrow_mut().handle_synced(),
                Signal::Failed(error) => hub.borrow_mut().failure = Some(error),
            },
            Some(arrival) = arrivals.recv() => drop(spawn_local(connection::serve(hub.clone(), arrival))),
            Some(job) = jobs.recv() => job(&mut hub.borrow_mut()),
            () = std::future::ready(()), if is_due => {}
            () = alarm.notified() => {}
            () = sleep_until(clock.instant(deadline)) => {}
        }
    }
}

/// No other task runs after this gives an outcome, so nothing is sent after a failure.
fn conclude(hub: &mut Hub) -> Option<Result<(), JournalError>> {
    let has_shut_down = hub.node.engine.has_shut_down();
    hub.failure.take().map(Err).or_else(|| has_shut_down.then(|| hub.node.journal.close()))
}

/// A task that is always ready makes the runtime poll its sockets instead of sleeping on them.
async fn spin() {
    loop {
        yield_now().await;
    }
}
