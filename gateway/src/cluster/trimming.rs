//! On the active gateway: uploads the journal's snapshots, and trims the stream behind them.

use std::time::Duration;

use tokio::{
    sync::{mpsc, oneshot, watch},
    time::sleep,
};

use super::{
    active::WriterRequest, error::ClusterError, snapshot::ClusterSnapshot, stream::ClusterStream,
};
use crate::{journal::Folder, recovery::Snapshot};

/// An upload competes with the orders' records for the NATS servers.
const MIN_UPLOAD_INTERVAL: Duration = Duration::from_secs(60);
const RETRY_DELAY: Duration = Duration::from_secs(5);

pub(super) async fn run(
    stream: ClusterStream,
    folder: Folder,
    mut snapshots: watch::Receiver<Option<Snapshot>>,
    writer: mpsc::Sender<WriterRequest>,
) {
    while let Ok(Some(snapshot)) = snapshots.wait_for(Option::is_some).await.map(|latest| *latest) {
        match upload_and_trim(&stream, &folder, snapshot, &writer).await {
            Ok(()) => {
                sleep(MIN_UPLOAD_INTERVAL).await;
                let _ = snapshots.wait_for(|latest| *latest != Some(snapshot)).await;
            }
            Err(error) => {
                tracing::warn!("the stream has not been trimmed: {error}");
                sleep(RETRY_DELAY).await;
            }
        }
    }
}

async fn upload_and_trim(
    stream: &ClusterStream,
    folder: &Folder,
    snapshot: Snapshot,
    writer: &mpsc::Sender<WriterRequest>,
) -> Result<(), ClusterError> {
    let old = ClusterSnapshot::latest(stream).await?;
    if old.replayed_from() >= snapshot.number {
        return Ok(());
    }
    let (acknowledged, segment_starts) = ask(writer, WriterRequest::Progress).await?;
    if acknowledged.end.segment < snapshot.number {
        return Err(ClusterError::Nats("it has yet to reach the latest snapshot".to_owned()));
    }
    let new = old.upload_next(stream, folder, snapshot, acknowledged.term, &segment_starts).await?;
    ask(writer, |reply| WriterRequest::AppendSnapshot(new.encode(), reply)).await?;
    new.supersede(&old, stream, folder).await?;
    tracing::info!(
        "new standbys start from snapshot {}, and the stream from segment {}",
        snapshot.number,
        new.from.end.segment
    );
    Ok(())
}

async fn ask<T>(
    writer: &mpsc::Sender<WriterRequest>,
    request: impl FnOnce(oneshot::Sender<T>) -> WriterRequest,
) -> Result<T, ClusterError> {
    let (reply, answer) = oneshot::channel();
    // If this fails, `reply` is dropped with the request.
    let _ = writer.send(request(reply)).await;
    answer
        .await
        .map_err(|_| ClusterError::Nats("the stream did not take the new snapshot".to_owned()))
}
