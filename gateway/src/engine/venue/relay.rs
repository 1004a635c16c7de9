//! Writes a venue's report for a member: under its own identifiers, and in its own version.

use varco_fix::{Field, Message, Tag, Version, Writer, tag};
use varco_validator::{Price, Quantity};

use super::{execution::quantity_in, quotes::QUOTE_ID_TAGS};
use crate::engine::{
    Engine,
    dialect::{self, NO_ORDER_ID, NO_SYMBOL, character, exec_type, status},
    ledger::{RequestId, RequestKind, RequestState, SessionId},
    outbox::Audience,
    reasons::{self, REASON_TAGS},
};

/// Whom a venue's message is for.
pub(super) struct Route {
    pub(super) upstream: SessionId,
    pub(super) request: RequestId,
    pub(super) kind: RequestKind,
    pub(super) owner: SessionId,
    /// Who sent the request, if the message answers one that a session sent.
    pub(super) asker: Option<SessionId>,
    /// The request that the order goes by, for those who did not ask.
    current: RequestId,
}

impl Engine {
    #[inline]
    pub(super) fn route_back(
        &self,
        upstream: SessionId,
        id: RequestId,
        answers_it: bool,
    ) -> Option<Route> {
        let ledger = self.ledger();
        let (request, order) = (ledger.requests.get(id)?, ledger.order(id));
        // A request that has not left, or that went elsewhere, is not this venue's to answer.
        if request.state == RequestState::Parked || order.is_some_and(|o| o.upstream != upstream) {
            return None;
        }
        let target = if request.kind.is_cancel() { request.target } else { id };
        let (owner, current) = match order {
            Some(order) => (order.owner, order.current),
            None => (ledger.requests.get(target).unwrap_or(request).session, target),
        };
        let asker =
            (answers_it && request.kind != RequestKind::OwnCancel).then_some(request.session);
        Some(Route { upstream, request: id, kind: request.kind, owner, asker, current })
    }

    #[inline]
    pub(super) fn write_execution_report(
        &self,
        w: &mut Writer,
        report: &Message,
        route: &Route,
        to: Audience,
    ) {
        w.optional(tag::POSS_RESEND, report.flag(tag::POSS_RESEND).then_some(true));
        let names = &self.ledger().requests;
        if to.solicited {
            w.optional(tag::CL_ORD_ID, names.name(route.request));
            w.optional(tag::ORIG_CL_ORD_ID, self.restore(report, tag::ORIG_CL_ORD_ID, route));
        } else {
            w.optional(tag::CL_ORD_ID, names.name(route.current));
        }
        if report.get(tag::CROSS_ID).is_some() && to.version > Version::Fix42 {
            w.optional(tag::CROSS_ID, self.restore(report, tag::CROSS_ID, route));
        }
        for tag in QUOTE_ID_TAGS.into_iter().filter(|&tag| report.get(tag).is_some()) {
            let id = self.members_id(route.owner, report, tag);
            w.optional(tag, id.filter(|_| self.session(route.upstream).version() == to.version));
        }
        write_reasons(w, report, to.version);
        if self.session(route.upstream).version() == to.version {
            w.copy(report, passes);
        } else {
            self.translate_execution_report(w, report, route, to.version);
        }
    }

    fn translate_execution_report(
        &self,
        w: &mut Writer,
        report: &Message,
        route: &Route,
        version: Version,
    ) {
        let (exec_type, order) =
            (dialect::exec_type_of(report), self.ledger().order(route.request));
        let has_traded =
            quantity_in(report, tag::CUM_QTY).is_some_and(|total| total > Quantity::ZERO);
        let status = character(report, tag::ORD_STATUS).unwrap_or(status::NEW);
        let done = status == status::FILLED
            || quantity_in(report, tag::LEAVES_QTY) == Some(Quantity::ZERO);
        let (shown_type, trans_type) = dialect::exec_type_for(version, exec_type, status, done);
        w.optional(tag::EXEC_TRANS_TYPE, trans_type).field(tag::EXEC_TYPE, shown_type);
        w.field(tag::ORD_STATUS, dialect::status_for(version, status, has_traded));
        let shown = report.get(tag::DISPLAY_QTY).or(report.get(tag::MAX_FLOOR));
        w.optional(dialect::display_tag(version), shown);
        // Both are optional in FIX 5.0 and required before it.
        if report.get(tag::SYMBOL).is_none() {
            w.field(tag::SYMBOL, order.map_or(NO_SYMBOL, |order| self.symbol_of(order)));
        }
        if report.get(tag::AVG_PX).is_none() && version < Version::Fix50Sp2 {
            let last_price = report.get(tag::LAST_PX).and_then(|text| Price::parse(text).ok());
            let average = match (order, quantity_in(report, tag::LAST_QTY).zip(last_price)) {
                (Some(order), Some((quantity, price))) if exec_type == exec_type::TRADE => {
                    order.average_with(quantity, price)
                }
                (Some(order), _) => order.average_price,
                (None, _) => last_price.unwrap_or_default(),
            };
            w.text(tag::AVG_PX, average);
        }
        let rewritten = [
            tag::EXEC_TRANS_TYPE,
            tag::EXEC_TYPE,
            tag::ORD_STATUS,
            tag::MAX_FLOOR,
            tag::DISPLAY_QTY,
        ];
        for Field { tag, value } in report.fields() {
            let is_kept = passes(tag)
                && !rewritten.contains(&tag)
                && dialect::report_has(version, tag, false)
                && dialect::has_value(version, tag, value);
            match (tag, value) {
                (tag::SIDE, &[side]) => w.field(tag, dialect::side_for(version, side)),
                _ => w.optional(tag, is_kept.then_some(value)),
            };
        }
    }

    pub(super) fn write_cancel_reject(
        &self,
        w: &mut Writer,
        reject: &Message,
        route: &Route,
        version: Version,
    ) {
        let (ledger, same_version) =
            (self.ledger(), self.session(route.upstream).version() == version);
        let target =
            ledger.requests.get(route.request).and_then(|r| ledger.requests.name(r.target));
        let has_traded =
            ledger.order(route.request).is_some_and(|order| order.filled > Quantity::ZERO);
        let status = character(reject, tag::ORD_STATUS).unwrap_or(status::REJECTED);
        w.optional(tag::CL_ORD_ID, ledger.requests.name(route.request))
            .field(tag::ORIG_CL_ORD_ID, target.unwrap_or(NO_ORDER_ID))
            .field(tag::ORD_STATUS, dialect::status_for(version, status, has_traded));
        write_reasons(w, reject, version);
        w.copy(reject, |tag| {
            passes(tag)
                && tag != tag::ORD_STATUS
                && (same_version || dialect::report_has(version, tag, true))
        });
    }

    /// The member's own identifier for the one in this field, unless it is another firm's.
    #[inline]
    fn restore(&self, report: &Message, tag: Tag, route: &Route) -> Option<&[u8]> {
        let (requests, id) = (&self.ledger().requests, self.request_in(report, tag)?);
        let same_firm = self.firm_of(requests.get(id)?.session) == self.firm_of(route.owner);
        requests.name(id).filter(|name| same_firm && !name.is_empty())
    }
}

#[inline]
pub(super) fn write_reasons(w: &mut Writer, report: &Message, version: Version) {
    for tag in REASON_TAGS {
        w.optional(tag, report.get(tag).map(|value| reasons::translate(tag, value, version)));
    }
}

/// Whether a field of a report goes to the member as it came.
#[inline]
fn passes(tag: Tag) -> bool {
    const REWRITTEN: [Tag; 12] = [
        tag::QUOTE_ID,
        tag::QUOTE_REQ_ID,
        tag::QUOTE_RESP_ID,
        tag::CL_ORD_ID,
        tag::ORIG_CL_ORD_ID,
        tag::CROSS_ID,
        tag::ORIG_CROSS_ID,
        tag::COPY_MSG_INDICATOR,
        REASON_TAGS[0],
        REASON_TAGS[1],
        REASON_TAGS[2],
        REASON_TAGS[3],
    ];
    static BODY: dialect::BodyFilter = dialect::BodyFilter::without(&REWRITTEN);
    BODY.passes(tag)
}
