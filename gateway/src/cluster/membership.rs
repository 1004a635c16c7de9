//! Takes a gateway round its roles: joining, standby, active, and joining again.

use std::{io, time::Duration};

use tokio::{
    sync::{mpsc, watch},
    task::JoinHandle,
    time::{Instant, sleep, timeout},
};

use super::{
    active::Active,
    error::ClusterError,
    joining,
    protocol::ELECTION_TIMEOUT,
    replica::{Progress, Replica},
    standby::Standby,
    standby_list,
    status::StatusPublisher,
    stream::ClusterStream,
    trimming,
};
use crate::{
    channels::{ClusterStatus, Replication, Role},
    data_dir::DataDir,
    engine::ledger::Ledger,
    journal::{Folder, Journal, JournalError},
    maintenance::{Maintenance, MaintenanceThreads},
};

/// A gateway that has handed over takes the role back only if no other has by then.
const HANDOVER_GRACE: Duration = Duration::from_secs(5);
const RETRY_DELAY: Duration = Duration::from_millis(250);

/// All that an engine needs to take over.
pub(crate) struct Elected {
    pub(crate) ledger: Ledger,
    pub(crate) journal: Journal,
    pub(crate) maintenance: Maintenance,
    pub(crate) replication: Replication,
}

pub(super) struct Membership {
    settings: varco_config::Cluster,
    status: StatusPublisher,
    /// Identifies the cluster if this gateway is the one to create it.
    proposed_id: u64,
    /// Absent until NATS has first been reached.
    stream: Option<ClusterStream>,
    /// Present while this gateway is active.
    term: Option<TermTasks>,
    no_claim_before: Instant,
}

/// What runs beside the engine during a term.
struct TermTasks {
    active: JoinHandle<Progress>,
    standby_list: JoinHandle<()>,
    trimming: JoinHandle<()>,
    maintenance_threads: MaintenanceThreads,
}

impl Membership {
    pub(super) fn new(settings: varco_config::Cluster, node: &str) -> io::Result<Self> {
        Ok(Self {
            status: StatusPublisher::new(&settings.name, node),
            settings,
            proposed_id: getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?,
            stream: None,
            term: None,
            no_claim_before: Instant::now(),
        })
    }

    pub(super) fn watch_status(&self) -> watch::Receiver<ClusterStatus> {
        self.status.subscribe()
    }

    /// Tries again after every error but the journal's.
    pub(super) async fn await_election(
        &mut self,
        data_dir: &DataDir,
    ) -> Result<Elected, JournalError> {
        loop {
            let error = match self.join_and_stand_by(data_dir).await {
                Ok(elected) => return Ok(elected),
                Err(ClusterError::Journal(error)) => return Err(error),
                Err(error) => error,
            };
            self.status.report_problem(Role::Joining, &error);
            if matches!(error, ClusterError::Diverged(_)) {
                joining::invalidate_local_copy(&data_dir.folder)?;
            }
            // After any other error, each attempt recovers the whole journal.
            let is_cheap_to_retry = matches!(error, ClusterError::Nats(_));
            sleep(if is_cheap_to_retry { RETRY_DELAY } else { ELECTION_TIMEOUT }).await;
        }
    }

    async fn join_and_stand_by(&mut self, data_dir: &DataDir) -> Result<Elected, ClusterError> {
        let stream = self.connect().await?;
        let mut replica = joining::join(&stream, data_dir, self.proposed_id).await?;
        let standby = Standby::new(&stream, &self.status, &mut replica);
        let claimed_at = standby.run(self.no_claim_before).await?;
        self.status.set_role(Role::Active);
        Ok(self.begin_term(stream, replica, claimed_at, &data_dir.folder))
    }

    async fn connect(&mut self) -> Result<ClusterStream, ClusterError> {
        if let Some(stream) = &self.stream {
            return Ok(stream.clone());
        }
        let stream = ClusterStream::connect(&self.settings, self.status.node()).await?;
        self.stream = Some(stream.clone());
        Ok(stream)
    }

    fn begin_term(
        &mut self,
        stream: ClusterStream,
        replica: Replica,
        claimed_at: Instant,
        folder: &Folder,
    ) -> Elected {
        let Replica { progress, journal, maintenance, maintenance_threads, ledger, .. } = replica;
        let (active, replication) =
            Active::new(stream.clone(), self.status.clone(), folder, progress, claimed_at);
        let (to_writer, writer_requests) = mpsc::channel(1);
        let snapshots = maintenance_threads.watch_snapshots();
        self.term = Some(TermTasks {
            standby_list: tokio::spawn(standby_list::run(stream.clone(), self.status.clone())),
            trimming: tokio::spawn(trimming::run(stream, folder.clone(), snapshots, to_writer)),
            active: tokio::spawn(active.run(writer_requests)),
            maintenance_threads,
        });
        Elected { ledger: ledger.unwrap_or_default(), journal, maintenance, replication }
    }

    /// It blocks on the term's threads, so it must not be spawned on the runtime's worker.
    pub(super) async fn end_term(&mut self) {
        let Some(mut term) = self.term.take() else { return };
        term.standby_list.abort();
        term.trimming.abort();
        // By then a standby takes over whether we have resigned or not.
        let progress = match timeout(ELECTION_TIMEOUT, &mut term.active).await {
            Ok(progress) => progress,
            Err(_elapsed) => {
                term.active.abort();
                term.active.await
            }
        };
        let has_resigned = progress.is_ok_and(|progress| progress.position.is_vacant);
        if has_resigned {
            self.no_claim_before = Instant::now() + HANDOVER_GRACE;
        }
        self.status.set_role(Role::Joining);
        drop(term.maintenance_threads);
    }
}
