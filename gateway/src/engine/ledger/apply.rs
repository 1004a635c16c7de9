//! What each entry does to the ledger.

use jiff::civil::Date;
use varco_fix::{Now, Version};

use super::{
    Amount, Day, Entry, Firm, FirmId, InvalidEntry, Ledger, OverrideKey, Pending, QueuedRequest,
    RequestId, RequestKind, RequestState, Scope, SessionId, SessionState, exposure::Sign,
    trades::remember,
};
use crate::journal::Position;

impl Ledger {
    /// `end` is where the entry ends in the journal.
    ///
    /// Inlined, so that the engine's calls, each with one known entry, skip the `match`.
    #[inline(always)]
    pub(crate) fn apply(
        &mut self,
        entry: Entry,
        end: Position,
        now: Now,
    ) -> Result<(), InvalidEntry> {
        // A message is always an entry's last field, and its length comes just before it.
        let place_of =
            |message: &[u8]| Position { offset: end.offset - message.len() as u32 - 4, ..end };
        match entry {
            Entry::Started { run } => self.runs.0.push(run),
            Entry::Firm { name } => {
                self.exposure.firms.push(Firm { name: name.to_owned(), ..Firm::default() });
            }
            Entry::Session { session, ours, theirs, version, firm } => {
                self.declare(session, ours, theirs, version, firm)?;
            }
            Entry::Upstream { upstream, identity } => {
                self.session_mut(upstream)?.identity = identity.into_owned();
            }
            Entry::Listing { symbol } => self.listings.push(symbol),
            Entry::Day { date, rolled } => self.begin_day(date, rolled),
            Entry::Positions { digest } => self.exposure.load_positions(digest),
            Entry::KillSwitch { scope, on } => match scope {
                Scope::Gateway => self.killed = on,
                Scope::Firm(firm) => self.firm_mut(firm)?.killed = on,
                Scope::Member(member) => self.session_mut(member)?.killed = on,
            },
            Entry::LastPrice { listing, price } => {
                _ = self.listings.last_trades.insert(listing, price)
            }
            Entry::NoLastPrice { listing } => _ = self.listings.last_trades.remove(&listing),

            Entry::Connected { session, logged_on } => {
                let today = self.day.date;
                let session = self.session_mut(session)?;
                session.logged_on = logged_on;
                session.last_used_on = today;
                if logged_on {
                    session.freshly_reset = false;
                }
            }
            Entry::Received { session, next_in } => self.session_mut(session)?.next_in = next_in,
            Entry::Sent { session, message } => {
                self.session_mut(session)?.push_sent(place_of(message))
            }
            Entry::SentSessionMessage { session } => {
                self.session_mut(session)?.push_sent(Position::NONE)
            }
            Entry::Delivered { session, until } => self.session_mut(session)?.delivered = until,
            Entry::Reset { session, delivered } => self.session_mut(session)?.reset(delivered),
            Entry::Undelivered { session, message } => {
                self.session_mut(session)?.undelivered.push_back(place_of(message));
            }
            Entry::Redelivered { session } => {
                let undelivered = &mut self.session_mut(session)?.undelivered;
                undelivered.pop_front().ok_or(InvalidEntry::Message)?;
            }
            Entry::GapFilled { session, seq } => {
                let sent = self.session_mut(session)?.sent.get_mut(seq.get());
                *sent.ok_or(InvalidEntry::Message)? = Position::NONE;
            }
            Entry::KeptForAudit { .. } | Entry::Translated { .. } | Entry::Limits { .. } => {}
            Entry::Admitted { session } => self.admit(session, now)?,
            Entry::QueuedForQuota { session, message } => {
                self.session_mut(session)?.quota_queue.push_back(message.to_vec());
            }
            Entry::DequeuedForQuota { session, place } => {
                let queue = &mut self.session_mut(session)?.quota_queue;
                queue.remove(place as usize).ok_or(InvalidEntry::Message)?;
            }
            Entry::Halted { upstream } => self.session_mut(upstream)?.halted = true,
            Entry::Unrouted { upstream, why, fields } => {
                self.check_session(upstream)?;
                self.unrouted.push(now.utc, upstream, why, fields);
            }
            Entry::UpstreamUnreconciled { upstream, on: true } => {
                self.check_session(upstream)?;
                self.unreconciled.upstreams.insert(upstream, self.requests.next_id());
            }
            Entry::UpstreamUnreconciled { upstream, on: false } => {
                self.unreconciled.upstreams.remove(&upstream);
            }
            Entry::NewPassword { upstream, on } => {
                self.session_mut(upstream)?.has_new_password = on
            }

            Entry::Requested { session, seq, kind, target, name } => {
                self.request(session, seq, kind, target, name)?;
            }
            Entry::Answered { request, state } => self.answer(request, state)?,
            Entry::QueuedForUpstream { upstream, request, fields } => {
                let kind = self.set_state_of_message(request, RequestState::Queued)?;
                let queued = QueuedRequest { request, since: now.utc, fields: fields.to_vec() };
                self.session_mut(upstream)?.queue_for(kind).push_back(queued);
            }
            Entry::DequeuedForUpstream { upstream, request } => {
                let kind = self.set_state_of_message(request, RequestState::Sent)?;
                let queue = self.session_mut(upstream)?.queue_for(kind);
                let place = queue.binary_search_by_key(&request, |queued| queued.request);
                queue.remove(place.map_err(|_| InvalidEntry::Message)?);
            }
            Entry::Aliased { request, alias } => self.requests.set_alias(request, alias.to_vec()),
            Entry::SubId { request, sub_id } => {
                self.requests.check_newest(request)?;
                self.requests.sub_ids.push(request, sub_id);
            }
            Entry::VenueTerms { request, terms } => {
                self.requests.check_newest(request)?;
                self.requests.venue_terms.push(request, terms);
            }

            Entry::Opened { order, upstream, listing, side, terms } => {
                self.open(order, upstream, listing, side, terms)?;
            }
            Entry::Leg { order, leg } => self.add_leg(order, leg)?,
            Entry::Amending { pending } => self.add_pending(pending)?,
            Entry::Acknowledged { order, order_id } => self.acknowledge(order, order_id)?,
            Entry::OrderIdGiven { order, order_id } => {
                let slot = self.slot(order).ok_or(InvalidEntry::Order)?;
                self.orders.set_order_id(slot, order_id);
            }
            Entry::OrderIdReplaced { former } => {
                remember(&mut self.trades.former_ids, former, self.day.remembered_day);
            }
            Entry::Updated { order, state } => self.update(order, state)?,
            Entry::Traded { trade } => self.add_trade(trade),
            Entry::TradeAmended { key, amount } => self.amend_trade(key, amount)?,
            Entry::Adjusted { adjustment } => {
                remember(&mut self.trades.adjustments, adjustment, self.day.remembered_day);
            }
            Entry::OrderUnreconciled { order, on: true } => {
                _ = self.unreconciled.orders.insert(order)
            }
            Entry::OrderUnreconciled { order, on: false } => {
                _ = self.unreconciled.orders.remove(&order)
            }
            Entry::VenueChanged { order, change } => _ = self.venue_changes.insert((order, change)),
            Entry::CancelPending { order } => {
                self.order_mut(order).ok_or(InvalidEntry::Order)?.cancel_pending = true;
            }

            Entry::Operator { who, why, action } => {
                self.overrides.add_action(now.utc, who, why, action)
            }
            Entry::OverrideSet { level, name, setting, value, until } => {
                let key = OverrideKey { level, name: name.to_owned(), setting };
                self.overrides.set(key, value, until)?;
            }
            Entry::OverrideLifted { level, name, setting } => {
                let key = OverrideKey { level, name: name.to_owned(), setting };
                self.overrides.in_force.remove(&key);
            }
            Entry::Renumbered { session, next_in, next_out } => {
                let today = self.day.date;
                let session = self.session_mut(session)?;
                session.renumber(next_in, next_out);
                session.last_used_on = today;
            }

            Entry::Quoted { key, terms } => self.quote(key, terms)?,
            Entry::QuoteAnswered { key, accepted } => self.answer_quote(key, accepted)?,
            Entry::QuoteResized { key, sides, earlier } => {
                self.resize_quote(key, sides, earlier)?
            }
            Entry::QuoteWithdrawing { key, cancel } => self.withdraw_quote(key, cancel)?,
            Entry::QuoteEnded { key } => self.end_quote(key)?,
            Entry::QuoteCancelPending { key } => self.quote_mut(key)?.cancel_pending = true,
            Entry::Invited { key, invitation } => {
                self.check_session(invitation.upstream)?;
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
        Ok(())
    }

    pub(super) fn check_session(&self, id: SessionId) -> Result<(), InvalidEntry> {
        if id.index() < self.sessions.len() { Ok(()) } else { Err(InvalidEntry::Session) }
    }

    /// The firm of a session that must be a member's.
    pub(super) fn checked_firm_of(&self, member: SessionId) -> Result<FirmId, InvalidEntry> {
        self.sessions
            .get(member.index())
            .and_then(|session| session.firm)
            .ok_or(InvalidEntry::Session)
    }

    fn session_mut(&mut self, id: SessionId) -> Result<&mut SessionState, InvalidEntry> {
        self.sessions.get_mut(id.index()).ok_or(InvalidEntry::Session)
    }

    fn firm_mut(&mut self, id: FirmId) -> Result<&mut Firm, InvalidEntry> {
        self.exposure.firms.get_mut(id.index()).ok_or(InvalidEntry::Firm)
    }

    fn declare(
        &mut self,
        id: SessionId,
        ours: &str,
        theirs: &str,
        version: Version,
        firm: Option<FirmId>,
    ) -> Result<(), InvalidEntry> {
        if firm.is_some_and(|firm| firm.index() >= self.exposure.firms.len()) {
            return Err(InvalidEntry::Firm);
        }
        if id.index() == self.sessions.len() {
            self.sessions.push(SessionState::new(version));
        }
        // A CompID that moves to another firm takes its exposure with it.
        let slots: Vec<_> = self.orders.of(id).filter_map(|order| self.slot(order.id)).collect();
        for &slot in &slots {
            self.reserve(Sign::Minus, slot)?;
        }
        self.reserve_quotes(Sign::Minus, Some(id));
        let session = self.session_mut(id)?;
        session.ours = ours.to_owned();
        session.theirs = theirs.to_owned();
        session.version = version;
        session.firm = firm;
        self.reserve_quotes(Sign::Plus, Some(id));
        for &slot in &slots {
            self.reserve(Sign::Plus, slot)?;
        }
        Ok(())
    }

    pub(super) fn begin_day(&mut self, date: Date, rolled: bool) {
        let ended = self.day;
        let first = self.requests.next_id();
        self.day = Day { date: Some(date), number: ended.number.next(), first, ..ended };
        // A day with no request, such as a Sunday, pushes nothing out of memory.
        if first > ended.first {
            self.day.remembered_from = ended.first;
            self.day.remembered_day = ended.number;
        }
        if rolled {
            self.day.unique_from = first;
            self.end_quotes();
            self.market.clear();
        }
        self.exposure.begin_day();
        self.listings.last_trades.clear();
        let Self { requests, orders, exposure, quotes, venue_changes, .. } = self;
        requests.prune_retained(|id, request| {
            orders.get(request.slot, id).is_some() || quotes.named_by(id, 0).is_some()
        });
        let is_known =
            |id| requests.get(id).is_some_and(|request| orders.get(request.slot, id).is_some());
        exposure.legs.retain(|&order, _| is_known(order));
        venue_changes.retain(|&(order, _)| is_known(order));
    }

    fn admit(&mut self, id: SessionId, now: Now) -> Result<(), InvalidEntry> {
        let session = self.session_mut(id)?;
        session.window.admit(now.steady);
        if let Some(firm) = session.firm {
            self.firm_mut(firm)?.window.admit(now.steady);
        }
        Ok(())
    }

    /// For every request that goes upstream in one message with this one. Returns this one's kind.
    fn set_state_of_message(
        &mut self,
        request: RequestId,
        state: RequestState,
    ) -> Result<RequestKind, InvalidEntry> {
        let kind = self.kind_of(request).ok_or(InvalidEntry::Request)?;
        for id in self.requests.siblings(request).map(RequestId) {
            self.requests.get_mut(id).ok_or(InvalidEntry::Request)?.state = state;
        }
        Ok(kind)
    }
}
