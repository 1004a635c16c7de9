//! The machine that the gateway runs on: its data directory, and the ways in which it dies.

use std::{
    fs::{self, OpenOptions},
    os::unix::fs::FileExt,
    path::PathBuf,
};

use fastrand::Rng;
use tempfile::TempDir;
use varco_config::Config;
use varco_fix::Now;

use super::{ledgers, plan::Plan, scratch_folder};
use crate::{
    journal::{Folder, Position},
    node::Node,
    recovery,
};

pub(super) struct Host {
    pub(super) node: Option<Node>,
    pub(super) folder: Folder,
    config: Config,
    segment_bytes: usize,
    /// A folder where a segment is to go, so that creating it fails as on a full disk.
    obstacle: Option<PathBuf>,
    _scratch: TempDir,
}

impl Host {
    pub(super) fn new(plan: Plan) -> Self {
        let Plan { mut config, segment_bytes, .. } = plan;
        let scratch = scratch_folder();
        config.settings.data_dir = scratch.path().to_owned();
        let folder = Folder::new(scratch.path());
        Self { node: None, folder, config, segment_bytes, obstacle: None, _scratch: scratch }
    }

    pub(super) fn start(&mut self, now: Now) {
        self.free_disk();
        let (config, lock) = (self.config.clone(), self.folder.lock().unwrap());
        self.node = Some(Node::open(config, lock, Some(self.segment_bytes), || now).unwrap());
    }

    /// Writes the pending records up to some byte. A copy need not go from front to back, so
    /// the record that is cut short may also lack an earlier part.
    pub(super) fn write_torn(&self, rng: &mut Rng) {
        let Some(node) = &self.node else { return };
        let records = node.engine.records();
        let mut written = records[..rng.usize(..records.len())].to_vec();
        let mut torn = 0;
        loop {
            let length = u32::from_le_bytes(*records[torn..].first_chunk().unwrap()) as usize;
            if torn + 8 + length > written.len() {
                break;
            }
            torn += 8 + length;
        }
        if rng.bool() {
            let until = rng.usize(torn..=written.len());
            written[torn..until].fill(0);
        }
        self.overwrite(node.journal.end(), &written);
    }

    pub(super) fn overwrite(&self, at: Position, bytes: &[u8]) {
        let file = OpenOptions::new().write(true).open(self.folder.segment(at.segment)).unwrap();
        file.write_all_at(bytes, at.offset.into()).unwrap();
    }

    /// Does what the journal's threads do. Returns whether a snapshot was taken.
    pub(super) fn maintain_journal(&mut self) -> bool {
        let Some(node) = &self.node else { return false };
        node.journal.segment_manager().prepare_spare();
        let sealed_until = node.journal.segment_manager().sync().unwrap();
        let is_due = sealed_until > self.folder.snapshots().unwrap().pop().unwrap_or(1);
        if is_due {
            let retention = self.config.settings.retention;
            recovery::take_snapshot(&self.folder, sealed_until, retention).unwrap();
        }
        is_due
    }

    pub(super) fn fill_disk(&mut self) {
        let Some(node) = self.node.as_ref().filter(|_| self.obstacle.is_none()) else { return };
        let next = (node.journal.end().segment..).map(|number| self.folder.segment(number));
        self.obstacle = next.into_iter().find(|path| !path.exists());
        if let Some(path) = &self.obstacle {
            fs::create_dir(path).unwrap();
        }
        node.journal.segment_manager().prepare_spare();
    }

    pub(super) fn free_disk(&mut self) {
        if let Some(path) = self.obstacle.take() {
            fs::remove_dir(path).unwrap();
            if let Some(node) = &self.node {
                node.journal.segment_manager().prepare_spare();
            }
        }
    }

    pub(super) fn check_recovery(&mut self) {
        if self.obstacle.is_none()
            && let Some(node) = &mut self.node
        {
            node.prefault();
            ledgers::check_recovery(node.engine.ledger(), &self.folder);
        }
    }
}
