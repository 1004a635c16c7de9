//! OrderStatusRequest, OrderMassStatusRequest and a request sent again: answered from the ledger.

use std::collections::VecDeque;

use varco_fix::{Message, Parser, Printable, RejectReason, Writer, msg_type, tag};
use varco_validator::{Catalog, RejectCode};

use super::{
    queue,
    selection::{Extent, Selection},
};
use crate::engine::{
    ledger::{Ledger, OrdStatus, Order, RequestId, RequestState, SessionId},
    orders::Lookup,
    reasons,
    refusal::{BusinessReason, Refusal, refuse, text},
    replies::{Name, OrderDetails, Replies, ReportKind},
    request::{fields::identifier, opens_order, read_sides},
    sessions::{Recipient, SLICE_MESSAGES},
    versions::character,
};

/// Values of MassStatusReqType(585).
const FOR_A_SECURITY: u64 = 1;
const ALL_ORDERS: u64 = 7;
/// The most of one member's mass status requests that may be part-way through their answers.
const MAX_UNFINISHED: usize = 8;

/// The answers to mass status requests that are part-way through. Each goes in slices.
#[derive(Default)]
pub(crate) struct MassStatusAnswers(Vec<MassStatus>);

struct MassStatus {
    member: SessionId,
    id: Name,
    total: usize,
    remaining: VecDeque<RequestId>,
}

impl MassStatusAnswers {
    pub(crate) fn count_for(&self, member: SessionId) -> usize {
        self.0.iter().filter(|answer| answer.member == member).count()
    }

    pub(crate) fn abandon(&mut self, member: SessionId) {
        self.0.retain(|answer| answer.member != member);
    }
}

/// What a request with PossResend(97) turns out to be.
#[derive(PartialEq, Eq)]
pub(super) enum PossResend {
    /// It was accepted before, and goes no further.
    Seen,
    New,
}

pub(crate) struct StatusRequests<'a> {
    pub(crate) replies: Replies<'a>,
    pub(crate) catalog: &'a Catalog,
    pub(crate) unfinished: &'a mut MassStatusAnswers,
}

impl StatusRequests<'_> {
    pub(super) fn answer(&mut self, member: SessionId, request: &Message) -> Result<(), Refusal> {
        let cl_ord_id = request.optional(tag::CL_ORD_ID)?;
        let order_id = request.optional(tag::ORDER_ID)?;
        let given =
            cl_ord_id.or(order_id).ok_or(RejectReason::RequiredTagMissing.at(tag::CL_ORD_ID))?;
        let without_order = || self.replies.ledger().requests.find(member, cl_ord_id?);
        match self.lookup(member, request).find(tag::CL_ORD_ID).or_else(without_order) {
            Some(id) => self.report_status(member, id, request),
            None => {
                let why = format!("there is no order {}", Printable(given));
                self.report_unknown(member, request, &why, |_| {});
            }
        }
        Ok(())
    }

    /// A request that was accepted on any day that is remembered gets its order's status, and goes
    /// no further, as in F.1.b of FIX's order state change matrices.
    pub(super) fn answer_if_seen(
        &mut self,
        parser: &mut Parser,
        member: SessionId,
        request: &Message,
    ) -> PossResend {
        let ledger = self.replies.ledger();
        let Some(cl_ord_id) = request.get(tag::CL_ORD_ID) else { return PossResend::New };
        // If the first copy still waits for quota, its own answer is yet to come.
        if queue::find(ledger, parser, member, cl_ord_id).is_some() {
            return PossResend::Seen;
        }
        let Some(earlier) = ledger.requests.find(member, cl_ord_id) else { return PossResend::New };
        let order = ledger.order(earlier);
        // Today's order may have a ClOrdID of yesterday's. If it is plainly another, it is new.
        let is_another = order.is_some_and(|order| self.differs_from(order, request));
        if !ledger.is_duplicate(member, cl_ord_id) && (is_another || !opens_order(request)) {
            return PossResend::New;
        }
        if opens_order(request) || order.is_some() {
            let other_side = second_side_of_cross(ledger, member, request);
            self.report_status(member, earlier, request);
            if let Some(other_side) = other_side {
                self.report_status(member, other_side, request);
            }
        }
        PossResend::Seen
    }

    pub(super) fn answer_mass(
        &mut self,
        member: SessionId,
        request: &Message,
    ) -> Result<(), Refusal> {
        let id = Name::from_slice(identifier(request, tag::MASS_STATUS_REQ_ID)?);
        let orders = self.select(member, request)?;
        if self.unfinished.count_for(member) >= MAX_UNFINISHED {
            return Err(Refusal::unavailable(
                "Earlier mass status requests are still being answered",
            ));
        }
        if orders.is_empty() {
            let why = "there is no such open order";
            self.report_unknown(member, request, why, |w| write_mass_fields(w, &id, 0, true));
        } else {
            self.unfinished.0.push(MassStatus {
                member,
                id,
                total: orders.len(),
                remaining: orders.into(),
            });
            self.continue_mass(member);
        }
        Ok(())
    }

    /// Each order is shown as it is when its turn comes, so no report overtakes a newer one.
    pub(crate) fn continue_mass(&mut self, member: SessionId) {
        let Some(place) = self.unfinished.0.iter().position(|answer| answer.member == member)
        else {
            return;
        };
        let mut answer = self.unfinished.0.remove(place);
        for _ in 0..SLICE_MESSAGES {
            let Some(id) = answer.remaining.pop_front() else { return };
            let ledger = self.replies.ledger();
            if let Some(order) = ledger.order(id) {
                let details = OrderDetails::of_order(ledger, order);
                self.send_status(member, order.owner, &details, "", |w| {
                    write_mass_fields(w, &answer.id, answer.total, answer.remaining.is_empty());
                });
            }
            if !self.replies.sessions.has_room(member) {
                break;
            }
        }
        if !answer.remaining.is_empty() {
            self.unfinished.0.insert(place, answer);
        }
    }

    fn lookup<'a>(&'a self, member: SessionId, request: &'a Message<'a>) -> Lookup<'a> {
        Lookup { ledger: self.replies.ledger(), sessions: self.replies.sessions, member, request }
    }

    /// Whether the request has another side than the order, or names another instrument.
    fn differs_from(&self, order: &Order, request: &Message) -> bool {
        let has_other_side = character(request, tag::SIDE).is_some_and(|side| side != order.side);
        let given =
            request.get(tag::SYMBOL).filter(|symbol| self.catalog.by_symbol(symbol).is_some());
        let symbols = given.zip(self.replies.ledger().symbol_of(order));
        has_other_side || symbols.is_some_and(|(given, known)| given != known)
    }

    fn select(&self, member: SessionId, request: &Message) -> Result<Vec<RequestId>, Refusal> {
        let extent = match request.number(tag::MASS_STATUS_REQ_TYPE)? {
            FOR_A_SECURITY => Extent::Instrument,
            ALL_ORDERS => Extent::All,
            other => refuse!(Unsupported, "MassStatusReqType {other} is not 1 or 7"),
        };
        let ledger = self.replies.ledger();
        let selection = Selection::read(request, extent, ledger, self.catalog)?;
        let is_selected = |order: &Order| selection.includes_order(ledger, self.catalog, order);
        let owners = self.lookup(member, request).owners();
        Ok(owners.flat_map(|owner| ledger.orders.select(owner, is_selected)).collect())
    }

    /// `id` is the request that the member named.
    fn report_status(&mut self, member: SessionId, id: RequestId, request: &Message) {
        let ledger = self.replies.ledger();
        let order = ledger.order(id);
        let mut details = match (order, ledger.state_of(id)) {
            (Some(order), _) => details_as_named(ledger, order, id),
            (None, Some(RequestState::Withdrawn)) => {
                OrderDetails::of_message(request, OrdStatus::Canceled)
            }
            (None, Some(RequestState::Refused)) => {
                OrderDetails::of_message(request, OrdStatus::Rejected)
            }
            // To call it unknown would invite the member to send it again.
            (None, _) => {
                let why = "The request was accepted, but the gateway no longer has its details";
                self.replies.reject_business(member, request, BusinessReason::Other, why);
                return;
            }
        };
        if let Some(sub_id) = request.get(tag::SENDER_SUB_ID) {
            details.sub_id = Some(sub_id.into());
        }
        let owner = order.map_or(member, |order| order.owner);
        self.send_status(member, owner, &details, "", |w| {
            w.optional(tag::ORD_STATUS_REQ_ID, request.get(tag::ORD_STATUS_REQ_ID));
        });
    }

    /// A status of Rejected, with "unknown order" as the reason, as in G.1.a of the same matrices.
    fn report_unknown(
        &mut self,
        member: SessionId,
        request: &Message,
        why: &str,
        write_more: impl FnOnce(&mut Writer),
    ) {
        let code = RejectCode::UnknownOrder;
        let reason = reasons::ord_rej_reason(Some(code), self.replies.version(member));
        let details = OrderDetails::of_message(request, OrdStatus::Rejected);
        self.send_status(member, member, &details, &text(format_args!("{code}: {why}")), |w| {
            w.field(tag::ORD_REJ_REASON, reason);
            w.optional(tag::ORD_STATUS_REQ_ID, request.get(tag::ORD_STATUS_REQ_ID));
            write_more(w);
        });
    }

    /// To the asker alone: nothing has happened, so supervisors get no drop copy.
    fn send_status(
        &mut self,
        asker: SessionId,
        owner: SessionId,
        order: &OrderDetails,
        text: &str,
        write_more: impl FnOnce(&mut Writer),
    ) {
        let exec_id = self.replies.store.next_own_id();
        let now = self.replies.store.now().utc;
        let recipient =
            Recipient { session: asker, version: self.replies.version(asker), solicited: true };
        self.replies.send(asker, msg_type::EXECUTION_REPORT, |ledger, w| {
            if owner == asker {
                w.optional(tag::TARGET_SUB_ID, order.sub_id.as_deref());
            } else {
                w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.comp_id(owner));
            }
            order.write(w, ReportKind::Status(text), exec_id, recipient, now);
            write_more(w);
        });
    }
}

/// If the member named another ClOrdID than the one in force, the later of the two is the report's
/// ClOrdID and the earlier its OrigClOrdID.
fn details_as_named(ledger: &Ledger, order: &Order, named: RequestId) -> OrderDetails {
    let mut details = OrderDetails::of_order(ledger, order);
    if named != order.state.current
        && let Some(name) = ledger.requests.cl_ord_id(named)
    {
        if named > order.state.current {
            details.orig_cl_ord_id = Some(details.cl_ord_id.clone());
            details.cl_ord_id = name.into();
        } else {
            details.orig_cl_ord_id = Some(name.into());
        }
    }
    details
}

fn second_side_of_cross(
    ledger: &Ledger,
    member: SessionId,
    request: &Message,
) -> Option<RequestId> {
    if request.msg_type() != msg_type::NEW_ORDER_CROSS {
        return None;
    }
    let sides = read_sides(request).ok()?;
    ledger.requests.find(member, sides.get(1)?.cl_ord_id)
}

fn write_mass_fields(w: &mut Writer, id: &[u8], total: usize, is_last: bool) {
    w.field(tag::MASS_STATUS_REQ_ID, id).field(tag::TOT_NUM_REPORTS, total as u64);
    w.field(tag::LAST_RPT_REQUESTED, is_last);
}
