//! Quotes that stand at a venue, and what members have put at risk in RFQs.

use std::{collections::BTreeSet, hash::Hasher};

use hashbrown::HashMap;
use smallvec::SmallVec;
use varco_fix::Timestamp;
use varco_validator::{Price, Quantity, Value};

use super::{
    InvalidEntry, Ledger, ListingId, RequestId, Reserved, SessionId, StableHasher,
    codec::{Codec, stored_struct},
    exposure::Sign,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct QuoteKey {
    pub(crate) member: SessionId,
    pub(crate) listing: ListingId,
    /// The RFQ message that took on the risk. `None` is the member's standing quote.
    pub(crate) rfq: Option<RequestId>,
}

stored_struct!(QuoteKey { member, listing, rfq });

impl QuoteKey {
    pub(crate) fn is_standing_quote_of(self, member: SessionId) -> bool {
        self.member == member && self.rfq.is_none()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sides<T> {
    pub(crate) bid: T,
    pub(crate) offer: T,
}

stored_struct!(Sides<Reserved> { bid, offer });
stored_struct!(Sides<Option<Price>> { bid, offer });

impl<T> Sides<T> {
    /// With the other side empty.
    pub(crate) fn one(buys: bool, side: T) -> Self
    where
        T: Default,
    {
        let mut sides = Self::default();
        *sides.get_mut(buys) = side;
        sides
    }

    pub(crate) fn get(self, buys: bool) -> T {
        if buys { self.bid } else { self.offer }
    }

    pub(crate) fn get_mut(&mut self, buys: bool) -> &mut T {
        if buys { &mut self.bid } else { &mut self.offer }
    }

    /// Each side, with whether it buys.
    pub(crate) fn both(self) -> [(bool, T); 2] {
        [(true, self.bid), (false, self.offer)]
    }
}

/// A checked quote, as it is journalled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct QuoteTerms {
    pub(crate) request: RequestId,
    pub(crate) upstream: SessionId,
    pub(crate) sides: Sides<Reserved>,
    /// The instrument has a position limit.
    pub(crate) tracked: bool,
    /// When an RFQ's risk is certain to have ended.
    pub(crate) expires: Option<Timestamp>,
}

stored_struct!(QuoteTerms { request, upstream, sides, tracked, expires });

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quote {
    pub(crate) terms: QuoteTerms,
    /// The most that may stand instead, until the venue accepts `terms`. Many venues never say.
    pub(crate) earlier: Sides<Reserved>,
    /// The cancel in flight.
    pub(crate) cancel: Option<RequestId>,
    /// The gateway cancels it until it is gone, or its member quotes again.
    pub(crate) cancel_pending: bool,
}

impl Codec<'_> for Quote {
    fn put(&self, out: &mut Vec<u8>) {
        ((self.terms, self.earlier), (self.cancel, self.cancel_pending)).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let ((terms, earlier), cancel) = Codec::take(bytes)?;
        // Format 1 has 2 for a cancel that had been sent.
        Some(Self { terms, earlier, cancel, cancel_pending: u8::take(bytes)? != 0 })
    }
}

impl Quote {
    /// Its venue is taken to have removed it. It has no value, and is cancelled only to make sure.
    pub(crate) fn is_dropped(&self) -> bool {
        self.cancel_pending
            && self.reserved().both().iter().all(|(_, side)| side.value == Value::ZERO)
    }

    pub(crate) fn reserved(&self) -> Sides<Reserved> {
        let Self { terms: QuoteTerms { sides, .. }, earlier, .. } = *self;
        Sides { bid: sides.bid.max(earlier.bid), offer: sides.offer.max(earlier.offer) }
    }
}

/// An RFQ or a quote that the venue showed a member, and that only it may answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Invitation {
    pub(crate) upstream: SessionId,
    pub(crate) listing: ListingId,
    pub(crate) expires: Timestamp,
    pub(crate) prices: Sides<Option<Price>>,
}

stored_struct!(Invitation { upstream, listing, expires, prices });

/// A member, and a digest of the venue's identifier.
pub(crate) type InvitationKey = (SessionId, u64);

/// The numbers go into journalled keys, and never change.
#[derive(Clone, Copy)]
pub(crate) enum InvitedTo {
    /// To an RFQ, by the venue's QuoteReqID.
    Respond = 0,
    /// A quote, by the venue's QuoteID.
    Accept = 1,
}

impl InvitedTo {
    pub(crate) fn key(self, member: SessionId, venue_id: &[u8]) -> InvitationKey {
        let mut digest = StableHasher::default();
        digest.write(&[self as u8]);
        digest.write(venue_id);
        (member, digest.finish())
    }
}

#[derive(Default)]
pub(crate) struct Quotes {
    pub(super) table: HashMap<QuoteKey, Quote>,
    pub(super) invitations: HashMap<InvitationKey, Invitation>,
    /// The quotes that a request placed or cancels, and how many of them still go by it.
    by_request: HashMap<RequestId, (usize, SmallVec<[QuoteKey; 1]>)>,
    /// Who last placed a standing quote in each instrument.
    latest: HashMap<ListingId, SessionId>,
    expiring: BTreeSet<(Timestamp, QuoteKey)>,
    expiring_invitations: BTreeSet<(Timestamp, InvitationKey)>,
}

impl Quotes {
    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    pub(crate) fn get(&self, key: QuoteKey) -> Option<&Quote> {
        self.table.get(&key)
    }

    /// In key order, so that the same state gives the same messages.
    pub(crate) fn select(&self, is_wanted: impl Fn(QuoteKey, &Quote) -> bool) -> Vec<QuoteKey> {
        let wanted = self.table.iter().filter(|(key, quote)| is_wanted(**key, quote));
        let mut keys: Vec<_> = wanted.map(|(key, _)| *key).collect();
        keys.sort_unstable();
        keys
    }

    /// The `place`th quote that `request` placed or cancels, and whether it still goes by it.
    pub(crate) fn named_by(&self, request: RequestId, place: usize) -> Option<(QuoteKey, bool)> {
        let key = *self.by_request.get(&request)?.1.get(place)?;
        let current = self
            .get(key)
            .is_some_and(|quote| quote.terms.request == request || quote.cancel == Some(request));
        Some((key, current))
    }

    /// The quotes that `request` placed, and that nothing has since replaced.
    pub(crate) fn placed_by(&self, request: RequestId) -> impl Iterator<Item = &Quote> {
        let keys = self.by_request.get(&request).into_iter().flat_map(|(_, keys)| keys);
        keys.filter_map(|&key| self.get(key)).filter(move |quote| quote.terms.request == request)
    }

    /// The member whose standing quote in the instrument is the latest, if it still stands.
    pub(crate) fn last_quoter(&self, listing: ListingId) -> Option<SessionId> {
        let member = *self.latest.get(&listing)?;
        self.get(QuoteKey { member, listing, rfq: None }).map(|_| member)
    }

    pub(crate) fn first_to_expire(&self) -> Option<(Timestamp, QuoteKey)> {
        self.expiring.first().copied()
    }

    pub(crate) fn invitation(&self, key: InvitationKey, now: Timestamp) -> Option<Invitation> {
        self.invitations.get(&key).copied().filter(|invitation| now < invitation.expires)
    }

    pub(super) fn invite(&mut self, key: InvitationKey, invitation: Invitation, now: Timestamp) {
        while let Some(&(at, old)) = self.expiring_invitations.first().filter(|(at, _)| *at <= now)
        {
            self.expiring_invitations.pop_first();
            if self.invitations.get(&old).is_some_and(|invitation| invitation.expires == at) {
                self.invitations.remove(&old);
            }
        }
        self.expiring_invitations.insert((invitation.expires, key));
        self.invitations.insert(key, invitation);
    }

    pub(super) fn insert(&mut self, key: QuoteKey, quote: Quote) {
        for request in quote.cancel.into_iter().chain([quote.terms.request]) {
            let (count, keys) = self.by_request.entry(request).or_default();
            *count += 1;
            if keys.last() != Some(&key) {
                keys.push(key);
            }
        }
        if let Some(at) = quote.terms.expires {
            self.expiring.insert((at, key));
        }
        if key.rfq.is_none() {
            self.latest.insert(key.listing, key.member);
        }
        self.table.insert(key, quote);
    }

    fn remove(&mut self, key: QuoteKey) -> Option<Quote> {
        let quote = self.table.remove(&key)?;
        for request in quote.cancel.into_iter().chain([quote.terms.request]) {
            let (count, _) = self.by_request.get_mut(&request)?;
            *count -= 1;
            if *count == 0 {
                self.by_request.remove(&request);
            }
        }
        if let Some(at) = quote.terms.expires {
            self.expiring.remove(&(at, key));
        }
        Some(quote)
    }
}

impl Ledger {
    pub(super) fn quote_mut(&mut self, key: QuoteKey) -> Result<&mut Quote, InvalidEntry> {
        self.quotes.table.get_mut(&key).ok_or(InvalidEntry::Quote)
    }

    pub(super) fn quote(&mut self, key: QuoteKey, terms: QuoteTerms) -> Result<(), InvalidEntry> {
        self.check_session(terms.upstream)?;
        self.checked_firm_of(key.member)?;
        let mut earlier = Sides::default();
        if let Some(replaced) = self.quotes.get(key) {
            earlier = replaced.reserved();
            self.end_quote(key)?;
        }
        self.quotes.insert(key, Quote { terms, earlier, cancel: None, cancel_pending: false });
        self.reserve_quote(Sign::Plus, key)
    }

    pub(super) fn answer_quote(
        &mut self,
        key: QuoteKey,
        accepted: bool,
    ) -> Result<(), InvalidEntry> {
        self.edit_quote(key, |quote| {
            let earlier = std::mem::take(&mut quote.earlier);
            if !accepted {
                quote.terms.sides = earlier;
            }
        })
    }

    pub(super) fn resize_quote(
        &mut self,
        key: QuoteKey,
        sides: Sides<Reserved>,
        earlier: Sides<Reserved>,
    ) -> Result<(), InvalidEntry> {
        self.edit_quote(key, |quote| {
            quote.terms.sides = sides;
            quote.earlier = earlier;
        })
    }

    /// `None` says that the cancel in flight was refused.
    pub(super) fn withdraw_quote(
        &mut self,
        key: QuoteKey,
        cancel: Option<RequestId>,
    ) -> Result<(), InvalidEntry> {
        let quote = self.quotes.remove(key).ok_or(InvalidEntry::Quote)?;
        let cancel_pending = quote.cancel_pending && cancel.is_some();
        self.quotes.insert(key, Quote { cancel, cancel_pending, ..quote });
        Ok(())
    }

    pub(super) fn end_quote(&mut self, key: QuoteKey) -> Result<(), InvalidEntry> {
        self.reserve_quote(Sign::Minus, key)?;
        self.quotes.remove(key).ok_or(InvalidEntry::Quote)?;
        Ok(())
    }

    /// No quote outlives its day.
    pub(super) fn end_quotes(&mut self) {
        self.reserve_quotes(Sign::Minus, None);
        self.quotes = Quotes::default();
    }

    /// For all quotes, or for those of one member.
    pub(super) fn reserve_quotes(&mut self, sign: Sign, member: Option<SessionId>) {
        for key in self.quotes.select(|key, _| member.is_none_or(|member| member == key.member)) {
            // It fails only for a session with no firm, which has no exposure to change.
            let _ = self.reserve_quote(sign, key);
        }
    }

    /// A quote with nothing left on either side is ended.
    pub(super) fn edit_quote(
        &mut self,
        key: QuoteKey,
        edit: impl FnOnce(&mut Quote),
    ) -> Result<(), InvalidEntry> {
        self.reserve_quote(Sign::Minus, key)?;
        let quote = self.quote_mut(key)?;
        edit(quote);
        let Sides { bid, offer } = quote.reserved();
        self.reserve_quote(Sign::Plus, key)?;
        if bid.quantity == Quantity::ZERO && offer.quantity == Quantity::ZERO {
            self.end_quote(key)?;
        }
        Ok(())
    }

    /// Adds the quote to its firm's exposure, or takes it out.
    fn reserve_quote(&mut self, sign: Sign, key: QuoteKey) -> Result<(), InvalidEntry> {
        let quote = self.quotes.get(key).ok_or(InvalidEntry::Quote)?;
        let firm = self.checked_firm_of(key.member)?;
        for (buys, side) in quote.reserved().both() {
            let position = quote.terms.tracked.then_some((key.listing, buys));
            self.exposure.reserve_side(sign, firm, position, side);
        }
        Ok(())
    }
}
