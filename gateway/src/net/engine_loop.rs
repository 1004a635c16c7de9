//! The main task on the engine's thread: deadlines, new connections, operators' jobs, and stopping.

use std::{cell::RefCell, future::pending, rc::Rc, time::Duration};

use tokio::{
    sync::{mpsc::Receiver, watch},
    task::{spawn_local, yield_now},
    time::sleep_until,
};

use super::{
    Signal,
    connection::{self, Arrival},
    hub::Hub,
    shift::{Ending, Inbox},
};
use crate::{cluster::Receipt, journal::JournalError};

/// A cluster's stream grows even when no order comes, and is trimmed only as segments pass.
const MAX_CLUSTER_SEGMENT_AGE: Duration = Duration::from_secs(3600);

pub(super) async fn run(
    mut hub: Hub,
    mut arrivals: Receiver<Arrival>,
    Inbox { jobs, signals }: &mut Inbox,
    mut receipts: Option<watch::Receiver<Receipt>>,
) -> Result<Ending, JournalError> {
    let (clock, alarm, mut ending) = (hub.clock, hub.alarm.clone(), Ending::Relieved);
    if hub.node.engine.settings().busy_poll {
        spawn_local(spin());
    }
    receipts.iter().for_each(|first| hub.handle_receipt(*first.borrow()));
    let (hub, mut roll_at) = (Rc::new(RefCell::new(hub)), clock.steady() + MAX_CLUSTER_SEGMENT_AGE);
    loop {
        let deadline = hub.borrow_mut().tick();
        if let Some(outcome) = conclude(&mut hub.borrow_mut()) {
            return outcome.map(|()| ending);
        }
        // Work that is waiting goes on at once, but only after the sockets have had a turn.
        yield_now().await;
        let now = clock.steady();
        if receipts.is_some() && roll_at <= now {
            roll_at = now + MAX_CLUSTER_SEGMENT_AGE;
            hub.borrow_mut().roll();
        }
        tokio::select! {
            biased;
            Some(signal) = signals.recv() => match signal {
                Signal::Stop => {
                    ending = Ending::Stopped;
                    hub.borrow_mut().shut_down();
                }
                Signal::Synced => hub.borrow_mut().handle_synced(),
                Signal::Failed(error) => hub.borrow_mut().failure = Some(error),
            },
            Some(arrival) = arrivals.recv() => drop(spawn_local(connection::serve(hub.clone(), arrival))),
            Some(job) = jobs.recv() => job(&mut hub.borrow_mut()),
            receipt = next_receipt(&mut receipts) => match receipt {
                Some(receipt) => hub.borrow_mut().handle_receipt(receipt),
                None => return Ok(ending),
            },
            () = std::future::ready(()), if deadline <= now => {}
            () = alarm.notified() => {}
            () = sleep_until(clock.instant(deadline)) => {}
        }
    }
}

/// `None` once the term is over.
async fn next_receipt(receipts: &mut Option<watch::Receiver<Receipt>>) -> Option<Receipt> {
    let Some(receipts) = receipts else { return pending().await };
    receipts.changed().await.ok()?;
    Some(*receipts.borrow_and_update())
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
