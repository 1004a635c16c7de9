//! One active gateway and its standbys, on a JetStream stream. docs/cluster.md gives the promises.
//!
//! The stream is both the journal's copy and the election: whoever appended its latest claim is
//! active, for a term that lasts until the next claim. An append names the message that it must
//! follow. So a claim wins only if its gateway has read all that went before, and from then on
//! nothing that the previous active gateway appends can count.
//!
//! A gateway joins (`joining.rs`), follows the stream (`standby.rs`), and once it is elected
//! writes to it (`active.rs`). `membership.rs` takes it round that cycle.

mod active;
mod checkpoint;
mod error;
mod joining;
mod membership;
mod protocol;
mod replica;
mod snapshot;
mod standby;
mod standby_list;
mod status;
mod stream;
mod trimming;

use std::{io, net::SocketAddr};

use tokio::{
    runtime::{self, Runtime},
    sync::watch,
};

pub(crate) use self::membership::Elected;
use self::{checkpoint::Checkpoint, membership::Membership};
use crate::{
    channels::ClusterStatus,
    data_dir::DataDir,
    journal::{Folder, JournalError},
};

/// This gateway's part in a cluster, with calls that block.
pub(crate) struct Cluster {
    /// Its one thread speaks to NATS. A standby's other work is on the thread that calls.
    runtime: Runtime,
    membership: Membership,
}

impl Cluster {
    /// `address` is where members connect, which names a gateway that was given no name.
    pub(crate) fn new(settings: varco_config::Cluster, address: SocketAddr) -> io::Result<Self> {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let node = settings.node.clone().unwrap_or_else(|| format!("{host}:{}", address.port()));
        let mut builder = runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).thread_name("cluster").enable_all().build()?;
        Ok(Self { runtime, membership: Membership::new(settings, &node)? })
    }

    /// A gateway that ran alone on a cluster's data directory would make it disagree with the
    /// stream.
    pub(crate) fn check_not_joined(folder: &Folder) -> Result<(), JournalError> {
        let checkpoint = Checkpoint::path(folder);
        if checkpoint.exists() { Err(JournalError::Clustered(checkpoint)) } else { Ok(()) }
    }

    pub(crate) fn watch_status(&self) -> watch::Receiver<ClusterStatus> {
        self.membership.watch_status()
    }

    /// Follows the stream until this gateway is elected. Returns `None` if `stop` finishes first.
    pub(crate) fn stand_by(
        &mut self,
        data_dir: &DataDir,
        stop: impl Future<Output = Result<(), JournalError>>,
    ) -> Result<Option<Elected>, JournalError> {
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                stopped = stop => stopped.map(|()| None),
                elected = self.membership.await_election(data_dir) => elected.map(Some),
            }
        })
    }

    /// Resigns, if the term is still ours. The engine must have dropped all that it was given.
    pub(crate) fn step_down(&mut self) {
        self.runtime.block_on(self.membership.end_term());
    }
}
