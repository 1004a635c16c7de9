//! The requests that the tools send.

use varco_fix::{Timestamp, Version, Writer, msg_type, tag};
use varco_validator::{Price, Quantity, Side};

use crate::{Gateway, extra_fields::write_fields};

const LIMIT: u8 = b'2';
const DAY: u8 = b'0';
const IMMEDIATE_OR_CANCEL: u8 = b'3';
const AUTOMATED: u8 = b'1';
const ONE_INSTRUMENT: u8 = b'1';

/// ClOrdIDs that no other run shares, since a gateway takes each only once a day.
pub(crate) struct ClOrdIds {
    prefix: String,
}

impl ClOrdIds {
    pub(crate) fn fresh() -> Self {
        Self { prefix: (0..9).map(|_| fastrand::digit(36)).chain(['-']).collect() }
    }

    pub(crate) fn format(&self, number: u64) -> String {
        format!("{}{number}", self.prefix)
    }

    /// The number in `id`, if it has this run's prefix.
    pub(crate) fn number(&self, id: &[u8]) -> Option<u64> {
        str::from_utf8(id.strip_prefix(self.prefix.as_bytes())?).ok()?.parse().ok()
    }
}

/// A limit order.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a> {
    pub(crate) symbol: &'a str,
    pub(crate) side: Side,
    pub(crate) price: Price,
    pub(crate) quantity: Quantity,
}

/// How a cancel or an amendment names its order.
#[derive(Clone, Default)]
pub(crate) struct OrderRef {
    pub(crate) cl_ord_id: String,
    pub(crate) order_id: Option<String>,
    /// The CompID that entered it, for a supervisor.
    pub(crate) owner: Option<String>,
}

#[derive(Clone, Copy)]
pub(crate) enum Request<'a> {
    DayOrder,
    /// Leaves nothing on the book.
    ImmediateOrder,
    Amend(&'a OrderRef),
    Cancel(&'a OrderRef),
    /// Cancels every order in the instrument.
    MassCancel,
}

impl Request<'_> {
    pub(crate) fn msg_type(self) -> &'static [u8] {
        match self {
            Self::DayOrder | Self::ImmediateOrder => msg_type::NEW_ORDER_SINGLE,
            Self::Amend(_) => msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            Self::Cancel(_) => msg_type::ORDER_CANCEL_REQUEST,
            Self::MassCancel => msg_type::ORDER_MASS_CANCEL_REQUEST,
        }
    }

    pub(crate) fn write(
        self,
        w: &mut Writer<'_>,
        cl_ord_id: &str,
        terms: Terms<'_>,
        gateway: &Gateway,
        now: Timestamp,
    ) {
        let extra = gateway.extra_fields.of(self.msg_type());
        let lacks = |tag| extra.iter().all(|field| field.tag != tag);
        write_fields(w, extra, tag::is_header);
        if let Self::Amend(order) | Self::Cancel(order) = self {
            let owner = order.owner.as_deref().filter(|_| lacks(tag::ON_BEHALF_OF_COMP_ID));
            w.optional(tag::ON_BEHALF_OF_COMP_ID, owner)
                .optional(tag::ORDER_ID, order.order_id.as_deref())
                .field(tag::ORIG_CL_ORD_ID, order.cl_ord_id.as_str());
        }
        w.field(tag::CL_ORD_ID, cl_ord_id);
        write_fields(w, extra, |tag| !tag::is_header(tag));
        w.text(tag::SYMBOL, terms.symbol);
        w.field(tag::TRANSACT_TIME, now.with_precision(gateway.precision));
        if let Self::MassCancel = self {
            w.field(tag::MASS_CANCEL_REQUEST_TYPE, ONE_INSTRUMENT);
            return;
        }
        w.field(tag::SIDE, if terms.side == Side::Buy { b'1' } else { b'2' });
        w.text(tag::ORDER_QTY, terms.quantity);
        let time_in_force = match self {
            Self::Cancel(_) => return,
            Self::ImmediateOrder => IMMEDIATE_OR_CANCEL,
            _ => DAY,
        };
        let needs_handl_inst = gateway.version == Version::Fix42 && lacks(tag::HANDL_INST);
        w.optional(tag::HANDL_INST, needs_handl_inst.then_some(AUTOMATED))
            .field(tag::ORD_TYPE, LIMIT)
            .text(tag::PRICE, terms.price)
            .optional(tag::TIME_IN_FORCE, lacks(tag::TIME_IN_FORCE).then_some(time_in_force));
    }
}
