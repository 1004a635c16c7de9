//! A venue's messages on quotes and RFQs: what they mean, and how a member is shown them.

use varco_fix::{Field, Message, Tag, Version, Writer, msg_type, tag};

use super::read::{identifiers, number, price, text};
use crate::engine::{
    ledger::{Ledger, RequestKind, SessionId, Sides},
    upstream::{QuoteOutcome, QuoteStatus, VenueEvent},
    versions::{CUSTOM_TAGS, NO_ORDER_ID, NO_SYMBOL, quote_status, quote_status_type},
};

/// From the most particular to the least.
pub(super) const ID_TAGS: [Tag; 3] = [tag::QUOTE_RESP_ID, tag::QUOTE_ID, tag::QUOTE_REQ_ID];

pub(super) fn read<'a>(message: &Message<'a>) -> Option<VenueEvent<'a>> {
    let ids = identifiers(message);
    let rfq_id = message.get(tag::QUOTE_REQ_ID);
    Some(match message.msg_type() {
        msg_type::QUOTE_STATUS_REPORT
        | msg_type::MASS_QUOTE_ACKNOWLEDGEMENT
        | msg_type::QUOTE_REQUEST_REJECT => VenueEvent::QuoteStatus(
            ids,
            QuoteStatus { outcome: outcome(message), text: text(message) },
        ),
        msg_type::QUOTE_REQUEST => VenueEvent::QuoteRequest { ids, rfq_id: rfq_id? },
        msg_type::QUOTE => {
            let [bid, offer] = [tag::BID_PX, tag::OFFER_PX].map(|tag| price(message, tag));
            let (quote_id, prices) = (message.get(tag::QUOTE_ID)?, Sides { bid, offer });
            VenueEvent::Quote { ids, rfq_id: rfq_id?, quote_id, prices }
        }
        _ => return None,
    })
}

fn status(message: &Message) -> Option<u32> {
    match message.msg_type() {
        msg_type::QUOTE_REQUEST_REJECT => Some(quote_status::REJECTED),
        _ => number(message, tag::QUOTE_STATUS),
    }
}

fn outcome(message: &Message) -> QuoteOutcome {
    let has_exceptions = message.get(tag::QUOTE_ENTRY_REJECT_REASON).is_some();
    match status(message) {
        Some(quote_status::ACCEPTED) if has_exceptions => QuoteOutcome::PartlyAccepted,
        Some(quote_status::ACCEPTED) => QuoteOutcome::Accepted,
        Some(quote_status::REJECTED) => QuoteOutcome::Rejected,
        Some(quote_status::NOT_FOUND) => QuoteOutcome::NotFound,
        Some(status) if quote_status::has_ended(status) => QuoteOutcome::Ended,
        _ => QuoteOutcome::Other,
    }
}

/// A venue's quoting message on its way to a member.
pub(crate) struct QuoteRelay<'a> {
    pub(crate) message: &'a Message<'a>,
    pub(crate) upstream: SessionId,
    pub(crate) member: SessionId,
    /// The kind of the member's request that it answers.
    pub(crate) answers: Option<RequestKind>,
}

impl QuoteRelay<'_> {
    pub(crate) fn msg_type(&self, ledger: &Ledger) -> &'static [u8] {
        let version = ledger.session(self.member).version;
        match (self.message.msg_type(), self.answers) {
            (msg_type::QUOTE, _) => msg_type::QUOTE,
            (msg_type::QUOTE_REQUEST, _) => msg_type::QUOTE_REQUEST,
            (msg_type::QUOTE_REQUEST_REJECT, _) if version > Version::Fix42 => {
                msg_type::QUOTE_REQUEST_REJECT
            }
            // A MassQuote's acknowledgement is the mass one, but one entry may end by itself.
            (msg_type::QUOTE_STATUS_REPORT, _) | (_, None) => {
                quote_status_type(msg_type::QUOTE, version)
            }
            (_, Some(kind)) => quote_status_type(kind.msg_type(), version),
        }
    }

    pub(crate) fn write(&self, w: &mut Writer, ledger: &Ledger) {
        let Self { message, upstream, member, .. } = *self;
        let (version, out_type) = (ledger.session(member).version, self.msg_type(ledger));
        let unchanged =
            version == ledger.session(upstream).version && out_type == message.msg_type();
        let is_report = out_type == msg_type::QUOTE_STATUS_REPORT;
        let mut named =
            ID_TAGS.into_iter().filter_map(|tag| ledger.request_by_wire_id(message.get(tag)?));
        let sub_id = named.find_map(|request| ledger.sub_id(member, Some(request)));
        w.optional(tag::TARGET_SUB_ID, sub_id);
        for tag in
            ID_TAGS.into_iter().filter(|&tag| tag != tag::QUOTE_RESP_ID || unchanged || is_report)
        {
            let stand_in = (is_report && tag == tag::QUOTE_ID).then_some(NO_ORDER_ID);
            w.optional(tag, message.get(tag).map(|id| members_id(ledger, member, id)).or(stand_in));
        }
        if out_type == msg_type::QUOTE_REQUEST_REJECT {
            let reason = number(message, tag::QUOTE_REQUEST_REJECT_REASON);
            let reason = reason.filter(|reason| (1..=10).contains(reason));
            w.field(tag::QUOTE_REQUEST_REJECT_REASON, reason.unwrap_or(99));
        } else {
            w.optional(
                tag::QUOTE_STATUS,
                status(message).map(|status| quote_status::fit(status, version)),
            );
        }
        write_quote_fields(w, message, out_type, version, unchanged);
    }
}

/// The member's own identifier if `id` is ours for it, or else `id` itself.
pub(super) fn members_id<'a>(ledger: &'a Ledger, member: SessionId, id: &'a [u8]) -> &'a [u8] {
    let own = ledger.request_by_wire_id(id).and_then(|id| {
        let request = ledger.requests.get(id)?;
        let named =
            if request.kind == RequestKind::GatewayQuoteCancel { request.target } else { id };
        ledger
            .requests
            .cl_ord_id(named)
            .filter(|_| ledger.firm_of(request.session) == ledger.firm_of(member))
    });
    own.unwrap_or(id)
}

/// Across versions or types, only the fields that all of them have are kept.
fn write_quote_fields(
    w: &mut Writer,
    message: &Message,
    out_type: &[u8],
    version: Version,
    unchanged: bool,
) {
    let is_rewritten = |tag| {
        ID_TAGS.contains(&tag)
            || matches!(tag, tag::QUOTE_STATUS | tag::QUOTE_REQUEST_REJECT_REASON | tag::CL_ORD_ID)
    };
    if out_type == msg_type::QUOTE_STATUS_REPORT && !unchanged {
        w.field(tag::SYMBOL, message.get(tag::SYMBOL).unwrap_or(NO_SYMBOL));
    }
    let same_type = out_type == message.msg_type();
    let is_after_42 = version > Version::Fix42;
    let is_common = |tag| match out_type {
        _ if tag == tag::TEXT => is_after_42 || out_type == msg_type::MASS_QUOTE_ACKNOWLEDGEMENT,
        // The instrument, prices and sizes, times and currency; after 4.2, Side and OrderQty too.
        msg_type::QUOTE => {
            matches!(tag, 55 | 48 | 22 | 132..=135 | 62 | 60 | 15)
                || is_after_42 && matches!(tag, 54 | 38)
        }
        // The NoRelatedSym group: the instrument, Side, OrderQty, times and currency.
        msg_type::QUOTE_REQUEST | msg_type::QUOTE_REQUEST_REJECT => {
            matches!(tag, 146 | 55 | 48 | 22 | 54 | 38 | 126 | 60 | 15)
                || is_after_42 && tag == tag::PRICE
        }
        // The sets and entries, with their reject reasons.
        msg_type::MASS_QUOTE_ACKNOWLEDGEMENT => {
            same_type && matches!(tag, 296 | 302 | 295 | 299 | 55 | 368)
        }
        _ => same_type && matches!(tag, tag::BID_PX..=tag::OFFER_SIZE),
    };
    for Field { tag, value } in message.fields() {
        let is_kept = tag::is_body(tag)
            && !is_rewritten(tag)
            && (unchanged || is_common(tag) || CUSTOM_TAGS.contains(&tag));
        // FIX 4.2's reasons end at 9, and it has none for "other".
        let is_unknown = tag == tag::QUOTE_ENTRY_REJECT_REASON && !is_after_42 && value.len() > 1;
        if is_kept && (unchanged || !is_unknown) {
            w.field(tag, value);
        }
    }
}
