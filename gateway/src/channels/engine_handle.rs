//! How operators reach the engine: through a bounded queue of jobs, run between orders.

use tokio::sync::{mpsc, oneshot, watch};
use varco_fix::Now;

use super::{cluster_status::ClusterStatus, latencies::Latencies};
use crate::engine::Engine;

/// With this many queued, whoever has another waits.
const MAX_QUEUED_JOBS: usize = 16;

type Read = Box<dyn FnOnce(&Engine, Now) + Send>;
type Change = Box<dyn FnOnce(&mut Engine, Now) + Send>;

/// Work for the engine's thread. It holds up every order behind it, so it must be short.
///
/// A job that cannot be done is dropped, and its reply channel with it.
pub(crate) enum Job {
    Read(Read),
    /// The reply is sent once what `change` did is in the journal.
    Change {
        change: Change,
        reply: oneshot::Sender<Commit>,
    },
    /// The reply is what has been measured so far. Measuring goes on in `empty`.
    SwapLatencies {
        empty: Latencies,
        reply: oneshot::Sender<Latencies>,
    },
}

/// Whether a journalled change is as durable as the gateway's `durability` asks.
pub(crate) enum Commit {
    Durable,
    /// The receiver is told once the disk or the cluster has it.
    Pending(oneshot::Receiver<()>),
}

/// Why the engine gave no answer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unavailable {
    #[error("the gateway is stopping")]
    Stopping,
    #[error("this gateway is not the active one; {}", describe_active(.active.as_deref()))]
    Standby { active: Option<String> },
    #[error("the gateway stopped before the action was safe: look whether it took effect")]
    OutcomeUnknown,
}

fn describe_active(node: Option<&str>) -> String {
    match node {
        Some(node) => format!("{node} is"),
        None => "it knows of none".to_owned(),
    }
}

pub(crate) struct EngineHandle {
    jobs: mpsc::Sender<Job>,
    /// Present in a cluster.
    cluster: Option<watch::Receiver<ClusterStatus>>,
}

impl EngineHandle {
    /// Also returns the queue's other end, for the engine's thread.
    pub(crate) fn new(
        cluster: Option<watch::Receiver<ClusterStatus>>,
    ) -> (Self, mpsc::Receiver<Job>) {
        let (jobs, queue) = mpsc::channel(MAX_QUEUED_JOBS);
        (Self { jobs, cluster }, queue)
    }

    pub(crate) async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Engine, Now) -> T + Send + 'static,
    ) -> Result<T, Unavailable> {
        let (reply, answer) = oneshot::channel();
        let job = Job::Read(Box::new(|engine, now| {
            let _ = reply.send(read(engine, now));
        }));
        self.submit(job, answer).await
    }

    /// Returns once what `change` did is as durable as the gateway makes an order.
    pub(crate) async fn change<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Engine, Now) -> T + Send + 'static,
    ) -> Result<T, Unavailable> {
        let (outcome_sender, outcome) = oneshot::channel();
        let change: Change = Box::new(|engine, now| {
            let _ = outcome_sender.send(change(engine, now));
        });
        let (reply, journalled) = oneshot::channel();
        let commit = self.submit(Job::Change { change, reply }, journalled).await?;
        if let Commit::Pending(durable) = commit {
            durable.await.map_err(|_| Unavailable::OutcomeUnknown)?;
        }
        outcome.await.map_err(|_| Unavailable::Stopping)
    }

    /// The latencies measured since the last call.
    pub(crate) async fn take_latencies(&self) -> Result<Latencies, Unavailable> {
        let (reply, answer) = oneshot::channel();
        // The new histogram is allocated here, to spare the engine's thread.
        self.submit(Job::SwapLatencies { empty: Latencies::default(), reply }, answer).await
    }

    /// `None` for a gateway that runs alone.
    pub(crate) fn cluster_status(&self) -> Option<ClusterStatus> {
        self.cluster.as_ref().map(|status| status.borrow().clone())
    }

    /// `None` for a gateway that runs alone.
    pub(crate) fn watch_cluster_status(&self) -> Option<watch::Receiver<ClusterStatus>> {
        self.cluster.clone()
    }

    /// Waits until the gateway has stopped.
    pub(crate) async fn stopped(&self) {
        self.jobs.closed().await;
    }

    async fn submit<T>(&self, job: Job, answer: oneshot::Receiver<T>) -> Result<T, Unavailable> {
        if let Some(standby) = self.cluster_status().filter(|status| !status.has_engine()) {
            return Err(Unavailable::Standby { active: standby.active });
        }
        self.jobs.send(job).await.map_err(|_| Unavailable::Stopping)?;
        answer.await.map_err(|_| Unavailable::Stopping)
    }
}
