//! Every request accepted lately: whose it was, and under which ClOrdID.
//!
//! It routes reports and finds duplicates.

use std::{hash::BuildHasher, ops::Range};

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use varco_fix::msg_type;

use super::{
    InvalidEntry, RequestId, SessionId, Slot,
    by_request::ByRequest,
    codec::{Codec, stored_enum, stored_struct},
};
use crate::collections::{Chunked, HashIndex, HighestNames, NameGroup, NameRef, Names};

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
    /// How far back the previous request of its [`NameGroup`] is, or zero.
    pub(super) previous_in_group: u32,
}

stored_struct!(Request { session, seq, kind, state, target, slot, ..Request::default() });

type Recent = Chunked<Request, 8192>;

#[derive(Default)]
pub(crate) struct Requests {
    pub(super) recent: Recent,
    names: Names,
    /// The newest request of each [`NameGroup`].
    by_name: HashIndex,
    /// By member. It covers `by_name` and `retained_by_name`.
    highest: HighestNames,
    hasher: RandomState,
    /// Requests too old for `recent` that are kept because their order or quote is still there.
    pub(super) retained: HashMap<RequestId, (Request, Vec<u8>)>,
    retained_by_name: HashMap<(SessionId, u64), RequestId>,
    /// What the venue knows a request by, where that is not the gateway's own identifier for it.
    pub(super) aliases: HashMap<RequestId, Vec<u8>>,
    by_alias: HashMap<Vec<u8>, RequestId>,
    /// The member's SenderSubID(50).
    pub(super) sub_ids: ByRequest<24>,
    /// Encoded [`super::VenueTerms`].
    pub(super) venue_terms: ByRequest<112>,
}

impl Requests {
    pub(crate) fn next_id(&self) -> RequestId {
        RequestId(self.recent.indices().end)
    }

    /// Only the newest request can be given more to keep.
    pub(super) fn check_newest(&self, id: RequestId) -> Result<(), InvalidEntry> {
        if id.0.checked_add(1) == Some(self.next_id().0) {
            Ok(())
        } else {
            Err(InvalidEntry::Request)
        }
    }

    #[inline]
    pub(crate) fn get(&self, id: RequestId) -> Option<&Request> {
        self.recent.get(id.0).or_else(|| self.retained.get(&id).map(|(request, _)| request))
    }

    #[inline(always)]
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
    #[inline]
    pub(crate) fn find(&self, session: SessionId, name: &[u8]) -> Option<RequestId> {
        if self.highest.is_new(session.0, name) { None } else { self.look_up(session, name) }
    }

    #[inline(never)]
    fn look_up(&self, session: SessionId, name: &[u8]) -> Option<RequestId> {
        let group = NameGroup::of(session.0, name);
        let is_wanted = |low| group_at(&self.recent, &self.names, low) == Some(group);
        let newest = self.by_name.find(group.hash(&self.hasher), is_wanted);
        let mut next = newest.map(|low| self.recent.widen(low));
        while let Some((number, request)) = next.and_then(|at| Some((at, self.recent.get(at)?))) {
            if self.names.get(request.name) == name {
                return Some(RequestId(number));
            }
            let distance = u64::from(request.previous_in_group);
            next = (distance > 0).then(|| number - distance);
        }
        let id = *self.retained_by_name.get(&(session, self.hasher.hash_one(name)))?;
        (self.cl_ord_id(id) == Some(name)).then_some(id)
    }

    pub(crate) fn alias(&self, id: RequestId) -> Option<&[u8]> {
        self.aliases.get(&id).map(Vec::as_slice)
    }

    #[inline(always)]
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
        if !self.highest.is_new(session.0, name) {
            self.by_name.prefetch(NameGroup::of(session.0, name).hash(&self.hasher));
        }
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
        self.index(number);
    }

    /// Adds a request, but not to the index.
    #[inline(always)]
    pub(super) fn restore(&mut self, request: Request, name: &[u8]) -> u64 {
        self.recent.push(Request { name: self.names.push(name), ..request })
    }

    pub(super) fn build_index(&mut self) {
        const AHEAD: u64 = 16;
        for number in self.recent.indices() {
            if let Some(group) = group_at(&self.recent, &self.names, (number + AHEAD) as u32) {
                self.by_name.prefetch(group.hash(&self.hasher));
            }
            self.index(number);
        }
    }

    /// Requests must be indexed in the order of their numbers.
    #[inline(always)]
    fn index(&mut self, number: u64) {
        let Self { recent, names, by_name, highest, hasher, .. } = self;
        let Some(request) = recent.get(number).filter(|request| request.kind.has_cl_ord_id())
        else {
            return;
        };
        let name = names.get(request.name);
        highest.note(request.session.0, name);
        let group = NameGroup::of(request.session.0, name);
        let is_in_group = |low| group_at(recent, names, low) == Some(group);
        if let Some(previous) = by_name.replace(group.hash(hasher), number as u32, is_in_group)
            && let Some(request) = recent.get_mut(number)
        {
            request.previous_in_group = (number as u32).wrapping_sub(previous);
        }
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
        // If it is not its group's newest, the link to it just leads nowhere from now on.
        self.by_name.remove(NameGroup::of(request.session.0, name).hash(&self.hasher), id.0 as u32);
        let is_needed = is_needed(id, &request);
        if is_needed {
            self.retain(id, request, name.to_vec());
        }
        self.sub_ids.forget(id, is_needed);
        self.venue_terms.forget(id, is_needed);
        self.names.drop_before(request.name);
        self.recent.drop_front();
    }

    pub(super) fn retain(&mut self, id: RequestId, request: Request, name: Vec<u8>) {
        if request.kind.has_cl_ord_id() {
            let hash = self.hasher.hash_one(name.as_slice());
            self.highest.note(request.session.0, &name);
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
        self.sub_ids.prune_retained(|id| is_kept(&id));
        self.venue_terms.prune_retained(|id| is_kept(&id));
    }
}

/// The group that an entry of the index stands for.
#[inline(always)]
fn group_at<'a>(recent: &Recent, names: &'a Names, low: u32) -> Option<NameGroup<'a>> {
    let request = recent.get(recent.widen(low))?;
    Some(NameGroup::of(request.session.0, names.get(request.name)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_name_finds_the_members_latest_request_that_is_not_forgotten(
            steps in prop::collection::vec((0..2_u32, "A?[0-2]?[0-3ab]", 0..4), 300),
        ) {
            let (mut requests, mut all, mut forgotten) = (Requests::default(), Vec::new(), 0);
            for (member, name, action) in steps {
                let key = (SessionId(member), name.into_bytes());
                let latest = all.iter().rposition(|earlier| *earlier == key).filter(|&at| at >= forgotten);
                prop_assert_eq!(requests.find(key.0, &key.1), latest.map(|at| RequestId(at as u64)));
                if action == 0 && forgotten < all.len() {
                    requests.forget_oldest(|_, _| false);
                    forgotten += 1;
                } else if action > 1 {
                    requests.push(Request { session: key.0, ..Request::default() }, &key.1);
                    all.push(key);
                }
            }
        }
    }
}
