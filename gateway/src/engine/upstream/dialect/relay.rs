//! Writes a venue's report for a member: under its own identifiers, and in its own version.

use varco_config::Dialect;
use varco_fix::{Field, Message, Tag, Version, Writer, tag};
use varco_validator::Quantity;

use super::{
    quotes::{self, members_id},
    read::{price, quantity},
};
use crate::engine::{
    ledger::{Ledger, OrdStatus, Order, RequestId, RequestKind, SessionId},
    orders::shown_status,
    reasons::{self, REASON_TAGS},
    refusal::BusinessReason,
    sessions::Recipient,
    versions::{self, NO_ORDER_ID, NO_SYMBOL, character, exec_type, status, status_code},
};

/// Whom a venue's message is for, and under which names.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub(crate) upstream: SessionId,
    pub(crate) owner: SessionId,
    /// The request that it answers, and who sent that, unless the gateway did.
    pub(crate) asked: Option<(RequestId, SessionId)>,
    /// The request that the order or quote goes by, for those who did not ask.
    pub(crate) current: Option<RequestId>,
}

impl Route {
    /// For a message that answers the request `id`.
    pub(crate) fn answering(ledger: &Ledger, upstream: SessionId, id: RequestId) -> Option<Self> {
        let request = ledger.requests.get(id)?;
        let asked = (!request.kind.is_gateway_cancel()).then_some((id, request.session));
        Some(Self { asked, ..Self::unsolicited(ledger, upstream, id)? })
    }

    /// For a message on the order or quote that the request `id` belongs to.
    pub(crate) fn unsolicited(ledger: &Ledger, upstream: SessionId, id: RequestId) -> Option<Self> {
        let request = ledger.requests.get(id)?;
        let target = if request.kind.is_cancel() { request.target } else { id };
        let (owner, current) = match ledger.order(id) {
            Some(order) => (order.owner, order.state.current),
            None => (ledger.requests.get(target).unwrap_or(request).session, target),
        };
        Some(Self { upstream, owner, asked: None, current: Some(current) })
    }

    pub(crate) fn asker(&self) -> Option<SessionId> {
        self.asked.map(|(_, asker)| asker)
    }
}

/// A report that has had its effect on the ledger.
pub(crate) struct Relay<'a> {
    pub(crate) message: &'a Message<'a>,
    pub(crate) route: Route,
    /// It repeats an earlier report, and is marked with PossResend(97).
    pub(crate) is_repeat: bool,
    /// It refuses a request and leaves the order as it was, whatever its own figures say.
    pub(crate) leaves_order_unchanged: bool,
}

impl Relay<'_> {
    pub(crate) fn write_execution_report(&self, w: &mut Writer, ledger: &Ledger, to: Recipient) {
        let report = self.message;
        let is_same_version = self.is_from(ledger, to.version);
        let is_as_it_came = is_same_version && !self.is_translated(ledger);
        if ledger.has_sub_ids() {
            self.write_sub_id(w, ledger, to.session);
        }
        if self.is_repeat || report.flag(tag::POSS_RESEND) {
            w.field(tag::POSS_RESEND, true);
        }
        if to.solicited
            && let Some((request, _)) = self.route.asked
        {
            w.optional(tag::CL_ORD_ID, ledger.requests.cl_ord_id(request));
            w.optional(tag::ORIG_CL_ORD_ID, self.orig_cl_ord_id(ledger, request));
        } else {
            w.optional(
                tag::CL_ORD_ID,
                self.route.current.and_then(|id| ledger.requests.cl_ord_id(id)),
            );
        }
        if let Some(cross_id) = report.get(tag::CROSS_ID).filter(|_| to.version > Version::Fix42) {
            w.optional(tag::CROSS_ID, self.restore(ledger, cross_id));
        }
        if is_same_version && report.has_any(&quotes::ID_TAGS) {
            for tag in quotes::ID_TAGS {
                w.optional(tag, report.get(tag).map(|id| members_id(ledger, self.route.owner, id)));
            }
        }
        write_reasons(w, report, to.version);
        if is_as_it_came && !self.leaves_order_unchanged && is_complete(report, to.version) {
            w.copy(report, passes);
        } else {
            self.rewrite_execution_report(w, ledger, to.version);
        }
    }

    #[inline(never)]
    fn write_sub_id(&self, w: &mut Writer, ledger: &Ledger, to: SessionId) {
        let asked = self.route.asked.filter(|&(_, asker)| asker == to);
        let about = asked.map(|(request, _)| request).or(self.route.current);
        w.optional(tag::TARGET_SUB_ID, ledger.sub_id(to, about));
    }

    /// What the member's version requires and the venue left out comes from the ledger.
    #[inline(never)]
    fn rewrite_execution_report(&self, w: &mut Writer, ledger: &Ledger, version: Version) {
        let report = self.message;
        let order = self.order(ledger);
        let state = order.map(|order| order.state).unwrap_or_default();
        let shows_our_figures = order.is_some() && self.leaves_order_unchanged;
        let is_restated = |tag| shows_our_figures || report.get(tag).is_none();
        let given = if shows_our_figures { None } else { character(report, tag::ORD_STATUS) };
        let ours = order.map(|order| status_code(shown_status(ledger, order)));
        let status = given.or(ours).unwrap_or(status::NEW);
        let cum_qty = quantity(report, tag::CUM_QTY).unwrap_or(state.cum_qty);
        let is_filled = status == status::FILLED
            || state.status == OrdStatus::Filled && cum_qty >= state.cum_qty;
        let (exec_type, trans_type) =
            versions::exec_type_for(version, versions::exec_type_of(report), status, is_filled);
        w.optional(tag::EXEC_TRANS_TYPE, trans_type).field(tag::EXEC_TYPE, exec_type);
        w.field(tag::ORD_STATUS, versions::status_for(version, status, cum_qty > Quantity::ZERO));

        let symbol = order.and_then(|order| ledger.symbol_of(order)).unwrap_or(NO_SYMBOL);
        let order_id = order.and_then(Order::order_id).unwrap_or(NO_ORDER_ID);
        w.field(tag::ORDER_ID, report.get(tag::ORDER_ID).unwrap_or(order_id));
        w.field(tag::EXEC_ID, report.get(tag::EXEC_ID).unwrap_or(b"0"));
        w.field(tag::SYMBOL, report.get(tag::SYMBOL).unwrap_or(symbol));
        let side = character(report, tag::SIDE).or(order.map(|order| order.side));
        w.optional(tag::SIDE, side.map(|side| versions::side_for(version, side)));
        let shown = report.get(tag::DISPLAY_QTY).or(report.get(tag::MAX_FLOOR));
        w.optional(versions::display_tag(version), shown);
        for (tag, figure) in [(tag::LEAVES_QTY, state.leaves_qty), (tag::CUM_QTY, state.cum_qty)] {
            if is_restated(tag) {
                w.text(tag, figure);
            }
        }
        let is_translated = self.is_translated(ledger);
        if is_translated && order.is_some() {
            if report.get(tag::ORDER_QTY).is_none() {
                w.text(tag::ORDER_QTY, state.terms.quantity);
            }
            if let (None, Some(price)) = (report.get(tag::PRICE), state.terms.limit_price()) {
                w.text(tag::PRICE, price);
            }
        }
        if is_restated(tag::AVG_PX) && (version < Version::Fix50Sp2 || is_translated) {
            let average = order.map(|order| order.state.avg_px());
            w.text(tag::AVG_PX, average.or(price(report, tag::LAST_PX)).unwrap_or_default());
        }

        let is_same_version = self.is_from(ledger, version);
        for Field { tag, value } in report.fields().filter(|field| passes(field.tag)) {
            let is_written = match tag {
                tag::LEAVES_QTY | tag::CUM_QTY | tag::AVG_PX => is_restated(tag),
                _ => REWRITTEN.contains(&tag),
            };
            let fits = is_same_version
                || versions::report_has(version, tag, false)
                    && versions::has_value(version, tag, value);
            if fits && !is_written {
                w.field(tag, value);
            }
        }
    }

    pub(crate) fn write_cancel_reject(&self, w: &mut Writer, ledger: &Ledger, version: Version) {
        let reject = self.message;
        let order = self.order(ledger);
        let request = self.route.asked.and_then(|(id, _)| ledger.requests.get(id));
        let target = request.and_then(|request| ledger.requests.cl_ord_id(request.target));
        // Venues are loose here: some say Rejected of every order, live or not.
        let given = character(reject, tag::ORD_STATUS).filter(|&given| given != status::REJECTED);
        let status = given.or(order.map(|order| status_code(shown_status(ledger, order))));
        let has_traded = order.is_some_and(|order| order.state.cum_qty > Quantity::ZERO);
        let is_replace = request.is_some_and(|request| request.kind == RequestKind::Replace);
        let order_id = reject.get(tag::ORDER_ID).or(order.and_then(Order::order_id));
        let sub_id = self.route.asked.and_then(|(id, asker)| ledger.sub_id(asker, Some(id)));
        w.optional(tag::TARGET_SUB_ID, sub_id);
        w.optional(
            tag::CL_ORD_ID,
            self.route.asked.and_then(|(id, _)| ledger.requests.cl_ord_id(id)),
        )
        .field(tag::ORIG_CL_ORD_ID, target.unwrap_or(NO_ORDER_ID))
        .field(tag::ORDER_ID, order_id.unwrap_or(NO_ORDER_ID))
        .field(tag::CXL_REJ_RESPONSE_TO, if is_replace { b'2' } else { b'1' })
        .field(
            tag::ORD_STATUS,
            versions::status_for(version, status.unwrap_or(status::REJECTED), has_traded),
        );
        write_reasons(w, reject, version);
        let is_same_version = self.is_from(ledger, version);
        w.copy(reject, |tag| {
            passes(tag)
                && !matches!(tag, tag::ORD_STATUS | tag::ORDER_ID | tag::CXL_REJ_RESPONSE_TO)
                && (is_same_version || versions::report_has(version, tag, true))
        });
    }

    fn order<'l>(&self, ledger: &'l Ledger) -> Option<&'l Order> {
        ledger.order(self.route.current?)
    }

    /// Such a report has only what its venue gave, which is less than members are used to.
    fn is_translated(&self, ledger: &Ledger) -> bool {
        ledger.session(self.route.upstream).dialect() != Dialect::Standard
    }

    fn is_from(&self, ledger: &Ledger, version: Version) -> bool {
        ledger.session(self.route.upstream).version == version
    }

    /// A replace or a cancel is confirmed under the name of what it amends, even if the venue gave
    /// none, as in a status report that stands in for the confirmation.
    fn orig_cl_ord_id<'l>(&self, ledger: &'l Ledger, request: RequestId) -> Option<&'l [u8]> {
        match self.message.get(tag::ORIG_CL_ORD_ID) {
            Some(given) => self.restore(ledger, given),
            None => {
                let target = Some(ledger.requests.get(request)?.target)
                    .filter(|&target| target != request)?;
                let kind = versions::exec_type_of(self.message);
                let confirms = matches!(kind, status::REPLACED | exec_type::ORDER_STATUS)
                    || ledger.kind_of(request) == Some(RequestKind::Cancel);
                ledger.requests.cl_ord_id(target).filter(|_| confirms)
            }
        }
    }

    /// The member's own identifier for one of ours, unless it is another firm's.
    fn restore<'l>(&self, ledger: &'l Ledger, wire_id: &[u8]) -> Option<&'l [u8]> {
        let id = ledger.request_by_wire_id(wire_id)?;
        let same_firm =
            ledger.firm_of(ledger.requests.get(id)?.session) == ledger.firm_of(self.route.owner);
        ledger.requests.cl_ord_id(id).filter(|name| same_firm && !name.is_empty())
    }
}

/// The venue's reason and text, for the member whose request it refused.
pub(crate) fn write_business_reject(w: &mut Writer, reject: &Message, version: Version) {
    write_reasons(w, reject, version);
    if reject.get(tag::BUSINESS_REJECT_REASON).is_none() {
        w.field(tag::BUSINESS_REJECT_REASON, BusinessReason::Other as u32);
    }
    w.optional(tag::TEXT, reject.get(tag::TEXT));
}

/// Whether it has every field that a member's engine may insist on.
fn is_complete(report: &Message, version: Version) -> bool {
    let has = |tag| report.get(tag).is_some();
    has(tag::ORDER_ID)
        && has(tag::EXEC_ID)
        && has(tag::EXEC_TYPE)
        && has(tag::ORD_STATUS)
        && has(tag::SIDE)
        && has(tag::LEAVES_QTY)
        && has(tag::CUM_QTY)
        && (version == Version::Fix50Sp2 || has(tag::SYMBOL) && has(tag::AVG_PX))
}

#[inline(always)]
fn write_reasons(w: &mut Writer, report: &Message, version: Version) {
    if !report.has_any(&REASON_TAGS) {
        return;
    }
    for tag in REASON_TAGS {
        w.optional(tag, report.get(tag).map(|value| reasons::translate(tag, value, version)));
    }
}

/// What [`Relay::rewrite_execution_report`] always writes itself.
const REWRITTEN: [Tag; 9] = [
    tag::EXEC_TRANS_TYPE,
    tag::EXEC_TYPE,
    tag::ORD_STATUS,
    tag::ORDER_ID,
    tag::EXEC_ID,
    tag::SYMBOL,
    tag::SIDE,
    tag::MAX_FLOOR,
    tag::DISPLAY_QTY,
];

/// Whether a field of a report can go to the member as it came.
fn passes(tag: Tag) -> bool {
    const OURS: [Tag; 13] = [
        tag::QUOTE_ID,
        tag::QUOTE_REQ_ID,
        tag::QUOTE_RESP_ID,
        tag::CL_ORD_ID,
        tag::ORIG_CL_ORD_ID,
        tag::CROSS_ID,
        tag::ORIG_CROSS_ID,
        tag::ORD_STATUS_REQ_ID,
        tag::COPY_MSG_INDICATOR,
        REASON_TAGS[0],
        REASON_TAGS[1],
        REASON_TAGS[2],
        REASON_TAGS[3],
    ];
    static BODY: versions::BodyFilter = versions::BodyFilter::without(&OURS);
    BODY.passes(tag)
}
