//! The rejects and reports that the gateway writes itself.

use smallvec::SmallVec;
use varco_fix::{Message, SeqNum, Tag, Version, Writer, msg_type, tag};
use varco_validator::{Price, Quantity, RejectCode};

use super::{
    Engine,
    dialect::{NO_ORDER_ID, NO_SYMBOL, character, side_for, status},
    ledger::{Order, RequestId, RequestKind, SessionId, WireId},
    reasons,
    refusal::{BusinessReason, Refusal},
};

pub(super) type Name = SmallVec<[u8; 48]>;

/// What a report says of an order that the venue does not have.
#[derive(Default)]
pub(super) struct Particulars {
    pub(super) cl_ord_id: Name,
    pub(super) side: u8,
    pub(super) quantity: Option<Quantity>,
    symbol: Name,
    price: Option<Price>,
    account: Option<Name>,
    cross_id: Option<Name>,
}

impl Particulars {
    pub(super) fn of_message(order: &Message) -> Self {
        let name = |tag: Tag| order.get(tag).map(Name::from_slice);
        Self {
            cl_ord_id: name(tag::CL_ORD_ID).unwrap_or_default(),
            side: character(order, tag::SIDE).unwrap_or(b'1'),
            quantity: order.get(tag::ORDER_QTY).and_then(|text| Quantity::parse(text).ok()),
            symbol: name(tag::SYMBOL).unwrap_or_else(|| NO_SYMBOL.into()),
            price: order.get(tag::PRICE).and_then(|text| Price::parse(text).ok()),
            account: name(tag::ACCOUNT),
            cross_id: name(tag::CROSS_ID).filter(|_| order.msg_type() == msg_type::NEW_ORDER_CROSS),
        }
    }
}

/// How an order that the venue does not have came to its end.
#[derive(Clone, Copy)]
pub(super) enum Fate<'a> {
    /// With no code, it was the venue that refused.
    Rejected(Option<RejectCode>, &'a str),
    /// By a session's cancel under this ClOrdID, or else by the gateway.
    Cancelled(Option<(SessionId, &'a [u8])>),
}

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
    /// Answers a member's message with the reject that fits it.
    #[cold]
    pub(super) fn refuse(&mut self, member: SessionId, message: &Message, refusal: &Refusal) {
        self.note(member, message);
        self.count_refusal(member, message, refusal);
        match refusal {
            Refusal::Fault(fault) => {
                let (session, now) = (&mut self.links[member.index()].session, self.books.now);
                session.reject(message, *fault, &mut self.books.store(member), now);
                self.touch(member);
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
            order: self.find_target(member, request).ok(),
            is_replace: request.msg_type() == msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            code: Some(code),
            text,
        };
        self.reject_cancel(member, &reject);
    }

    pub(super) fn reject_cancel(&mut self, member: SessionId, reject: &CancelReject) {
        self.reply(member, msg_type::ORDER_CANCEL_REJECT, |engine, w| {
            let order = reject.order.and_then(|order| engine.ledger().order(order));
            let order_id = order.map(|order| order.order_id.as_slice()).filter(|id| !id.is_empty());
            let current = order.and_then(|order| engine.ledger().requests.name(order.current));
            let reason = reasons::cxl_rej_reason(reject.code, engine.session(member).version());
            w.field(tag::ORDER_ID, order_id.unwrap_or(NO_ORDER_ID))
                .field(tag::CL_ORD_ID, reject.cl_ord_id)
                .field(
                    tag::ORIG_CL_ORD_ID,
                    reject.orig_cl_ord_id.or(current).unwrap_or(NO_ORDER_ID),
                )
                .field(tag::ORD_STATUS, order.map_or(status::REJECTED, Order::status))
                .field(tag::CXL_REJ_RESPONSE_TO, if reject.is_replace { b'2' } else { b'1' })
                .field(tag::CXL_REJ_REASON, reason)
                .field(tag::TRANSACT_TIME, engine.now().utc)
                .text(tag::TEXT, reject.text);
        });
    }

    /// Reports on an order that is in no table: one report, or one for each side of a cross.
    pub(super) fn report_on_message(&mut self, member: SessionId, order: &Message, fate: Fate) {
        let mut particulars = Particulars::of_message(order);
        if order.msg_type() != msg_type::NEW_ORDER_CROSS {
            return self.report_own(member, &particulars, fate);
        }
        for side in super::member::read_sides(order).unwrap_or_default() {
            particulars.cl_ord_id = side.cl_ord_id.into();
            (particulars.side, particulars.quantity) = (side.side, Some(side.quantity));
            self.report_own(member, &particulars, fate);
        }
    }

    /// Reports on an open order that never reached the venue's book.
    pub(super) fn report_on_order(&mut self, id: RequestId, fate: Fate) {
        let Some(order) = self.ledger().order(id) else { return };
        let requests = &self.ledger().requests;
        let cross = RequestId(requests.siblings(order.id).start);
        let particulars = Particulars {
            cl_ord_id: requests.name(order.id).unwrap_or_default().into(),
            side: order.side,
            quantity: Some(order.terms.quantity),
            symbol: self.symbol_of(order).into(),
            cross_id: requests.name(cross).filter(|_| cross != order.id).map(Name::from_slice),
            ..Particulars::default()
        };
        self.report_own(order.owner, &particulars, fate);
    }

    pub(super) fn symbol_of(&self, order: &Order) -> &[u8] {
        match self.ledger().requests.get(order.id).map(|request| request.kind) {
            Some(RequestKind::Multileg) => NO_SYMBOL,
            _ => self.ledger().listings.symbol(order.listing),
        }
    }

    /// An ExecID or a report's ID that no other has had.
    pub(super) fn next_own_id(&mut self) -> WireId {
        self.own_reports += 1;
        WireId::new(self.ledger().runs.current(), self.own_reports)
    }

    fn report_own(&mut self, owner: SessionId, order: &Particulars, fate: Fate) {
        let exec_id = self.next_own_id();
        let (status, cancel) = match fate {
            Fate::Rejected(..) => (status::REJECTED, None),
            Fate::Cancelled(cancel) => (status::CANCELED, cancel),
        };
        self.publish(owner, cancel.map(|(asker, _)| asker), |engine, w, audience| {
            let is_fix42 = audience.version == Version::Fix42;
            w.field(tag::ORDER_ID, NO_ORDER_ID);
            match cancel.filter(|_| audience.solicited) {
                Some((_, id)) => {
                    w.field(tag::CL_ORD_ID, id).field(tag::ORIG_CL_ORD_ID, &*order.cl_ord_id)
                }
                None => w.field(tag::CL_ORD_ID, &*order.cl_ord_id),
            };
            w.optional(tag::CROSS_ID, order.cross_id.as_deref().filter(|_| !is_fix42))
                .field(tag::EXEC_ID, exec_id)
                .optional(tag::EXEC_TRANS_TYPE, is_fix42.then_some(b'0'))
                .field(tag::EXEC_TYPE, status)
                .field(tag::ORD_STATUS, status);
            write_particulars(w, order, audience.version);
            w.field(tag::TRANSACT_TIME, engine.now().utc);
            if let Fate::Rejected(code, text) = fate {
                w.field(tag::ORD_REJ_REASON, reasons::ord_rej_reason(code, audience.version));
                w.text(tag::TEXT, text);
            }
        });
    }
}

fn write_particulars(w: &mut Writer, order: &Particulars, version: Version) {
    w.optional(tag::ACCOUNT, order.account.as_deref());
    w.field(tag::SYMBOL, &*order.symbol).field(tag::SIDE, side_for(version, order.side));
    if let Some(quantity) = order.quantity {
        w.text(tag::ORDER_QTY, quantity);
    }
    if let Some(price) = order.price {
        w.text(tag::PRICE, price);
    }
    w.field(tag::LEAVES_QTY, b'0').field(tag::CUM_QTY, b'0').field(tag::AVG_PX, b'0');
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
        _ => tag::CL_ORD_ID,
    })
}
