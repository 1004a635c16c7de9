//! On the active gateway: lists the standbys that have lately announced that they are ready.

use std::{collections::BTreeMap, time::Duration};

use futures_util::StreamExt;
use tokio::time::{Instant, sleep, timeout};
use varco_fix::Printable;

use super::{status::StatusPublisher, stream::ClusterStream};

const RETRY_DELAY: Duration = Duration::from_secs(5);
/// A standby stays in the list for this long after each announcement.
const LISTED_FOR: Duration = Duration::from_secs(2);
const MAX_STANDBYS: usize = 16;

pub(super) async fn run(stream: ClusterStream, status: StatusPublisher) {
    let mut last_heard = BTreeMap::new();
    loop {
        let Ok(mut announcements) = stream.standby_announcements().await else {
            sleep(RETRY_DELAY).await;
            continue;
        };
        loop {
            match timeout(LISTED_FOR / 4, announcements.next()).await {
                Ok(None) => break,
                Ok(Some(message)) if last_heard.len() < MAX_STANDBYS => {
                    last_heard.insert(Printable(&message.payload).to_string(), Instant::now());
                }
                _ => {}
            }
            last_heard.retain(|_, at| at.elapsed() < LISTED_FOR);
            status.set_standbys(last_heard.keys().cloned().collect());
        }
    }
}
