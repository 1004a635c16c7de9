//! Follows the stream, and claims it once the active gateway has resigned or fallen silent.

use std::time::Duration;

use async_nats::jetstream::consumer::pull;
use futures_util::StreamExt;
use tokio::time::{Instant, sleep, timeout};

use super::{
    Board, Role, SILENCE, Setback,
    chain::{Frame, Kind},
    log::Log,
    replica::Replica,
};

/// With no message for this long, the stream itself is asked whether there are any.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
const ANNOUNCE_INTERVAL: Duration = Duration::from_millis(250);
/// A standby with this many messages to read could still take over at once.
const MAX_LAG: u64 = 256;
/// Fetched one by one between two tries for a consumer.
const MAX_FETCHED: u64 = 64;

pub(super) struct Standby<'a> {
    log: &'a Log,
    board: &'a Board,
    replica: &'a mut Replica,
    messages: Option<pull::Stream>,
    /// The stream's last message when we first looked. Short of it, we are still joining.
    joined_at: Option<u64>,
    /// Since when the stream could have been written to, and has not been.
    quiet_since: Instant,
    announce_at: Instant,
}

impl<'a> Standby<'a> {
    pub(super) fn new(log: &'a Log, board: &'a Board, replica: &'a mut Replica) -> Self {
        let now = Instant::now();
        Self {
            log,
            board,
            replica,
            messages: None,
            joined_at: None,
            quiet_since: now,
            announce_at: now,
        }
    }

    /// Returns when the claim that won was sent. None is made before `not_before`.
    pub(super) async fn run(mut self, not_before: Instant) -> Result<Instant, Setback> {
        loop {
            if self.hear().await? {
                continue;
            }
            match self.look(not_before).await {
                Ok(Some(claimed_at)) => return Ok(claimed_at),
                Ok(None) => {}
                Err(setback @ Setback::Nats(_)) => {
                    self.board.report(Role::Joining, &setback);
                    // The active gateway could not write either, and gets its full time again.
                    self.quiet_since = Instant::now();
                }
                Err(setback) => return Err(setback),
            }
        }
    }

    /// Reads one message from the consumer. Returns whether there is no need to look further.
    async fn hear(&mut self) -> Result<bool, Setback> {
        let wait = POLL_INTERVAL.min(SILENCE.saturating_sub(self.quiet_since.elapsed()));
        let wait = if wait.is_zero() { POLL_INTERVAL } else { wait };
        let Some(messages) = &mut self.messages else {
            sleep(wait / 4).await;
            return Ok(false);
        };
        let Ok(next) = timeout(wait, messages.next()).await else { return Ok(false) };
        let (message, wanted) = (next.and_then(Result::ok), self.replica.progress.mark.seq + 1);
        let info = message.as_ref().and_then(|message| message.info().ok());
        match message.as_ref().zip(info) {
            Some((_, info)) if info.stream_sequence < wanted => Ok(true),
            Some((message, info)) if info.stream_sequence == wanted => {
                self.read(&message.payload, info.pending).await?;
                Ok(!self.replica.progress.mark.is_vacant || info.pending > 0)
            }
            _ => {
                self.messages = None;
                Ok(false)
            }
        }
    }

    /// Asks the stream where it ends, and catches up or claims.
    async fn look(&mut self, not_before: Instant) -> Result<Option<Instant>, Setback> {
        let (extent, mark) = (self.log.extent().await?, self.replica.progress.mark);
        self.joined_at.get_or_insert(extent.last);
        if extent.first > mark.seq + 1 {
            return Err(Setback::Diverged("the stream has been trimmed beyond this gateway"));
        }
        if extent.last < mark.seq {
            let (last, read) = (extent.last, mark.seq);
            return Err(Setback::Nats(format!(
                "NATS has lost messages: the stream ends at {last}, and this gateway has read {read}"
            )));
        }
        if extent.last > mark.seq {
            for seq in (mark.seq + 1..=extent.last).take(MAX_FETCHED as usize) {
                self.read(&self.log.get(seq).await?, extent.last - seq).await?;
            }
            // The one that there was, if any, should have brought these.
            self.messages = self.log.read_from(self.replica.progress.mark.seq + 1).await.ok();
            return Ok(None);
        }
        let is_free = mark.is_vacant || self.quiet_since.elapsed() >= SILENCE;
        if !is_free || Instant::now() < not_before || self.replica.ledger.is_none() {
            return Ok(None);
        }
        let (claim, sent_at) = (self.replica.claim(self.board.node()), Instant::now());
        self.log.append(mark.seq, claim).await?.await?;
        self.replica.read(&claim).map(|_| Some(sent_at))
    }

    async fn read(&mut self, message: &[u8], lag: u64) -> Result<(), Setback> {
        let (frame, now) = (Frame::decode(message)?, Instant::now());
        self.quiet_since = now;
        let counts = self.replica.read(&frame)?;
        if counts && matches!(frame.kind, Kind::Claim | Kind::Beat | Kind::Resign) {
            self.board.set_active((frame.kind != Kind::Resign).then_some(frame.body));
        }
        if now >= self.announce_at && lag <= MAX_LAG && self.has_joined() {
            self.announce_at = now + ANNOUNCE_INTERVAL;
            self.board.set_role(Role::Standby);
            self.log.announce_standby(self.board.node()).await;
        }
        Ok(())
    }

    fn has_joined(&self) -> bool {
        let read = self.replica.progress.mark.seq;
        self.replica.ledger.is_some() && self.joined_at.is_some_and(|last| read >= last)
    }
}
