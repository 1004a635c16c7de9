//! OrderCancelRequest. Only ownership and the ClOrdID are checked, so that no suspension or reload
//! can leave a member unable to cancel.

use varco_fix::{Fault, Message, Parser, RejectReason, msg_type, tag};

use super::{
    queue,
    translation::{passes, write_origin},
};
use crate::engine::{
    checks::{check_data_fields, check_unique},
    ledger::{Entry, Ledger, Order, Pending, RequestId, RequestKind, RequestState, SessionId},
    orders::{Lookup, OrderManager, only},
    refusal::Refusal,
    replies::CancelledBy,
    request::fields::identifier,
    sessions::Sessions,
    upstream::{OrderRef, dialect},
};

/// The most replaces that one order may have in flight. Cancels past this many go untracked.
pub(super) const MAX_PENDING: usize = 256;

pub(super) fn handle(
    orders: &mut OrderManager,
    parser: &mut Parser,
    member: SessionId,
    cancel: &Message,
) -> Result<(), Refusal> {
    let cl_ord_id = identifier(cancel, tag::CL_ORD_ID)?;
    check_reference(cancel)?;
    check_unique(orders.ledger(), member, cl_ord_id)?;
    let by = CancelledBy::Request { sender: member, cl_ord_id };
    let lookup =
        Lookup { ledger: orders.ledger(), sessions: orders.sessions, member, request: cancel };
    let (named, &Order { id: order, owner, upstream, .. }) = match lookup.find_open() {
        Ok(found) => found,
        Err(unknown) => {
            let (owner, place) = find_in_quota_queues(lookup, parser).ok_or(unknown)?;
            orders.store.record_request(member, cancel, RequestKind::Cancel, None, cl_ord_id);
            queue::cancel(&mut orders.replies(), parser, owner, place, by);
            return Ok(());
        }
    };
    if orders.ledger().is_queued(order) {
        orders.store.record_request(member, cancel, RequestKind::Cancel, Some(order), cl_ord_id);
        orders.cancel_queued(order, by);
        return Ok(());
    }
    check_data_fields(cancel)?;
    orders.sender().pacing(upstream).check_available()?;
    orders.fail_queued_replaces(order);

    let target = name_at_venue(orders.ledger(), named);
    let id =
        orders.store.record_request(member, cancel, RequestKind::Cancel, Some(target), cl_ord_id);
    if orders.ledger().orders.pending(order).len() < MAX_PENDING {
        orders.store.record(Entry::Amending { pending: Pending { request: id, terms: None } });
    }
    let now = orders.now().utc;
    orders.sender().forward(RequestKind::Cancel, upstream, id, |ledger, w| {
        write_origin(w, ledger, owner, cancel);
        dialect::write_references(w, ledger, id, OrderRef::by(target));
        w.copy(cancel, passes);
        dialect::complete_cancel(w, ledger, order, now, |tag| cancel.get(tag).is_none());
    });
    Ok(())
}

/// Whether a cancel of any kind is handled at once, outside the member's quota.
///
/// One for an order that still waits for quota sends nothing, so it never has to wait. One that
/// names a waiting replace must not overtake it, even if the member's cancels are exempt.
pub(super) fn skips_quota(
    ledger: &Ledger,
    sessions: &Sessions,
    parser: &mut Parser,
    member: SessionId,
    cancel: &Message,
) -> bool {
    let is_exempt = sessions.member(member).is_some_and(|config| config.exempt_cancels);
    if cancel.msg_type() == msg_type::QUOTE_CANCEL {
        // A quote that it is meant for may be in the queue.
        return is_exempt && ledger.session(member).quota_queue.is_empty();
    }
    let named = cancel.get(tag::ORIG_CL_ORD_ID);
    match named.and_then(|cl_ord_id| queue::find(ledger, parser, member, cl_ord_id)) {
        // If it names an open order too, it is that one which is cancelled, at the venue.
        Some(waiting) if waiting.opens_order => {
            is_exempt || Lookup { ledger, sessions, member, request: cancel }.find_open().is_err()
        }
        Some(_) => false,
        None => is_exempt,
    }
}

/// A cancel or replace must name its order, by OrigClOrdID or OrderID.
pub(super) fn check_reference(request: &Message) -> Result<(), Fault> {
    request.optional(tag::ON_BEHALF_OF_COMP_ID)?;
    match (request.optional(tag::ORIG_CL_ORD_ID)?, request.optional(tag::ORDER_ID)?) {
        (None, None) => Err(RejectReason::RequiredTagMissing.at(tag::ORIG_CL_ORD_ID)),
        _ => Ok(()),
    }
}

/// `named` if the venue may know the order by it, or else the order's latest request.
pub(super) fn name_at_venue(ledger: &Ledger, named: RequestId) -> RequestId {
    let is_usable = ledger
        .requests
        .get(named)
        .is_some_and(|request| !request.kind.is_cancel() && request.state != RequestState::Refused);
    match ledger.order(named) {
        Some(order) if !is_usable => ledger.latest(order),
        _ => named,
    }
}

/// The owner and the place of the one new order that the cancel names among those awaiting quota.
fn find_in_quota_queues(lookup: Lookup, parser: &mut Parser) -> Option<(SessionId, usize)> {
    let cl_ord_id = lookup.request.get(tag::ORIG_CL_ORD_ID)?;
    let has_queue = |&owner: &SessionId| !lookup.ledger.session(owner).quota_queue.is_empty();
    only(lookup.owners().filter(has_queue).filter_map(|owner| {
        let waiting = queue::find(lookup.ledger, parser, owner, cl_ord_id)?;
        waiting.opens_order.then_some((owner, waiting.place))
    }))
}
