//! What the venue says of quotes and RFQs, and whom it is for.

use varco_validator::Price;

use super::Received;
use crate::engine::{
    Engine,
    ledger::{
        Entry, Invitation, ListingId, QuoteKey, RequestId, RequestKind, RequestState, SessionId,
        Sides,
    },
    member::{InvitedTo, invitation_key},
    orders::Unroutable,
    quotes::{self, QuotedSide},
    upstream::{
        Clues, QuoteOutcome, QuoteStatus, RejectCause, Report, Target,
        dialect::{QuoteRelay, Relay, Route},
    },
};

impl Engine {
    pub(super) fn handle_quote_status(
        &mut self,
        from: Received,
        clues: &Clues,
        status: &QuoteStatus,
    ) -> Result<(), Unroutable> {
        let (router, outcome) = (self.router(from.upstream, clues), status.outcome);
        let listing = clues.symbol.and_then(|symbol| self.ledger().listings.find(symbol));
        let own =
            router.quoting_request()?.and_then(|id| Some((id, *self.ledger().requests.get(id)?)));
        let Some((id, request)) = own else {
            let member = router.addressee().ok_or("it names no quote or member of this gateway")?;
            self.relay_quote_message(from, member, None);
            // With no identifier at all, it can only be on the member's standing quote.
            let standing = listing.map(|listing| QuoteKey { member, listing, deal: None });
            if let Some(key) =
                standing.filter(|_| outcome == QuoteOutcome::Ended && clues.quote_ids == [None; 3])
            {
                self.end_quote(from.upstream, key);
            }
            return Ok(());
        };
        if request.state.is_unanswered() {
            self.books.record(Entry::Answered { request: id, state: RequestState::Accepted });
        }
        if request.kind == RequestKind::OwnQuoteCancel {
            self.handle_own_quote_cancel_answer(from, (id, request.session), status);
            return Ok(());
        }
        self.relay_quote_message(from, request.session, Some(request.kind));
        if outcome == QuoteOutcome::Rejected {
            self.count_late_refusal(id, None, status.text);
        }
        // The venue may take away one entry of a MassQuote, and then names its instrument.
        self.settle_quotes(id, outcome, listing.filter(|_| outcome == QuoteOutcome::Ended));
        Ok(())
    }

    /// A refusal is not passed on: under the quote's QuoteID it would read as the quote's own.
    fn handle_own_quote_cancel_answer(
        &mut self,
        from: Received,
        (cancel, member): (RequestId, SessionId),
        status: &QuoteStatus,
    ) {
        let (ledger, cancels) = (&self.books.ledger, &mut self.upstreams[from.upstream].cancels);
        let key = cancels
            .quote_cancelled_by(cancel)
            .or(ledger.quotes.named_by(cancel, 0).map(|(key, _)| key));
        let target = ledger.requests.get(cancel).map(|request| request.target);
        let key = key.filter(|&key| {
            ledger.quotes.get(key).is_some_and(|it| Some(it.terms.request) == target)
        });
        cancels.handle_answer(cancel, self.books.now.steady);
        match (key, status.outcome) {
            (Some(key), QuoteOutcome::Ended) => {
                self.relay_quote_message(from, member, None);
                self.end_quote(from.upstream, key);
            }
            (Some(key), QuoteOutcome::Accepted | QuoteOutcome::NotFound) => {
                self.note(from.upstream, from.message);
                self.report_on_quote(key, false, "The gateway has cancelled the quote");
                self.end_quote(from.upstream, key);
            }
            (Some(key), QuoteOutcome::Rejected) => {
                self.note(from.upstream, from.message);
                self.handle_own_cancel_refusal(
                    from.upstream,
                    Target::Quote(key),
                    (cancel, RejectCause::Other, status.text),
                );
            }
            _ => self.note(from.upstream, from.message),
        }
    }

    /// Brings the quotes that `request` placed or cancels into line with the venue's answer.
    pub(super) fn settle_quotes(
        &mut self,
        request: RequestId,
        outcome: QuoteOutcome,
        only: Option<ListingId>,
    ) {
        let is_cancel = self.ledger().kind_of(request).is_some_and(RequestKind::is_cancel);
        for place in 0.. {
            let Some((key, is_current)) = self.ledger().quotes.named_by(request, place) else {
                return;
            };
            let is_meant = is_current && only.is_none_or(|listing| listing == key.listing);
            let quote = self.ledger().quotes.get(key).filter(|_| is_meant);
            if let Some(entry) =
                quote.and_then(|quote| quotes::on_status(key, quote, is_cancel, outcome))
            {
                self.books.record(entry);
            }
        }
    }

    pub(in crate::engine) fn end_quote(&mut self, upstream: SessionId, key: QuoteKey) {
        if self.ledger().quotes.get(key).is_some_and(|quote| quote.terms.upstream == upstream) {
            self.books.record(Entry::QuoteEnded { key });
            self.upstreams[upstream].cancels.finish(Target::Quote(key));
        }
    }

    /// A trade on a quote or in an RFQ, a bust of one, or a restatement of one side.
    pub(super) fn handle_quote_execution(
        &mut self,
        from: Received,
        named: RequestId,
        clues: &Clues,
        report: &Report,
    ) {
        let ledger = self.ledger();
        let Some(route) = Route::to(ledger, from.upstream, named, true) else { return };
        let request = route.current.unwrap_or(named);
        let only_listing = ledger
            .quotes
            .named_by(request, 0)
            .filter(|_| ledger.quotes.named_by(request, 1).is_none());
        let listing = clues
            .symbol
            .and_then(|it| ledger.listings.find(it))
            .or(only_listing.map(|(key, _)| key.listing));
        let mut is_repeat = false;
        if let Some((listing, buys)) = listing.zip(clues.buys()) {
            let instrument = self.catalog.by_symbol(ledger.listings.symbol(listing));
            let side = QuotedSide {
                request,
                member: route.owner,
                upstream: from.upstream,
                listing,
                instrument,
                buys,
            };
            let key = side.key(ledger);
            if ledger.state_of(request).is_some_and(RequestState::is_unanswered) {
                self.books.record(Entry::Answered { request, state: RequestState::Accepted });
            }
            is_repeat = side.apply(&mut self.books, &mut self.catalog, report, clues.order_id);
            let is_left_alone =
                self.ledger().quotes.get(key).is_some_and(|quote| !quote.cancel_wanted);
            if is_left_alone && self.must_have_nothing_live(route.owner) {
                self.cancel_quote(key);
            }
        }
        self.relay(&Relay { message: from.message, route, is_repeat, spares_order: false });
    }

    /// A QuoteRequest goes to the member that the venue names, or else to all who may respond.
    pub(super) fn handle_quote_request(&mut self, from: Received, clues: &Clues, rfq_id: &[u8]) {
        let Some(instrument) = clues.symbol.and_then(|symbol| self.catalog.by_symbol(symbol))
        else {
            return self.pass_over(from);
        };
        let named = clues.deliver_to.map(|comp_id| self.sessions.member_named(comp_id));
        let is_wanted = |&member: &SessionId| {
            named.map_or(self.session(member).is_active(), |named| named == Some(member))
                && self.may_respond(member, instrument)
                && self.check_permission(member, [instrument]).is_ok()
        };
        let responders: Vec<_> =
            self.members().map(|(member, _)| member).filter(is_wanted).collect();
        if responders.is_empty() {
            return self.pass_over(from);
        }
        let (listing, expires) = (self.listing(instrument), self.rfq_expiry(instrument));
        let invitation =
            Invitation { upstream: from.upstream, listing, expires, prices: Sides::default() };
        for member in responders {
            let key = invitation_key(member, InvitedTo::Respond, rfq_id);
            self.books.record(Entry::Invited { key, invitation });
            self.relay_quote_message(from, member, None);
        }
    }

    /// A Quote in response to a member's request.
    pub(super) fn handle_quote(
        &mut self,
        from: Received,
        clues: &Clues,
        [rfq_id, quote_id]: [&[u8]; 2],
        prices: Sides<Option<Price>>,
    ) -> Result<(), Unroutable> {
        let request = self
            .ledger()
            .request_named(rfq_id)
            .and_then(|id| Some((id, *self.ledger().requests.get(id)?)));
        let (id, request) = request
            .filter(|(_, it)| it.kind == RequestKind::QuoteRequest)
            .ok_or("it responds to no RFQ of this gateway's")?;
        let instrument = clues
            .symbol
            .and_then(|it| self.catalog.by_symbol(it))
            .ok_or("its instrument is not listed")?;
        if request.state.is_unanswered() {
            self.books.record(Entry::Answered { request: id, state: RequestState::Accepted });
        }
        let (listing, expires) = (self.listing(instrument), self.rfq_expiry(instrument));
        let invitation = Invitation { upstream: from.upstream, listing, expires, prices };
        self.books.record(Entry::Invited {
            key: invitation_key(request.session, InvitedTo::Accept, quote_id),
            invitation,
        });
        self.relay_quote_message(from, request.session, None);
        Ok(())
    }

    fn relay_quote_message(
        &mut self,
        Received { upstream, message }: Received,
        member: SessionId,
        answers: Option<RequestKind>,
    ) {
        let relay = QuoteRelay { message, upstream, member, answers };
        self.reply(member, relay.msg_type(self.ledger()), |engine, w| {
            relay.write(w, engine.ledger())
        });
    }
}
