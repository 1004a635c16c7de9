//! Writes what concerns quotes and RFQs. Every field and value exists in the session's version.

use varco_fix::{
    Version::{self, Fix42, Fix50Sp2},
    Writer, msg_type, tag,
};
use varco_validator::RejectCode;

use super::{
    NO_ID, NO_SYMBOL, Outbox,
    echo::Route,
    report::{Number, side_code},
};
use crate::market::{Notice, Party, Refusal, RfqEnd, SessionId};

/// QuoteStatus(297).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum QuoteStatus {
    Accepted = 0,
    CanceledForSymbol = 1,
    CanceledAll = 4,
    Rejected = 5,
    Removed = 6,
    Expired = 7,
    Query = 8,
    NotFound = 9,
    Canceled = 17,
}

impl QuoteStatus {
    fn code(self, version: Version) -> u32 {
        let known = match (self, version) {
            (_, Fix50Sp2) => self,
            (Self::Canceled, _) | (Self::Removed | Self::Expired, Fix42) => Self::CanceledForSymbol,
            (Self::NotFound, Fix42) => Self::Rejected,
            _ => self,
        };
        known as u32
    }
}

/// The status of a quote or an RFQ, in whichever message the session's version has for it.
pub(super) struct QuoteStatusReport<'a> {
    route: Route<'a>,
    quote_id: &'a [u8],
    quote_req_id: Option<&'a [u8]>,
    pub(super) quote_resp_id: Option<&'a [u8]>,
    pub(super) symbol: Option<&'a [u8]>,
    pub(super) status: QuoteStatus,
    pub(super) text: Option<&'a str>,
}

impl<'a> QuoteStatusReport<'a> {
    pub(super) fn new(
        route: Route<'a>,
        quote_id: &'a [u8],
        symbol: Option<&'a [u8]>,
        status: QuoteStatus,
    ) -> Self {
        Self {
            route,
            quote_id,
            quote_req_id: None,
            quote_resp_id: None,
            symbol,
            status,
            text: None,
        }
    }

    pub(super) fn refusing(
        route: Route<'a>,
        quote_id: &'a [u8],
        symbol: Option<&'a [u8]>,
        refusal: &'a Refusal,
    ) -> Self {
        let text = Some(refusal.text.as_str());
        Self { text, ..Self::new(route, quote_id, symbol, QuoteStatus::Rejected) }
    }

    fn write(&self, w: &mut Writer, version: Version) {
        self.route.write(w);
        w.optional(tag::QUOTE_REQ_ID, self.quote_req_id).field(tag::QUOTE_ID, self.quote_id);
        w.optional(tag::QUOTE_RESP_ID, self.quote_resp_id);
        w.field(tag::QUOTE_STATUS, self.status.code(version));
        if let Some(text) = self.text {
            w.text(tag::TEXT, text);
        }
    }
}

pub(super) struct RefusedEntry<'a> {
    pub(super) set_id: &'a [u8],
    pub(super) entry_id: &'a [u8],
    pub(super) refusal: Refusal,
}

impl Outbox<'_> {
    /// FIX 4.2 has only QuoteAcknowledgement, which can name a symbol only in a quote set.
    pub(super) fn quote_status(&mut self, to: SessionId, status_report: &QuoteStatusReport) {
        let now = self.now.utc;
        if self.peers[to.0].session.version() > Fix42 {
            self.send(to, msg_type::QUOTE_STATUS_REPORT, |w, version| {
                status_report.write(w, version);
                w.field(tag::SYMBOL, status_report.symbol.unwrap_or(NO_SYMBOL));
                w.field(tag::TRANSACT_TIME, now);
            });
            return;
        }
        self.send(to, msg_type::MASS_QUOTE_ACKNOWLEDGEMENT, |w, version| {
            status_report.write(w, version);
            if let (QuoteStatus::Removed | QuoteStatus::Expired, Some(symbol)) =
                (status_report.status, status_report.symbol)
            {
                w.field(tag::NO_QUOTE_SETS, b'1').field(tag::QUOTE_SET_ID, NO_ID);
                w.field(tag::NO_QUOTE_ENTRIES, b'1').field(tag::QUOTE_ENTRY_ID, NO_ID);
                w.field(tag::SYMBOL, symbol);
            }
        });
    }

    /// An entry has no Text of its own, so the message's is that of the first one refused.
    pub(super) fn acknowledge_mass_quote(
        &mut self,
        to: SessionId,
        status_report: &QuoteStatusReport,
        refused: &[RefusedEntry],
    ) {
        self.send(to, msg_type::MASS_QUOTE_ACKNOWLEDGEMENT, |w, version| {
            status_report.write(w, version);
            let Some(first) = refused.first() else { return };
            let sets = refused.chunk_by(|entry, next| entry.set_id == next.set_id);
            w.text(tag::TEXT, &first.refusal.text);
            w.field(tag::NO_QUOTE_SETS, sets.clone().count() as u64);
            for set in sets {
                w.field(tag::QUOTE_SET_ID, set[0].set_id);
                w.field(tag::NO_QUOTE_ENTRIES, set.len() as u64);
                for RefusedEntry { entry_id, refusal, .. } in set {
                    w.field(tag::QUOTE_ENTRY_ID, *entry_id);
                    w.field(tag::QUOTE_ENTRY_REJECT_REASON, entry_reject_reason(refusal.code));
                }
            }
        });
    }

    pub(super) fn reject_rfq(
        &mut self,
        to: SessionId,
        route: Route,
        quote_req_id: &[u8],
        symbol: Option<&[u8]>,
        refusal: &Refusal,
    ) {
        self.send(to, msg_type::QUOTE_REQUEST_REJECT, |w, _| {
            route.write(w);
            w.field(tag::QUOTE_REQ_ID, quote_req_id);
            w.field(tag::QUOTE_REQUEST_REJECT_REASON, rfq_reject_reason(refusal.code));
            w.field(tag::NO_RELATED_SYM, b'1').field(tag::SYMBOL, symbol.unwrap_or(NO_SYMBOL));
            w.text(tag::TEXT, &refusal.text);
        });
    }

    pub(super) fn write_notice(&mut self, to: &Party, symbol: &[u8], notice: Notice) {
        let route = Route::to(to);
        let status_report = |quote_id, status, text| QuoteStatusReport {
            text: Some(text),
            ..QuoteStatusReport::new(route, quote_id, Some(symbol), status)
        };
        let status_report = match notice {
            Notice::QuoteRemoved { quote_id, why } => {
                status_report(quote_id, QuoteStatus::Removed, why)
            }
            Notice::QuoteExpired { quote_id } => {
                status_report(quote_id, QuoteStatus::Expired, "ValidUntilTime(62) has passed")
            }
            Notice::RefreshQuote { quote_id } => {
                // A gateway has no message to pass this on in, and FIX 4.2 no status for it.
                if !to.comp_id.is_empty() || self.peers[to.session.0].session.version() == Fix42 {
                    return;
                }
                status_report(quote_id, QuoteStatus::Query, "request for execution")
            }
            Notice::RfqEnded { quote_req_id, quote_id, ending } => {
                let (status, text) = match ending {
                    RfqEnd::Traded => (QuoteStatus::Canceled, "the RFQ has traded"),
                    RfqEnd::Canceled => (QuoteStatus::Canceled, "the requester has ended the RFQ"),
                    RfqEnd::Expired => (QuoteStatus::Expired, "the RFQ has expired"),
                };
                let quote_req_id = Some(quote_req_id);
                QuoteStatusReport {
                    quote_req_id,
                    ..status_report(quote_id.unwrap_or(NO_ID), status, text)
                }
            }
            Notice::RfqOpened { id, side, quantity, expires } => {
                self.send(to.session, msg_type::QUOTE_REQUEST, |w, _| {
                    route.write(w);
                    w.field(tag::QUOTE_REQ_ID, id.0).field(tag::NO_RELATED_SYM, b'1');
                    w.field(tag::SYMBOL, symbol).optional(tag::SIDE, side.map(side_code));
                    w.field(tag::ORDER_QTY, Number::from(quantity));
                    w.field(tag::EXPIRE_TIME, expires);
                });
                return;
            }
            Notice::RfqQuoted { quote_req_id, quote_id, quote } => {
                self.send(to.session, msg_type::QUOTE, |w, _| {
                    route.write(w);
                    w.field(tag::QUOTE_REQ_ID, quote_req_id).field(tag::QUOTE_ID, quote_id);
                    w.field(tag::SYMBOL, symbol);
                    w.optional(tag::BID_PX, quote.bid.map(|bid| Number::from(bid.price)));
                    w.optional(tag::OFFER_PX, quote.offer.map(|offer| Number::from(offer.price)));
                    w.optional(tag::BID_SIZE, quote.bid.map(|bid| Number::from(bid.size)));
                    w.optional(tag::OFFER_SIZE, quote.offer.map(|offer| Number::from(offer.size)));
                });
                return;
            }
        };
        self.quote_status(to.session, &status_report);
    }
}

/// QuoteEntryRejectReason(368), among the values of FIX 4.2.
fn entry_reject_reason(code: RejectCode) -> u32 {
    match code {
        RejectCode::UnknownInstrument => 1,
        RejectCode::MarketClosed | RejectCode::NoReferencePrice => 2,
        RejectCode::Stale => 4,
        RejectCode::InvalidPrice | RejectCode::PriceCollar | RejectCode::TickSize => 8,
        _ => 3,
    }
}

/// QuoteRequestRejectReason(658).
fn rfq_reject_reason(code: RejectCode) -> u32 {
    match code {
        RejectCode::UnknownInstrument => 1,
        RejectCode::MarketClosed => 2,
        RejectCode::MaxQuantity | RejectCode::MaxValue => 3,
        RejectCode::Stale => 4,
        RejectCode::InvalidPrice | RejectCode::PriceCollar | RejectCode::TickSize => 5,
        RejectCode::NotPermitted => 6,
        _ => 99,
    }
}
