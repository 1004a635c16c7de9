//! A venue's messages on quotes and RFQs.

use varco_validator::{InstrumentId, Price};

use super::{Received, relay, router};
use crate::engine::{
    checks::{check_permission, may_respond_to_rfq},
    ledger::{
        Entry, Invitation, InvitedTo, Quote, QuoteKey, RequestId, RequestKind, RequestState,
        SessionId, Sides,
    },
    orders::{OrderManager, Unroutable, gateway_cancels},
    quotes::{self, QuotedSide},
    replies::QuoteState,
    store::Store,
    upstream::{
        CancelRefusal, Identifiers, QuoteOutcome, QuoteStatus, RejectCause, Report, Target,
        dialect::{Relay, Route},
    },
};

pub(super) fn handle_status(
    orders: &mut OrderManager,
    from: Received,
    ids: &Identifiers,
    status: &QuoteStatus,
) -> Result<(), Unroutable> {
    let ledger = orders.ledger();
    let router = router(orders, from.upstream, ids);
    let has_ended = status.outcome == QuoteOutcome::Ended;
    // The venue may end one entry of a MassQuote, and then names its instrument.
    let ended_listing = match ids.symbol {
        Some(symbol) if has_ended => ledger.listings.find(symbol),
        _ => None,
    };
    let answered = router.quoting_request()?.and_then(|id| Some((id, *ledger.requests.get(id)?)));
    let Some((id, request)) = answered else {
        let member = router.addressee().ok_or("it names no quote or member of this gateway")?;
        relay::quote_message(&mut orders.replies(), from, member, None);
        // With no identifier at all, it can only be on the member's standing quote.
        if ids.quote_ids == [None; 3]
            && let Some(listing) = ended_listing
        {
            let key = QuoteKey { member, listing, rfq: None };
            quotes::end(orders.store, orders.upstreams, from.upstream, key);
        }
        return Ok(());
    };
    record_received(orders.store, id);
    if request.kind == RequestKind::GatewayQuoteCancel {
        handle_gateway_cancel_answer(orders, from, id, request.session, status);
        return Ok(());
    }
    relay::quote_message(&mut orders.replies(), from, request.session, Some(request.kind));
    if status.outcome == QuoteOutcome::Rejected {
        orders.replies().count_late_refusal(id, None, status.text);
    }
    quotes::apply_status(orders.store, id, status.outcome, ended_listing);
    Ok(())
}

/// A refusal is not passed on: under the quote's QuoteID it would read as a reject of the quote.
fn handle_gateway_cancel_answer(
    orders: &mut OrderManager,
    from: Received,
    cancel: RequestId,
    member: SessionId,
    status: &QuoteStatus,
) {
    let ledger = orders.store.ledger();
    let cancels = &mut orders.upstreams[from.upstream].cancels;
    let key = cancels
        .quote_cancelled_by(cancel)
        .or(ledger.quotes.named_by(cancel, 0).map(|(key, _)| key));
    // The member may have quoted again since, and the answer is not on that new quote.
    let cancelled = ledger.requests.get(cancel).map(|request| request.target);
    let is_still_there = |&key: &QuoteKey| {
        ledger.quotes.get(key).is_some_and(|quote| Some(quote.terms.request) == cancelled)
    };
    let key = key.filter(is_still_there);
    let was_dropped = key.and_then(|key| ledger.quotes.get(key)).is_some_and(Quote::is_dropped);
    cancels.handle_answer(cancel, orders.store.now().steady);
    match (key, status.outcome) {
        // The member has been told already, and a refusal is just what a missing quote would get.
        (Some(key), outcome) if was_dropped && outcome != QuoteOutcome::Other => {
            from.keep_for_audit(orders.store);
            quotes::end(orders.store, orders.upstreams, from.upstream, key);
        }
        (Some(key), QuoteOutcome::Ended) => {
            relay::quote_message(&mut orders.replies(), from, member, None);
            quotes::end(orders.store, orders.upstreams, from.upstream, key);
        }
        (Some(key), QuoteOutcome::Accepted | QuoteOutcome::NotFound) => {
            from.keep_for_audit(orders.store);
            let text = "The gateway has cancelled the quote";
            orders.replies().report_on_quote(key, QuoteState::Cancelled, text);
            quotes::end(orders.store, orders.upstreams, from.upstream, key);
        }
        (Some(key), QuoteOutcome::Rejected) => {
            from.keep_for_audit(orders.store);
            let refusal = CancelRefusal { cancel, cause: RejectCause::Other, text: status.text };
            gateway_cancels::handle_refusal(orders, from.upstream, Target::Quote(key), refusal);
        }
        _ => from.keep_for_audit(orders.store),
    }
}

/// The upstream's connection has ended, and its venue may remove quotes then with no report. That
/// can fail, so each is also cancelled after the next logon.
pub(crate) fn handle_disconnect(orders: &mut OrderManager, upstream: SessionId) {
    if !orders.sessions.upstream(upstream).is_some_and(|config| config.drops_quotes_on_disconnect) {
        return;
    }
    let standing = orders.ledger().quotes.select(|key, quote| {
        quote.terms.upstream == upstream && key.rfq.is_none() && !quote.is_dropped()
    });
    for key in standing {
        let text = "The venue's connection has ended, and the venue removes quotes when it does";
        orders.replies().report_on_quote(key, QuoteState::Cancelled, text);
        quotes::release_value(orders.store, key);
        orders.sender().cancel_quote(key);
    }
}

/// A trade on a quote or in an RFQ, a bust of one, or a restatement of one side.
pub(super) fn handle_execution(
    orders: &mut OrderManager,
    from: Received,
    named: RequestId,
    ids: &Identifiers,
    report: &Report,
) {
    let ledger = orders.ledger();
    let Some(route) = Route::answering(ledger, from.upstream, named) else { return };
    let request = route.current.unwrap_or(named);
    // A report with no symbol can be placed only if its request quoted one instrument.
    let only_listing = match [0, 1].map(|place| ledger.quotes.named_by(request, place)) {
        [Some((key, _)), None] => Some(key.listing),
        _ => None,
    };
    let listing = ids.symbol.and_then(|symbol| ledger.listings.find(symbol)).or(only_listing);
    let mut is_repeat = false;
    if let Some((listing, buys)) = listing.zip(ids.buys()) {
        let instrument = orders.instruments.catalog().by_symbol(ledger.listings.symbol(listing));
        let member = route.owner;
        let side =
            QuotedSide { request, member, upstream: from.upstream, listing, instrument, buys };
        let key = side.key(ledger);
        record_received(orders.store, request);
        let effects = side.apply(orders.store, orders.instruments, report, ids.order_id);
        is_repeat = effects.is_repeat;
        let is_live = orders.ledger().quotes.get(key).is_some_and(|quote| !quote.cancel_pending);
        if is_live && orders.must_cancel_if_reopened(member) {
            orders.sender().cancel_quote(key);
        }
    }
    let relay = Relay { message: from.message, route, is_repeat, leaves_order_unchanged: false };
    relay::execution_report(&mut orders.replies(), &relay);
}

/// A QuoteRequest goes to the member that the venue names, or else to all who may respond.
pub(super) fn handle_request(
    orders: &mut OrderManager,
    from: Received,
    ids: &Identifiers,
    rfq_id: &[u8],
) {
    let instrument = ids.symbol.and_then(|symbol| orders.instruments.catalog().by_symbol(symbol));
    let responders = instrument.map(|id| responders(orders, ids, id)).unwrap_or_default();
    let Some(instrument) = instrument.filter(|_| !responders.is_empty()) else {
        from.ignore(orders.store, orders.sessions);
        return;
    };
    let invitation = invitation(orders, from.upstream, instrument, Sides::default());
    for member in responders {
        let key = InvitedTo::Respond.key(member, rfq_id);
        orders.store.record(Entry::Invited { key, invitation });
        relay::quote_message(&mut orders.replies(), from, member, None);
    }
}

fn responders(
    orders: &OrderManager,
    ids: &Identifiers,
    instrument: InstrumentId,
) -> Vec<SessionId> {
    let OrderManager { sessions, instruments, .. } = orders;
    let is_addressed = |member| match ids.deliver_to {
        Some(comp_id) => sessions.member_named(comp_id) == Some(member),
        None => sessions.get(member).is_active(),
    };
    let may_respond = |member| {
        may_respond_to_rfq(sessions, instruments, member, instrument)
            && check_permission(orders.ledger(), sessions, instruments, member, [instrument])
                .is_ok()
    };
    let members = sessions.members().map(|(member, _)| member);
    members.filter(|&member| is_addressed(member) && may_respond(member)).collect()
}

/// A Quote in response to a member's RFQ.
pub(super) fn handle_response(
    orders: &mut OrderManager,
    from: Received,
    ids: &Identifiers,
    rfq_id: &[u8],
    quote_id: &[u8],
    prices: Sides<Option<Price>>,
) -> Result<(), Unroutable> {
    let ledger = orders.ledger();
    let named =
        ledger.request_by_wire_id(rfq_id).and_then(|id| Some((id, *ledger.requests.get(id)?)));
    let (id, rfq) = named
        .filter(|(_, request)| request.kind == RequestKind::QuoteRequest)
        .ok_or("it responds to no RFQ of this gateway's")?;
    let instrument = ids.symbol.and_then(|symbol| orders.instruments.catalog().by_symbol(symbol));
    let instrument = instrument.ok_or("its instrument is not listed")?;
    record_received(orders.store, id);
    let invitation = invitation(orders, from.upstream, instrument, prices);
    let key = InvitedTo::Accept.key(rfq.session, quote_id);
    orders.store.record(Entry::Invited { key, invitation });
    relay::quote_message(&mut orders.replies(), from, rfq.session, None);
    Ok(())
}

fn invitation(
    orders: &mut OrderManager,
    upstream: SessionId,
    instrument: InstrumentId,
    prices: Sides<Option<Price>>,
) -> Invitation {
    let listing = orders.instruments.record_listing(orders.store, instrument);
    let expires = orders.now().utc + orders.instruments.rfq_life(instrument);
    Invitation { upstream, listing, expires, prices }
}

/// The venue has shown that it has the request, which must therefore never be resent.
fn record_received(store: &mut Store, request: RequestId) {
    if store.ledger().is_unanswered(request) {
        store.record(Entry::Answered { request, state: RequestState::Accepted });
    }
}
