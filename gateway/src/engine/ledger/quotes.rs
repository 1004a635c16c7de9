//! Quotes that stand at a venue, and what members have put at risk in RFQs.

use std::collections::{BTreeSet, VecDeque};

use hashbrown::HashMap;
use smallvec::SmallVec;
use varco_fix::Timestamp;
use varco_validator::{Price, Quantity};

use super::{
    Ledger, ListingId, Pull, RequestId, Reserved, SessionId, Terms,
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

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sides<T> {
    pub(crate) bid: T,
    pub(crate) offer: T,
}

stored_struct!(Sides<Reserved> { bid, offer });
stored_struct!(Sides<Option<Price>> { bid, offer });
stored_struct!(Reserved { quantity, value });

impl<T> Sides<T> {
    pub(crate) fn get_mut(&mut self, buys: bool) -> &mut T {
        if buys { &mut self.bid } else { &mut self.offer }
    }

    /// Each side, with whether it buys.
    pub(crate) fn both(self) -> [(bool, T); 2] {
        [(true, self.bid), (false, self.offer)]
    }
}

/// A checked quote, as it is journalled.
#[derive(Clone, Copy, Debug)]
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

#[derive(Clone, Copy)]
pub(crate) struct Quote {
    pub(crate) terms: QuoteTerms,
    /// The most that may stand instead, until the venue accepts `terms`. Many venues never say.
    earlier: Sides<Reserved>,
    /// The cancel in flight.
    pub(crate) cancel: Option<RequestId>,
    pub(crate) pull: Pull,
}

stored_struct!(Quote { terms, earlier, cancel, pull });

impl Quote {
    pub(crate) fn reserved(&self) -> Sides<Reserved> {
        let larger = |new: Reserved, old: Reserved| Reserved {
            quantity: new.quantity.max(old.quantity),
            value: new.value.max(old.value),
        };
        let Self { terms: QuoteTerms { sides, .. }, earlier, .. } = *self;
        Sides { bid: larger(sides.bid, earlier.bid), offer: larger(sides.offer, earlier.offer) }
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
    /// The quotes that the gateway owes a cancel for, by upstream.
    pub(super) doomed: HashMap<SessionId, VecDeque<QuoteKey>>,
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

    /// The member whose standing quote in the instrument is the latest, if it still stands.
    pub(crate) fn holder(&self, listing: ListingId) -> Option<SessionId> {
        let member = *self.latest.get(&listing)?;
        self.get(QuoteKey { member, listing, deal: None }).map(|_| member)
    }

    pub(crate) fn first_doomed(&self, upstream: SessionId) -> Option<QuoteKey> {
        self.doomed.get(&upstream)?.front().copied()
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
        self.quotes.insert(key, Quote { terms, earlier, cancel: None, pull: Pull::None });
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

    /// `request` is the one that the trade was reported under.
    pub(super) fn trade_quote(
        &mut self,
        key: QuoteKey,
        request: RequestId,
        buys: bool,
        quantity: Quantity,
    ) -> Option<()> {
        let reduce = |side: &mut Reserved| {
            let whole = Terms { quantity: side.quantity, value: side.value, good_till: None };
            let left = whole.leaves(quantity);
            *side = Reserved { quantity: left, value: whole.value_of(left) };
        };
        let firm = self.session_mut(key.member)?.firm?;
        if self.quotes.get(key)?.terms.tracked {
            self.exposure.trade_side(firm, key.listing, buys, quantity);
        }
        self.edit_quote(key, |quote| {
            reduce(quote.earlier.get_mut(buys));
            if quote.terms.request == request {
                reduce(quote.terms.sides.get_mut(buys));
            }
        })
    }

    /// `None` says that the cancel in flight was refused.
    pub(super) fn withdraw_quote(
        &mut self,
        key: QuoteKey,
        cancel: Option<RequestId>,
    ) -> Option<()> {
        let quote = self.quotes.remove(key)?;
        let pull = if cancel.is_some() { quote.pull } else { Pull::None };
        self.quotes.insert(key, Quote { cancel, pull, ..quote });
        Some(())
    }

    pub(super) fn doom_quote(&mut self, key: QuoteKey) -> Option<()> {
        let quote = self.quotes.table.get_mut(&key)?;
        quote.pull = Pull::Owed;
        self.quotes.doomed.entry(quote.terms.upstream).or_default().push_back(key);
        Some(())
    }

    pub(super) fn pull_quote(&mut self, upstream: SessionId) -> Option<()> {
        let key = self.quotes.doomed.get_mut(&upstream)?.pop_front()?;
        let owed = self.quotes.table.get_mut(&key).filter(|quote| quote.pull == Pull::Owed);
        owed.into_iter().for_each(|quote| quote.pull = Pull::Sent);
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
    fn edit_quote(&mut self, key: QuoteKey, edit: impl FnOnce(&mut Quote)) -> Option<()> {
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
