//! How other threads reach the engine: through a bounded queue of jobs, run between orders.

use std::sync::Arc;

use tokio::{
    sync::{mpsc, oneshot},
    task::spawn_blocking,
};
use varco_fix::Now;

use super::{Signal, hub::Hub, stopwatch::Lap};
use crate::{engine::Engine, journal::Keeper};

pub(super) type Job = Box<dyn FnOnce(&mut Hub) + Send>;

/// The engine has stopped, or its journal has failed.
#[derive(Debug, thiserror::Error)]
#[error("the gateway is stopping")]
pub(crate) struct Stopped;

/// A job holds up every order behind it, so it must be short.
pub(crate) struct Remote {
    pub(super) jobs: mpsc::Sender<Job>,
    pub(super) signals: mpsc::UnboundedSender<Signal>,
    /// Present if a change must be on disk before it is acknowledged.
    pub(super) keeper: Option<Arc<Keeper>>,
}

impl Remote {
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Engine, Now) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.run(|hub| Some(look(&hub.node.engine, hub.clock.now()))).await
    }

    /// Returns once what `change` did is in the journal.
    pub(crate) async fn change<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Engine, Now) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let outcome = self.run(|hub| hub.change(change)).await?;
        if let Some(keeper) = self.keeper.clone()
            && let Err(error) = spawn_blocking(move || keeper.sync()).await.map_err(|_| Stopped)?
        {
            // The system reports a failed sync only once, and it was to this thread.
            let _ = self.signals.send(Signal::Failed(error));
            return Err(Stopped);
        }
        Ok(outcome)
    }

    /// Gives the latencies measured so far, in exchange for an empty lap.
    pub(crate) async fn swap_lap(&self, empty: Lap) -> Result<Lap, Stopped> {
        self.run(|hub| Some(hub.stopwatch.as_mut()?.swap_lap(empty))).await
    }

    /// Waits until the engine has stopped.
    pub(crate) async fn stopped(&self) {
        self.jobs.closed().await;
    }

    async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Hub) -> Option<T> + Send + 'static,
    ) -> Result<T, Stopped> {
        let (reply, answer) = oneshot::channel();
        self.jobs.send(Box::new(|hub| _ = reply.send(job(hub)))).await.map_err(|_| Stopped)?;
        answer.await.ok().flatten().ok_or(Stopped)
    }
}
