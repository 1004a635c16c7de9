//! Writes to members: a report to its owner and the firm's supervisors, and the gateway's rejects.

use varco_fix::{Message, SeqNum, Version, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{
    Engine,
    ledger::{Entry, OrdStatus, Order, RequestId, SessionId, WireId},
    orders::shown_status,
    own_report::{Fate, Particulars},
    reasons,
    refusal::{BusinessReason, Refusal},
    sessions::Audience,
    versions::{NO_ORDER_ID, status_code},
};
use crate::journal::Space;

/// CxlRejReason(102).
const TOO_LATE_TO_CANCEL: u32 = 0;

/// A cancel or replace that is refused.
pub(super) struct CancelReject<'a> {
    pub(super) cl_ord_id: &'a [u8],
    pub(super) orig_cl_ord_id: Option<&'a [u8]>,
    pub(super) order: Option<RequestId>,
    pub(super) is_replace: bool,
    pub(super) code: Option<RejectCode>,
    pub(super) text: &'a str,
}

impl Engine {
    /// Lets `fields` read the engine as it writes, then hands what it wrote to `then`.
    pub(super) fn compose(
        &mut self,
        fields: impl FnOnce(&Self, &mut Writer),
        then: impl FnOnce(&mut Self, &[u8]),
    ) {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        fields(self, &mut Writer::new(&mut scratch));
        then(self, &scratch);
        self.scratch = scratch;
    }

    pub(super) fn reply(
        &mut self,
        to: SessionId,
        msg_type: &[u8],
        fields: impl FnOnce(&Self, &mut Writer),
    ) {
        self.compose(fields, |engine, fields| {
            engine.sessions.send(&mut engine.books, to, msg_type, fields);
        });
    }

    /// Sends an ExecutionReport to the order's owner, and a copy to each of the firm's
    /// supervisors. `asker` is whoever sent the request that it answers.
    pub(super) fn publish(
        &mut self,
        owner: SessionId,
        asker: Option<SessionId>,
        report: impl Fn(&Self, &mut Writer, Audience),
    ) {
        let solicited = asker == Some(owner);
        self.reply(owner, msg_type::EXECUTION_REPORT, |engine, w| {
            report(engine, w, Audience { version: engine.session(owner).version(), solicited });
        });
        let firm = self.firm_of(owner);
        for place in 0..self.sessions.supervisors_of(firm).len() {
            let supervisor = self.sessions.supervisors_of(firm)[place];
            if supervisor == owner {
                continue;
            }
            let (version, asked) = (self.session(supervisor).version(), asker == Some(supervisor));
            self.reply(supervisor, msg_type::EXECUTION_REPORT, |engine, w| {
                w.field(tag::ON_BEHALF_OF_COMP_ID, engine.comp_id(owner));
                report(engine, w, Audience { version, solicited: solicited || asked });
                w.optional(
                    tag::COPY_MSG_INDICATOR,
                    (!asked && version > Version::Fix42).then_some(true),
                );
            });
        }
    }

    /// Keeps a message that goes no further, so that it can be looked into afterwards.
    pub(super) fn note(&mut self, session: SessionId, message: &Message) {
        if self.space == Space::Ample {
            self.compose(
                |_, w| write_without_secrets(w, message),
                |engine, fields| engine.books.record(Entry::Noted { session, fields }),
            );
        }
    }

    /// Answers a member's message with the reject that fits it.
    #[cold]
    pub(super) fn refuse(&mut self, member: SessionId, message: &Message, refusal: &Refusal) {
        self.note(member, message);
        self.count_refusal(member, message, refusal);
        match refusal {
            Refusal::Fault(fault) => {
                let (session, now) = (self.sessions.get_mut(member), self.books.now);
                session.reject(message, *fault, &mut self.books.store(member), now);
                self.sessions.schedule.touch(member);
            }
            Refusal::Business(reason, text) => self.reject_business(member, message, *reason, text),
            Refusal::Rule(code, text) => {
                let fate = Fate::Rejected(Some(*code), text);
                match message.msg_type() {
                    msg_type::ORDER_CANCEL_REQUEST | msg_type::ORDER_CANCEL_REPLACE_REQUEST => {
                        self.reject_amendment(member, message, *code, text);
                    }
                    msg_type::ORDER_MASS_CANCEL_REQUEST => {
                        self.reject_mass_cancel(member, message, *code, text);
                    }
                    msg_type::ORDER_MASS_STATUS_REQUEST => {
                        self.reject_business(member, message, BusinessReason::Other, text);
                    }
                    msg_type::QUOTE
                    | msg_type::MASS_QUOTE
                    | msg_type::QUOTE_CANCEL
                    | msg_type::QUOTE_REQUEST
                    | msg_type::QUOTE_RESPONSE => self.reject_quote(member, message, *code, text),
                    _ => self.report_on_message(member, message, fate),
                }
            }
        }
    }

    pub(super) fn reject_business(
        &mut self,
        member: SessionId,
        message: &Message,
        reason: BusinessReason,
        text: &str,
    ) {
        let id = own_id(message);
        self.reply(member, msg_type::BUSINESS_MESSAGE_REJECT, |_, w| {
            write_reference(w, message.seq_num(), message.msg_type(), id);
            w.field(tag::BUSINESS_REJECT_REASON, reason as u32).text(tag::TEXT, text);
        });
    }

    fn reject_amendment(
        &mut self,
        member: SessionId,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) {
        let reject = CancelReject {
            cl_ord_id: request.get(tag::CL_ORD_ID).unwrap_or_default(),
            orig_cl_ord_id: request.get(tag::ORIG_CL_ORD_ID),
            order: self.find_order(member, request, tag::ORIG_CL_ORD_ID),
            is_replace: request.msg_type() == msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            code: Some(code),
            text,
        };
        self.reject_cancel(member, &reject);
    }

    pub(super) fn reject_cancel(&mut self, member: SessionId, reject: &CancelReject) {
        self.reply(member, msg_type::ORDER_CANCEL_REJECT, |engine, w| {
            let order = reject.order.and_then(|order| engine.ledger().order(order));
            let current =
                order.and_then(|order| engine.ledger().requests.name(order.state.current));
            let status = order.map_or(OrdStatus::Rejected, |it| shown_status(engine.ledger(), it));
            let reason = match reject.code {
                None | Some(RejectCode::UnknownOrder)
                    if order.is_some() && status.is_terminal() =>
                {
                    TOO_LATE_TO_CANCEL
                }
                code => reasons::cxl_rej_reason(code, engine.session(member).version()),
            };
            w.field(tag::ORDER_ID, order.and_then(Order::order_id).unwrap_or(NO_ORDER_ID))
                .field(tag::CL_ORD_ID, reject.cl_ord_id)
                .field(
                    tag::ORIG_CL_ORD_ID,
                    reject.orig_cl_ord_id.or(current).unwrap_or(NO_ORDER_ID),
                )
                .field(tag::ORD_STATUS, status_code(status))
                .field(tag::CXL_REJ_RESPONSE_TO, if reject.is_replace { b'2' } else { b'1' })
                .field(tag::CXL_REJ_REASON, reason)
                .field(tag::TRANSACT_TIME, engine.now().utc)
                .text(tag::TEXT, reject.text);
        });
    }

    /// Reports on a new order that goes no further: once, or once for each side of a cross.
    pub(super) fn report_on_message(&mut self, member: SessionId, order: &Message, fate: Fate) {
        let status =
            if let Fate::Cancelled(_) = fate { OrdStatus::Canceled } else { OrdStatus::Rejected };
        if order.msg_type() != msg_type::NEW_ORDER_CROSS {
            return self.report_on_side(member, Particulars::of_message(order, status), fate);
        }
        for side in super::member::read_sides(order).unwrap_or_default() {
            let mut particulars = Particulars::of_message(order, status);
            particulars.cl_ord_id = side.cl_ord_id.into();
            (particulars.side, particulars.quantity) = (side.side, Some(side.quantity));
            self.report_on_side(member, particulars, fate);
        }
    }

    /// A reject that bears another order's ClOrdID shows that order as it is (matrix F.1.a).
    fn report_on_side(&mut self, member: SessionId, mut particulars: Particulars, fate: Fate) {
        let (ledger, name) = (self.ledger(), &particulars.cl_ord_id);
        let earlier =
            ledger.requests.find(member, name).filter(|_| ledger.is_duplicate(member, name));
        if let Some(order) = earlier.and_then(|id| ledger.order(id)).filter(|it| it.owner == member)
        {
            let cl_ord_id = std::mem::take(&mut particulars.cl_ord_id);
            particulars = Particulars::of_order(ledger, order);
            particulars.cl_ord_id = cl_ord_id;
        }
        self.publish_own(member, &particulars, fate);
    }

    /// Reports on an order as the ledger has it.
    pub(super) fn report_on_order(&mut self, id: RequestId, fate: Fate) {
        if let Some(order) = self.ledger().order(id) {
            self.publish_own(order.owner, &Particulars::of_order(self.ledger(), order), fate);
        }
    }

    /// An ExecID or a report's ID that no other has had.
    pub(super) fn next_own_id(&mut self) -> WireId {
        self.own_reports += 1;
        WireId::new(self.ledger().runs.current(), self.own_reports)
    }

    fn publish_own(&mut self, owner: SessionId, order: &Particulars, fate: Fate) {
        let exec_id = self.next_own_id();
        let asker = if let Fate::Cancelled(Some((asker, _))) = fate { Some(asker) } else { None };
        self.publish(owner, asker, |engine, w, to| {
            order.write(w, fate, exec_id, to, engine.now().utc)
        });
    }
}

pub(super) fn write_without_secrets(w: &mut Writer, message: &Message) {
    w.copy(message, |tag| !tag::is_secret(tag) && tag != tag::RAW_DATA);
}

/// The fields by which a BusinessMessageReject names the message that it refuses.
pub(super) fn write_reference(
    w: &mut Writer,
    seq: Option<SeqNum>,
    msg_type: &[u8],
    id: Option<&[u8]>,
) {
    w.optional(tag::REF_SEQ_NUM, seq).field(tag::REF_MSG_TYPE, msg_type);
    w.optional(tag::BUSINESS_REJECT_REF_ID, id);
}

/// The identifier that the member gave its request.
pub(super) fn own_id<'a>(request: &Message<'a>) -> Option<&'a [u8]> {
    request.get(match request.msg_type() {
        msg_type::QUOTE | msg_type::MASS_QUOTE | msg_type::QUOTE_CANCEL => tag::QUOTE_ID,
        msg_type::QUOTE_REQUEST => tag::QUOTE_REQ_ID,
        msg_type::QUOTE_RESPONSE => tag::QUOTE_RESP_ID,
        msg_type::ORDER_MASS_STATUS_REQUEST => tag::MASS_STATUS_REQ_ID,
        _ => tag::CL_ORD_ID,
    })
}
