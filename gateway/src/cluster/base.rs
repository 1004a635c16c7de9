//! Where a new standby starts: some files from the object store, then the stream from a mark.

use std::{collections::BTreeMap, ops::Range, path::PathBuf, time::Duration};

use async_nats::jetstream::object_store::ObjectStore;
use serde::{Deserialize, Serialize};
use tokio::{
    fs::File,
    io::{AsyncReadExt, AsyncWriteExt},
    time::timeout,
};

use super::{
    Setback,
    chain::{Frame, Kind, Mark},
    log::{Log, failed},
};
use crate::{
    journal::{Folder, IoContext},
    recovery::{self, Snapshot},
};

const CHUNK_BYTES: usize = 256 << 10;
const CHUNK_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Base {
    /// Tells this cluster from an earlier one of the same name.
    pub(super) cluster: u64,
    /// A snapshot's number, and the term in which it was stored.
    snapshot: Option<(u32, u64)>,
    /// The segments that the first gateway brought with it.
    segments: Range<u32>,
    pub(super) from: Mark,
}

/// An object's name, and the file that it is a copy of.
type Copy = (String, PathBuf);

impl Base {
    pub(super) async fn latest(log: &Log) -> Result<Self, Setback> {
        let message = log.latest_base().await?;
        serde_json::from_slice(Frame::decode(&message)?.body).map_err(|_| Setback::Unreadable)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }

    /// Begins an empty stream with whatever journal is in `folder`, unless another gateway is first.
    pub(super) async fn found(log: &Log, folder: &Folder, cluster: u64) -> Result<(), Setback> {
        let (ledger, tail) = recovery::recover(folder, u32::MAX)?;
        let snapshot = folder.snapshots()?.pop();
        let needed =
            ledger.oldest_needed_segment().into_iter().chain([snapshot.unwrap_or(1)]).min();
        let first = needed.max(folder.segments()?.first().copied()).unwrap_or(1);
        let base = Self {
            cluster,
            snapshot: snapshot.map(|number| (number, 0)),
            segments: first..tail.end.segment + u32::from(tail.has_header),
            from: Mark { seq: 1, ..Mark::origin(tail.end) },
        };
        for copy in base.copies(folder) {
            upload(&log.files().await?, &copy).await?;
        }
        log.append(0, Mark::origin(tail.end).frame(Kind::Base, &base.encode())).await?.await
    }

    /// Stores `snapshot`, and gives the base that starts from it. `starts` has the mark at the
    /// start of each segment that this gateway has seen begin.
    pub(super) async fn advanced(
        &self,
        (log, folder): (&Log, &Folder),
        snapshot: Snapshot,
        term: u64,
        starts: &BTreeMap<u32, Mark>,
    ) -> Result<Self, Setback> {
        let mut next = Self { snapshot: Some((snapshot.number, term)), ..self.clone() };
        let start = starts.range(..=snapshot.needs_from.min(snapshot.number)).next_back();
        if let Some((_, &from)) = start.filter(|(_, from)| from.seq > self.from.seq) {
            (next.from, next.segments) = (from, 0..0);
        }
        for copy in next.copies(folder).filter(|copy| self.copies(folder).all(|old| old != *copy)) {
            upload(&log.files().await?, &copy).await?;
        }
        Ok(next)
    }

    /// Deletes what only `old` needed. The stream must hold this base by now.
    pub(super) async fn supersede(
        &self,
        old: &Self,
        log: &Log,
        folder: &Folder,
    ) -> Result<(), Setback> {
        for (name, _) in old.copies(folder).filter(|old| self.copies(folder).all(|it| it != *old)) {
            log.files().await?.delete(name).await.map_err(failed("delete an old object"))?;
        }
        log.drop_before(self.from.seq).await
    }

    pub(super) async fn download(&self, log: &Log, folder: &Folder) -> Result<(), Setback> {
        for copy in self.copies(folder) {
            download(&log.files().await?, &copy).await?;
        }
        Ok(folder.sync()?)
    }

    /// The first segment whose records are not in the snapshot.
    pub(super) fn replayed_from(&self) -> u32 {
        self.snapshot.map_or(1, |(number, _)| number)
    }

    fn copies(&self, folder: &Folder) -> impl Iterator<Item = Copy> {
        let cluster = self.cluster;
        let snapshot = self.snapshot.map(|(number, term)| {
            (format!("{cluster:x}-snapshot-{number}-{term}"), folder.snapshot(number))
        });
        let segment =
            move |number| (format!("{cluster:x}-segment-{number}"), folder.segment(number));
        snapshot.into_iter().chain(self.segments.clone().map(segment))
    }
}

async fn upload(store: &ObjectStore, (name, path): &Copy) -> Result<(), Setback> {
    let mut file = File::open(path).await.context("open", path)?;
    store.put(name.as_str(), &mut file).await.map(drop).map_err(failed("store a file"))
}

async fn download(store: &ObjectStore, (name, path): &Copy) -> Result<(), Setback> {
    const ACTION: &str = "fetch a file";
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
