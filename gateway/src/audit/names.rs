//! Maps the journal's numeric ids to firm names, sessions and symbols.

use hashbrown::{HashMap, HashSet};

use super::{InvalidRecord, Session};
use crate::{
    engine::ledger::{Entry, Ledger, ListingId, SessionId},
    journal::{Folder, JournalError, SnapshotReader},
};

#[derive(Default)]
pub(super) struct Names {
    firms: Vec<String>,
    sessions: Vec<Session>,
    /// The peer's CompID in each of those, which an upstream's name stands in for.
    comp_ids: Vec<String>,
    members: HashMap<Vec<u8>, SessionId>,
    symbols: Vec<Vec<u8>>,
    listed: HashSet<Vec<u8>>,
}

impl Names {
    /// Takes the names from the oldest readable snapshot. An id is never reused, so they are
    /// also valid for the segments before it, which are kept far longer than snapshots.
    pub(super) fn load(folder: &Folder) -> Result<Self, JournalError> {
        let mut failure = JournalError::Missing(folder.segment(1));
        for number in folder.snapshots()? {
            match SnapshotReader::open(folder, number).and_then(|mut from| Ledger::load(&mut from))
            {
                Ok(ledger) => return Ok(Self::from_ledger(&ledger)),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    fn from_ledger(ledger: &Ledger) -> Self {
        let firms = ledger.exposure.firms.iter().map(|firm| Entry::Firm { name: &firm.name });
        let sessions = ledger.session_ids().flat_map(|session| {
            let state = ledger.session(session);
            let (ours, theirs) = (&state.ours, &state.theirs);
            [
                Entry::Session { session, ours, theirs, version: state.version, firm: state.firm },
                Entry::Upstream { upstream: session, identity: state.identity.borrowed() },
            ]
        });
        let listings = (0..ledger.listings.next_id().0)
            .map(|id| Entry::Listing { symbol: ledger.listings.symbol(ListingId(id)) });
        let mut names = Self::default();
        for entry in firms.chain(sessions).chain(listings) {
            // A snapshot lists firms before their sessions, so this cannot fail.
            let _ = names.apply(&entry);
        }
        names
    }

    /// A name that is already known from a snapshot keeps its id.
    pub(super) fn apply(&mut self, entry: &Entry) -> Result<(), InvalidRecord> {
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
                    Some(firm) => Some(self.firms.get(firm.index()).ok_or(InvalidRecord)?.clone()),
                    None => None,
                };
                if firm.is_some() {
                    self.members.insert(theirs.into(), id);
                }
                if id.index() == self.sessions.len() {
                    self.sessions.push(Session { comp_id: theirs.to_owned(), firm, version });
                    self.comp_ids.push(theirs.to_owned());
                } else {
                    let session = self.sessions.get_mut(id.index()).ok_or(InvalidRecord)?;
                    (session.firm, session.version) = (firm, version);
                }
            }
            Entry::Upstream { upstream, identity } => {
                let comp_id = self.comp_ids.get(upstream.index()).ok_or(InvalidRecord)?;
                self.sessions[upstream.index()].comp_id =
                    identity.name.unwrap_or(comp_id).to_owned();
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn session(&self, id: SessionId) -> Result<&Session, InvalidRecord> {
        self.sessions.get(id.index()).ok_or(InvalidRecord)
    }

    pub(super) fn member(&self, comp_id: &[u8]) -> Option<&Session> {
        self.session(*self.members.get(comp_id)?).ok()
    }

    pub(super) fn symbol(&self, id: ListingId) -> Result<&[u8], InvalidRecord> {
        self.symbols.get(id.0 as usize).map(Vec::as_slice).ok_or(InvalidRecord)
    }
}
