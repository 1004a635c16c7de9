//! Puts Optiq's messages into standard FIX.

use std::{fmt::Write, iter::successors};

use arrayvec::ArrayString;
use jiff::{civil::Date, tz::Offset};
use varco_fix::{Message, Printable, Tag, Version, Writer, msg_type, tag};
use varco_validator::RejectCode;

use super::{BOOK_IN_TIME, ERROR_CODE, events::Event, request_in, scale::Scaled};
use crate::engine::{
    ledger::{ExecKey, Order, RequestId, VenueChange, WireId},
    orders::only,
    reasons::{OTHER, cxl_rej_reason, ord_rej_reason},
    upstream::dialect::{
        Reading, Venue,
        read::number,
        standard_report::{
            Listed, Reason, copy_fields, encode_standard, translate_reject, write_transact_time,
        },
        terms::LocalMktDate,
    },
    versions::{character, exec_type, status},
};

const INSTRUMENT_SYNCHRONIZATION_LIST: &[u8] = b"U50";
const SYNCHRONIZATION_TIME: &[u8] = b"U51";
const CLEAR_BOOK: &[u8] = b"U75";
const USER_NOTIFICATION: &[u8] = b"CB";

const EVENT_TIMES: [Tag; 2] = [tag::TRANSACT_TIME, BOOK_IN_TIME];
/// Trades are kept until the end of the next trading day, which may follow a long weekend.
const DAYS_FOR_A_BUST: usize = 7;

const REGULATORY_TRADE_ID: Tag = 1903;
/// ErrorCode(9955).
const UNKNOWN_ORDER: u32 = 2101;
/// SessionRejectReason(373).
const TYPE_NOT_ALLOWED: u32 = 28;
const INVALID_MSG_TYPE: u32 = 11;
const REJECT_REASONS: [(u32, &str); 6] = [
    (23, "a gap fill is awaited"),
    (24, "PossDupFlag is not allowed"),
    (25, "its message rate is exceeded, and its queue is full"),
    (26, "its message rate is exceeded"),
    (27, "it is busy"),
    (TYPE_NOT_ALLOWED, "this logical access may not send that type of message"),
];

pub(in super::super) fn translate(
    venue: Venue,
    message: &Message,
    own_id: WireId,
    into: &mut Vec<u8>,
) -> Reading {
    let kind = message.msg_type();
    match kind {
        msg_type::EXECUTION_REPORT => return Report::find(venue, message).translate(own_id, into),
        msg_type::ORDER_CANCEL_REJECT => {
            let report = Report::find(venue, message);
            encode_standard(into, kind, message, |w| report.write_cancel_reject(w));
        }
        msg_type::REJECT => translate_reject(into, message, &REJECT_REASONS, |reason| {
            if reason == TYPE_NOT_ALLOWED { INVALID_MSG_TYPE } else { reason }
        }),
        SYNCHRONIZATION_TIME => return Reading::Failover,
        CLEAR_BOOK => return Reading::BookCleared,
        USER_NOTIFICATION => return Reading::Notice,
        INSTRUMENT_SYNCHRONIZATION_LIST => return Reading::Routine,
        _ => return Reading::Other,
    }
    Reading::Translated(None)
}

/// An ExecutionReport or an OrderCancelReject, and what it seems to be on. Routing has the last
/// word on that.
struct Report<'a> {
    venue: Venue<'a>,
    message: &'a Message<'a>,
    /// By ClOrdID and by OrigClOrdID.
    named: [Option<RequestId>; 2],
    order_id: Option<&'a [u8]>,
    order: Option<&'a Order>,
    listed: Option<Listed<'a>>,
}

impl<'a> Report<'a> {
    fn find(venue: Venue<'a>, message: &'a Message<'a>) -> Self {
        let ledger = venue.ledger;
        let named =
            [tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID].map(|tag| request_in(ledger, message, tag));
        let [order_id, venue_id] =
            [tag::ORDER_ID, tag::SECURITY_ID].map(|tag| digits(message, tag));
        // An OrderID is unique only within its instrument.
        let by_order_id = || {
            let is_in_it = |order: &&Order| {
                venue_id.is_none_or(|id| id == venue.terms_of(order).instrument.id)
            };
            only(ledger.orders.by_order_id(venue.id, order_id?).filter(is_in_it))
        };
        let order = named.into_iter().find_map(|id| ledger.order(id?)).or_else(by_order_id);
        Self { venue, message, named, order_id, order, listed: venue.listed(venue_id, order) }
    }

    fn translate(&self, own_id: WireId, into: &mut Vec<u8>) -> Reading {
        let event = Event::read(self.message);
        if event.exec_type == status::REJECTED && self.refuses_only_a_status_request() {
            return Reading::Other;
        }
        if event.exec_type == exec_type::TRADE && self.is_counted_trade() {
            return Reading::Routine;
        }
        encode_standard(into, msg_type::EXECUTION_REPORT, self.message, |w| {
            self.write_identifiers(event.exec_type, w);
            self.write_exec_ids(event.exec_type, own_id, w);
            self.write_event(&event, w);
            self.write_terms(w);
            self.write_figures(&event, w);
        });
        Reading::Translated(self.order.map(|order| order.id).zip(event.change))
    }

    /// Taken for a refusal of the order, it would end one that is live.
    fn refuses_only_a_status_request(&self) -> bool {
        let is_on_a_request = character(self.message, tag::ORD_STATUS) != Some(status::REJECTED)
            || self.message.get(tag::MASS_STATUS_REQ_ID).is_some();
        is_on_a_request && self.message.get(tag::CL_ORD_ID).is_none() && !self.is_unknown_order()
    }

    /// After a bust the venue's CumQty is not used, and it is what would show a copy for what it is.
    fn is_counted_trade(&self) -> bool {
        self.has_had_bust()
            && self.trade_id(tag::EXEC_ID, self.date()).is_some_and(|id| self.is_known_trade(&id))
    }

    fn is_known_trade(&self, exec_id: &str) -> bool {
        let key = self.order.map(|order| ExecKey::on_order(order.id, exec_id.as_bytes()));
        key.is_some_and(|key| self.venue.ledger.trades.get(key).is_some())
    }

    /// The order's first ClOrdID is all that the venue knows it by. It goes as OrigClOrdID, which
    /// leads to the order, unless it names the request that the report answers.
    fn write_identifiers(&self, exec_type: u8, w: &mut Writer) {
        let [named, original] = self.named;
        let is_first =
            |id| self.order.is_some_and(|order| order.id == id && order.state.current != id);
        let answered = named.filter(|&id| !is_first(id) && exec_type != exec_type::ORDER_STATUS);
        let conflicts = |&id: &RequestId| self.order.is_none_or(|order| order.id != id);
        let original =
            if answered.is_some() { original.filter(conflicts) } else { named.or(original) };
        let wire_id = |id| self.venue.ledger.runs.wire_id(id);
        w.optional(tag::CL_ORD_ID, answered.map(wire_id));
        w.optional(tag::ORIG_CL_ORD_ID, original.map(wire_id));
        w.optional(tag::ORDER_ID, self.order_id);
    }

    fn write_exec_ids(&self, exec_type: u8, own_id: WireId, w: &mut Writer) {
        let trade = match exec_type {
            exec_type::TRADE => self.trade_id(tag::EXEC_ID, self.date()),
            exec_type::TRADE_CANCEL => self.bust_trade_id(),
            _ => None,
        };
        match (exec_type, trade) {
            (exec_type::TRADE, Some(trade)) => _ = w.text(tag::EXEC_ID, trade),
            (_, Some(bust)) => {
                w.text(tag::EXEC_ID, format_args!("{bust}-X")).text(tag::EXEC_REF_ID, bust);
            }
            (exec_type::ORDER_STATUS, None) => {}
            (_, None) => _ = w.field(tag::EXEC_ID, own_id),
        }
        w.optional(tag::TRD_MATCH_ID, self.message.get(REGULATORY_TRADE_ID));
    }

    /// The venue's is unique only within a day and an instrument, and both sides have the same.
    fn trade_id(&self, tag: Tag, date: Date) -> Option<ArrayString<64>> {
        let number = Printable(digits(self.message, tag).filter(|&number| number != b"NA")?);
        let venue_id = Printable(self.listed.map(|listed| listed.at_venue.id).unwrap_or_default());
        let side = if self.side() == Some(b'1') { 'B' } else { 'S' };
        let mut id = ArrayString::new();
        write!(id, "{}-{venue_id}-{number}-{side}", LocalMktDate(date)).ok().map(|()| id)
    }

    /// A bust does not say on which day its trade was, so it is the order's latest with that number.
    fn bust_trade_id(&self) -> Option<ArrayString<64>> {
        let on = |date| self.trade_id(tag::EXEC_REF_ID, date).or(self.trade_id(tag::EXEC_ID, date));
        let dates = successors(Some(self.date()), |date| date.yesterday().ok());
        let mut ids = dates.take(DAYS_FOR_A_BUST).filter_map(on);
        ids.find(|id| self.is_known_trade(id)).or_else(|| on(self.date()))
    }

    /// The report's own, so that a copy that comes after midnight has the same.
    fn date(&self) -> Date {
        let time = EVENT_TIMES.iter().find_map(|&tag| self.message.timestamp(tag).ok());
        Offset::UTC.to_datetime(time.unwrap_or(self.venue.now).into()).date()
    }

    fn write_event(&self, event: &Event, w: &mut Writer) {
        w.field(tag::EXEC_TYPE, event.exec_type).optional(tag::ORD_STATUS, event.status);
        w.optional(
            tag::EXEC_RESTATEMENT_REASON,
            (event.exec_type == exec_type::RESTATED).then_some(OTHER),
        );
        if event.exec_type == status::REJECTED {
            w.field(tag::ORD_REJ_REASON, ord_rej_reason(self.reject_code(), Version::Fix50Sp2));
            self.write_error(w);
        } else {
            w.optional(tag::TEXT, event.text);
        }
        write_transact_time(w, self.message, &EVENT_TIMES);
    }

    /// As the member gave them, and not in the venue's values.
    fn write_terms(&self, w: &mut Writer) {
        self.venue.write_instrument(w, self.listed, self.message);
        w.optional(tag::SIDE, self.side());
        let Some(order) = self.order else { return };
        let answered = self.named[0].and_then(|request| self.venue.ledger.venue_terms(request));
        let in_force = || self.venue.ledger.venue_terms(order.state.current);
        if let Some(terms) = answered.or_else(in_force) {
            w.optional(tag::ORD_TYPE, terms.ord_type);
            w.optional(tag::TIME_IN_FORCE, terms.validity.time_in_force);
            w.optional(tag::ACCOUNT, terms.passed(tag::ACCOUNT));
        }
    }

    /// With no instrument there is no scale, and so no figure. The ledger fills in those left out.
    fn write_figures(&self, event: &Event, w: &mut Writer) {
        let Some(Listed { at_venue, .. }) = self.listed else { return };
        // With no ExecID of the venue's, nothing else would keep an old copy from counting again.
        if event.exec_type == exec_type::RESTATED && self.message.flag(tag::POSS_RESEND) {
            return;
        }
        let mut write = |tag, decimals| {
            if let Some(figure) = Scaled::read(self.message, tag, decimals) {
                w.text(tag, figure);
            }
        };
        write(tag::PRICE, at_venue.price_decimals);
        write(tag::LAST_PX, at_venue.price_decimals);
        write(tag::ORDER_QTY, at_venue.quantity_decimals);
        write(tag::LAST_QTY, at_venue.quantity_decimals);
        // Whether the venue takes a bust trade out of its CumQty is not known.
        if !self.has_had_bust() && event.change != Some(VenueChange::TradeBust) {
            write(tag::CUM_QTY, at_venue.quantity_decimals);
        }
        // The venue's LeavesQty on an order that has ended is what was taken from the book.
        if event.has_ended {
            w.field(tag::LEAVES_QTY, 0_u32);
        } else {
            write(tag::LEAVES_QTY, at_venue.quantity_decimals);
        }
    }

    /// The venue's OrdStatus here is Rejected whatever the order's state, and is left out.
    fn write_cancel_reject(&self, w: &mut Writer) {
        self.write_identifiers(status::REJECTED, w);
        if let (None, Some(order)) = (self.named[0].or(self.named[1]), self.order) {
            w.field(tag::ORIG_CL_ORD_ID, self.venue.ledger.runs.wire_id(order.id));
        }
        copy_fields(w, self.message, &[tag::CXL_REJ_RESPONSE_TO]);
        w.field(tag::CXL_REJ_REASON, cxl_rej_reason(self.reject_code(), Version::Fix50Sp2));
        self.write_error(w);
    }

    /// The venue gives no text. A code's first digit is all that its public documents explain.
    fn write_error(&self, w: &mut Writer) {
        let words = number(self.message, ERROR_CODE).and_then(|code| match code {
            UNKNOWN_ORDER => Some("The venue does not know the order"),
            1000..2000 => Some("The venue finds the request inconsistent"),
            2000..3000 => Some("The venue forbids the request"),
            3000..4000 => Some("The venue finds a value invalid"),
            4000..5000 => Some("The venue finds a field missing"),
            5000..6000 => Some("The venue has had a failure"),
            _ => None,
        });
        let code = digits(self.message, ERROR_CODE);
        w.text(tag::TEXT, Reason { code, words: words.map(str::as_bytes) });
    }

    fn side(&self) -> Option<u8> {
        self.order.map(|order| order.side).or(character(self.message, tag::SIDE))
    }

    fn is_unknown_order(&self) -> bool {
        number(self.message, ERROR_CODE) == Some(UNKNOWN_ORDER)
    }

    fn reject_code(&self) -> Option<RejectCode> {
        self.is_unknown_order().then_some(RejectCode::UnknownOrder)
    }

    fn has_had_bust(&self) -> bool {
        self.order
            .is_some_and(|order| self.venue.ledger.has_venue_change(order, VenueChange::TradeBust))
    }
}

/// An identifier without the leading zeros that the venue may give it. Zero is none.
fn digits<'a>(message: &Message<'a>, tag: Tag) -> Option<&'a [u8]> {
    let given = message.get(tag)?;
    given.iter().position(|&digit| digit != b'0').map(|start| &given[start..])
}
