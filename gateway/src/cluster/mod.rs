//! One active gateway and its standbys, on a JetStream stream. docs/cluster.md gives the promises.
//!
//! The stream is both the journal's copy and the election: whoever appended its latest claim is
//! active. An append names the message that it must follow, so a claim wins only if its gateway
//! has read all that went before, and from then on nothing of the last active's can count.

mod active;
mod base;
mod board;
mod bookmark;
mod chain;
mod joining;
mod log;
mod replica;
mod standby;
mod upkeep;

use std::{io, net::SocketAddr, time::Duration};

use tokio::{
    runtime::{self, Runtime},
    sync::{mpsc, watch},
    task::JoinHandle,
    time::{Instant, sleep, timeout},
};

pub(crate) use self::board::{Role, Standing};
use self::{
    active::Active,
    board::Board,
    log::Log,
    replica::{Progress, Replica},
    standby::Standby,
};
use crate::{
    engine::ledger::Ledger,
    journal::{Folder, Journal, JournalError, Position},
    net::{Chores, Housekeeping, Premises},
};

/// The active gateway sends only for this long after it sent an append that was acknowledged.
const LEASE: Duration = Duration::from_millis(1500);
/// A standby claims after this long with no message. The excess is for clocks that differ in rate.
const SILENCE: Duration = Duration::from_secs(2);
/// A gateway that has handed over takes the role back only if no other has by then.
const HANDOVER_GRACE: Duration = Duration::from_secs(5);
const RETRY_DELAY: Duration = Duration::from_millis(250);

/// Why a gateway cannot go on with the stream just now.
#[derive(Debug, thiserror::Error)]
enum Setback {
    /// It may pass.
    #[error("{0}")]
    Nats(String),
    /// The data folder must be copied afresh.
    #[error("{0}")]
    Diverged(&'static str),
    #[error("the stream has a message that this release cannot read: upgrade this gateway")]
    Unreadable,
    #[error(transparent)]
    Journal(#[from] JournalError),
}

/// What the stream has acknowledged.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Receipt {
    /// The journal is safe up to here.
    pub(crate) safe: Position,
    /// Until then no other gateway can be active.
    pub(crate) lease: std::time::Instant,
}

/// The engine's side of a term. Either side ends it by dropping its own.
pub(crate) struct Term {
    pub(crate) ends: watch::Sender<Position>,
    pub(crate) receipts: watch::Receiver<Receipt>,
}

/// All that an engine needs to take over.
pub(crate) struct Elected {
    pub(crate) ledger: Ledger,
    pub(crate) journal: Journal,
    pub(crate) housekeeping: Housekeeping,
    pub(crate) term: Term,
}

/// What runs beside the engine during a term.
struct Tenure {
    active: JoinHandle<Progress>,
    upkeep: [JoinHandle<()>; 2],
    chores: Chores,
}

/// This gateway's membership of a cluster.
pub(crate) struct Cluster {
    /// Its one thread speaks to NATS. A standby's other work is on the thread that calls.
    runtime: Runtime,
    seat: Seat,
}

struct Seat {
    settings: varco_config::Cluster,
    board: Board,
    /// Identifies the cluster if this gateway is the one to begin it.
    proposal: u64,
    log: Option<Log>,
    tenure: Option<Tenure>,
    not_before: Instant,
}

impl Cluster {
    /// `address` is where members connect, which names a gateway that was given no name.
    pub(crate) fn new(settings: varco_config::Cluster, address: SocketAddr) -> io::Result<Self> {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let node = settings.node.clone().unwrap_or_else(|| format!("{host}:{}", address.port()));
        let mut builder = runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).thread_name("cluster").enable_all().build()?;
        let board = Board::new(&settings.name, &node);
        let proposal = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        let (log, tenure, not_before) = (None, None, Instant::now());
        Ok(Self { runtime, seat: Seat { settings, board, proposal, log, tenure, not_before } })
    }

    /// A gateway that ran alone on a cluster's folder would make it disagree with the stream.
    pub(crate) fn check_unused(folder: &Folder) -> Result<(), JournalError> {
        let bookmark = bookmark::Bookmark::path(folder);
        if bookmark.exists() { Err(JournalError::Clustered(bookmark)) } else { Ok(()) }
    }

    pub(crate) fn standing(&self) -> watch::Receiver<Standing> {
        self.seat.board.watch()
    }

    /// Follows the stream until this gateway is elected, or until `interruption` has an outcome.
    pub(crate) fn stand_by(
        &mut self,
        premises: &Premises,
        interruption: impl Future<Output = Result<(), JournalError>>,
    ) -> Result<Option<Elected>, JournalError> {
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                outcome = interruption => outcome.map(|()| None),
                elected = self.seat.await_election(premises) => elected.map(Some),
            }
        })
    }

    /// Once the engine has dropped all that it was given: resigns, if the term is still ours.
    pub(crate) fn step_down(&mut self) {
        let Some(Tenure { mut active, upkeep, chores }) = self.seat.tenure.take() else { return };
        upkeep.iter().for_each(JoinHandle::abort);
        let progress = self.runtime.block_on(async {
            // By then a standby takes over whether we have resigned or not.
            match timeout(SILENCE, &mut active).await {
                Ok(progress) => progress,
                Err(_) => {
                    active.abort();
                    active.await
                }
            }
        });
        if progress.is_ok_and(|progress| progress.mark.is_vacant) {
            self.seat.not_before = Instant::now() + HANDOVER_GRACE;
        }
        self.seat.board.set_role(Role::Joining);
        drop(chores);
    }
}

impl Seat {
    async fn await_election(&mut self, premises: &Premises) -> Result<Elected, JournalError> {
        loop {
            match self.run_for_office(premises).await {
                Ok(elected) => return Ok(elected),
                Err(Setback::Journal(error)) => return Err(error),
                Err(setback) => {
                    self.board.report(Role::Joining, &setback);
                    if matches!(setback, Setback::Diverged(_)) {
                        joining::disown(premises)?;
                    }
                    // Each try from here recovers the whole journal.
                    let is_costly = !matches!(setback, Setback::Nats(_));
                    sleep(if is_costly { SILENCE } else { RETRY_DELAY }).await;
                }
            }
        }
    }

    async fn run_for_office(&mut self, premises: &Premises) -> Result<Elected, Setback> {
        let log = match self.log.clone() {
            Some(log) => log,
            None => self.log.insert(Log::connect(&self.settings, self.board.node()).await?).clone(),
        };
        let mut replica = joining::join(&log, premises, self.proposal).await?;
        let claimed_at = Standby::new(&log, &self.board, &mut replica).run(self.not_before).await?;
        self.board.set_role(Role::Active);
        Ok(self.take_office(log, replica, claimed_at, premises.folder.clone()))
    }

    fn take_office(&mut self, log: Log, replica: Replica, at: Instant, folder: Folder) -> Elected {
        let Replica { progress, journal, housekeeping, chores, ledger, .. } = replica;
        let (ends, watched_ends) = watch::channel(journal.end());
        let receipt = Receipt { safe: journal.end(), lease: (at + LEASE).into() };
        let (receipter, receipts) = watch::channel(receipt);
        let (errands, errand_queue) = mpsc::channel(1);
        let place = (log.clone(), self.board.clone(), folder.clone());
        let active = Active::new(place, (progress, at), watched_ends, receipter);
        let upkeep = [
            tokio::spawn(upkeep::count_standbys(log.clone(), self.board.clone())),
            tokio::spawn(upkeep::renew_bases((log, folder), chores.snapshots(), errands)),
        ];
        self.tenure =
            Some(Tenure { active: tokio::spawn(active.run(errand_queue)), upkeep, chores });
        let term = Term { ends, receipts };
        Elected { ledger: ledger.unwrap_or_default(), journal, housekeeping, term }
    }
}
