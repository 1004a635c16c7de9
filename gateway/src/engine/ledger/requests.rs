//! Every request accepted lately: whose it was, and under which ClOrdID.
//!
//! It routes reports and finds duplicates.

use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use varco_fix::msg_type;

use super::{
    RequestId, SessionId, Slot,
    codec::{Codec, stored_enum, stored_struct},
};
use crate::collections::{Chunked, HashIndex, NameRef, Names, hash_name};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum RequestKind {
    #[default]
    Single,
    Multileg,
    /// A CrossID. The cross's sides take the numbers that follow.
    Cross,
    CrossSide,
    Cancel,
    Replace,
    /// A cancel that the gateway sent unasked, or for a mass cancel.
    GatewayCancel,
    MassCancel,
    Quote,
    MassQuote,
    QuoteCancel,
    GatewayQuoteCancel,
    QuoteRequest,
    QuoteResponse,
}

stored_enum!(RequestKind {
    Single = 0, Multileg = 1, Cross = 2, CrossSide = 3, Cancel = 4, Replace = 5, GatewayCancel = 6,
    MassCancel = 7, Quote = 8, MassQuote = 9, QuoteCancel = 10, GatewayQuoteCancel = 11,
    QuoteRequest = 12, QuoteResponse = 13,
});

impl RequestKind {
    pub(crate) fn opens_order(self) -> bool {
        matches!(self, Self::Single | Self::Multileg | Self::CrossSide)
    }

    pub(crate) fn is_cancel(self) -> bool {
        matches!(
            self,
            Self::Cancel | Self::GatewayCancel | Self::QuoteCancel | Self::GatewayQuoteCancel
        )
    }

    pub(crate) fn is_gateway_cancel(self) -> bool {
        matches!(self, Self::GatewayCancel | Self::GatewayQuoteCancel)
    }

    pub(crate) fn is_quoting(self) -> bool {
        use RequestKind::{
            GatewayQuoteCancel, MassQuote, Quote, QuoteCancel, QuoteRequest, QuoteResponse,
        };
        matches!(
            self,
            Quote | MassQuote | QuoteCancel | GatewayQuoteCancel | QuoteRequest | QuoteResponse
        )
    }

    pub(crate) fn msg_type(self) -> &'static [u8] {
        match self {
            Self::Single => msg_type::NEW_ORDER_SINGLE,
            Self::Multileg => msg_type::NEW_ORDER_MULTILEG,
            Self::Cross | Self::CrossSide => msg_type::NEW_ORDER_CROSS,
            Self::Cancel | Self::GatewayCancel => msg_type::ORDER_CANCEL_REQUEST,
            Self::Replace => msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            Self::MassCancel => msg_type::ORDER_MASS_CANCEL_REQUEST,
            Self::Quote => msg_type::QUOTE,
            Self::MassQuote => msg_type::MASS_QUOTE,
            Self::QuoteCancel | Self::GatewayQuoteCancel => msg_type::QUOTE_CANCEL,
            Self::QuoteRequest => msg_type::QUOTE_REQUEST,
            Self::QuoteResponse => msg_type::QUOTE_RESPONSE,
        }
    }

    /// Whether its name is a ClOrdID, which a member may use once.
    fn has_cl_ord_id(self) -> bool {
        !matches!(self, Self::Cross | Self::GatewayCancel) && !self.is_quoting()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum RequestState {
    #[default]
    Sent,
    /// It waits for its upstream's rate limit.
    Queued,
    /// The venue has it, and has not yet decided.
    Pending,
    Accepted,
    Refused,
    /// Sent a second time, at the venue's asking.
    Resent,
    /// A new order that was cancelled while it waited for its member's quota.
    Withdrawn,
}

stored_enum!(RequestState {
    Sent = 0, Queued = 1, Pending = 2, Accepted = 3, Refused = 4, Resent = 5, Withdrawn = 6,
});

impl RequestState {
    pub(crate) fn is_final(self) -> bool {
        matches!(self, Self::Accepted | Self::Refused | Self::Withdrawn)
    }

    /// It has left, and nothing shows that the venue has it.
    pub(crate) fn is_unanswered(self) -> bool {
        matches!(self, Self::Sent | Self::Resent)
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Request {
    pub(crate) session: SessionId,
    /// The low bits of the member's MsgSeqNum, for RefSeqNum(45).
    pub(crate) seq: u32,
    pub(crate) kind: RequestKind,
    pub(crate) state: RequestState,
    /// The request that this one amends or cancels, or itself.
    pub(crate) target: RequestId,
    /// Where its order is, while that is remembered.
    pub(super) slot: Slot,
    pub(super) name: NameRef,
}

stored_struct!(Request { session, seq, kind, state, target, slot, ..Request::default() });

type Recent = Chunked<Request, 8192>;

#[derive(Default)]
pub(crate) struct Requests {
    pub(super) recent: Recent,
    names: Names,
    by_name: HashIndex,
    hasher: RandomState,
    /// Requests too old for `recent` that are kept because their order or quote is still there.
    pub(super) retained: HashMap<RequestId, (Request, Vec<u8>)>,
    retained_by_name: HashMap<(SessionId, u64), RequestId>,
    /// What the venue knows a request by, where that is not the gateway's own identifier for it.
    pub(super) aliases: HashMap<RequestId, Vec<u8>>,
    by_alias: HashMap<Vec<u8>, RequestId>,
}

impl Requests {
    pub(crate) fn next_id(&self) -> RequestId {
        RequestId(self.recent.indices().end)
    }

    #[inline]
    pub(crate) fn get(&self, id: RequestId) -> Option<&Request> {
        self.recent.get(id.0).or_else(|| self.retained.get(&id).map(|(request, _)| request))
    }

    pub(super) fn get_mut(&mut self, id: RequestId) -> Option<&mut Request> {
        self.recent.get_mut(id.0).or_else(|| self.retained.get_mut(&id).map(|(request, _)| request))
    }

    /// The member's own ClOrdID for the request, or its QuoteID or the like if it has none.
    #[inline]
    pub(crate) fn cl_ord_id(&self, id: RequestId) -> Option<&[u8]> {
        match self.recent.get(id.0) {
            Some(request) => Some(self.names.get(request.name)),
            None => self.retained.get(&id).map(|(_, name)| name.as_slice()),
        }
    }

    /// The member's latest request with this ClOrdID.
    pub(crate) fn find(&self, session: SessionId, name: &[u8]) -> Option<RequestId> {
        let hash = hash_name(&self.hasher, session.0, name);
        let is_wanted = |low| key_at(&self.recent, &self.names, low) == Some((session, name));
        if let Some(low) = self.by_name.find(hash, is_wanted) {
            return Some(RequestId(self.recent.widen(low)));
        }
        let id = *self.retained_by_name.get(&(session, hash))?;
        (self.cl_ord_id(id) == Some(name)).then_some(id)
    }

    pub(crate) fn alias(&self, id: RequestId) -> Option<&[u8]> {
        self.aliases.get(&id).map(Vec::as_slice)
    }

    pub(crate) fn by_alias(&self, alias: &[u8]) -> Option<RequestId> {
        if self.by_alias.is_empty() { None } else { self.by_alias.get(alias).copied() }
    }

    pub(super) fn set_alias(&mut self, id: RequestId, alias: Vec<u8>) {
        // An RFQ's QuoteReqID names the RFQ, which many may have responded to.
        if self.get(id).is_some_and(|request| request.kind.opens_order()) {
            self.by_alias.insert(alias.clone(), id);
        }
        self.aliases.insert(id, alias);
    }

    /// Gets ready to [find](Self::find) this ClOrdID.
    pub(crate) fn prefetch_name(&self, session: SessionId, name: &[u8]) {
        self.by_name.prefetch(hash_name(&self.hasher, session.0, name));
    }

    /// The requests that went upstream in one message with `id`: a whole cross, or just itself.
    pub(crate) fn siblings(&self, id: RequestId) -> Range<u64> {
        let is_side = |number| {
            self.recent.get(number).is_some_and(|request| request.kind == RequestKind::CrossSide)
        };
        let first = (0..=id.0).rev().find(|&number| !is_side(number)).unwrap_or(id.0);
        first..(first + 1..).find(|&number| !is_side(number)).unwrap_or(first + 1)
    }

    pub(super) fn push(&mut self, request: Request, name: &[u8]) {
        let number = self.restore(request, name);
        if request.kind.has_cl_ord_id() {
            let hash = hash_name(&self.hasher, request.session.0, name);
            let has_its_key =
                |low| key_at(&self.recent, &self.names, low) == Some((request.session, name));
            self.by_name.replace(hash, number as u32, has_its_key);
        }
    }

    /// Adds a request, but not to the index.
    pub(super) fn restore(&mut self, request: Request, name: &[u8]) -> u64 {
        self.recent.push(Request { name: self.names.push(name), ..request })
    }

    pub(super) fn build_index(&mut self) {
        let named = self.recent.indices().zip(self.recent.iter());
        let named = named.filter(|(_, request)| request.kind.has_cl_ord_id());
        let entries = named.map(|(number, request)| {
            let name = self.names.get(request.name);
            (hash_name(&self.hasher, request.session.0, name), number as u32)
        });
        let key_at = |low| key_at(&self.recent, &self.names, low);
        self.by_name = HashIndex::build(entries, |index, hash, low| {
            index.replace(hash, low, |other| key_at(other) == key_at(low));
        });
    }

    pub(super) fn prefault(&mut self) {
        self.recent.prefault();
        self.names.prefault();
        self.by_name.prefault();
    }

    /// Drops the oldest request, or moves it aside if it `is_needed`.
    pub(super) fn forget_oldest(&mut self, is_needed: impl FnOnce(RequestId, &Request) -> bool) {
        let id = RequestId(self.recent.indices().start);
        let Some(&request) = self.recent.front() else { return };
        let name = self.names.get(request.name);
        self.by_name.remove(hash_name(&self.hasher, request.session.0, name), id.0 as u32);
        if is_needed(id, &request) {
            self.retain(id, request, name.to_vec());
        }
        self.names.drop_before(request.name);
        self.recent.drop_front();
    }

    pub(super) fn retain(&mut self, id: RequestId, request: Request, name: Vec<u8>) {
        if request.kind.has_cl_ord_id() {
            let hash = hash_name(&self.hasher, request.session.0, &name);
            let latest = self.retained_by_name.entry((request.session, hash)).or_default();
            *latest = id.max(*latest);
        }
        self.retained.insert(id, (request, name));
    }

    pub(super) fn prune_retained(&mut self, is_needed: impl Fn(RequestId, &Request) -> bool) {
        self.retained.retain(|&id, (request, _)| is_needed(id, request));
        self.retained_by_name.retain(|_, id| self.retained.contains_key(id));
        let is_kept =
            |id: &RequestId| self.recent.get(id.0).is_some() || self.retained.contains_key(id);
        self.aliases.retain(|id, _| is_kept(id));
        self.by_alias.retain(|_, id| is_kept(id));
    }
}

/// The member and the ClOrdID that an entry of the index stands for.
fn key_at<'a>(recent: &Recent, names: &'a Names, low: u32) -> Option<(SessionId, &'a [u8])> {
    recent.get(recent.widen(low)).map(|request| (request.session, names.get(request.name)))
}
