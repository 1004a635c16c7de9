//! What the venue says of quotes and RFQs, and whom it is for.

use varco_fix::{Field, Message, Tag, Version, Writer, msg_type, tag};
use varco_validator::{Price, Quantity};

use crate::engine::{
    Engine,
    dialect::{CUSTOM_TAGS, NO_ORDER_ID, NO_SYMBOL, character},
    ledger::{
        Entry, Invitation, ListingId, QuoteKey, RequestId, RequestKind, RequestState, SessionId,
        Sides,
    },
    member::{InvitedTo, invitation_key, quote_status, status_type},
};

/// From the most particular to the least.
pub(super) const QUOTE_ID_TAGS: [Tag; 3] = [tag::QUOTE_RESP_ID, tag::QUOTE_ID, tag::QUOTE_REQ_ID];

impl Engine {
    /// QuoteStatusReport, MassQuoteAcknowledgement or QuoteRequestReject.
    pub(super) fn handle_quote_status(
        &mut self,
        upstream: SessionId,
        report: &Message,
    ) -> Option<()> {
        let is_request_reject = report.msg_type() == msg_type::QUOTE_REQUEST_REJECT;
        let status = if is_request_reject {
            quote_status::REJECTED
        } else {
            number_in(report, tag::QUOTE_STATUS)?
        };
        let own = self.quote_request_in(report);
        let request = own.and_then(|id| self.ledger().requests.get(id).copied());
        let member = request.map(|request| request.session).or_else(|| self.addressee(report))?;
        let version = self.session(member).version();
        let out_type = match request {
            _ if is_request_reject && version > Version::Fix42 => msg_type::QUOTE_REQUEST_REJECT,
            // The venue's acknowledgement is the mass one, but it may remove an entry by itself.
            Some(request) if report.msg_type() != msg_type::QUOTE_STATUS_REPORT => {
                status_type(request.kind.msg_type(), version)
            }
            _ => status_type(msg_type::QUOTE, version),
        };
        self.relay_quote_message(upstream, member, out_type, report, Some(status));
        if let Some((id, request)) = own.zip(request) {
            // Only what the venue has never answered can go stale.
            if request.state == RequestState::Sent {
                self.books.record(Entry::Answered { request: id, state: RequestState::Accepted });
            }
            if status == quote_status::REJECTED {
                self.count_venue_refusal(id, report);
            }
            self.settle_quotes(id, status, Some(report));
        }
        Some(())
    }

    /// A QuoteRequest goes to the member that the venue names, or else to all who may respond.
    pub(super) fn handle_quote_request(
        &mut self,
        upstream: SessionId,
        request: &Message,
    ) -> Option<()> {
        let (id, instrument) =
            (request.get(tag::QUOTE_REQ_ID)?, self.catalog.by_symbol(request.get(tag::SYMBOL)?)?);
        let named = request.get(tag::DELIVER_TO_COMP_ID).map(|_| self.addressee(request));
        let is_wanted = |&member: &SessionId| {
            named.map_or(self.session(member).is_active(), |named| named == Some(member))
                && self.may_respond(member, instrument)
                && self.check_permission(member, [instrument]).is_ok()
        };
        let responders: Vec<_> =
            self.members().map(|(member, _)| member).filter(is_wanted).collect();
        responders.first()?;
        let (listing, expires) = (self.listing(instrument), self.rfq_expiry(instrument));
        for member in responders {
            let invitation = Invitation { upstream, listing, expires, prices: Sides::default() };
            self.books.record(Entry::Invited {
                key: invitation_key(member, InvitedTo::Respond, id),
                invitation,
            });
            self.relay_quote_message(upstream, member, msg_type::QUOTE_REQUEST, request, None);
        }
        Some(())
    }

    /// A Quote in response to a member's request.
    pub(super) fn handle_quote(&mut self, upstream: SessionId, quote: &Message) -> Option<()> {
        let request = self.ledger().requests.get(self.request_in(quote, tag::QUOTE_REQ_ID)?)?;
        let member = (request.kind == RequestKind::QuoteRequest).then_some(request.session)?;
        let (id, instrument) =
            (quote.get(tag::QUOTE_ID)?, self.catalog.by_symbol(quote.get(tag::SYMBOL)?)?);
        let [bid, offer] =
            [tag::BID_PX, tag::OFFER_PX].map(|tag| Price::parse(quote.get(tag)?).ok());
        let (listing, expires) = (self.listing(instrument), self.rfq_expiry(instrument));
        let invitation = Invitation { upstream, listing, expires, prices: Sides { bid, offer } };
        self.books.record(Entry::Invited {
            key: invitation_key(member, InvitedTo::Accept, id),
            invitation,
        });
        self.relay_quote_message(upstream, member, msg_type::QUOTE, quote, None);
        Some(())
    }

    /// The member's quoting request that a message names.
    pub(super) fn quote_request_in(&self, message: &Message) -> Option<RequestId> {
        let addressee = message.get(tag::DELIVER_TO_COMP_ID);
        QUOTE_ID_TAGS.into_iter().filter_map(|tag| self.request_in(message, tag)).find(|&id| {
            self.ledger().requests.get(id).is_some_and(|request| {
                request.kind.is_quoting()
                    && addressee.is_none_or(|to| to == self.comp_id(request.session).as_bytes())
            })
        })
    }

    /// Brings the quotes that `request` placed or cancels into line with their `status`.
    pub(super) fn settle_quotes(
        &mut self,
        request: RequestId,
        status: u32,
        report: Option<&Message>,
    ) {
        let is_cancel =
            self.ledger().requests.get(request).is_some_and(|request| request.kind.is_cancel());
        // The venue may take away one entry of a MassQuote, and then names its instrument.
        let only = report.filter(|_| quote_status::has_ended(status));
        let only = only.and_then(|report| self.ledger().listings.find(report.get(tag::SYMBOL)?));
        // An entry that the venue refused alone keeps its earlier quote, and we cannot tell which.
        let has_exceptions =
            report.is_some_and(|report| report.get(tag::QUOTE_ENTRY_REJECT_REASON).is_some());
        for place in 0.. {
            let Some((key, is_current)) = self.ledger().quotes.named_by(request, place) else {
                return;
            };
            if !is_current || only.is_some_and(|listing| listing != key.listing) {
                continue;
            }
            self.books.record(match status {
                quote_status::REJECTED if is_cancel => {
                    Entry::QuoteWithdrawing { key, cancel: None }
                }
                quote_status::REJECTED => Entry::QuoteAnswered { key, accepted: false },
                quote_status::ACCEPTED | quote_status::NOT_FOUND if is_cancel => {
                    Entry::QuoteEnded { key }
                }
                quote_status::ACCEPTED if !has_exceptions => {
                    Entry::QuoteAnswered { key, accepted: true }
                }
                _ if quote_status::has_ended(status) => Entry::QuoteEnded { key },
                _ => continue,
            });
        }
    }

    /// Moves a trade on a quote, or in an RFQ, out of what is open.
    pub(super) fn count_quote_trade(
        &mut self,
        request: RequestId,
        listing: ListingId,
        report: &Message,
        quantity: Quantity,
    ) {
        let Some(member) = self.ledger().requests.get(request).map(|request| request.session)
        else {
            return;
        };
        let buys = character(report, tag::SIDE) == Some(b'1');
        let keys = [Some(request), None].map(|deal| QuoteKey { member, listing, deal });
        if let Some(key) = keys.into_iter().find(|&key| self.ledger().quotes.get(key).is_some()) {
            self.books.record(Entry::QuoteTraded { key, request, buys, quantity });
        }
    }

    fn addressee(&self, message: &Message) -> Option<SessionId> {
        let name = message.get(tag::DELIVER_TO_COMP_ID)?;
        self.members().find(|(_, member)| member.comp_id.as_bytes() == name).map(|(id, _)| id)
    }

    fn relay_quote_message(
        &mut self,
        upstream: SessionId,
        to: SessionId,
        out_type: &[u8],
        message: &Message,
        status: Option<u32>,
    ) {
        let version = self.session(to).version();
        let unchanged =
            version == self.session(upstream).version() && out_type == message.msg_type();
        let is_report = out_type == msg_type::QUOTE_STATUS_REPORT;
        self.reply(to, out_type, |engine, w| {
            for tag in QUOTE_ID_TAGS
                .into_iter()
                .filter(|&tag| tag != tag::QUOTE_RESP_ID || unchanged || is_report)
            {
                let stand_in = (is_report && tag == tag::QUOTE_ID).then_some(NO_ORDER_ID);
                w.optional(tag, engine.members_id(to, message, tag).or(stand_in));
            }
            if out_type == msg_type::QUOTE_REQUEST_REJECT {
                let reason = number_in(message, tag::QUOTE_REQUEST_REJECT_REASON)
                    .filter(|reason| (1..=10).contains(reason));
                w.field(tag::QUOTE_REQUEST_REJECT_REASON, reason.unwrap_or(99));
            } else {
                w.optional(
                    tag::QUOTE_STATUS,
                    status.map(|status| quote_status::fit(status, version)),
                );
            }
            write_quote_fields(w, message, out_type, version, unchanged);
        });
    }

    /// The member's own identifier if the field holds ours for it, or else the venue's.
    pub(super) fn members_id<'a>(
        &'a self,
        member: SessionId,
        message: &Message<'a>,
        tag: Tag,
    ) -> Option<&'a [u8]> {
        let requests = &self.ledger().requests;
        let own = self.request_in(message, tag).and_then(|id| {
            let request = requests
                .get(id)
                .filter(|request| self.firm_of(request.session) == self.firm_of(member))?;
            requests.name(if request.kind == RequestKind::OwnQuoteCancel {
                request.target
            } else {
                id
            })
        });
        own.or(message.get(tag))
    }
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
        QUOTE_ID_TAGS.contains(&tag)
            || matches!(tag, tag::QUOTE_STATUS | tag::QUOTE_REQUEST_REJECT_REASON | tag::CL_ORD_ID)
    };
    if out_type == msg_type::QUOTE_STATUS_REPORT && !unchanged {
        w.field(tag::SYMBOL, message.get(tag::SYMBOL).unwrap_or(NO_SYMBOL));
    }
    let (same_type, later) = (out_type == message.msg_type(), version > Version::Fix42);
    let is_common = |tag| match out_type {
        _ if tag == tag::TEXT => later || out_type == msg_type::MASS_QUOTE_ACKNOWLEDGEMENT,
        msg_type::QUOTE => {
            matches!(tag, 55 | 48 | 22 | 132..=135 | 62 | 60 | 15)
                || later && matches!(tag, 54 | 38)
        }
        msg_type::QUOTE_REQUEST | msg_type::QUOTE_REQUEST_REJECT => {
            matches!(tag, 146 | 55 | 48 | 22 | 54 | 38 | 126 | 60 | 15)
                || later && tag == tag::PRICE
        }
        msg_type::MASS_QUOTE_ACKNOWLEDGEMENT => {
            same_type && matches!(tag, 296 | 302 | 295 | 299 | 55 | 368)
        }
        _ => same_type && matches!(tag, 132..=135),
    };
    for Field { tag, value } in message.fields() {
        let is_kept = tag::is_body(tag)
            && !is_rewritten(tag)
            && (unchanged || is_common(tag) || CUSTOM_TAGS.contains(&tag));
        // FIX 4.2's reasons end at 9, and it has none for "other".
        let is_unknown = tag == tag::QUOTE_ENTRY_REJECT_REASON && !later && value.len() > 1;
        w.optional(tag, (is_kept && (unchanged || !is_unknown)).then_some(value));
    }
}

pub(super) fn number_in(message: &Message, tag: Tag) -> Option<u32> {
    message.number(tag).ok()?.try_into().ok()
}
