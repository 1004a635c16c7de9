//! What each entry does to the ledger.

use jiff::civil::Date;
use varco_fix::{Now, SeqNum, Version};

use super::{
    Amount, Day, Entry, Firm, FirmId, Ledger, Parked, Pending, RequestId, RequestState, Scope,
    SessionId, SessionState, Topic, exposure::Sign, trades::remember,
};
use crate::{collections::Chunked, journal::Position};

impl Ledger {
    /// `end` is where the entry ends in the journal. `None` means that it makes no sense here.
    ///
    /// Inlined, so that the engine's calls, each with one known entry, skip the `match`.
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
            Entry::LastPrice { listing, price } => {
                _ = self.listings.last_trades.insert(listing, price)
            }
            Entry::NoLastPrice { listing } => _ = self.listings.last_trades.remove(&listing),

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
            Entry::Reset { session, delivered } => self.session_mut(session)?.reset(delivered),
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
            Entry::Halted { upstream } => self.session_mut(upstream)?.halted = true,
            Entry::Unrouted { upstream, why, fields } => {
                self.session_mut(upstream)?;
                self.unrouted.push(now.utc, upstream, why, fields);
            }
            Entry::UpstreamDoubted { upstream, on: true } => {
                self.session_mut(upstream)?;
                self.doubts.upstreams.insert(upstream, self.requests.next_id());
            }
            Entry::UpstreamDoubted { upstream, on: false } => {
                self.doubts.upstreams.remove(&upstream);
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
            Entry::Aliased { request, alias } => self.requests.set_alias(request, alias.to_vec()),

            Entry::Opened { order, upstream, listing, side, terms } => {
                self.open(order, upstream, listing, side, terms)?;
            }
            Entry::Leg { order, leg } => self.add_leg(order, leg)?,
            Entry::Amending { pending } => self.add_pending(pending)?,
            Entry::Acknowledged { order, order_id } => self.acknowledge(order, order_id)?,
            Entry::Named { order, order_id } => {
                self.orders.set_order_id(self.slot(order)?, order_id)?;
            }
            Entry::Renamed { former } => {
                remember(&mut self.trades.former_ids, former, self.day.remembered_day);
            }
            Entry::Updated { order, state } => self.update(order, state)?,
            Entry::Traded { trade } => self.add_trade(trade),
            Entry::TradeAmended { key, amount } => self.amend_trade(key, amount)?,
            Entry::Adjusted { adjustment } => {
                remember(&mut self.trades.adjustments, adjustment, self.day.remembered_day);
            }
            Entry::OrderDoubted { order, on: true } => _ = self.doubts.orders.insert(order),
            Entry::OrderDoubted { order, on: false } => _ = self.doubts.orders.remove(&order),
            Entry::CancelWanted { order } => self.order_mut(order)?.cancel_wanted = true,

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
            Entry::QuoteResized { key, sides, earlier } => {
                self.resize_quote(key, sides, earlier)?
            }
            Entry::QuoteWithdrawing { key, cancel } => self.withdraw_quote(key, cancel)?,
            Entry::QuoteEnded { key } => self.end_quote(key)?,
            Entry::QuoteCancelWanted { key } => {
                self.quotes.table.get_mut(&key)?.cancel_wanted = true;
            }
            Entry::Invited { key, invitation } => {
                self.session_mut(invitation.upstream)?;
                self.quotes.invite(key, invitation, now.utc);
            }
            Entry::Market { listing, state } => _ = self.market.insert(listing, state),

            Entry::Day1 { date, rolled } => self.begin_day_1(date, rolled),
            Entry::Answered1 { request, state } => self.answer_1(request, state)?,
            Entry::Opened1 { order, upstream, listing, side, terms } => {
                self.open(order, upstream, listing, side, terms.into())?;
            }
            Entry::Replacing1 { request, terms } => {
                self.add_pending(Pending { request, terms: Some(terms.into()) })?;
            }
            Entry::Filled1 { request, key, amount } => self.fill_1(request, key, amount)?,
            Entry::Busted1 { key } => self.amend_trade(key, Amount::default())?,
            Entry::Restated1 { order, leaves } => self.restate_1(order, leaves)?,
            Entry::Closed1 { order } => self.close_1(order)?,
            Entry::QuoteTraded1 { key, request, buys, quantity } => {
                self.trade_quote_1(key, request, buys, quantity)?;
            }
            Entry::CancelSent1 { .. } | Entry::QuoteCancelSent1 { .. } => {}
        }
        Some(())
    }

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
        let slots: Vec<_> = self.orders.of(id).filter_map(|order| self.slot(order.id)).collect();
        slots.iter().try_for_each(|&slot| self.reserve(Sign::Minus, slot).map(drop))?;
        self.reserve_quotes(Sign::Minus, Some(id));
        let session = self.session_mut(id)?;
        (session.ours, session.theirs) = (ours.to_owned(), theirs.to_owned());
        (session.version, session.firm) = (version, firm);
        self.reserve_quotes(Sign::Plus, Some(id));
        slots.iter().try_for_each(|&slot| self.reserve(Sign::Plus, slot).map(drop))
    }

    pub(super) fn begin_day(&mut self, date: Date, rolled: bool) {
        let (ended, first) = (self.day, self.requests.next_id());
        self.day = Day { date: Some(date), number: ended.number.next(), first, ..ended };
        // A day with no request, such as a Sunday, pushes nothing out of memory.
        if first > ended.first {
            (self.day.remembered_from, self.day.remembered_day) = (ended.first, ended.number);
        }
        if rolled {
            self.day.unique_from = first;
            self.end_quotes();
            self.market.clear();
        }
        self.exposure.begin_day();
        self.listings.last_trades.clear();
        let Self { requests, orders, exposure, quotes, .. } = self;
        requests.retain_carried(|id, request| {
            orders.get(request.slot, id).is_some() || quotes.named_by(id, 0).is_some()
        });
        let is_known = |id| requests.get(id).is_some_and(|r| orders.get(r.slot, id).is_some());
        exposure.legs.retain(|&order, _| is_known(order));
    }

    fn switch(&mut self, scope: Scope) -> Option<&mut bool> {
        Some(match scope {
            Scope::Gateway => &mut self.killed,
            Scope::Firm(firm) => &mut self.exposure.firms.get_mut(firm.index())?.killed,
            Scope::Member(member) => &mut self.session_mut(member)?.killed,
        })
    }

    /// A new outbound number is a reset that starts from it, so no report is lost.
    fn renumber(&mut self, id: SessionId, next_in: SeqNum, next_out: SeqNum) -> Option<()> {
        let session = self.session_mut(id)?;
        if session.next_out() != next_out {
            session.reset(session.delivered);
            (session.sent, session.delivered) = (Chunked::starting_at(next_out.get()), next_out);
        }
        (session.next_in, session.freshly_reset, session.halted) = (next_in, false, false);
        Some(())
    }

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
