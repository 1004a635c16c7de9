//! A standby's copy of the journal, byte for byte, and the ledger that it keeps up to date from it.

use std::collections::BTreeMap;

use super::{
    checkpoint::{Checkpoint, CheckpointWriter},
    error::ClusterError,
    protocol::{Frame, Kind, StreamPosition, Verdict},
};
use crate::{
    data_dir::DataDir,
    engine::ledger::Ledger,
    journal::{IoContext, Journal, JournalError, Record, Tail},
    maintenance::{Maintenance, MaintenanceThreads},
    recovery,
};

const MAX_SEGMENT_STARTS: usize = 4096;

/// How far the stream has been read. A standby that is elected carries it on.
pub(super) struct Progress {
    pub(super) position: StreamPosition,
    /// The position at the start of each recent segment: the stream can be trimmed only there.
    pub(super) segment_starts: BTreeMap<u32, StreamPosition>,
    checkpoint_writer: CheckpointWriter,
}

impl Progress {
    /// `can_checkpoint` says that the local journal could be recovered as far as `position`.
    pub(super) fn advance(&mut self, position: StreamPosition, can_checkpoint: bool) {
        let is_new_segment = position.end.segment != self.position.end.segment;
        self.position = position;
        if is_new_segment {
            self.segment_starts.insert(position.end.segment, position);
            if self.segment_starts.len() > MAX_SEGMENT_STARTS {
                self.segment_starts.pop_first();
            }
        }
        if can_checkpoint {
            self.checkpoint_writer.set(position);
        }
    }
}

/// The order of the fields is that in which they must be dropped.
pub(super) struct Replica {
    pub(super) progress: Progress,
    pub(super) journal: Journal,
    pub(super) maintenance: Maintenance,
    pub(super) maintenance_threads: MaintenanceThreads,
    /// Absent until the journal reaches the snapshot that came with it.
    pub(super) ledger: Option<Ledger>,
    /// The first segment that is not in that snapshot.
    replayed_from: u32,
    /// The start of a record whose end is yet to come.
    partial: Vec<u8>,
}

impl Replica {
    /// Cuts the local journal back to `position`. Recovery starts no later than `replayed_from`.
    pub(super) fn open(
        data_dir: &DataDir,
        checkpoint: Checkpoint,
        position: StreamPosition,
        replayed_from: u32,
    ) -> Result<Self, ClusterError> {
        let folder = &data_dir.folder;
        folder.drop_snapshots_after(replayed_from.max(position.end.segment))?;
        let has_header = folder.segments()?.contains(&position.end.segment);
        let tail = Tail { end: position.end, has_header, torn_bytes: 0 };
        let journal = Journal::reopen(folder, data_dir.share_lock()?, tail, None)?;
        let (maintenance, maintenance_threads) =
            data_dir.start_maintenance(&journal).context("start a thread for", folder.path())?;
        let checkpoint_writer = CheckpointWriter::start(
            checkpoint,
            journal.segment_manager().clone(),
            data_dir.failure_handler(),
        );
        let checkpoint_writer = checkpoint_writer.context("start a thread for", folder.path())?;
        let progress = Progress { position, segment_starts: BTreeMap::new(), checkpoint_writer };

        let mut replica = Self {
            progress,
            journal,
            maintenance,
            maintenance_threads,
            ledger: None,
            replayed_from,
            partial: Vec::new(),
        };
        replica.load_ledger()?;
        Ok(replica)
    }

    /// A claim starts from the last whole record.
    pub(super) fn claim<'a>(&self, node: &'a str) -> Frame<'a> {
        StreamPosition { end: self.journal.end(), ..self.progress.position }
            .frame(Kind::Claim, node.as_bytes())
    }

    /// Applies the stream's next message.
    pub(super) fn apply(&mut self, frame: &Frame) -> Result<Verdict, ClusterError> {
        let mut position = self.progress.position;
        let verdict = position.apply(frame)?;
        let counts = verdict == Verdict::Applied;
        match frame.kind {
            Kind::Claim => self.partial.clear(),
            Kind::Records if counts => self.append(frame.body)?,
            Kind::Roll if counts => {
                self.journal.roll()?;
                self.maintenance.note_segment(self.journal.end().segment);
                self.load_ledger()?;
            }
            _ => {}
        }
        if self.journal.end().plus(self.partial.len()) != position.end {
            return Err(ClusterError::Diverged("the journal does not end where the stream's does"));
        }
        let can_checkpoint = self.partial.is_empty() && self.ledger.is_some();
        self.progress.advance(position, can_checkpoint);
        Ok(verdict)
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), ClusterError> {
        self.partial.extend_from_slice(bytes);
        let start = self.journal.end();
        let mut whole = 0;
        while Record::is_complete(&self.partial[whole..]) {
            let record = Record::read(&self.partial[whole..], start.plus(whole));
            let record = record.ok_or(ClusterError::Diverged("a record fails its checksum"))?;
            if let Some(ledger) = &mut self.ledger {
                ledger.replay(&record).map_err(|_| ClusterError::Unreadable)?;
            }
            whole = (record.end.offset - start.offset) as usize;
        }
        self.journal.append(&self.partial[..whole])?;
        self.partial.drain(..whole);
        Ok(())
    }

    /// Recovers the ledger, if it is absent and the journal has reached the snapshot.
    fn load_ledger(&mut self) -> Result<(), ClusterError> {
        let end = self.journal.end();
        if self.ledger.is_some() || end.segment < self.replayed_from {
            return Ok(());
        }
        match recovery::recover(self.journal.segment_manager().folder(), u32::MAX) {
            Ok((ledger, tail)) if tail.end == end => self.ledger = Some(ledger),
            Ok(_) => return Err(ClusterError::Diverged("the journal ends before its checkpoint")),
            Err(error @ (JournalError::Damaged { .. } | JournalError::Missing(_))) => {
                tracing::error!("ALARM: {error}");
                return Err(ClusterError::Diverged("the journal is damaged"));
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}
