//! How other threads reach the engine: through a bounded queue of jobs, run between orders.

use tokio::sync::{mpsc, oneshot, watch};
use varco_fix::Now;

use super::{hub::Hub, stopwatch::Lap};
use crate::{cluster::Standing, engine::Engine};

pub(super) type Job = Box<dyn FnOnce(&mut Hub) + Send>;

/// Why no engine answers.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Stopped {
    #[error("the gateway is stopping")]
    Stopping,
    #[error("this gateway is not the active one; {}", .0.as_ref().map_or("it knows of none".into(), |it| format!("{it} is")))]
    Standby(Option<String>),
    #[error("the gateway stopped before the action was safe: look whether it took effect")]
    InDoubt,
}

/// A job holds up every order behind it, so it must be short.
pub(crate) struct Remote {
    pub(super) jobs: mpsc::Sender<Job>,
    /// Present in a cluster.
    pub(crate) standing: Option<watch::Receiver<Standing>>,
}

impl Remote {
    pub(crate) async fn read<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Engine, Now) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.run(|hub| Some(look(&hub.node.engine, hub.clock.now()))).await
    }

    /// Returns once what `change` did is as safe as the gateway's durability makes an order.
    pub(crate) async fn change<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Engine, Now) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (outcome, safe) = self.run(|hub| hub.change(change)).await?;
        if let Some(safe) = safe {
            safe.await.map_err(|_| Stopped::InDoubt)?;
        }
        Ok(outcome)
    }

    pub(crate) fn standing(&self) -> Option<Standing> {
        self.standing.as_ref().map(|standing| standing.borrow().clone())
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
        if let Some(standby) = self.standing().filter(|standing| !standing.has_engine()) {
            return Err(Stopped::Standby(standby.active));
        }
        let (reply, answer) = oneshot::channel();
        // If it is never run, `reply` is dropped with it.
        let _ = self.jobs.send(Box::new(|hub| _ = reply.send(job(hub)))).await;
        answer.await.ok().flatten().ok_or(Stopped::Stopping)
    }
}
