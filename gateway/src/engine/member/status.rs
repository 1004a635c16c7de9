//! OrderStatusRequest, OrderMassStatusRequest and a request sent again: answered from the ledger.

use std::collections::VecDeque;

use varco_fix::{Message, Printable, RejectReason, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{
    read_sides,
    selection::{Extent, Selection},
    throttle::opens_order,
    ticket::identifier,
};
use crate::engine::{
    Engine,
    ledger::{OrdStatus, RequestId, RequestState, SessionId},
    own_report::{Fate, Name, Particulars},
    reasons,
    refusal::{BusinessReason, Refusal, refuse, text},
    sessions::{Audience, SLICE_MESSAGES},
    versions::character,
};

/// Values of MassStatusReqType(585).
const FOR_A_SECURITY: u64 = 1;
const ALL_ORDERS: u64 = 7;
/// The most of one member's mass status requests that may be part-way through their answers.
const MAX_UNFINISHED: usize = 8;

/// The answer to a mass status request, which goes in slices.
pub(in crate::engine) struct MassStatus {
    member: SessionId,
    id: Name,
    total: usize,
    remaining: VecDeque<RequestId>,
}

impl Engine {
    pub(super) fn order_status(
        &mut self,
        member: SessionId,
        request: &Message,
    ) -> Result<(), Refusal> {
        let (name, order_id) =
            (request.optional(tag::CL_ORD_ID)?, request.optional(tag::ORDER_ID)?);
        let named = name.or(order_id).ok_or(RejectReason::RequiredTagMissing.at(tag::CL_ORD_ID))?;
        let by_name = || self.ledger().requests.find(member, name?);
        match self.find_order(member, request, tag::CL_ORD_ID).or_else(by_name) {
            Some(id) => self.report_status(member, id, request),
            None => self.report_none(
                member,
                request,
                &format!("there is no order {}", Printable(named)),
                |_| {},
            ),
        }
        Ok(())
    }

    /// For a request with PossResend. Returns whether it had been accepted before, on any day
    /// that is remembered, and so goes no further (matrix F.1.b).
    #[cold]
    pub(super) fn answer_if_seen(&mut self, member: SessionId, request: &Message) -> bool {
        let Some(name) = request.get(tag::CL_ORD_ID) else { return false };
        // Its own answer is still to come.
        if self.find_queued(member, name).is_some() {
            return true;
        }
        let ledger = self.ledger();
        let Some(earlier) = ledger.requests.find(member, name) else { return false };
        // Today's order may have a ClOrdID of yesterday's. If it is plainly another, it is new.
        let is_another = ledger.order(earlier).is_some_and(|order| {
            let symbols =
                request.get(tag::SYMBOL).and_then(|it| self.catalog.by_symbol(it).map(|_| it));
            character(request, tag::SIDE).is_some_and(|side| side != order.side)
                || symbols.zip(ledger.symbol_of(order)).is_some_and(|(given, known)| given != known)
        });
        if !ledger.is_duplicate(member, name) && (is_another || !opens_order(request)) {
            return false;
        }
        let other_side =
            read_sides(request).ok().filter(|_| request.msg_type() == msg_type::NEW_ORDER_CROSS);
        let other_side =
            other_side.and_then(|sides| ledger.requests.find(member, sides.get(1)?.cl_ord_id));
        if opens_order(request) || ledger.order(earlier).is_some() {
            for id in [earlier].into_iter().chain(other_side) {
                self.report_status(member, id, request);
            }
        }
        true
    }

    /// `id` is the request that the member named.
    fn report_status(&mut self, member: SessionId, id: RequestId, request: &Message) {
        let ledger = self.ledger();
        let particulars = match (ledger.order(id), ledger.state_of(id)) {
            (Some(order), _) => {
                let mut particulars = Particulars::of_order(ledger, order);
                let asked = ledger
                    .requests
                    .name(id)
                    .filter(|_| id != order.state.current)
                    .map(Name::from_slice);
                // The later of the two ClOrdIDs is the report's, and the earlier is its original.
                particulars.orig_cl_ord_id = match asked {
                    Some(asked) if id > order.state.current => {
                        Some(std::mem::replace(&mut particulars.cl_ord_id, asked))
                    }
                    asked => asked,
                };
                particulars
            }
            (None, Some(RequestState::Withdrawn)) => {
                Particulars::of_message(request, OrdStatus::Canceled)
            }
            (None, Some(RequestState::Refused)) => {
                Particulars::of_message(request, OrdStatus::Rejected)
            }
            // To call it unknown would invite the member to send it again.
            (None, _) => {
                let why = "The request was accepted, but the gateway no longer has its details";
                return self.reject_business(member, request, BusinessReason::Other, why);
            }
        };
        let owner = ledger.order(id).map_or(member, |order| order.owner);
        self.send_status([member, owner], &particulars, "", |w| {
            w.optional(tag::ORD_STATUS_REQ_ID, request.get(tag::ORD_STATUS_REQ_ID));
        });
    }

    pub(super) fn mass_status(
        &mut self,
        member: SessionId,
        request: &Message,
    ) -> Result<(), Refusal> {
        let id = Name::from_slice(identifier(request, tag::MASS_STATUS_REQ_ID)?);
        let orders = self.select_for_status(member, request)?;
        if self.mass_status.iter().filter(|answer| answer.member == member).count()
            >= MAX_UNFINISHED
        {
            return Err(Refusal::unavailable(
                "Earlier mass status requests are still being answered",
            ));
        }
        if orders.is_empty() {
            self.report_none(member, request, "there is no such open order", |w| {
                write_place(w, &id, 0, true)
            });
        } else {
            self.mass_status.push(MassStatus {
                member,
                id,
                total: orders.len(),
                remaining: orders.into(),
            });
            self.continue_mass_status(member);
        }
        Ok(())
    }

    fn select_for_status(
        &self,
        member: SessionId,
        request: &Message,
    ) -> Result<Vec<RequestId>, Refusal> {
        let extent = match request.number(tag::MASS_STATUS_REQ_TYPE)? {
            FOR_A_SECURITY => Extent::Instrument,
            ALL_ORDERS => Extent::All,
            other => refuse!(Unsupported, "MassStatusReqType {other} is not 1 or 7"),
        };
        let selection = Selection::read(request, extent, self.ledger(), &self.catalog)?;
        let of = |owner| {
            self.select_orders(owner, |order| {
                selection.takes_order(self.ledger(), &self.catalog, order)
            })
        };
        Ok(self.owners_for(member, request).flat_map(of).collect())
    }

    pub(in crate::engine) fn can_continue_mass_status(&self, member: SessionId) -> bool {
        self.mass_status.iter().any(|answer| answer.member == member)
            && self.sessions.has_room(member)
    }

    /// Each order is shown as it is when its turn comes, so no report overtakes a newer one.
    pub(in crate::engine) fn continue_mass_status(&mut self, member: SessionId) {
        let Some(place) = self.mass_status.iter().position(|answer| answer.member == member) else {
            return;
        };
        let mut answer = self.mass_status.remove(place);
        for _ in 0..SLICE_MESSAGES {
            let Some(id) = answer.remaining.pop_front() else { return };
            if let Some(order) = self.ledger().order(id) {
                let (owner, particulars) =
                    (order.owner, Particulars::of_order(self.ledger(), order));
                self.send_status([member, owner], &particulars, "", |w| {
                    write_place(w, &answer.id, answer.total, answer.remaining.is_empty());
                });
            }
            if !self.sessions.has_room(member) {
                break;
            }
        }
        if !answer.remaining.is_empty() {
            self.mass_status.insert(place, answer);
        }
    }

    pub(in crate::engine) fn abandon_mass_status(&mut self, member: SessionId) {
        self.mass_status.retain(|answer| answer.member != member);
    }

    /// Matrix G.1.a: a status of Rejected, with "unknown order" as the reason.
    fn report_none(
        &mut self,
        member: SessionId,
        request: &Message,
        why: &str,
        more: impl FnOnce(&mut Writer),
    ) {
        let (code, version) = (RejectCode::UnknownOrder, self.session(member).version());
        let particulars = Particulars::of_message(request, OrdStatus::Rejected);
        self.send_status([member; 2], &particulars, &text(format_args!("{code}: {why}")), |w| {
            w.field(tag::ORD_REJ_REASON, reasons::ord_rej_reason(Some(code), version));
            w.optional(tag::ORD_STATUS_REQ_ID, request.get(tag::ORD_STATUS_REQ_ID));
            more(w);
        });
    }

    /// To the asker alone: nothing has happened that a supervisor need hear of.
    fn send_status(
        &mut self,
        [asker, owner]: [SessionId; 2],
        order: &Particulars,
        text: &str,
        more: impl FnOnce(&mut Writer),
    ) {
        let (exec_id, version) = (self.next_own_id(), self.session(asker).version());
        self.reply(asker, msg_type::EXECUTION_REPORT, |engine, w| {
            w.optional(tag::ON_BEHALF_OF_COMP_ID, (owner != asker).then(|| engine.comp_id(owner)));
            order.write(
                w,
                Fate::Status(text),
                exec_id,
                Audience { version, solicited: true },
                engine.now().utc,
            );
            more(w);
        });
    }
}

fn write_place(w: &mut Writer, id: &[u8], total: usize, is_last: bool) {
    w.field(tag::MASS_STATUS_REQ_ID, id).field(tag::TOT_NUM_REPORTS, total as u64);
    w.field(tag::LAST_RPT_REQUESTED, is_last);
}
