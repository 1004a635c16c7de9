//! The journal's slow work, each kind on its own thread so that none waits for another.

use std::{
    io,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError, SyncSender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::sync::{mpsc::UnboundedSender, watch};

use super::Signal;
use crate::{
    journal::SegmentManager,
    recovery::{self, Snapshot},
};

/// With `durability = "process"`, about this much can be lost in a power cut.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);
/// How soon a disk that had no room is tried again.
const SPARE_INTERVAL: Duration = Duration::from_millis(500);
/// Recovery replays at most about this many segments.
const SEGMENTS_PER_SNAPSHOT: u32 = 8;

/// The threads end when this is dropped.
pub(crate) struct Housekeeping {
    spare: SyncSender<()>,
    sync: SyncSender<()>,
    segment: u32,
}

/// Dropping this waits for the threads, so their [`Housekeeping`] must be dropped first.
pub(crate) struct Chores {
    threads: Vec<JoinHandle<()>>,
    snapshots: watch::Receiver<Option<Snapshot>>,
}

impl Chores {
    /// The latest that these threads have written.
    pub(crate) fn snapshots(&self) -> watch::Receiver<Option<Snapshot>> {
        self.snapshots.clone()
    }

    /// For a process that is about to end: a snapshot under way can be abandoned.
    pub(super) fn detach(mut self) {
        self.threads.clear();
    }
}

impl Drop for Chores {
    fn drop(&mut self) {
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}

impl Housekeeping {
    pub(super) fn start(
        segment_manager: &Arc<SegmentManager>,
        retention: Duration,
        signals: UnboundedSender<Signal>,
    ) -> io::Result<(Self, Chores)> {
        let spare_keeper = segment_manager.clone();
        let (spare, sparing) =
            repeat("journal-spare", SPARE_INTERVAL, move |_| spare_keeper.prepare_spare())?;
        let ((sealed, due), (written, snapshots)) = (mpsc::sync_channel(1), watch::channel(None));
        let (sync_keeper, snapshot_keeper) = (segment_manager.clone(), segment_manager.clone());
        let (sync, syncing) = repeat("journal-sync", SYNC_INTERVAL, move |was_asked| {
            // A closed channel means that the gateway has stopped; a full one, a snapshot under way.
            match sync_keeper.sync() {
                Ok(sealed_until) => {
                    was_asked.then(|| signals.send(Signal::Synced));
                    let _ = sealed.try_send(sealed_until);
                }
                Err(error) => _ = signals.send(Signal::Failed(error)),
            }
        })?;
        let snapshot = move || take_snapshots(&snapshot_keeper, &due, retention, &written);
        let snapshotting =
            thread::Builder::new().name("journal-snapshot".into()).spawn(snapshot)?;
        let threads = vec![sparing, syncing, snapshotting];
        Ok((Self { spare, sync, segment: 0 }, Chores { threads, snapshots }))
    }

    /// [`Signal::Synced`] follows. One request is outstanding at most.
    pub(super) fn request_sync(&self) {
        let _ = self.sync.try_send(());
    }

    /// Has the next segment claimed as soon as the journal moves into the spare one.
    pub(crate) fn note_segment(&mut self, segment: u32) {
        if std::mem::replace(&mut self.segment, segment) != segment {
            let _ = self.spare.try_send(());
        }
    }
}

/// Runs `work` whenever it is asked for, and after each `interval` in which it is not.
fn repeat(
    name: &str,
    interval: Duration,
    work: impl Fn(bool) + Send + 'static,
) -> io::Result<(SyncSender<()>, JoinHandle<()>)> {
    let (sender, requests) = mpsc::sync_channel(1);
    let thread = thread::Builder::new().name(name.to_owned()).spawn(move || {
        loop {
            match requests.recv_timeout(interval) {
                Err(RecvTimeoutError::Disconnected) => return,
                request => work(request.is_ok()),
            }
        }
    })?;
    Ok((sender, thread))
}

/// Lowers this thread's priority, where that can be done for one thread. Failing to is harmless.
pub(crate) fn give_way() {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(10);
    }
}

fn take_snapshots(
    segment_manager: &SegmentManager,
    sealed: &mpsc::Receiver<u32>,
    retention: Duration,
    written: &watch::Sender<Option<Snapshot>>,
) {
    give_way();
    let mut latest =
        segment_manager.folder().snapshots().ok().and_then(|mut all| all.pop()).unwrap_or(1);
    for sealed_until in sealed {
        if sealed_until >= latest + SEGMENTS_PER_SNAPSHOT {
            latest = sealed_until;
            match recovery::take_snapshot(segment_manager.folder(), latest, retention) {
                Ok(snapshot) => _ = written.send_replace(Some(snapshot)),
                Err(error) => tracing::error!("ALARM: no snapshot was written: {error}"),
            }
        }
    }
}
