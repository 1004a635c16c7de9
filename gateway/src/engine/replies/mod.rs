//! Writes to members: the gateway's own rejects and reports, and the venue's, passed on.

mod order_report;
mod quotes;
mod rejects;

use varco_fix::{Message, Version, Writer, msg_type, tag};

pub(crate) use self::{
    order_report::{CancelledBy, Name, OrderDetails, ReportKind},
    quotes::{QuoteState, quote_reject_reason},
    rejects::{AmendmentReject, write_reference},
};
use super::{
    ledger::{Ledger, OrdStatus, RequestId, SessionId},
    request::read_sides,
    sessions::{Recipient, Sessions},
    stats::Stats,
    store::Store,
};

pub(crate) struct Replies<'a> {
    pub(crate) store: &'a mut Store,
    pub(crate) sessions: &'a mut Sessions,
    /// Counts every reject.
    pub(crate) stats: &'a mut Stats,
}

impl Replies<'_> {
    pub(crate) fn ledger(&self) -> &Ledger {
        self.store.ledger()
    }

    pub(crate) fn version(&self, member: SessionId) -> Version {
        self.sessions.get(member).version()
    }

    pub(crate) fn send(
        &mut self,
        to: SessionId,
        msg_type: &[u8],
        write: impl FnOnce(&Ledger, &mut Writer),
    ) {
        self.sessions.send(self.store, to, msg_type, write);
    }

    /// Answers a request, to the desk that sent it.
    pub(crate) fn answer(
        &mut self,
        member: SessionId,
        request: &Message,
        msg_type: &[u8],
        write: impl FnOnce(&mut Writer),
    ) {
        self.send(member, msg_type, |_, w| {
            write(w.optional(tag::TARGET_SUB_ID, request.get(tag::SENDER_SUB_ID)));
        });
    }

    /// Sends an ExecutionReport to the order's owner, and a drop copy to each of the firm's
    /// supervisors. `asker` is whoever sent the request that it answers.
    pub(crate) fn send_execution_report(
        &mut self,
        owner: SessionId,
        asker: Option<SessionId>,
        write: impl Fn(&Ledger, &mut Writer, Recipient),
    ) {
        let owner_asked = asker == Some(owner);
        let recipient =
            Recipient { session: owner, version: self.version(owner), solicited: owner_asked };
        self.send(owner, msg_type::EXECUTION_REPORT, |ledger, w| write(ledger, w, recipient));

        let firm = self.ledger().firm_of(owner);
        for place in 0..self.sessions.supervisors_of(firm).len() {
            let supervisor = self.sessions.supervisors_of(firm)[place];
            if supervisor == owner {
                continue;
            }
            let version = self.version(supervisor);
            let supervisor_asked = asker == Some(supervisor);
            self.send(supervisor, msg_type::EXECUTION_REPORT, |ledger, w| {
                w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.comp_id(owner));
                let solicited = owner_asked || supervisor_asked;
                write(ledger, w, Recipient { session: supervisor, version, solicited });
                if !supervisor_asked && version > Version::Fix42 {
                    w.field(tag::COPY_MSG_INDICATOR, true);
                }
            });
        }
    }

    /// Reports on an order as the ledger has it.
    pub(crate) fn report_on_order(&mut self, id: RequestId, kind: ReportKind) {
        if let Some(order) = self.ledger().order(id) {
            let details = OrderDetails::of_order(self.ledger(), order);
            self.send_own_report(order.owner, &details, kind);
        }
    }

    /// Reports on a new order that goes no further: once, or once for each side of a cross.
    pub(crate) fn report_on_message(
        &mut self,
        member: SessionId,
        order: &Message,
        kind: ReportKind,
    ) {
        let status = match kind {
            ReportKind::Cancelled(_) => OrdStatus::Canceled,
            _ => OrdStatus::Rejected,
        };
        if order.msg_type() != msg_type::NEW_ORDER_CROSS {
            self.report_on_side(member, OrderDetails::of_message(order, status), kind);
            return;
        }
        for side in read_sides(order).unwrap_or_default() {
            let mut details = OrderDetails::of_message(order, status);
            details.cl_ord_id = side.cl_ord_id.into();
            details.side = side.side;
            details.quantity = Some(side.quantity);
            self.report_on_side(member, details, kind);
        }
    }

    /// A reject that bears another order's ClOrdID shows that order as it is, as in F.1.a of FIX's
    /// order state change matrices.
    fn report_on_side(&mut self, member: SessionId, mut details: OrderDetails, kind: ReportKind) {
        let ledger = self.ledger();
        if ledger.is_duplicate(member, &details.cl_ord_id)
            && let Some(earlier) = ledger.requests.find(member, &details.cl_ord_id)
            && let Some(order) = ledger.order(earlier)
            && order.owner == member
        {
            let OrderDetails { cl_ord_id, sub_id, .. } = details;
            details = OrderDetails::of_order(ledger, order);
            (details.cl_ord_id, details.sub_id) = (cl_ord_id, sub_id);
        }
        self.send_own_report(member, &details, kind);
    }

    fn send_own_report(&mut self, owner: SessionId, order: &OrderDetails, kind: ReportKind) {
        let exec_id = self.store.next_own_id();
        let now = self.store.now().utc;
        let asker = match kind {
            ReportKind::Cancelled(CancelledBy::Request { sender, .. }) => Some(sender),
            _ => None,
        };
        self.send_execution_report(owner, asker, |_, w, to| {
            w.optional(tag::TARGET_SUB_ID, order.sub_id.as_deref().filter(|_| to.session == owner));
            order.write(w, kind, exec_id, to, now);
        });
    }
}
