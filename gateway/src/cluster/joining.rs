//! Makes the data folder a copy of the cluster's journal, as far as some mark in the stream.

use super::{Setback, base::Base, bookmark::Bookmark, log::Log, replica::Replica};
use crate::{journal::JournalError, net::Premises};

const LOST: &str = "NATS no longer has the cluster's stream, but this data folder has been part \
    of it: restore the stream, or begin the cluster again as the manual says";

/// `proposal` identifies the cluster if this gateway is the one to begin it.
pub(super) async fn join(
    log: &Log,
    premises: &Premises,
    proposal: u64,
) -> Result<Replica, Setback> {
    let folder = &premises.folder;
    let (bookmark, exists) = (Bookmark::read(folder)?, log.exists().await?);
    if !exists || log.extent().await?.last == 0 {
        if bookmark.is_some() {
            return Err(Setback::Nats(LOST.to_owned()));
        }
        if !exists {
            log.create().await?;
        }
        Base::found(log, folder, proposal).await?;
    }
    let (base, first) = (Base::latest(log).await?, log.extent().await?.first);
    let own = match bookmark {
        Some(Bookmark { cluster, mark }) if cluster == base.cluster => mark,
        None if base.cluster == proposal => Some(base.from),
        None if folder.segments()?.is_empty() => None,
        _ => return Err(JournalError::Foreign(folder.path().to_owned()).into()),
    };
    let bookmark = Bookmark { cluster: base.cluster, mark: own.filter(|it| it.seq + 1 >= first) };
    bookmark.write(folder)?;
    if let Some(mark) = bookmark.mark {
        return Replica::open(premises, bookmark, mark, 1);
    }
    if let Some(aside) = folder.set_aside()? {
        tracing::warn!("the old journal has been moved to {}", aside.display());
    }
    tracing::info!("copying the cluster's journal");
    base.download(log, folder).await?;
    Replica::open(premises, bookmark, base.from, base.replayed_from())
}

/// The next [`join`] will copy the journal afresh.
pub(super) fn disown(premises: &Premises) -> Result<(), JournalError> {
    let bookmark = Bookmark::read(&premises.folder)?;
    bookmark.map_or(Ok(()), |old| Bookmark { mark: None, ..old }.write(&premises.folder))
}
