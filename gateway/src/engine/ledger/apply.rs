//! What each entry does to the ledger.

use jiff::civil::Date;
use varco_fix::{Now, SeqNum, Version};

use super::{
    Day, Entry, Firm, FirmId, Ledger, Parked, Pull, RequestId, RequestState, Scope, SessionId,
    SessionState, Topic, exposure::Sign, fills::Fills,
};
use crate::{collections::Chunked, journal::Position};

impl Ledger {
    /// `end` is where the entry ends in the journal. `None` means that it makes no sense here.
    ///
    /// Inlined, so that the engine's calls, each with one known entry, skip the `match`.
    #[inline(always)]
    pub(crate) fn apply(&mut self, entry: Entry, end: Position, now: Now) -> Option<()> {
        // A message is always an entry's last field, and its length comes just before it.
        let place_of =
            |message: &[u8]| Position { offset: end.offset - message.len() as u32 - 4, ..end };
        match entry {
            Entry::Started { run } => self.runs.0.push(run),
            Entry::Firm { name } => {
                self.exposure.firms.push(Firm { name: name.to_owned(), ..Firm::default() });
            }
            Entry::Session { session, ours, theirs, version, firm } => {
                self.declare(session, [ours, theirs], version, firm)?;
            }
            Entry::Listing { symbol } => self.listings.push(symbol),
            Entry::Day { date, rolled } => self.begin_day(date, rolled),
            Entry::Positions { digest } => self.exposure.load_positions(digest),
            Entry::Switched { scope, on } => *self.switch(scope)? = on,
            Entry::Traded { listing, price } => {
                _ = self.listings.last_trades.insert(listing, price)
            }

            Entry::Connected { session, logged_on } => {
                let session = self.session_mut(session)?;
                session.logged_on = logged_on;
                session.freshly_reset &= !logged_on;
            }
            Entry::Received { session, next_in } => self.session_mut(session)?.next_in = next_in,
            Entry::Sent { session, message } => {
                self.session_mut(session)?.push_sent(place_of(message))
            }
            Entry::Skipped { session } => self.session_mut(session)?.push_sent(Position::NONE),
            Entry::Delivered { session, until } => self.session_mut(session)?.delivered = until,
            Entry::Reset { session, delivered } => self.reset(session, delivered)?,
            Entry::Owed { session, message } => {
                self.session_mut(session)?.owed.push_back(place_of(message));
            }
            Entry::Repaid { session } => _ = self.session_mut(session)?.owed.pop_front()?,
            Entry::Withdrawn { session, seq } => {
                *self.session_mut(session)?.sent.get_mut(seq.get())? = Position::NONE;
            }
            Entry::Noted { .. } | Entry::Limits { .. } => {}
            Entry::Admitted { session } => self.admit(session, now)?,
            Entry::Queued { session, message } => {
                self.session_mut(session)?.queued.push_back(message.to_vec());
            }
            Entry::Unqueued { session, place } => {
                self.session_mut(session)?.queued.remove(place as usize)?;
            }

            Entry::Requested { session, seq, kind, target, name } => {
                self.request(session, seq, kind, target, name)?;
            }
            Entry::Answered { request, state } => self.answer(request, state)?,
            Entry::Parked { upstream, request, fields } => {
                let is_cancel = self.mark_siblings(request, RequestState::Parked)?;
                let parked = Parked { request, since: now.utc, fields: fields.to_vec() };
                self.session_mut(upstream)?.parked(is_cancel).push_back(parked);
            }
            Entry::Unparked { upstream, request } => {
                let is_cancel = self.mark_siblings(request, RequestState::Sent)?;
                let queue = self.session_mut(upstream)?.parked(is_cancel);
                queue.remove(queue.binary_search_by_key(&request, |parked| parked.request).ok()?);
            }

            Entry::Opened { order, upstream, listing, side, terms } => {
                self.open(order, upstream, listing, side, terms)?;
            }
            Entry::Leg { order, leg } => self.add_leg(order, leg)?,
            Entry::Replacing { request, terms } => self.replace(request, terms)?,
            Entry::Named { order, order_id } => self.orders.name(self.slot(order)?, order_id)?,
            Entry::Filled { request, key, quantity, price, value } => {
                self.fill(request, key, quantity, price, value)?;
            }
            Entry::Busted { key } => self.bust(key)?,
            Entry::Restated { order, leaves } => self.restate(order, leaves)?,
            Entry::Closed { order } => self.close(order)?,
            Entry::Doomed { order } => self.doom(order)?,
            Entry::Pulled { upstream } => {
                let order = self.session_mut(upstream)?.doomed.pop_front()?;
                self.order_mut(order).into_iter().for_each(|order| order.pull = Pull::Sent);
            }

            Entry::Operator { who, why, action } => {
                self.directives.note(now.utc, [who, why, action])
            }
            Entry::Directed { level, name, setting, value, until } => {
                self.directives.set(
                    Topic { level, name: name.to_owned(), setting },
                    value,
                    until,
                )?;
            }
            Entry::Lifted { level, name, setting } => {
                self.directives.in_force.remove(&Topic { level, name: name.to_owned(), setting });
            }
            Entry::Renumbered { session, next_in, next_out } => {
                self.renumber(session, next_in, next_out)?;
            }

            Entry::Quoted { key, terms } => self.quote(key, terms)?,
            Entry::QuoteAnswered { key, accepted } => self.answer_quote(key, accepted)?,
            Entry::QuoteTraded { key, request, buys, quantity } => {
                self.trade_quote(key, request, buys, quantity)?
            }
            Entry::QuoteWithdrawing { key, cancel } => self.withdraw_quote(key, cancel)?,
            Entry::QuoteEnded { key } => self.end_quote(key)?,
            Entry::QuoteDoomed { key } => self.doom_quote(key)?,
            Entry::QuotePulled { upstream } => self.pull_quote(upstream)?,
            Entry::Invited { key, invitation } => {
                self.session_mut(invitation.upstream)?;
                self.quotes.invite(key, invitation, now.utc);
            }
            Entry::Market { listing, state } => _ = self.market.insert(listing, state),
        }
        Some(())
    }

    #[inline]
    pub(super) fn session_mut(&mut self, id: SessionId) -> Option<&mut SessionState> {
        self.sessions.get_mut(id.index())
    }

    fn declare(
        &mut self,
        id: SessionId,
        [ours, theirs]: [&str; 2],
        version: Version,
        firm: Option<FirmId>,
    ) -> Option<()> {
        if firm.is_some_and(|firm| firm.index() >= self.exposure.firms.len()) {
            return None;
        }
        if id.index() == self.sessions.len() {
            self.sessions.push(SessionState::new(version));
        }
        // A CompID that moves to another firm takes its open orders with it.
        let orders: Vec<_> = self.orders.of(id).map(|order| order.id).collect();
        orders.iter().try_for_each(|&order| self.reserve(Sign::Minus, order))?;
        self.reserve_quotes(Sign::Minus, Some(id));
        let session = self.session_mut(id)?;
        (session.ours, session.theirs) = (ours.to_owned(), theirs.to_owned());
        (session.version, session.firm) = (version, firm);
        self.reserve_quotes(Sign::Plus, Some(id));
        orders.iter().try_for_each(|&order| self.reserve(Sign::Plus, order))
    }

    fn begin_day(&mut self, date: Date, rolled: bool) {
        let first = self.requests.next_id();
        let unique_from = if rolled { first } else { self.day.unique_from };
        self.day = Day { date: Some(date), first, remembered_from: self.day.first, unique_from };
        if rolled {
            self.end_quotes();
            self.market.clear();
        }
        self.fills = Fills::default();
        self.exposure.begin_day();
        self.listings.last_trades.clear();
        let Self { requests, orders, exposure, quotes, .. } = self;
        requests.retain_carried(|id, request| {
            orders.get(request.slot, id).is_some() || quotes.named_by(id, 0).is_some()
        });
        let is_open = |id| requests.get(id).is_some_and(|r| orders.get(r.slot, id).is_some());
        exposure.legs.retain(|&order, _| is_open(order));
    }

    fn switch(&mut self, scope: Scope) -> Option<&mut bool> {
        Some(match scope {
            Scope::Gateway => &mut self.killed,
            Scope::Firm(firm) => &mut self.exposure.firms.get_mut(firm.index())?.killed,
            Scope::Member(member) => &mut self.session_mut(member)?.killed,
        })
    }

    /// A reset may have cost the venue a cancel of ours, so each one unanswered is owed again.
    fn reset(&mut self, id: SessionId, delivered: SeqNum) -> Option<()> {
        self.session_mut(id)?.reset(delivered);
        if self.session(id).firm.is_some() {
            return Some(());
        }
        let in_doubt = self.orders.iter().filter(|o| o.upstream == id && o.pull == Pull::Sent);
        let mut in_doubt: Vec<_> = in_doubt.map(|order| order.id).collect();
        in_doubt.sort_unstable();
        in_doubt.into_iter().try_for_each(|order| self.doom(order))
    }

    /// A new outbound number is a reset that starts from it, so no report is lost.
    fn renumber(&mut self, id: SessionId, next_in: SeqNum, next_out: SeqNum) -> Option<()> {
        let state = self.sessions.get(id.index())?;
        if state.next_out() != next_out {
            self.reset(id, state.delivered)?;
            let session = self.session_mut(id)?;
            (session.sent, session.delivered) = (Chunked::starting_at(next_out.get()), next_out);
        }
        let session = self.session_mut(id)?;
        (session.next_in, session.freshly_reset) = (next_in, false);
        Some(())
    }

    #[inline]
    fn admit(&mut self, id: SessionId, now: Now) -> Option<()> {
        let session = self.sessions.get_mut(id.index())?;
        session.window.admit(now.steady);
        if let Some(firm) = session.firm {
            self.exposure.firms.get_mut(firm.index())?.window.admit(now.steady);
        }
        Some(())
    }

    /// Returns whether the message is a cancel.
    fn mark_siblings(&mut self, request: RequestId, state: RequestState) -> Option<bool> {
        let is_cancel = self.requests.get(request)?.kind.is_cancel();
        for number in self.requests.siblings(request) {
            self.requests.get_mut(RequestId(number))?.state = state;
        }
        Some(is_cancel)
    }
}
