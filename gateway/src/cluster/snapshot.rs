//! Where a new standby starts: some files from the object store, then the rest of the stream.

use std::{collections::BTreeMap, ops::Range, path::PathBuf, time::Duration};

use async_nats::jetstream::object_store::ObjectStore;
use serde::{Deserialize, Serialize};
use tokio::{
    fs::File,
    io::{AsyncReadExt, AsyncWriteExt},
    time::timeout,
};

use super::{
    error::{ClusterError, failed},
    protocol::{Frame, Kind, StreamPosition},
    stream::ClusterStream,
};
use crate::{
    journal::{Folder, IoContext},
    recovery::{self, Snapshot},
};

const CHUNK_BYTES: usize = 256 << 10;
const CHUNK_TIMEOUT: Duration = Duration::from_secs(10);

/// The body of a [`Kind::Snapshot`] message, as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ClusterSnapshot {
    /// Tells this cluster from an earlier one of the same name.
    pub(super) cluster: u64,
    /// The number of the journal's snapshot, and the term in which it was stored.
    snapshot: Option<(u32, u64)>,
    /// The segments that the first gateway brought with it.
    segments: Range<u32>,
    /// Where the files end, and the stream takes over.
    pub(super) from: StreamPosition,
}

/// A file of the journal, and its copy in the object store.
#[derive(PartialEq)]
struct StoredFile {
    object: String,
    path: PathBuf,
}

impl ClusterSnapshot {
    pub(super) async fn latest(stream: &ClusterStream) -> Result<Self, ClusterError> {
        let message = stream.latest_snapshot().await?;
        serde_json::from_slice(Frame::decode(&message)?.body).map_err(|_| ClusterError::Unreadable)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }

    /// Begins an empty stream with whatever journal is in `folder`, unless another gateway is
    /// first.
    pub(super) async fn create_first(
        stream: &ClusterStream,
        folder: &Folder,
        cluster: u64,
    ) -> Result<(), ClusterError> {
        let (ledger, tail) = recovery::recover(folder, u32::MAX)?;
        let snapshot = folder.snapshots()?.pop();
        let replayed_from = snapshot.unwrap_or(1);
        let first_needed = ledger
            .oldest_needed_segment()
            .map_or(replayed_from, |oldest| oldest.min(replayed_from));
        let first_on_disk = folder.segments()?.first().copied().unwrap_or(0);
        let end_segment = tail.end.segment + u32::from(tail.has_header);
        let first = Self {
            cluster,
            snapshot: snapshot.map(|number| (number, 0)),
            segments: first_needed.max(first_on_disk)..end_segment,
            from: StreamPosition { seq: 1, ..StreamPosition::origin(tail.end) },
        };
        for file in first.files(folder) {
            upload(&stream.object_store().await?, &file).await?;
        }
        let body = first.encode();
        let frame = StreamPosition::origin(tail.end).frame(Kind::Snapshot, &body);
        let acknowledged = stream.append(0, frame).await?;
        acknowledged.await
    }

    /// Uploads the journal's `snapshot`, and returns the successor to `self` that starts from it.
    /// `segment_starts` has the position of each segment that this gateway has seen begin.
    pub(super) async fn upload_next(
        &self,
        stream: &ClusterStream,
        folder: &Folder,
        snapshot: Snapshot,
        term: u64,
        segment_starts: &BTreeMap<u32, StreamPosition>,
    ) -> Result<Self, ClusterError> {
        let mut next = Self { snapshot: Some((snapshot.number, term)), ..self.clone() };
        // The stream must keep all that a peer may still ask for, and all since the snapshot.
        let start = segment_starts.range(..=snapshot.needs_from.min(snapshot.number)).next_back();
        if let Some((_, &from)) = start.filter(|(_, from)| from.seq > self.from.seq) {
            next.from = from;
            next.segments = 0..0;
        }
        for file in next.files_not_in(self, folder) {
            upload(&stream.object_store().await?, &file).await?;
        }
        Ok(next)
    }

    /// Deletes what only `old` needed. The stream must hold `self` by now.
    pub(super) async fn supersede(
        &self,
        old: &Self,
        stream: &ClusterStream,
        folder: &Folder,
    ) -> Result<(), ClusterError> {
        for file in old.files_not_in(self, folder) {
            let store = stream.object_store().await?;
            store.delete(file.object).await.map_err(failed("delete an old object"))?;
        }
        stream.drop_before(self.from.seq).await
    }

    pub(super) async fn download(
        &self,
        stream: &ClusterStream,
        folder: &Folder,
    ) -> Result<(), ClusterError> {
        for file in self.files(folder) {
            download(&stream.object_store().await?, &file).await?;
        }
        Ok(folder.sync()?)
    }

    /// The first segment whose records are not in the snapshot.
    pub(super) fn replayed_from(&self) -> u32 {
        self.snapshot.map_or(1, |(number, _)| number)
    }

    fn files_not_in(&self, other: &Self, folder: &Folder) -> impl Iterator<Item = StoredFile> {
        self.files(folder).filter(|file| other.files(folder).all(|theirs| theirs != *file))
    }

    fn files(&self, folder: &Folder) -> impl Iterator<Item = StoredFile> {
        let cluster = self.cluster;
        let snapshot = self.snapshot.map(|(number, term)| StoredFile {
            object: format!("{cluster:x}-snapshot-{number}-{term}"),
            path: folder.snapshot(number),
        });
        let segment = move |number| StoredFile {
            object: format!("{cluster:x}-segment-{number}"),
            path: folder.segment(number),
        };
        snapshot.into_iter().chain(self.segments.clone().map(segment))
    }
}

async fn upload(store: &ObjectStore, stored: &StoredFile) -> Result<(), ClusterError> {
    let StoredFile { object: name, path } = stored;
    let mut file = File::open(path).await.context("open", path)?;
    store.put(name.as_str(), &mut file).await.map(drop).map_err(failed("store a file"))
}

async fn download(store: &ObjectStore, stored: &StoredFile) -> Result<(), ClusterError> {
    const ACTION: &str = "fetch a file";
    let StoredFile { object: name, path } = stored;
    let mut object = store.get(name).await.map_err(failed(ACTION))?;
    let mut file = File::from_std(Folder::create(path)?);
    let mut chunk = vec![0; CHUNK_BYTES];
    loop {
        let read = timeout(CHUNK_TIMEOUT, object.read(&mut chunk)).await.map_err(failed(ACTION))?;
        match read.map_err(failed(ACTION))? {
            0 => break,
            count => file.write_all(&chunk[..count]).await.context("write", path)?,
        }
    }
    file.flush().await.context("write", path)?;
    Ok(file.sync_all().await.context("sync", path)?)
}
