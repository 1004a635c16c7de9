//! Which of a member's fields go to the venue as they came, and what the gateway writes in place of
//! the others.

use varco_fix::{Message, Tag, Version, Writer, tag};

use crate::engine::{
    ledger::{Ledger, SessionId},
    versions::{BodyFilter, NO_SYMBOL, display_tag},
};

/// HandlInst(21): automated, with no broker's intervention.
const AUTOMATED_EXECUTION: u8 = b'1';

/// The versions that a request comes in and goes out in.
#[derive(Clone, Copy)]
pub(super) struct Versions {
    pub(super) member: Version,
    pub(super) venue: Version,
}

/// The header fields that say whose order it is. A member cannot set OnBehalfOfCompID itself.
#[inline(always)]
pub(super) fn write_origin(w: &mut Writer, ledger: &Ledger, owner: SessionId, request: &Message) {
    w.field(tag::ON_BEHALF_OF_COMP_ID, ledger.comp_id(owner))
        .optional(tag::ON_BEHALF_OF_SUB_ID, request.get(tag::SENDER_SUB_ID))
        .optional(tag::TARGET_SUB_ID, request.get(tag::TARGET_SUB_ID))
        .optional(tag::MESSAGE_ENCODING, request.get(tag::MESSAGE_ENCODING));
}

/// Whether a field goes upstream as it came. Identifiers that the venue looks orders up by do
/// not: the gateway writes its own, so that none can name another firm's order.
pub(super) fn passes(tag: Tag) -> bool {
    const ORDER_REFERENCES: [Tag; 6] = [
        tag::CL_ORD_ID,
        tag::ORIG_CL_ORD_ID,
        tag::ORDER_ID,
        tag::SECONDARY_ORDER_ID,
        tag::CROSS_ID,
        tag::ORIG_CROSS_ID,
    ];
    static BODY: BodyFilter = BodyFilter::without(&ORDER_REFERENCES);
    BODY.passes(tag)
}

/// The same for quotes and RFQs, which the venue looks up by three more identifiers.
pub(super) fn quote_passes(tag: Tag) -> bool {
    passes(tag) && !matches!(tag, tag::QUOTE_ID | tag::QUOTE_REQ_ID | tag::QUOTE_RESP_ID)
}

/// The member's own fields, but for its identifiers. `symbol` is that of the instrument checked.
pub(super) fn write_quote_body(w: &mut Writer, message: &Message, symbol: &[u8]) {
    if lacks_symbol(message) {
        w.field(tag::SYMBOL, symbol).copy(message, |tag| quote_passes(tag) && tag != tag::SYMBOL);
    } else {
        w.copy(message, quote_passes);
    }
}

pub(super) fn lacks_symbol(message: &Message) -> bool {
    message.get(tag::SYMBOL).is_none_or(|symbol| symbol == NO_SYMBOL)
}

/// What the gateway writes in an order's body in place of the member's own fields.
pub(super) struct Translation<'a> {
    versions: Versions,
    /// Set if the order has no Symbol of its own.
    symbol: Option<&'a [u8]>,
    /// MaxFloor or DisplayQty, if the venue's version knows that figure by the other tag.
    renamed_display: Option<Tag>,
}

impl<'a> Translation<'a> {
    pub(super) fn new(
        order: &Message,
        versions: Versions,
        symbol: impl FnOnce() -> &'a [u8],
    ) -> Self {
        let Versions { member, venue } = versions;
        let has_max_floor = display_tag(venue) == tag::MAX_FLOOR;
        let other = if has_max_floor { tag::DISPLAY_QTY } else { tag::MAX_FLOOR };
        // FIX 5.0 SP2 has both tags, so between two sessions in it either one passes.
        let renamed_display = (member.min(venue) != Version::Fix50Sp2).then_some(other);
        Self { versions, symbol: lacks_symbol(order).then(symbol), renamed_display }
    }

    /// Whether the field goes as it came.
    pub(super) fn keeps(&self, tag: Tag) -> bool {
        let is_replaced = self.symbol.is_some() && tag == tag::SYMBOL;
        passes(tag) && !is_replaced && self.renamed_display != Some(tag)
    }

    /// The fields that stand in for those not kept, or that the venue's version requires.
    #[inline(always)]
    pub(super) fn write_additions(&self, w: &mut Writer, order: &Message) {
        w.optional(tag::SYMBOL, self.symbol);
        let display = display_tag(self.versions.venue);
        if order.has_any(&[tag::MAX_FLOOR, tag::DISPLAY_QTY])
            && let Some(other) = self.renamed_display
            && order.get(display).is_none()
        {
            w.optional(display, order.get(other));
        }
        if self.versions.venue == Version::Fix42 && order.get(tag::HANDL_INST).is_none() {
            w.field(tag::HANDL_INST, AUTOMATED_EXECUTION);
        }
    }
}
