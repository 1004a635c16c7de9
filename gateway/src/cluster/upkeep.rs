//! What the active gateway does beside its journal: it keeps the base fresh and counts standbys.

use std::{collections::BTreeMap, time::Duration};

use futures_util::StreamExt;
use tokio::{
    sync::{mpsc, oneshot, watch},
    time::{Instant, sleep, timeout},
};
use varco_fix::Printable;

use super::{Board, Setback, base::Base, chain::Mark, log::Log};
use crate::{journal::Folder, recovery::Snapshot};

/// A snapshot shares the servers with the orders' records.
const BASE_INTERVAL: Duration = Duration::from_secs(60);
const RETRY_DELAY: Duration = Duration::from_secs(5);
const STANDBY_LIFETIME: Duration = Duration::from_secs(2);
const MAX_STANDBYS: usize = 16;

/// What only the stream's one writer can do.
pub(super) enum Errand {
    /// Say how much has been acknowledged, and where each segment started.
    Report(oneshot::Sender<(Mark, BTreeMap<u32, Mark>)>),
    /// Append this base, and say if it is kept.
    Append(Vec<u8>, oneshot::Sender<()>),
}

pub(super) async fn renew_bases(
    (log, folder): (Log, Folder),
    mut snapshots: watch::Receiver<Option<Snapshot>>,
    errands: mpsc::Sender<Errand>,
) {
    while let Ok(Some(snapshot)) = snapshots.wait_for(Option::is_some).await.map(|it| *it) {
        match renew_base(&log, &folder, snapshot, &errands).await {
            Ok(()) => {
                sleep(BASE_INTERVAL).await;
                let _ = snapshots.wait_for(|latest| *latest != Some(snapshot)).await;
            }
            Err(setback) => {
                tracing::warn!("the stream has not been trimmed: {setback}");
                sleep(RETRY_DELAY).await;
            }
        }
    }
}

async fn renew_base(
    log: &Log,
    folder: &Folder,
    snapshot: Snapshot,
    errands: &mpsc::Sender<Errand>,
) -> Result<(), Setback> {
    let old = Base::latest(log).await?;
    if old.replayed_from() >= snapshot.number {
        return Ok(());
    }
    let (mark, starts) = ask(errands, Errand::Report).await?;
    if mark.end.segment < snapshot.number {
        return Err(Setback::Nats("it has yet to reach the latest snapshot".to_owned()));
    }
    let new = old.advanced((log, folder), snapshot, mark.term, &starts).await?;
    ask(errands, |reply| Errand::Append(new.encode(), reply)).await?;
    new.supersede(&old, log, folder).await?;
    let (number, first) = (snapshot.number, new.from.end.segment);
    tracing::info!(
        "new standbys start from snapshot {number}, and the stream from segment {first}"
    );
    Ok(())
}

async fn ask<T>(
    errands: &mpsc::Sender<Errand>,
    errand: impl FnOnce(oneshot::Sender<T>) -> Errand,
) -> Result<T, Setback> {
    let (reply, answer) = oneshot::channel();
    let _ = errands.send(errand(reply)).await;
    answer.await.map_err(|_| Setback::Nats("the stream did not take the new base".to_owned()))
}

pub(super) async fn count_standbys(log: Log, board: Board) {
    let mut heard = BTreeMap::new();
    loop {
        let Ok(mut announcements) = log.standbys().await else {
            sleep(RETRY_DELAY).await;
            continue;
        };
        loop {
            match timeout(STANDBY_LIFETIME / 4, announcements.next()).await {
                Ok(None) => break,
                Ok(Some(message)) if heard.len() < MAX_STANDBYS => {
                    heard.insert(Printable(&message.payload).to_string(), Instant::now());
                }
                _ => {}
            }
            heard.retain(|_, at| at.elapsed() < STANDBY_LIFETIME);
            board.set_standbys(heard.keys().cloned().collect());
        }
    }
}
