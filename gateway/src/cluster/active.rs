//! Copies the active gateway's journal to the stream, and tells the engine how much is safe.
//!
//! It reads the journal's own files, so the engine hands it nothing but where they end.

use std::{collections::VecDeque, future::pending, time::Duration};

use futures_util::future::BoxFuture;
use tokio::{
    sync::{mpsc, oneshot, watch},
    time::{Instant, sleep, sleep_until},
};

use super::{
    Board, LEASE, Receipt, Role, SILENCE, Setback,
    chain::{Frame, Kind, Mark},
    log::Log,
    replica::Progress,
    upkeep::Errand,
};
use crate::journal::{Archive, Folder, IoContext, Position, SegmentArchive};

const BEAT_INTERVAL: Duration = Duration::from_millis(200);
/// Messages in flight. Beyond it, records gather into the next one.
const WINDOW: usize = 4;
const RETRY_DELAY: Duration = Duration::from_millis(50);
/// NATS takes 4 to 9 s to replace a server. Sessions are kept through that, with nothing sent.
const MAX_STALL: Duration = Duration::from_secs(15);

pub(super) struct Active {
    log: Log,
    board: Board,
    folder: Folder,
    archive: SegmentArchive,
    /// Where the journal ends. Closed once the engine has stopped.
    ends: watch::Receiver<Position>,
    receipts: watch::Sender<Receipt>,
    acknowledged: Progress,
    /// When the last message to be acknowledged was sent.
    confirmed_at: Instant,
    /// Where the stream will be if all that is in flight is kept.
    sent: Mark,
    beat_at: Instant,
    in_flight: VecDeque<Flight>,
    body: Vec<u8>,
}

struct Flight {
    ack: BoxFuture<'static, Result<(), Setback>>,
    after: Mark,
    sent_at: Instant,
    /// It ends between two records.
    is_whole: bool,
    /// Told if it is kept.
    reply: Option<oneshot::Sender<()>>,
}

/// Why a term ends before the engine has stopped.
#[derive(Debug, thiserror::Error)]
enum Defeat {
    #[error("another gateway has taken over")]
    Deposed,
    #[error("it has lost its quorum ({0})")]
    NoQuorum(Setback),
    #[error("{0}")]
    Broken(Setback),
}

impl Active {
    pub(super) fn new(
        (log, board, folder): (Log, Board, Folder),
        (acknowledged, claimed_at): (Progress, Instant),
        ends: watch::Receiver<Position>,
        receipts: watch::Sender<Receipt>,
    ) -> Self {
        Self {
            archive: SegmentArchive::new(&folder),
            sent: acknowledged.mark,
            log,
            board,
            folder,
            ends,
            receipts,
            acknowledged,
            confirmed_at: claimed_at,
            beat_at: claimed_at + BEAT_INTERVAL,
            in_flight: VecDeque::new(),
            body: Vec::new(),
        }
    }

    /// Returns, when the term is over, what must be dropped before the folder is used again.
    pub(super) async fn run(mut self, mut errands: mpsc::Receiver<Errand>) -> Progress {
        while !self.acknowledged.mark.is_vacant {
            let outcome = match self.step(&mut errands).await {
                Err(setback) => self.recover(setback).await,
                Ok(()) => Ok(()),
            };
            if let Err(defeat) = outcome {
                tracing::error!("ALARM: this gateway has stopped trading: {defeat}");
                break;
            }
        }
        self.board.set_role(Role::Joining);
        self.acknowledged
    }

    async fn step(&mut self, errands: &mut mpsc::Receiver<Errand>) -> Result<(), Setback> {
        // In this order, so that no record can come after the last look at the end.
        let has_stopped = self.ends.has_changed().is_err();
        let end = *self.ends.borrow_and_update();
        let (has_room, is_idle) = (self.in_flight.len() < WINDOW, self.in_flight.is_empty());
        if has_room && self.sent.end < end {
            return self.send_journal(end).await;
        }
        if is_idle && has_stopped {
            return self.send(Kind::Resign, &[], true, None).await;
        }
        let oldest = self.in_flight.front_mut();
        let acknowledgement =
            async { if let Some(it) = oldest { (&mut it.ack).await } else { pending().await } };
        tokio::select! {
            biased;
            outcome = acknowledgement => outcome.map(|()| self.confirm()),
            _ = self.ends.changed(), if has_room && !has_stopped => Ok(()),
            Some(errand) = errands.recv(), if !has_stopped => self.attend(errand).await,
            () = sleep_until(self.beat_at), if is_idle => {
                let node = self.board.node().to_owned();
                self.send(Kind::Beat, node.as_bytes(), true, None).await
            }
        }
    }

    async fn send_journal(&mut self, end: Position) -> Result<(), Setback> {
        let at = self.sent.end;
        let is_sealed = at.segment < end.segment;
        let until = if is_sealed { self.folder.sealed_bytes(at.segment)? } else { end.offset };
        let left = until.saturating_sub(at.offset) as usize;
        if left == 0 {
            return self.send(Kind::Roll, &[], true, None).await;
        }
        let mut body = std::mem::take(&mut self.body);
        body.resize(left.min(self.log.max_body_bytes()), 0);
        self.archive.read(at, &mut body).context("read", &self.folder.segment(at.segment))?;
        let sent = self.send(Kind::Records, &body, body.len() == left, None).await;
        self.body = body;
        sent
    }

    async fn attend(&mut self, errand: Errand) -> Result<(), Setback> {
        match errand {
            Errand::Report(reply) => {
                let Progress { mark, starts, .. } = &self.acknowledged;
                let _ = reply.send((*mark, starts.clone()));
                Ok(())
            }
            Errand::Append(base, reply) => self.send(Kind::Base, &base, false, Some(reply)).await,
        }
    }

    async fn send(
        &mut self,
        kind: Kind,
        body: &[u8],
        is_whole: bool,
        reply: Option<oneshot::Sender<()>>,
    ) -> Result<(), Setback> {
        let (frame, sent_at) = (self.sent.frame(kind, body), Instant::now());
        let ack = self.log.append(self.sent.seq, frame).await?;
        self.sent.read(&frame)?;
        self.beat_at = sent_at + BEAT_INTERVAL;
        self.in_flight.push_back(Flight { ack, after: self.sent, sent_at, is_whole, reply });
        Ok(())
    }

    /// The oldest message in flight has been kept, so no rival can win for a lease from its sending.
    fn confirm(&mut self) {
        let Some(Flight { after, sent_at, is_whole, reply, .. }) = self.in_flight.pop_front()
        else {
            return;
        };
        self.receipts.send_replace(Receipt { safe: after.end, lease: (sent_at + LEASE).into() });
        self.acknowledged.advance(after, is_whole);
        self.confirmed_at = sent_at;
        self.board.set_role(Role::Active);
        reply.map(|reply| reply.send(()));
    }

    /// After a failure, any of the messages in flight may have been kept. The stream says which.
    async fn recover(&mut self, mut setback: Setback) -> Result<(), Defeat> {
        self.in_flight.clear();
        loop {
            if !matches!(setback, Setback::Nats(_)) {
                return Err(Defeat::Broken(setback));
            }
            sleep(RETRY_DELAY).await;
            let outcome = self.read_back().await;
            if matches!(outcome, Ok(false)) {
                return Err(Defeat::Deposed);
            }
            let stall = self.confirmed_at.elapsed();
            // Cut off, it cannot learn that a standby has taken over and needs the venue's session.
            if stall >= MAX_STALL || stall >= SILENCE && !self.log.is_connected() {
                return Err(Defeat::NoQuorum(outcome.err().unwrap_or(setback)));
            }
            if stall >= LEASE {
                self.board.report(Role::Stalled, &setback);
            }
            let Err(next) = outcome else {
                (self.sent, self.beat_at) = (self.acknowledged.mark, Instant::now());
                return Ok(());
            };
            setback = next;
        }
    }

    /// Returns whether the term is still ours.
    async fn read_back(&mut self) -> Result<bool, Setback> {
        let (extent, mut mark) = (self.log.extent().await?, self.acknowledged.mark);
        // We trim only what was acknowledged, so it was a successor who did this.
        if extent.first > mark.seq + 1 {
            return Ok(false);
        }
        for seq in mark.seq + 1..=extent.last {
            let message = self.log.get(seq).await?;
            let frame = Frame::decode(&message)?;
            if frame.kind == Kind::Claim {
                return Ok(false);
            }
            mark.read(&frame)?;
            self.acknowledged.advance(mark, false);
        }
        Ok(true)
    }
}
