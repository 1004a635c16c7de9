//! Follows the stream, and claims it once the active gateway has resigned or fallen silent.

use std::time::Duration;

use async_nats::jetstream::consumer::pull;
use futures_util::StreamExt;
use tokio::time::{Instant, sleep, timeout};

use super::{
    error::ClusterError,
    protocol::{ELECTION_TIMEOUT, Frame, Kind, Verdict},
    replica::Replica,
    status::StatusPublisher,
    stream::ClusterStream,
};
use crate::channels::Role;

/// With no message for this long, the stream itself is asked whether there are any.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
const ANNOUNCE_INTERVAL: Duration = Duration::from_millis(250);
/// A standby with this many messages to read could still take over at once.
const MAX_LAG: u64 = 256;
/// Messages fetched one by one, before each attempt to create a consumer.
const MAX_FETCHED: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    KeepConsuming,
    /// The consumer has nothing, cannot be trusted, or has shown that the role is vacant.
    QueryStream,
}

pub(super) struct Standby<'a> {
    stream: &'a ClusterStream,
    status: &'a StatusPublisher,
    replica: &'a mut Replica,
    consumer: Option<pull::Stream>,
    /// The stream's last message when we first looked. Until it is read, we are still joining.
    joined_at: Option<u64>,
    /// Since when the stream could have been written to, and has not been.
    quiet_since: Instant,
    announce_at: Instant,
}

impl<'a> Standby<'a> {
    pub(super) fn new(
        stream: &'a ClusterStream,
        status: &'a StatusPublisher,
        replica: &'a mut Replica,
    ) -> Self {
        let now = Instant::now();
        Self {
            stream,
            status,
            replica,
            consumer: None,
            joined_at: None,
            quiet_since: now,
            announce_at: now,
        }
    }

    /// Runs until a claim wins, and returns the time at which that claim was sent.
    pub(super) async fn run(mut self, no_claim_before: Instant) -> Result<Instant, ClusterError> {
        loop {
            if self.consume().await? == Next::KeepConsuming {
                continue;
            }
            match self.catch_up_or_claim(no_claim_before).await {
                Ok(Some(claimed_at)) => return Ok(claimed_at),
                Ok(None) => {}
                Err(error @ ClusterError::Nats(_)) => {
                    self.status.report_problem(Role::Joining, &error);
                    // The active gateway could not write either, and gets its full time again.
                    self.quiet_since = Instant::now();
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Waits a short while for the consumer's next message, and applies it.
    async fn consume(&mut self) -> Result<Next, ClusterError> {
        let until_election = ELECTION_TIMEOUT.saturating_sub(self.quiet_since.elapsed());
        let wait = if until_election.is_zero() {
            POLL_INTERVAL
        } else {
            POLL_INTERVAL.min(until_election)
        };
        let Some(consumer) = &mut self.consumer else {
            sleep(wait / 4).await;
            return Ok(Next::QueryStream);
        };
        let Ok(next) = timeout(wait, consumer.next()).await else { return Ok(Next::QueryStream) };
        let message = next.and_then(Result::ok);
        let info = message.as_ref().and_then(|message| message.info().ok());
        let wanted = self.replica.progress.position.seq + 1;
        match message.as_ref().zip(info) {
            Some((_, info)) if info.stream_sequence < wanted => Ok(Next::KeepConsuming),
            Some((message, info)) if info.stream_sequence == wanted => {
                self.apply(&message.payload, info.pending).await?;
                let may_claim = self.replica.progress.position.is_vacant && info.pending == 0;
                Ok(if may_claim { Next::QueryStream } else { Next::KeepConsuming })
            }
            // The consumer has failed, or skipped a message.
            _ => {
                self.consumer = None;
                Ok(Next::QueryStream)
            }
        }
    }

    /// Asks the stream where it ends. If a claim wins, returns the time at which it was sent.
    async fn catch_up_or_claim(
        &mut self,
        no_claim_before: Instant,
    ) -> Result<Option<Instant>, ClusterError> {
        let range = self.stream.sequence_range().await?;
        let position = self.replica.progress.position;
        self.joined_at.get_or_insert(range.last);
        if range.first > position.seq + 1 {
            return Err(ClusterError::Diverged("the stream has been trimmed beyond this gateway"));
        }
        if range.last < position.seq {
            let (last, read) = (range.last, position.seq);
            return Err(ClusterError::Nats(format!(
                "NATS has lost messages: the stream ends at {last}, and this gateway has read {read}"
            )));
        }
        if range.last > position.seq {
            for seq in (position.seq + 1..=range.last).take(MAX_FETCHED as usize) {
                let message = self.stream.get(seq).await?;
                self.apply(&message, range.last - seq).await?;
            }
            // The old consumer, if there was one, should have delivered these.
            self.consumer =
                self.stream.read_from(self.replica.progress.position.seq + 1).await.ok();
            return Ok(None);
        }
        let is_free = position.is_vacant || self.quiet_since.elapsed() >= ELECTION_TIMEOUT;
        if !is_free || Instant::now() < no_claim_before || self.replica.ledger.is_none() {
            return Ok(None);
        }
        let claim = self.replica.claim(self.status.node());
        let sent_at = Instant::now();
        let acknowledged = self.stream.append(position.seq, claim).await?;
        acknowledged.await?;
        self.replica.apply(&claim)?;
        Ok(Some(sent_at))
    }

    /// `lag` is the number of messages in the stream after this one.
    async fn apply(&mut self, message: &[u8], lag: u64) -> Result<(), ClusterError> {
        let frame = Frame::decode(message)?;
        let now = Instant::now();
        self.quiet_since = now;
        if self.replica.apply(&frame)? == Verdict::Applied {
            match frame.kind {
                Kind::Claim | Kind::Heartbeat => self.status.set_active(Some(frame.body)),
                Kind::Resign => self.status.set_active(None),
                Kind::Records | Kind::Roll | Kind::Snapshot => {}
            }
        }
        if now >= self.announce_at && lag <= MAX_LAG && self.has_joined() {
            self.announce_at = now + ANNOUNCE_INTERVAL;
            self.status.set_role(Role::Standby);
            self.stream.announce_standby(self.status.node()).await;
        }
        Ok(())
    }

    fn has_joined(&self) -> bool {
        let read = self.replica.progress.position.seq;
        self.replica.ledger.is_some() && self.joined_at.is_some_and(|last| read >= last)
    }
}
