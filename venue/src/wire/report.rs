//! Writes the replies. Every field and value exists in the session's version.

use varco_fix::{
    Fault, Message, Now, Timestamp, Value,
    Version::{self, Fix42, Fix44, Fix50Sp2},
    Writer, msg_type, tag,
};
use varco_validator::{Price, Quantity, RejectCode, Side};

use super::{
    NO_ID,
    echo::{Echo, Route},
    read::Fields,
};
use crate::{
    market::{Execution, Notice, Order, Party, Refusal, Reporter, SessionId, State, Terms},
    venue::Peer,
};

/// OrdStatus(39) and ExecType(150) share these values.
const NEW: u8 = b'0';
const PARTIALLY_FILLED: u8 = b'1';
const FILLED: u8 = b'2';
const CANCELED: u8 = b'4';
const REPLACED: u8 = b'5';
const REJECTED: u8 = b'8';
const EXPIRED: u8 = b'C';
const TRADE: u8 = b'F';
const ORDER_STATUS: u8 = b'I';

pub(crate) struct Outbox<'a> {
    pub(crate) peers: &'a mut [Peer],
    pub(crate) now: Now,
}

/// A refused order, or a status request that names none.
pub(super) struct OrderReject<'a> {
    pub(super) echo: Echo<'a>,
    pub(super) cl_ord_id: Option<&'a [u8]>,
    pub(super) quantity: Option<Quantity>,
    pub(super) exec_id: u64,
    pub(super) refusal: &'a Refusal,
}

pub(super) struct CancelReject<'a> {
    pub(super) route: Route<'a>,
    pub(super) cl_ord_id: &'a [u8],
    pub(super) orig_cl_ord_id: Option<&'a [u8]>,
    pub(super) is_cancel: bool,
    pub(super) order: Option<&'a Order>,
    pub(super) refusal: &'a Refusal,
}

impl Reporter for Outbox<'_> {
    fn now(&self) -> Timestamp {
        self.now.utc
    }

    fn report(&mut self, order: &Order, exec_id: u64, execution: Execution) {
        let now = self.now.utc;
        self.send(order.session, msg_type::EXECUTION_REPORT, |w, version| {
            let own_id = &*order.cl_ord_id;
            let (exec_type, cl_ord_id, orig_cl_ord_id) = match execution {
                Execution::New => (NEW, own_id, None),
                Execution::Trade { .. } => (TRADE, own_id, None),
                Execution::Replaced { orig_cl_ord_id } => (REPLACED, own_id, Some(orig_cl_ord_id)),
                Execution::Canceled { cl_ord_id } => (CANCELED, cl_ord_id, Some(own_id)),
                Execution::Eliminated(_) => (CANCELED, own_id, None),
                Execution::Expired => (EXPIRED, own_id, None),
                Execution::Status => (ORDER_STATUS, own_id, None),
            };
            w.raw(&order.echo);
            w.optional(tag::SIDE, order.quoter.as_ref().map(|_| side_code(order.side)));
            w.field(tag::ORDER_ID, order.id.0).field(tag::CL_ORD_ID, cl_ord_id);
            w.optional(tag::ORIG_CL_ORD_ID, orig_cl_ord_id).field(tag::EXEC_ID, exec_id);
            write_status(w, exec_type, ord_status(order), version);
            write_terms(w, &order.terms, version);
            if let Execution::Trade { quantity, price } = execution {
                w.field(tag::LAST_QTY, Number::from(quantity));
                w.field(tag::LAST_PX, Number::from(price));
            }
            w.field(tag::LEAVES_QTY, Number::from(order.leaves_qty()));
            w.field(tag::CUM_QTY, Number::from(order.cum_qty));
            w.field(tag::AVG_PX, Number::from(order.avg_px())).field(tag::TRANSACT_TIME, now);
            if let Execution::Eliminated(why) = execution {
                w.field(tag::TEXT, why);
            }
        });
    }

    fn notify(&mut self, to: &Party, symbol: &[u8], notice: Notice) {
        self.write_notice(to, symbol, notice);
    }
}

impl Outbox<'_> {
    pub(super) fn reject_order(&mut self, to: SessionId, reject: &OrderReject) {
        let (now, code) = (self.now.utc, reject.refusal.code);
        let exec_type = if code == RejectCode::UnknownOrder { ORDER_STATUS } else { REJECTED };
        self.send(to, msg_type::EXECUTION_REPORT, |w, version| {
            w.raw(&reject.echo.encode(None, None)).field(tag::ORDER_ID, NO_ID);
            w.optional(tag::CL_ORD_ID, reject.cl_ord_id).field(tag::EXEC_ID, reject.exec_id);
            write_status(w, exec_type, REJECTED, version);
            w.field(tag::ORD_REJ_REASON, ord_rej_reason(code, version));
            w.optional(tag::ORDER_QTY, reject.quantity.map(Number::from));
            w.field(tag::LEAVES_QTY, b'0').field(tag::CUM_QTY, b'0').field(tag::AVG_PX, b'0');
            w.field(tag::TRANSACT_TIME, now).text(tag::TEXT, &reject.refusal.text);
        });
    }

    pub(super) fn reject_cancel(&mut self, to: SessionId, reject: &CancelReject) {
        let CancelReject { order, refusal, .. } = *reject;
        let now = self.now.utc;
        self.send(to, msg_type::ORDER_CANCEL_REJECT, |w, version| {
            reject.route.write(w);
            match order {
                Some(order) => w.field(tag::ORDER_ID, order.id.0),
                None => w.field(tag::ORDER_ID, NO_ID),
            };
            let orig_cl_ord_id = reject.orig_cl_ord_id.or(order.map(|order| &*order.cl_ord_id));
            w.field(tag::CL_ORD_ID, reject.cl_ord_id);
            w.field(tag::ORIG_CL_ORD_ID, orig_cl_ord_id.unwrap_or(NO_ID));
            w.field(tag::ORD_STATUS, order.map_or(REJECTED, ord_status));
            w.field(tag::CXL_REJ_RESPONSE_TO, if reject.is_cancel { b'1' } else { b'2' });
            w.field(tag::CXL_REJ_REASON, cxl_rej_reason(refusal.code, order, version));
            w.field(tag::TRANSACT_TIME, now).text(tag::TEXT, &refusal.text);
        });
    }

    pub(super) fn reject_type(&mut self, to: SessionId, message: &Message) -> Result<(), Fault> {
        const UNSUPPORTED_MESSAGE_TYPE: u32 = 3;
        let route = Route::read(message)?;
        self.send(to, msg_type::BUSINESS_MESSAGE_REJECT, |w, _| {
            route.write(w);
            w.optional(tag::REF_SEQ_NUM, message.seq_num());
            w.field(tag::REF_MSG_TYPE, message.msg_type());
            w.optional(tag::BUSINESS_REJECT_REF_ID, message.id(tag::CL_ORD_ID).ok().flatten());
            w.field(tag::BUSINESS_REJECT_REASON, UNSUPPORTED_MESSAGE_TYPE);
            w.field(tag::TEXT, "Unsupported Message Type");
        });
        Ok(())
    }

    pub(super) fn send(
        &mut self,
        to: SessionId,
        msg_type: &[u8],
        fields: impl FnOnce(&mut Writer, Version),
    ) {
        let Peer { session, history, .. } = &mut self.peers[to.0];
        let version = session.version();
        session.send(msg_type, history, self.now, |w| fields(w, version));
    }
}

pub(super) fn side_code(side: Side) -> u8 {
    if side == Side::Buy { b'1' } else { b'2' }
}

fn ord_status(order: &Order) -> u8 {
    match order.state {
        State::Filled => FILLED,
        State::Canceled => CANCELED,
        State::Expired => EXPIRED,
        State::Unelected | State::Held | State::Working if order.cum_qty > Quantity::ZERO => {
            PARTIALLY_FILLED
        }
        State::Unelected | State::Held | State::Working => NEW,
    }
}

/// In FIX 4.2 the ExecType of a fill or a status report is the OrdStatus, which can be "replaced".
fn write_status(w: &mut Writer, exec_type: u8, ord_status: u8, version: Version) {
    let (trans_type, exec_type, ord_status) = match (version, exec_type, ord_status) {
        (Fix44 | Fix50Sp2, ..) => (None, exec_type, ord_status),
        (Fix42, ORDER_STATUS, _) => (Some(b'3'), ord_status, ord_status),
        (Fix42, TRADE, _) => (Some(b'0'), ord_status, ord_status),
        (Fix42, REPLACED, NEW) => (Some(b'0'), REPLACED, REPLACED),
        (Fix42, ..) => (Some(b'0'), exec_type, ord_status),
    };
    w.optional(tag::EXEC_TRANS_TYPE, trans_type);
    w.field(tag::EXEC_TYPE, exec_type).field(tag::ORD_STATUS, ord_status);
}

fn write_terms(w: &mut Writer, terms: &Terms, version: Version) {
    let display_tag = if version == Fix50Sp2 { tag::DISPLAY_QTY } else { tag::MAX_FLOOR };
    w.field(tag::ORDER_QTY, Number::from(terms.quantity))
        .field(tag::ORD_TYPE, terms.ord_type as u8)
        .optional(tag::PRICE, terms.price.map(Number::from))
        .optional(tag::STOP_PX, terms.stop_price.map(Number::from))
        .optional(display_tag, terms.display.map(Number::from))
        .field(tag::TIME_IN_FORCE, terms.time_in_force as u8)
        .optional(tag::EXPIRE_DATE, terms.expire_date.as_ref().map(<[u8; 8]>::as_slice))
        .optional(tag::EXPIRE_TIME, terms.expire_time);
}

fn ord_rej_reason(code: RejectCode, version: Version) -> u32 {
    match (code, version) {
        (RejectCode::UnknownInstrument, _) => 1,
        (RejectCode::MarketClosed, _) => 2,
        (RejectCode::MaxQuantity | RejectCode::MaxValue, _) => 3,
        (RejectCode::UnknownOrder, _) => 5,
        (RejectCode::DuplicateId, _) => 6,
        (RejectCode::Stale, _) => 8,
        (_, Fix42) => 0,
        (RejectCode::Unsupported, _) => 11,
        (RejectCode::LotSize | RejectCode::Iceberg, _) => 13,
        (RejectCode::PriceCollar, Fix50Sp2) => 16,
        (RejectCode::TickSize, Fix50Sp2) => 18,
        _ => 99,
    }
}

fn cxl_rej_reason(code: RejectCode, order: Option<&Order>, version: Version) -> u32 {
    match (order, code, version) {
        (None, ..) => 1,
        (Some(order), ..) if !order.is_open() => 0,
        (.., Fix42) => 2,
        (_, RejectCode::DuplicateId, _) => 6,
        _ => 99,
    }
}

/// A price or a quantity, written without the cost of `fmt`.
pub(super) struct Number<const DECIMALS: u32>(i64);

impl From<Price> for Number<{ Price::DECIMALS }> {
    fn from(price: Price) -> Self {
        Self(price.raw())
    }
}

impl From<Quantity> for Number<{ Quantity::DECIMALS }> {
    fn from(quantity: Quantity) -> Self {
        Self(quantity.raw())
    }
}

impl<const DECIMALS: u32> Value for Number<DECIMALS> {
    fn write(self, buffer: &mut Vec<u8>) {
        let (magnitude, one) = (self.0.unsigned_abs(), 10_u64.pow(DECIMALS));
        if self.0 < 0 {
            buffer.push(b'-');
        }
        (magnitude / one).write(buffer);
        if magnitude % one != 0 {
            // The leading 1 keeps the fraction's own leading zeros, and then becomes the point.
            let point = buffer.len();
            (one + magnitude % one).write(buffer);
            buffer[point] = b'.';
            while buffer.last() == Some(&b'0') {
                buffer.pop();
            }
        }
    }
}
