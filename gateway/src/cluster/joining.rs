//! Makes the data directory a copy of the cluster's journal, up to some position in the stream.

use super::{
    checkpoint::Checkpoint, error::ClusterError, replica::Replica, snapshot::ClusterSnapshot,
    stream::ClusterStream,
};
use crate::{
    data_dir::DataDir,
    journal::{Folder, JournalError},
};

const STREAM_LOST: &str = "NATS no longer has the cluster's stream, but this data directory has \
    been part of it: restore the stream, or begin the cluster again as the manual says";

/// `proposed_id` identifies the cluster if this gateway is the one to create it.
pub(super) async fn join(
    stream: &ClusterStream,
    data_dir: &DataDir,
    proposed_id: u64,
) -> Result<Replica, ClusterError> {
    let folder = &data_dir.folder;
    let checkpoint = Checkpoint::read(folder)?;
    let stream_exists = stream.exists().await?;
    if !stream_exists || stream.sequence_range().await?.last == 0 {
        if checkpoint.is_some() {
            return Err(ClusterError::Nats(STREAM_LOST.to_owned()));
        }
        if !stream_exists {
            stream.create().await?;
        }
        ClusterSnapshot::create_first(stream, folder, proposed_id).await?;
    }

    let snapshot = ClusterSnapshot::latest(stream).await?;
    let first_in_stream = stream.sequence_range().await?.first;
    let local_position = match checkpoint {
        Some(Checkpoint { cluster, position }) if cluster == snapshot.cluster => position,
        // This gateway created the cluster, from the journal that it has.
        None if snapshot.cluster == proposed_id => Some(snapshot.from),
        None if folder.segments()?.is_empty() => None,
        _ => return Err(JournalError::Foreign(folder.path().to_owned()).into()),
    };
    // The local copy is of use only if the stream still has the message that follows it.
    let position = local_position.filter(|position| position.seq + 1 >= first_in_stream);
    let checkpoint = Checkpoint { cluster: snapshot.cluster, position };
    checkpoint.write(folder)?;
    if let Some(position) = position {
        return Replica::open(data_dir, checkpoint, position, 1);
    }

    if let Some(aside) = folder.set_aside()? {
        tracing::warn!("the old journal has been moved to {}", aside.display());
    }
    tracing::info!("copying the cluster's journal");
    snapshot.download(stream, folder).await?;
    Replica::open(data_dir, checkpoint, snapshot.from, snapshot.replayed_from())
}

/// The next [`join`] will copy the journal afresh.
pub(super) fn invalidate_local_copy(folder: &Folder) -> Result<(), JournalError> {
    match Checkpoint::read(folder)? {
        Some(old) => Checkpoint { position: None, ..old }.write(folder),
        None => Ok(()),
    }
}
