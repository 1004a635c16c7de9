//! Copies the active gateway's journal to the stream, and tells the engine how much is stored.
//!
//! It reads the journal's own files, so the engine hands it nothing but where they end.

use std::{
    collections::{BTreeMap, VecDeque},
    future::pending,
    time::Duration,
};

use futures_util::future::BoxFuture;
use tokio::{
    sync::{mpsc, oneshot, watch},
    time::{Instant, sleep, sleep_until},
};

use super::{
    error::ClusterError,
    protocol::{ELECTION_TIMEOUT, Frame, Kind, LEASE, StreamPosition},
    replica::Progress,
    status::StatusPublisher,
    stream::ClusterStream,
};
use crate::{
    channels::{Acknowledgement, Replication, Role},
    journal::{Archive, Folder, IoContext, Position, SegmentArchive},
};

const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(200);
/// With this many appends unacknowledged, records are batched into the next.
const MAX_IN_FLIGHT: usize = 4;
const RETRY_DELAY: Duration = Duration::from_millis(50);
/// NATS takes 4 to 9 s to replace a server. Sessions are kept through that, with nothing sent.
const MAX_STALL: Duration = Duration::from_secs(15);

/// What other tasks ask of [`Active`], since the stream must have only one writer.
pub(super) enum WriterRequest {
    /// The reply says how much has been acknowledged, and where each segment started.
    Progress(oneshot::Sender<(StreamPosition, BTreeMap<u32, StreamPosition>)>),
    /// The reply is sent if the message with this body is stored.
    AppendSnapshot(Vec<u8>, oneshot::Sender<()>),
}

pub(super) struct Active {
    stream: ClusterStream,
    status: StatusPublisher,
    folder: Folder,
    archive: SegmentArchive,
    /// Where the journal ends. Closed once the engine has stopped.
    journal_end: watch::Receiver<Position>,
    acknowledgements: watch::Sender<Acknowledgement>,
    acknowledged: Progress,
    /// When the last message to be acknowledged was sent.
    confirmed_at: Instant,
    /// Where the stream will be if all that is in flight is stored.
    sent: StreamPosition,
    heartbeat_at: Instant,
    in_flight: VecDeque<PendingAppend>,
    /// A buffer for the journal's bytes, used again for each message.
    body: Vec<u8>,
}

struct PendingAppend {
    ack: BoxFuture<'static, Result<(), ClusterError>>,
    /// Where the stream is once this message is stored.
    after: StreamPosition,
    sent_at: Instant,
    /// The message is known to end between two records.
    can_checkpoint: bool,
    /// Told if it is stored.
    reply: Option<oneshot::Sender<()>>,
}

/// Why a term ends before the engine has stopped.
#[derive(Debug, thiserror::Error)]
enum TermLost {
    #[error("another gateway has taken over")]
    Replaced,
    #[error("it has lost its quorum ({0})")]
    NoQuorum(ClusterError),
    #[error("{0}")]
    Broken(ClusterError),
}

enum TermHolder {
    ThisGateway,
    Another,
}

impl Active {
    /// Also returns the engine's ends of the channels. The claim at `claimed_at` is the last
    /// message of `acknowledged`, and gives the first lease.
    pub(super) fn new(
        stream: ClusterStream,
        status: StatusPublisher,
        folder: &Folder,
        acknowledged: Progress,
        claimed_at: Instant,
    ) -> (Self, Replication) {
        let end = acknowledged.position.end;
        let (journal_end_sender, journal_end) = watch::channel(end);
        let first =
            Acknowledgement { durable_until: end, lease_until: (claimed_at + LEASE).into() };
        let (acknowledgements, receiver) = watch::channel(first);
        let active = Self {
            stream,
            status,
            folder: folder.clone(),
            archive: SegmentArchive::new(folder),
            journal_end,
            acknowledgements,
            sent: acknowledged.position,
            acknowledged,
            confirmed_at: claimed_at,
            heartbeat_at: claimed_at + HEARTBEAT_INTERVAL,
            in_flight: VecDeque::new(),
            body: Vec::new(),
        };
        (active, Replication { journal_end: journal_end_sender, acknowledgements: receiver })
    }

    /// Runs until the term is over. What it returns owns the checkpoint's thread, and so must be
    /// dropped before the data directory is used again.
    pub(super) async fn run(mut self, mut requests: mpsc::Receiver<WriterRequest>) -> Progress {
        while !self.acknowledged.position.is_vacant {
            let outcome = match self.step(&mut requests).await {
                Err(error) => self.recover(error).await,
                Ok(()) => Ok(()),
            };
            if let Err(why) = outcome {
                tracing::error!("ALARM: this gateway has stopped trading: {why}");
                break;
            }
        }
        self.status.set_role(Role::Joining);
        self.acknowledged
    }

    /// Sends one message, or waits for one event.
    async fn step(
        &mut self,
        requests: &mut mpsc::Receiver<WriterRequest>,
    ) -> Result<(), ClusterError> {
        // In this order, so that no record can come after the last look at the end.
        let has_stopped = self.journal_end.has_changed().is_err();
        let end = *self.journal_end.borrow_and_update();
        let has_room = self.in_flight.len() < MAX_IN_FLIGHT;
        let is_idle = self.in_flight.is_empty();
        if has_room && self.sent.end < end {
            return self.send_journal(end).await;
        }
        if is_idle && has_stopped {
            return self.send(Kind::Resign, &[], true, None).await;
        }
        let oldest = self.in_flight.front_mut();
        let acknowledgement = async {
            match oldest {
                Some(append) => (&mut append.ack).await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            outcome = acknowledgement => {
                outcome?;
                self.confirm_oldest();
                Ok(())
            }
            _ = self.journal_end.changed(), if has_room && !has_stopped => Ok(()),
            Some(request) = requests.recv(), if !has_stopped => self.handle_request(request).await,
            () = sleep_until(self.heartbeat_at), if is_idle => {
                let node = self.status.node().to_owned();
                self.send(Kind::Heartbeat, node.as_bytes(), true, None).await
            }
        }
    }

    /// Sends the journal's next bytes, or a roll if a sealed segment has been sent to its end.
    async fn send_journal(&mut self, end: Position) -> Result<(), ClusterError> {
        let at = self.sent.end;
        let is_sealed = at.segment < end.segment;
        let until = if is_sealed { self.folder.sealed_bytes(at.segment)? } else { end.offset };
        let left = until.saturating_sub(at.offset) as usize;
        if left == 0 {
            return self.send(Kind::Roll, &[], true, None).await;
        }
        let mut body = std::mem::take(&mut self.body);
        body.resize(left.min(self.stream.max_body_bytes()), 0);
        self.archive.read(at, &mut body).context("read", &self.folder.segment(at.segment))?;
        let sent = self.send(Kind::Records, &body, body.len() == left, None).await;
        self.body = body;
        sent
    }

    async fn handle_request(&mut self, request: WriterRequest) -> Result<(), ClusterError> {
        match request {
            WriterRequest::Progress(reply) => {
                let Progress { position, segment_starts, .. } = &self.acknowledged;
                let _ = reply.send((*position, segment_starts.clone()));
                Ok(())
            }
            WriterRequest::AppendSnapshot(body, reply) => {
                self.send(Kind::Snapshot, &body, false, Some(reply)).await
            }
        }
    }

    async fn send(
        &mut self,
        kind: Kind,
        body: &[u8],
        can_checkpoint: bool,
        reply: Option<oneshot::Sender<()>>,
    ) -> Result<(), ClusterError> {
        let frame = self.sent.frame(kind, body);
        let sent_at = Instant::now();
        let ack = self.stream.append(self.sent.seq, frame).await?;
        self.sent.apply(&frame)?;
        self.heartbeat_at = sent_at + HEARTBEAT_INTERVAL;
        self.in_flight.push_back(PendingAppend {
            ack,
            after: self.sent,
            sent_at,
            can_checkpoint,
            reply,
        });
        Ok(())
    }

    /// The oldest message in flight has been stored. No rival can be elected within a lease of the
    /// time at which it was sent.
    fn confirm_oldest(&mut self) {
        let Some(PendingAppend { after, sent_at, can_checkpoint, reply, .. }) =
            self.in_flight.pop_front()
        else {
            return;
        };
        self.acknowledgements.send_replace(Acknowledgement {
            durable_until: after.end,
            lease_until: (sent_at + LEASE).into(),
        });
        self.acknowledged.advance(after, can_checkpoint);
        self.confirmed_at = sent_at;
        self.status.set_role(Role::Active);
        if let Some(reply) = reply {
            let _ = reply.send(());
        }
    }

    /// After a failure, any of the messages in flight may have been stored. The stream says which.
    async fn recover(&mut self, mut error: ClusterError) -> Result<(), TermLost> {
        self.in_flight.clear();
        loop {
            if !matches!(error, ClusterError::Nats(_)) {
                return Err(TermLost::Broken(error));
            }
            sleep(RETRY_DELAY).await;
            let outcome = self.read_back().await;
            if matches!(outcome, Ok(TermHolder::Another)) {
                return Err(TermLost::Replaced);
            }
            let stall = self.confirmed_at.elapsed();
            // Cut off from NATS, it cannot learn that a standby has taken over. That one would need
            // the venue's session, so this one gives up when the election is due.
            let is_cut_off = stall >= ELECTION_TIMEOUT && !self.stream.is_connected();
            if stall >= MAX_STALL || is_cut_off {
                return Err(TermLost::NoQuorum(outcome.err().unwrap_or(error)));
            }
            if stall >= LEASE {
                self.status.report_problem(Role::Stalled, &error);
            }
            let Err(next) = outcome else {
                self.sent = self.acknowledged.position;
                self.heartbeat_at = Instant::now();
                return Ok(());
            };
            error = next;
        }
    }

    /// Reads what the stream has stored since the last acknowledgement.
    async fn read_back(&mut self) -> Result<TermHolder, ClusterError> {
        let range = self.stream.sequence_range().await?;
        let mut position = self.acknowledged.position;
        // We trim only what was acknowledged, so it was a successor who did this.
        if range.first > position.seq + 1 {
            return Ok(TermHolder::Another);
        }
        for seq in position.seq + 1..=range.last {
            let message = self.stream.get(seq).await?;
            let frame = Frame::decode(&message)?;
            if frame.kind == Kind::Claim {
                return Ok(TermHolder::Another);
            }
            position.apply(&frame)?;
            self.acknowledged.advance(position, false);
        }
        Ok(TermHolder::ThisGateway)
    }
}
