//! Journal maintenance: allocating the next segment, syncing, and writing snapshots.
//!
//! Each has a thread of its own, so that none waits for another.

use std::{
    io,
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError, SyncSender},
    },
    thread::JoinHandle,
    time::Duration,
};

use tokio::sync::{mpsc::UnboundedSender, watch};

use crate::{
    channels::Control,
    journal::{Folder, SegmentManager},
    recovery::{self, Snapshot},
    threads,
};

/// With `durability = "process"`, about this much can be lost in a power cut.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);
/// How soon a disk that had no room is tried again.
const SPARE_INTERVAL: Duration = Duration::from_millis(500);
/// Recovery replays at most about this many segments.
const SEGMENTS_PER_SNAPSHOT: u32 = 8;

/// The journal writer's handle on the maintenance threads, which end when it is dropped.
pub(crate) struct Maintenance {
    spare_requests: SyncSender<()>,
    sync_requests: SyncSender<()>,
    current_segment: u32,
}

/// Dropping this waits for the threads, so their [`Maintenance`] must be dropped first.
pub(crate) struct MaintenanceThreads {
    threads: Vec<JoinHandle<()>>,
    latest_snapshot: watch::Receiver<Option<Snapshot>>,
}

/// Why a periodic thread woke.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trigger {
    Request,
    Timer,
}

impl Maintenance {
    pub(crate) fn start(
        segments: &Arc<SegmentManager>,
        retention: Duration,
        control: UnboundedSender<Control>,
    ) -> io::Result<(Self, MaintenanceThreads)> {
        let (spare_requests, spare_thread) = spawn_periodic("journal-spare", SPARE_INTERVAL, {
            let segments = segments.clone();
            move |_| segments.prepare_spare()
        })?;

        let (sealed_sender, sealed) = mpsc::sync_channel(1);
        let (sync_requests, sync_thread) = spawn_periodic("journal-sync", SYNC_INTERVAL, {
            let segments = segments.clone();
            move |trigger| sync(&segments, trigger, &control, &sealed_sender)
        })?;

        let (written, latest_snapshot) = watch::channel(None);
        let snapshot_thread = threads::spawn("snapshot", {
            let folder = segments.folder().clone();
            move || take_snapshots(&folder, &sealed, retention, &written)
        })?;

        let threads = vec![spare_thread, sync_thread, snapshot_thread];
        let maintenance = Self { spare_requests, sync_requests, current_segment: 0 };
        Ok((maintenance, MaintenanceThreads { threads, latest_snapshot }))
    }

    /// [`Control::JournalSynced`] follows. One request is outstanding at most.
    pub(crate) fn request_sync(&self) {
        let _ = self.sync_requests.try_send(());
    }

    /// Asks for a new spare segment if the journal has moved into the last one.
    pub(crate) fn note_segment(&mut self, segment: u32) {
        if segment != self.current_segment {
            self.current_segment = segment;
            let _ = self.spare_requests.try_send(());
        }
    }
}

impl MaintenanceThreads {
    /// The latest snapshot that these threads have written.
    pub(crate) fn watch_snapshots(&self) -> watch::Receiver<Option<Snapshot>> {
        self.latest_snapshot.clone()
    }

    /// For a process that ends with its journal: a snapshot under way can be abandoned.
    pub(crate) fn detach(mut self) {
        self.threads.clear();
    }
}

impl Drop for MaintenanceThreads {
    fn drop(&mut self) {
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

/// Runs `work` on each request, and after each `interval` without one.
fn spawn_periodic(
    name: &str,
    interval: Duration,
    work: impl Fn(Trigger) + Send + 'static,
) -> io::Result<(SyncSender<()>, JoinHandle<()>)> {
    let (sender, requests) = mpsc::sync_channel(1);
    let thread = threads::spawn(name, move || {
        loop {
            match requests.recv_timeout(interval) {
                Ok(()) => work(Trigger::Request),
                Err(RecvTimeoutError::Timeout) => work(Trigger::Timer),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    })?;
    Ok((sender, thread))
}

/// A send fails only if the gateway has stopped or, on `sealed`, while a snapshot is under way.
fn sync(
    segments: &SegmentManager,
    trigger: Trigger,
    control: &UnboundedSender<Control>,
    sealed: &SyncSender<u32>,
) {
    match segments.sync() {
        Ok(sealed_until) => {
            if trigger == Trigger::Request {
                let _ = control.send(Control::JournalSynced);
            }
            let _ = sealed.try_send(sealed_until);
        }
        Err(error) => {
            let _ = control.send(Control::JournalFailed(error));
        }
    }
}

/// After each sync, `sealed` gives the first segment that is not yet finished and on disk.
fn take_snapshots(
    folder: &Folder,
    sealed: &Receiver<u32>,
    retention: Duration,
    written: &watch::Sender<Option<Snapshot>>,
) {
    threads::lower_priority();
    let mut latest = folder.snapshots().ok().and_then(|mut all| all.pop()).unwrap_or(1);
    for sealed_until in sealed {
        if sealed_until >= latest + SEGMENTS_PER_SNAPSHOT {
            latest = sealed_until;
            match recovery::take_snapshot(folder, latest, retention) {
                Ok(snapshot) => {
                    written.send_replace(Some(snapshot));
                }
                Err(error) => tracing::error!("ALARM: no snapshot was written: {error}"),
            }
        }
    }
}
