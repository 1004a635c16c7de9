//! What the engine's thread receives from the others, whether or not an engine is running on it.

use tokio::sync::mpsc;

use super::engine_handle::Job;
use crate::journal::JournalError;

pub(crate) enum Control {
    /// Log everyone out, and stop the gateway.
    Stop,
    /// The sync that the engine's thread asked for is complete.
    JournalSynced,
    /// Stop the gateway at once, with nothing more sent.
    JournalFailed(JournalError),
}

pub(crate) struct Inbox {
    pub(crate) jobs: mpsc::Receiver<Job>,
    pub(crate) control: mpsc::UnboundedReceiver<Control>,
}

impl Inbox {
    /// For a standby, which has no engine: waits until the gateway is to stop.
    pub(crate) async fn wait_for_stop(&mut self) -> Result<(), JournalError> {
        loop {
            tokio::select! {
                control = self.control.recv() => match control {
                    Some(Control::JournalSynced) => {}
                    Some(Control::JournalFailed(error)) => return Err(error),
                    Some(Control::Stop) | None => return Ok(()),
                },
                // Left in the queue, it would run on a later engine, long after it was asked for.
                Some(job) = self.jobs.recv() => drop(job),
            }
        }
    }
}
