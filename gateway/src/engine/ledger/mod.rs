//! All the state that survives a restart. It changes only by [`Ledger::apply`].
//!
//! The engine applies each entry as it journals it, and recovery applies the same entries again.
//! So the two cannot drift apart, and no rule is ever run twice.

mod apply;
mod by_request;
pub(crate) mod codec;
mod entry;
mod exposure;
mod format1;
mod ids;
mod lifecycle;
mod listings;
mod market;
mod order;
mod orders;
mod overrides;
mod quotes;
mod requests;
mod sessions;
mod snapshot;
mod trades;
mod unreconciled;
mod venue_terms;
mod window;

use std::collections::BTreeSet;

use hashbrown::HashMap;
use jiff::civil::Date;
use varco_fix::{Moment, Now};

use self::{
    codec::Codec,
    ids::Runs,
    listings::Listings,
    orders::Slot,
    overrides::Overrides,
    trades::Trades,
    unreconciled::{Unreconciled, UnroutedReports},
};
pub(crate) use self::{
    entry::{Entry, InvalidEntry, LimitsInForce, Scope},
    exposure::{Exposure, Firm, Leg, leg_quantity},
    ids::{DayNumber, ExecKey, FirmId, ListingId, RequestId, Run, SessionId, StableHasher, WireId},
    market::MarketState,
    order::{OrdStatus, Order, OrderState, Pending, Reserved, Terms, Turnover, is_buy},
    orders::Orders,
    overrides::{Level, OverrideKey, Setting},
    quotes::{Invitation, InvitationKey, InvitedTo, Quote, QuoteKey, QuoteTerms, Quotes, Sides},
    requests::{Request, RequestKind, RequestState, Requests},
    sessions::{QueuedRequest, SessionState, UpstreamIdentity},
    trades::{Adjustment, Amount, FormerId, Trade, TradeKind},
    venue_terms::{Parties, Validity, VenueChange, VenueInstrument, VenueTerms},
    window::Window,
};
use crate::journal::{Position, Record};

#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) runs: Runs,
    pub(crate) day: Day,
    pub(crate) killed: bool,
    pub(crate) sessions: Vec<SessionState>,
    pub(crate) listings: Listings,
    pub(crate) requests: Requests,
    pub(crate) orders: Orders,
    pub(crate) trades: Trades,
    pub(crate) exposure: Exposure,
    pub(crate) overrides: Overrides,
    pub(crate) quotes: Quotes,
    pub(crate) market: HashMap<ListingId, MarketState>,
    pub(crate) unreconciled: Unreconciled,
    pub(crate) unrouted: UnroutedReports,
    /// By order.
    venue_changes: BTreeSet<(RequestId, VenueChange)>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Day {
    pub(crate) date: Option<Date>,
    pub(crate) number: DayNumber,
    /// The day's first request.
    pub(crate) first: RequestId,
    /// The last earlier day that had a request, and the first that it had. Requests, finished
    /// orders and trades from before then may be forgotten.
    remembered_day: DayNumber,
    remembered_from: RequestId,
    /// The ClOrdIDs of finished orders before this request may be used again.
    unique_from: RequestId,
}

codec::stored_struct!(Day { date, number, first, remembered_day, remembered_from, unique_from });

impl Ledger {
    /// Grows the tables for the next order, and changes nothing that is in them.
    pub(crate) fn prefault(&mut self) {
        self.requests.prefault();
        self.orders.prefault();
    }

    /// Applies a record from the journal.
    pub(crate) fn replay(&mut self, record: &Record) -> Result<(), InvalidEntry> {
        self.apply_all(record.payload, record.end, Now::at(record.time))
    }

    /// Applies encoded entries. `end` is where the last of them ends in the journal.
    pub(crate) fn apply_all(
        &mut self,
        mut entries: &[u8],
        end: Position,
        now: Now,
    ) -> Result<(), InvalidEntry> {
        while !entries.is_empty() {
            let entry = Entry::take(&mut entries).ok_or(InvalidEntry::Unreadable)?;
            self.apply(entry, Position { offset: end.offset - entries.len() as u32, ..end }, now)?;
        }
        Ok(())
    }

    /// Sessions are numbered by the ledger itself, so every [`SessionId`] has one.
    pub(crate) fn session(&self, id: SessionId) -> &SessionState {
        &self.sessions[id.index()]
    }

    pub(crate) fn session_ids(&self) -> impl Iterator<Item = SessionId> + use<> {
        (0..self.sessions.len() as u32).map(SessionId)
    }

    /// The peer's CompID.
    pub(crate) fn comp_id(&self, id: SessionId) -> &str {
        &self.session(id).theirs
    }

    /// What logs and operators call the session: a member's CompID, or an upstream's name.
    pub(crate) fn name_of(&self, id: SessionId) -> &str {
        self.session(id).name()
    }

    pub(crate) fn is_upstream(&self, id: SessionId) -> bool {
        self.session(id).firm.is_none()
    }

    pub(crate) fn firms(&self) -> impl Iterator<Item = (FirmId, &Firm)> {
        (0..).map(FirmId).zip(&self.exposure.firms)
    }

    pub(crate) fn firm_named(&self, name: &str) -> Option<FirmId> {
        self.firms().find(|(_, firm)| firm.name == name).map(|(id, _)| id)
    }

    pub(crate) fn firm(&self, id: FirmId) -> &Firm {
        &self.exposure.firms[id.index()]
    }

    pub(crate) fn firm_of(&self, member: SessionId) -> FirmId {
        self.session(member).firm.unwrap_or_default()
    }

    /// Whom the kill switch that stops this member was set for, if one does.
    pub(crate) fn killed_scope(&self, member: SessionId) -> Option<&'static str> {
        if self.killed {
            Some("the gateway")
        } else if self.firm(self.firm_of(member)).killed {
            Some("the firm")
        } else if self.session(member).killed {
            Some("this CompID")
        } else {
            None
        }
    }

    pub(crate) fn state_of(&self, request: RequestId) -> Option<RequestState> {
        self.requests.get(request).map(|request| request.state)
    }

    pub(crate) fn kind_of(&self, request: RequestId) -> Option<RequestKind> {
        self.requests.get(request).map(|request| request.kind)
    }

    /// Whether the request still waits for its upstream's rate limit.
    pub(crate) fn is_queued(&self, request: RequestId) -> bool {
        self.state_of(request) == Some(RequestState::Queued)
    }

    pub(crate) fn is_unanswered(&self, request: RequestId) -> bool {
        self.state_of(request).is_some_and(RequestState::is_unanswered)
    }

    pub(crate) fn is_gateway_cancel(&self, request: RequestId) -> bool {
        self.kind_of(request).is_some_and(RequestKind::is_gateway_cancel)
    }

    pub(crate) fn is_quoting(&self, request: RequestId) -> bool {
        self.kind_of(request).is_some_and(RequestKind::is_quoting)
    }

    /// The request that a venue knows by this identifier.
    #[inline(always)]
    pub(crate) fn request_by_wire_id(&self, wire_id: &[u8]) -> Option<RequestId> {
        let id = match self.requests.by_alias(wire_id) {
            Some(adopted) => adopted,
            None => self.runs.request(wire_id)?,
        };
        self.requests.get(id).map(|_| id)
    }

    /// The order, open or finished, that `request` opened, amends or cancels.
    #[inline(always)]
    pub(crate) fn order(&self, request: RequestId) -> Option<&Order> {
        self.orders.get(self.requests.get(request)?.slot, request)
    }

    pub(crate) fn open_order(&self, request: RequestId) -> Option<&Order> {
        self.order(request).filter(|order| order.is_open())
    }

    /// The open order, if any, in each slot of the table from the one numbered `first` on.
    pub(crate) fn order_slots(&self, first: u32) -> impl Iterator<Item = Option<&Order>> {
        (first..self.orders.slots().0 as u32)
            .map(|number| self.orders.at(Slot(number)).filter(|order| order.is_open()))
    }

    /// The request that the order will go by once every replace in flight is accepted.
    pub(crate) fn latest(&self, order: &Order) -> RequestId {
        self.orders.replaces(order.id).next_back().unwrap_or(order.state.current)
    }

    /// The order's symbol. A multileg order has none.
    pub(crate) fn symbol_of(&self, order: &Order) -> Option<&[u8]> {
        let is_multileg = self.kind_of(order.id) == Some(RequestKind::Multileg);
        (!is_multileg).then(|| self.listings.symbol(order.listing))
    }

    pub(crate) fn has_sub_ids(&self) -> bool {
        !self.requests.sub_ids.is_empty()
    }

    /// The SenderSubID that `member` gave the request, or else what the request is about.
    pub(crate) fn sub_id(&self, member: SessionId, request: Option<RequestId>) -> Option<&[u8]> {
        let id = request?;
        let (in_force, first) = match self.order(id) {
            Some(order) => (order.state.current, order.id),
            None => (id, self.requests.get(id)?.target),
        };
        let is_its_own =
            |&id: &RequestId| self.requests.get(id).is_some_and(|r| r.session == member);
        [id, in_force, first]
            .into_iter()
            .filter(is_its_own)
            .find_map(|id| self.requests.sub_ids.get(id))
    }

    /// Whether the member may not use this ClOrdID again.
    #[inline(always)]
    pub(crate) fn is_duplicate(&self, member: SessionId, cl_ord_id: &[u8]) -> bool {
        let earlier = self.requests.find(member, cl_ord_id);
        earlier.is_some_and(|id| id >= self.day.unique_from || self.open_order(id).is_some())
    }

    /// The first segment that holds a message which a peer may still lack.
    pub(crate) fn oldest_needed_segment(&self) -> Option<u32> {
        let needed = self.sessions.iter().flat_map(|session| {
            session.sent_from(session.delivered).take(1).chain(session.undelivered.iter().copied())
        });
        needed.map(|position| position.segment).min()
    }

    /// Brings the quota windows, replayed on the wall clock, no later than `now`.
    pub(crate) fn clamp_windows(&mut self, now: Moment) {
        self.sessions.iter_mut().for_each(|session| session.window.clamp(now));
        self.exposure.firms.iter_mut().for_each(|firm| firm.window.clamp(now));
    }
}
