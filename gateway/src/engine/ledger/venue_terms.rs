//! What a venue with a dialect was told of an order or a quote, beyond its price and size. Every
//! amendment and cancel must repeat some of it, so it is stored.

use jiff::civil::Date;
use smallvec::SmallVec;
use varco_config::{AccountType, Capacity, PartyKind, ShortCode};
use varco_fix::{Tag, Timestamp};
use varco_validator::Quantity;

use super::{
    Ledger, Order, RequestId,
    codec::{Codec, stored_enum, stored_struct},
};

/// Values are those of standard FIX. The dialect turns them into the venue's as it writes.
#[derive(Clone, Default)]
pub(crate) struct VenueTerms<'a> {
    pub(crate) instrument: VenueInstrument<'a>,
    /// `None` for a quote, or for an order that the gateway did not send in this dialect.
    pub(crate) ord_type: Option<u8>,
    pub(crate) validity: Validity,
    /// What an iceberg shows. Zero is a hidden order.
    pub(crate) peak: Option<Quantity>,
    pub(crate) parties: Parties<'a>,
    pub(crate) capacity: Option<Capacity>,
    pub(crate) account_type: Option<AccountType>,
    /// A bit for each OrderAttributeType(2594) that holds.
    pub(crate) attributes: u32,
    /// The member's other fields that the venue lists, as they came.
    pub(crate) passed: SmallVec<[(Tag, &'a [u8]); 8]>,
}

stored_struct!(VenueTerms<'a> {
    instrument,
    ord_type,
    validity,
    peak,
    parties,
    capacity,
    account_type,
    attributes,
    passed
});

impl<'a> VenueTerms<'a> {
    pub(crate) fn passed(&self, tag: Tag) -> Option<&'a [u8]> {
        self.passed.iter().find(|(passed, _)| *passed == tag).map(|&(_, value)| value)
    }
}

/// An instrument as the venue knows it. An order keeps it, whatever a reload does to the files.
#[derive(Clone, Copy, Default)]
pub(crate) struct VenueInstrument<'a> {
    pub(crate) id: &'a [u8],
    pub(crate) price_decimals: u8,
    pub(crate) quantity_decimals: u8,
}

stored_struct!(VenueInstrument<'a> { id, price_decimals, quantity_decimals });

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Validity {
    pub(crate) time_in_force: Option<u8>,
    pub(crate) expire_date: Option<Date>,
    pub(crate) expire_time: Option<Timestamp>,
}

stored_struct!(Validity { time_in_force, expire_date, expire_time });

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Parties<'a> {
    pub(crate) trader_group: Option<&'a [u8]>,
    pub(crate) trader: Option<&'a [u8]>,
    pub(crate) client: Option<ShortCode>,
    pub(crate) investment_decision: Option<ShortCode>,
    pub(crate) execution_decision: Option<ShortCode>,
    pub(crate) non_executing_broker: Option<ShortCode>,
    pub(crate) clearing_firm: Option<&'a [u8]>,
}

stored_struct!(Parties<'a> {
    trader_group,
    trader,
    client,
    investment_decision,
    execution_decision,
    non_executing_broker,
    clearing_firm
});
stored_struct!(ShortCode { code, kind });
stored_enum!(PartyKind { Algorithm = 22, Entity = 23, Person = 24 });
stored_enum!(Capacity { Agency = 0, Principal = 1, RisklessPrincipal = 2 });
stored_enum!(AccountType { Client = 0, House = 1 });

/// Something that a venue has done to an order, and that changes how later messages go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum VenueChange {
    /// It has become a plain limit or market order, as a stop does when it is triggered.
    Converted,
    TradeBust,
}

stored_enum!(VenueChange { Converted = 0, TradeBust = 1 });

impl Ledger {
    pub(crate) fn venue_terms(&self, request: RequestId) -> Option<VenueTerms<'_>> {
        VenueTerms::take(&mut self.requests.venue_terms.get(request)?)
    }

    /// Those that the order will have once every replace in flight is accepted.
    pub(crate) fn venue_terms_of(&self, order: &Order) -> Option<VenueTerms<'_>> {
        let replaces = self.orders.replaces(order.id).rev();
        replaces.chain([order.state.current, order.id]).find_map(|id| self.venue_terms(id))
    }

    pub(crate) fn has_venue_change(&self, order: &Order, change: VenueChange) -> bool {
        self.venue_changes.contains(&(order.id, change))
    }
}
