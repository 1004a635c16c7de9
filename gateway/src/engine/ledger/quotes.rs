//! Quotes that stand at a venue, and what members have put at risk in RFQs.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use smallvec::SmallVec;
use varco_fix::Timestamp;
use varco_validator::{Price, Quantity};

use super::{
    Ledger, ListingId, RequestId, Reserved, SessionId,
    codec::{Codec, stored_struct},
    exposure::Sign,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct QuoteKey {
    pub(crate) member: SessionId,
    pub(crate) listing: ListingId,
    /// The RFQ message that took on the risk. `None` is the member's standing quote.
    pub(crate) deal: Option<RequestId>,
}

stored_struct!(QuoteKey { member, listing, deal });

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sides<T> {
    pub(crate) bid: T,
    pub(crate) offer: T,
}

stored_struct!(Sides<Reserved> { bid, offer });
stored_struct!(Sides<Option<Price>> { bid, offer });

impl<T> Sides<T> {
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
    pub(crate) cancel_wanted: bool,
}

impl Codec<'_> for Quote {
    fn put(&self, out: &mut Vec<u8>) {
        ((self.terms, self.earlier), (self.cancel, self.cancel_wanted)).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let ((terms, earlier), cancel) = Codec::take(bytes)?;
        // Format 1 has 2 for a cancel that had been sent.
        Some(Self { terms, earlier, cancel, cancel_wanted: u8::take(bytes)? != 0 })
    }
}

impl Quote {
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

#[derive(Default)]
pub(crate) struct Quotes {
    pub(super) table: HashMap<QuoteKey, Quote>,
    pub(super) invitations: HashMap<InvitationKey, Invitation>,
    /// The quotes that a request placed or cancels, and how many of them still go by it.
    by_request: HashMap<RequestId, (usize, SmallVec<[QuoteKey; 1]>)>,
    /// Who last placed a standing quote in each instrument.
    latest: HashMap<ListingId, SessionId>,
    expiring: BTreeSet<(Timestamp, QuoteKey)>,
    lapsing: BTreeSet<(Timestamp, InvitationKey)>,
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
        let mut keys: Vec<_> =
            self.table.iter().filter(|(k, q)| is_wanted(**k, q)).map(|(k, _)| *k).collect();
        keys.sort_unstable();
        keys
    }

    /// The `place`th quote that `request` placed or cancels, and whether it still goes by it.
    pub(crate) fn named_by(&self, request: RequestId, place: usize) -> Option<(QuoteKey, bool)> {
        let key = *self.by_request.get(&request)?.1.get(place)?;
        let current =
            self.get(key).is_some_and(|q| q.terms.request == request || q.cancel == Some(request));
        Some((key, current))
    }

    /// The quotes that `request` placed, and that nothing has since replaced.
    pub(crate) fn placed_by(&self, request: RequestId) -> impl Iterator<Item = &Quote> {
        let keys = self.by_request.get(&request).into_iter().flat_map(|(_, keys)| keys);
        keys.filter_map(|&key| self.get(key)).filter(move |quote| quote.terms.request == request)
    }

    /// The member whose standing quote in the instrument is the latest, if it still stands.
    pub(crate) fn holder(&self, listing: ListingId) -> Option<SessionId> {
        let member = *self.latest.get(&listing)?;
        self.get(QuoteKey { member, listing, deal: None }).map(|_| member)
    }

    pub(crate) fn first_to_expire(&self) -> Option<(Timestamp, QuoteKey)> {
        self.expiring.first().copied()
    }

    pub(crate) fn invitation(&self, key: InvitationKey, now: Timestamp) -> Option<Invitation> {
        self.invitations.get(&key).copied().filter(|invitation| now < invitation.expires)
    }

    pub(super) fn invite(&mut self, key: InvitationKey, invitation: Invitation, now: Timestamp) {
        while let Some(&(at, old)) = self.lapsing.first().filter(|(at, _)| *at <= now) {
            self.lapsing.pop_first();
            if self.invitations.get(&old).is_some_and(|invitation| invitation.expires == at) {
                self.invitations.remove(&old);
            }
        }
        self.lapsing.insert((invitation.expires, key));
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
        self.expiring.extend(quote.terms.expires.map(|at| (at, key)));
        if key.deal.is_none() {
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
        quote.terms.expires.inspect(|&at| _ = self.expiring.remove(&(at, key)));
        Some(quote)
    }
}

impl Ledger {
    pub(super) fn quote(&mut self, key: QuoteKey, terms: QuoteTerms) -> Option<()> {
        self.session_mut(terms.upstream)?;
        self.session_mut(key.member)?.firm?;
        let earlier = self.quotes.get(key).map(Quote::reserved).unwrap_or_default();
        self.end_quote(key);
        self.quotes.insert(key, Quote { terms, earlier, cancel: None, cancel_wanted: false });
        self.change_quote(key, Sign::Plus, |_| {})
    }

    pub(super) fn answer_quote(&mut self, key: QuoteKey, accepted: bool) -> Option<()> {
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
    ) -> Option<()> {
        self.edit_quote(key, |quote| (quote.terms.sides, quote.earlier) = (sides, earlier))
    }

    /// `None` says that the cancel in flight was refused.
    pub(super) fn withdraw_quote(
        &mut self,
        key: QuoteKey,
        cancel: Option<RequestId>,
    ) -> Option<()> {
        let quote = self.quotes.remove(key)?;
        let cancel_wanted = quote.cancel_wanted && cancel.is_some();
        self.quotes.insert(key, Quote { cancel, cancel_wanted, ..quote });
        Some(())
    }

    pub(super) fn end_quote(&mut self, key: QuoteKey) -> Option<()> {
        self.change_quote(key, Sign::Minus, |_| {})?;
        self.quotes.remove(key).map(drop)
    }

    /// No quote outlives its day.
    pub(super) fn end_quotes(&mut self) {
        self.reserve_quotes(Sign::Minus, None);
        self.quotes = Quotes::default();
    }

    /// Takes out or puts back what all quotes reserve, or those of one member.
    pub(super) fn reserve_quotes(&mut self, sign: Sign, member: Option<SessionId>) {
        for key in self.quotes.select(|key, _| member.is_none_or(|member| member == key.member)) {
            self.change_quote(key, sign, |_| {});
        }
    }

    /// A quote with nothing left on either side is ended.
    pub(super) fn edit_quote(
        &mut self,
        key: QuoteKey,
        edit: impl FnOnce(&mut Quote),
    ) -> Option<()> {
        self.change_quote(key, Sign::Minus, |_| {})?;
        self.change_quote(key, Sign::Plus, edit)?;
        let sides = self.quotes.get(key)?.reserved().both();
        if sides.iter().all(|(_, side)| side.quantity == Quantity::ZERO) {
            self.end_quote(key)
        } else {
            Some(())
        }
    }

    fn change_quote(
        &mut self,
        key: QuoteKey,
        sign: Sign,
        edit: impl FnOnce(&mut Quote),
    ) -> Option<()> {
        let (quote, firm) =
            (self.quotes.table.get_mut(&key)?, self.sessions.get(key.member.index())?.firm?);
        edit(quote);
        for (buys, side) in quote.reserved().both() {
            let position = quote.terms.tracked.then_some((key.listing, buys));
            self.exposure.reserve_side(sign, firm, position, side);
        }
        Some(())
    }
}
