//! What a member asks for, and the rules read a second time, with no help from the validator.

use fastrand::Rng;
use varco_config::{Member, Role};
use varco_fix::{Message, Now, Tag, Writer, msg_type, tag};
use varco_validator::Quantity;

use super::{
    peer::text,
    plan::{STATIC_CENTS, SYMBOLS, pick},
};

/// A custom field that tells the venue which request of which member it has been sent.
pub(super) const ORIGIN_TAG: Tag = 5001;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    New,
    Cancel,
    Replace,
    MassCancel,
}

impl Kind {
    pub(super) fn msg_type(self) -> &'static [u8] {
        match self {
            Self::New => msg_type::NEW_ORDER_SINGLE,
            Self::Cancel => msg_type::ORDER_CANCEL_REQUEST,
            Self::Replace => msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            Self::MassCancel => msg_type::ORDER_MASS_CANCEL_REQUEST,
        }
    }
}

/// A member, and its ClOrdID. All members count from 0, so their ClOrdIDs collide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Origin {
    pub(super) member: usize,
    pub(super) number: usize,
}

impl Origin {
    /// `None` for a gateway cancel.
    pub(super) fn of(message: &Message) -> Option<Self> {
        let (member, number) = text(message, ORIGIN_TAG).split_once('/')?;
        Some(Self { member: member.parse().ok()?, number: number.parse().ok()? })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Terms {
    pub(super) symbol: &'static str,
    pub(super) side: u8,
    pub(super) quantity: u64,
    pub(super) cents: u64,
    pub(super) good_till_cancel: bool,
}

impl Terms {
    /// Mostly lawful, and otherwise at a limit or just past it.
    pub(super) fn draw(rng: &mut Rng) -> Self {
        let (symbol, side) = (pick(rng, &SYMBOLS), pick(rng, b"12"));
        let (quantity, good_till_cancel) = (10 * rng.u64(1..15), rng.bool());
        let mut terms = Self { symbol, side, quantity, cents: STATIC_CENTS, good_till_cancel };
        match rng.u8(..20) {
            0 | 1 => terms.cents = pick(rng, &[8995, 9000, 11_000, 11_005, 10_001]),
            2 | 3 => terms.quantity = pick(rng, &[0, 15, 150, 160, 1000, 1010]),
            4 => terms.symbol = "NOSUCH",
            _ => terms.cents = 5 * rng.u64(1900..2100),
        }
        terms
    }

    /// The reject code of a rule that these terms break.
    pub(super) fn breach(&self, member: &Member) -> Option<&'static str> {
        let own_limit = member.max_qty.map(|max| (max.raw() / Quantity::ONE.raw()) as u64);
        [
            (member.role == Role::Supervisor, "NOT_PERMITTED"),
            (!SYMBOLS.contains(&self.symbol), "UNKNOWN_INSTRUMENT"),
            (!(9000..=11_000).contains(&self.cents), "PRICE_COLLAR"),
            (!self.cents.is_multiple_of(5), "TICK_SIZE"),
            (self.quantity == 0 || !self.quantity.is_multiple_of(10), "LOT_SIZE"),
            (self.quantity > own_limit.unwrap_or(1000), "MAX_QUANTITY"),
        ]
        .into_iter()
        .find_map(|(broken, code)| broken.then_some(code))
    }

    pub(super) fn are_in(&self, message: &Message) -> bool {
        text(message, tag::SYMBOL) == self.symbol
            && message.get(tag::SIDE) == Some(&[self.side])
            && message.number(tag::ORDER_QTY) == Ok(self.quantity)
            && text(message, tag::PRICE) == price(self.cents)
    }
}

pub(super) fn price(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

#[derive(Clone, Debug)]
pub(super) struct Request {
    pub(super) kind: Kind,
    pub(super) terms: Terms,
    /// The ClOrdID that a cancel or replace names, and perhaps an OrderID, which may be anyone's.
    pub(super) target: Option<(usize, Option<usize>)>,
    pub(super) times_sent: u32,
    pub(super) answered: bool,
    /// The gateway has told the member, in a report of its own, that this order is closed.
    pub(super) closed_by_gateway: bool,
    /// The gateway has rejected it, which tells the member that the venue never had it.
    pub(super) refused: bool,
    pub(super) forwarded: bool,
    pub(super) is_rejected_by_venue: bool,
}

impl Request {
    pub(super) fn new(kind: Kind, terms: Terms, target: Option<(usize, Option<usize>)>) -> Self {
        Self {
            kind,
            terms,
            target,
            times_sent: 0,
            answered: false,
            closed_by_gateway: false,
            refused: false,
            forwarded: false,
            is_rejected_by_venue: false,
        }
    }

    pub(super) fn write(&self, w: &mut Writer, origin: Origin, account: &str, now: Now) {
        w.field(tag::CL_ORD_ID, origin.number as u64).field(tag::TRANSACT_TIME, now.utc);
        w.text(ORIGIN_TAG, format_args!("{}/{}", origin.member, origin.number));
        if self.kind == Kind::MassCancel {
            w.field(tag::MASS_CANCEL_REQUEST_TYPE, b'7');
            return;
        }
        if let Some((name, order_id)) = self.target {
            w.field(tag::ORIG_CL_ORD_ID, name as u64);
            w.optional(tag::ORDER_ID, order_id.map(|order_id| order_id as u64));
        }
        let Terms { symbol, side, quantity, cents, good_till_cancel } = self.terms;
        w.field(tag::ACCOUNT, account).field(tag::SYMBOL, symbol).field(tag::SIDE, side);
        w.field(tag::ORDER_QTY, quantity);
        if self.kind != Kind::Cancel {
            w.field(tag::ORD_TYPE, b'2').field(tag::PRICE, price(cents).as_str());
            w.field(tag::TIME_IN_FORCE, if good_till_cancel { b'1' } else { b'0' });
        }
    }
}
