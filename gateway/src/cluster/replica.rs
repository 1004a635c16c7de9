//! A standby's copy of the journal, byte for byte, and the ledger that it keeps warm from it.

use std::collections::BTreeMap;

use super::{
    Setback,
    bookmark::{Bookmark, Bookmarker},
    chain::{Frame, Kind, Mark},
};
use crate::{
    engine::ledger::Ledger,
    journal::{IoContext, Journal, JournalError, Record, Tail},
    net::{Chores, Housekeeping, Premises},
    recovery,
};

const MAX_STARTS: usize = 4096;

/// How far the stream has been read, which goes on from a standby to the active that it becomes.
pub(super) struct Progress {
    pub(super) mark: Mark,
    /// The mark at the start of each recent segment: the stream can be trimmed only there.
    pub(super) starts: BTreeMap<u32, Mark>,
    bookmarker: Bookmarker,
}

impl Progress {
    /// `is_whole` says that the folder could be recovered as far as `mark`.
    pub(super) fn advance(&mut self, mark: Mark, is_whole: bool) {
        if std::mem::replace(&mut self.mark, mark).end.segment != mark.end.segment {
            self.starts.insert(mark.end.segment, mark);
            if self.starts.len() > MAX_STARTS {
                self.starts.pop_first();
            }
        }
        if is_whole {
            self.bookmarker.set(mark);
        }
    }
}

/// The order of the fields is that in which they must be dropped.
pub(super) struct Replica {
    pub(super) progress: Progress,
    pub(super) journal: Journal,
    pub(super) housekeeping: Housekeeping,
    pub(super) chores: Chores,
    /// Absent until the journal reaches the snapshot that came with it.
    pub(super) ledger: Option<Ledger>,
    replayed_from: u32,
    /// The start of a record whose end is yet to come.
    partial: Vec<u8>,
}

impl Replica {
    /// Cuts the folder's journal back to `mark`. Recovery starts no later than `replayed_from`.
    pub(super) fn open(
        premises: &Premises,
        bookmark: Bookmark,
        mark: Mark,
        replayed_from: u32,
    ) -> Result<Self, Setback> {
        let folder = &premises.folder;
        folder.drop_snapshots_after(replayed_from.max(mark.end.segment))?;
        let has_header = folder.segments()?.contains(&mark.end.segment);
        let tail = Tail { end: mark.end, has_header, torn_bytes: 0 };
        let journal = Journal::reopen(folder, premises.lock()?, tail, None)?;
        let (housekeeping, chores) = premises.keep(&journal).context("keep", folder.path())?;
        let bookmarker =
            Bookmarker::start(bookmark, journal.segment_manager().clone(), premises.alarm());
        let bookmarker = bookmarker.context("keep", folder.path())?;
        let progress = Progress { mark, starts: BTreeMap::new(), bookmarker };
        let (ledger, partial) = (None, Vec::new());
        let mut replica =
            Self { progress, journal, housekeeping, chores, ledger, replayed_from, partial };
        replica.warm_up()?;
        Ok(replica)
    }

    /// A claim starts from the last whole record.
    pub(super) fn claim<'a>(&self, node: &'a str) -> Frame<'a> {
        Mark { end: self.journal.end(), ..self.progress.mark }.frame(Kind::Claim, node.as_bytes())
    }

    /// Reads the stream's next message. Returns whether it counts.
    pub(super) fn read(&mut self, frame: &Frame) -> Result<bool, Setback> {
        let mut mark = self.progress.mark;
        let counts = mark.read(frame)?;
        match frame.kind {
            Kind::Claim => self.partial.clear(),
            Kind::Records if counts => self.append(frame.body)?,
            Kind::Roll if counts => {
                self.journal.roll()?;
                self.housekeeping.note_segment(self.journal.end().segment);
                self.warm_up()?;
            }
            _ => {}
        }
        if self.journal.end().plus(self.partial.len()) != mark.end {
            return Err(Setback::Diverged("the journal does not end where the stream's does"));
        }
        self.progress.advance(mark, self.partial.is_empty() && self.ledger.is_some());
        Ok(counts)
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), Setback> {
        self.partial.extend_from_slice(bytes);
        let (start, mut whole) = (self.journal.end(), 0);
        while Record::is_complete(&self.partial[whole..]) {
            let record = Record::read(&self.partial[whole..], start.plus(whole));
            let record = record.ok_or(Setback::Diverged("a record fails its checksum"))?;
            if self.ledger.as_mut().is_some_and(|ledger| ledger.replay(&record).is_none()) {
                return Err(Setback::Unreadable);
            }
            whole = (record.end.offset - start.offset) as usize;
        }
        self.journal.append(&self.partial[..whole])?;
        self.partial.drain(..whole);
        Ok(())
    }

    fn warm_up(&mut self) -> Result<(), Setback> {
        let end = self.journal.end();
        if self.ledger.is_some() || end.segment < self.replayed_from {
            return Ok(());
        }
        match recovery::recover(self.journal.segment_manager().folder(), u32::MAX) {
            Ok((ledger, tail)) if tail.end == end => self.ledger = Some(ledger),
            Ok(_) => return Err(Setback::Diverged("the journal ends before its bookmark")),
            Err(error @ (JournalError::Damaged { .. } | JournalError::Missing(_))) => {
                tracing::error!("ALARM: {error}");
                return Err(Setback::Diverged("the journal is damaged"));
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}
