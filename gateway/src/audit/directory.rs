//! The names behind the journal's numbers.

use hashbrown::{HashMap, HashSet};

use super::Session;
use crate::{
    engine::ledger::{Entry, Ledger, ListingId, SessionId},
    journal::{Folder, JournalError, SnapshotReader},
};

#[derive(Default)]
pub(super) struct Directory {
    firms: Vec<String>,
    sessions: Vec<Session>,
    members: HashMap<Vec<u8>, SessionId>,
    symbols: Vec<Vec<u8>>,
    listed: HashSet<Vec<u8>>,
}

impl Directory {
    /// Takes the names from the oldest readable snapshot. A number never changes its meaning, so
    /// they also hold for the segments before it, which retention keeps far longer.
    pub(super) fn load(folder: &Folder) -> Result<Self, JournalError> {
        let mut failure = JournalError::Missing(folder.segment(1));
        for number in folder.snapshots()? {
            match SnapshotReader::open(folder, number).and_then(|mut from| Ledger::load(&mut from))
            {
                Ok(ledger) => return Ok(Self::of(&ledger)),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    fn of(ledger: &Ledger) -> Self {
        let firms = ledger.exposure.firms.iter().map(|firm| Entry::Firm { name: &firm.name });
        let sessions = ledger.session_ids().map(|session| {
            let state = ledger.session(session);
            let (ours, theirs) = (&state.ours, &state.theirs);
            Entry::Session { session, ours, theirs, version: state.version, firm: state.firm }
        });
        let listings = (0..ledger.listings.next_id().0)
            .map(|id| Entry::Listing { symbol: ledger.listings.symbol(ListingId(id)) });
        let mut directory = Self::default();
        firms.chain(sessions).chain(listings).for_each(|entry| _ = directory.learn(&entry));
        directory
    }

    /// A name that a snapshot has already given keeps its number.
    pub(super) fn learn(&mut self, entry: &Entry) -> Option<()> {
        match *entry {
            Entry::Firm { name } if !self.firms.iter().any(|firm| firm == name) => {
                self.firms.push(name.to_owned());
            }
            Entry::Listing { symbol } if !self.listed.contains(symbol) => {
                self.listed.insert(symbol.to_vec());
                self.symbols.push(symbol.to_vec());
            }
            Entry::Session { session: id, theirs, version, firm, .. } => {
                let firm = match firm {
                    Some(firm) => Some(self.firms.get(firm.index())?.clone()),
                    None => None,
                };
                if firm.is_some() {
                    self.members.insert(theirs.into(), id);
                }
                let session = Session { comp_id: theirs.to_owned(), firm, version };
                if id.index() == self.sessions.len() {
                    self.sessions.push(session);
                } else {
                    *self.sessions.get_mut(id.index())? = session;
                }
            }
            _ => {}
        }
        Some(())
    }

    pub(super) fn session(&self, id: SessionId) -> Option<&Session> {
        self.sessions.get(id.index())
    }

    pub(super) fn member(&self, comp_id: &[u8]) -> Option<&Session> {
        self.session(*self.members.get(comp_id)?)
    }

    pub(super) fn symbol(&self, id: ListingId) -> Option<&[u8]> {
        self.symbols.get(id.0 as usize).map(Vec::as_slice)
    }
}
