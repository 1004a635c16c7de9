//! Writes Millennium's requests, from the fields that it lists and no others.

use varco_config::{AccountType, Capacity, ShortCode};
use varco_fix::{Message, Precision, Writer, msg_type, tag};
use varco_validator::Quantity;

use super::{EXECUTABLE, HIDDEN, PASSED, PROFILE, checks::AMENDABLE};
use crate::engine::{
    ledger::{Ledger, Parties, RequestId, Sides, Validity, VenueTerms},
    request::{
        EXCHANGE_SYMBOL, QuoteTicket,
        ord_type::{LIMIT, STOP, STOP_LIMIT},
    },
    upstream::dialect::{
        Venue,
        parties::{BY_NAME, BY_SHORT_CODE, role},
        read::{price, quantity},
        requests::FOR_SECURITIES,
        standard_report::copy_fields,
        terms::{write_attributes, write_expire_date},
        venue::Outgoing,
    },
};

/// Every quote's QuoteID(117). QuoteMsgID(1166) tells them apart.
const QUOTE_ID: u8 = b'1';

/// Returns the MsgType.
pub(in super::super) fn write_request(
    venue: Venue,
    request: &Outgoing,
    w: &mut Writer,
) -> &'static [u8] {
    let Outgoing { message, terms, .. } = request;
    if venue.config.on_behalf_of {
        copy_fields(w, message, &[tag::ON_BEHALF_OF_COMP_ID]);
    }
    match message.msg_type() {
        msg_type::NEW_ORDER_SINGLE => {
            write_order_head(venue, request, terms.parties, w);
            write_terms(message, terms, w);
            w.optional(tag::TIME_IN_FORCE, terms.validity.time_in_force);
            write_regulatory_fields(terms, w);
            msg_type::NEW_ORDER_SINGLE
        }
        msg_type::ORDER_CANCEL_REPLACE_REQUEST => {
            write_order_head(venue, request, owners(terms.parties), w);
            write_terms(message, terms, w);
            for &tag in &PASSED[..AMENDABLE] {
                w.optional(tag, terms.passed(tag));
            }
            msg_type::ORDER_CANCEL_REPLACE_REQUEST
        }
        msg_type::QUOTE => write_quote(message, terms, w),
        msg_type::QUOTE_CANCEL => write_quote_cancel(message, terms, w),
        _ => {
            write_order_head(venue, request, owners(terms.parties), w);
            msg_type::ORDER_CANCEL_REQUEST
        }
    }
}

/// The request that one of our messages, or the venue's answer to it, is for.
pub(in super::super) fn request_named_by(ledger: &Ledger, message: &Message) -> Option<RequestId> {
    ledger.request_by_wire_id(message.get(tag::QUOTE_MSG_ID).or(message.get(tag::CL_ORD_ID))?)
}

/// What a new order, a replace and a cancel all have.
fn write_order_head(venue: Venue, request: &Outgoing, parties: Parties, w: &mut Writer) {
    copy_fields(w, request.message, &[tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID, tag::ORDER_ID]);
    write_parties(parties, w);
    write_instrument(&request.terms, w);
    w.optional(tag::SIDE, request.order.map(|order| order.side));
    w.field(tag::TRANSACT_TIME, venue.now.with_precision(PROFILE.precision));
}

fn write_terms(message: &Message, terms: &VenueTerms, w: &mut Writer) {
    let total = quantity(message, tag::ORDER_QTY).unwrap_or_default();
    w.optional(tag::ORD_TYPE, terms.ord_type);
    w.text(tag::ORDER_QTY, total).text(tag::DISPLAY_QTY, terms.peak.unwrap_or(total));
    if terms.peak == Some(Quantity::ZERO) && terms.passed(tag::DISPLAY_METHOD).is_none() {
        w.field(tag::DISPLAY_METHOD, HIDDEN);
    }
    let has_price = matches!(terms.ord_type, Some(LIMIT | STOP_LIMIT));
    let has_stop_price = matches!(terms.ord_type, Some(STOP | STOP_LIMIT));
    for (tag, is_wanted) in [(tag::PRICE, has_price), (tag::STOP_PX, has_stop_price)] {
        if let Some(price) = price(message, tag).filter(|_| is_wanted) {
            w.text(tag, price);
        }
    }
    let Validity { expire_date, expire_time, .. } = terms.validity;
    write_expire_date(w, expire_date);
    w.optional(tag::EXPIRE_TIME, expire_time.map(|time| time.with_precision(Precision::Seconds)));
}

fn write_quote(message: &Message, terms: &VenueTerms, w: &mut Writer) -> &'static [u8] {
    let ticket = QuoteTicket::read(message.fields(), Sides::default());
    let Sides { bid, offer } = ticket.map(|ticket| ticket.levels).unwrap_or_default();
    if bid.is_none() && offer.is_none() {
        return write_quote_cancel(message, terms, w);
    }
    w.optional(tag::QUOTE_MSG_ID, message.get(tag::QUOTE_ID)).field(tag::QUOTE_ID, QUOTE_ID);
    write_parties(terms.parties, w);
    write_instrument(terms, w);
    w.field(tag::QUOTE_TYPE, EXECUTABLE);
    let sides = [(bid, tag::BID_PX, tag::BID_SIZE), (offer, tag::OFFER_PX, tag::OFFER_SIZE)];
    for (level, price_tag, size_tag) in sides {
        if let Some(level) = level {
            w.text(price_tag, level.price).text(size_tag, level.quantity);
        }
    }
    write_regulatory_fields(terms, w);
    msg_type::QUOTE
}

fn write_quote_cancel(message: &Message, terms: &VenueTerms, w: &mut Writer) -> &'static [u8] {
    w.optional(tag::QUOTE_MSG_ID, message.get(tag::QUOTE_ID));
    w.field(tag::QUOTE_CANCEL_TYPE, FOR_SECURITIES);
    if let Some(group) = terms.parties.trader_group {
        w.field(tag::NO_TARGET_PARTY_I_DS, 1_u32).field(tag::TARGET_PARTY_ID, group);
        w.field(tag::TARGET_PARTY_ID_SOURCE, BY_NAME)
            .field(tag::TARGET_PARTY_ROLE, role::TRADER_GROUP);
    }
    write_instrument(terms, w.field(tag::NO_QUOTE_ENTRIES, 1_u32));
    msg_type::QUOTE_CANCEL
}

fn write_instrument(terms: &VenueTerms, w: &mut Writer) {
    w.field(tag::SECURITY_ID, terms.instrument.id).field(tag::SECURITY_ID_SOURCE, EXCHANGE_SYMBOL);
}

/// What only a new order or a quote has.
fn write_regulatory_fields(terms: &VenueTerms, w: &mut Writer) {
    let account_type = terms.account_type.map(|account_type| match account_type {
        AccountType::Client => b'1',
        AccountType::House => b'3',
    });
    let capacity = terms.capacity.map(|capacity| match capacity {
        Capacity::Agency => b'A',
        Capacity::Principal => b'P',
        Capacity::RisklessPrincipal => b'R',
    });
    w.optional(tag::ACCOUNT_TYPE, account_type).optional(tag::ORDER_CAPACITY, capacity);
    write_attributes(w, terms.attributes);
    for &(tag, value) in &terms.passed {
        w.field(tag, value);
    }
}

/// A replace or a cancel gives only whose order it is.
fn owners(Parties { trader_group, trader, .. }: Parties) -> Parties {
    Parties { trader_group, trader, ..Parties::default() }
}

fn write_parties(parties: Parties, w: &mut Writer) {
    let named = [(parties.trader_group, role::TRADER_GROUP), (parties.trader, role::TRADER)];
    let named = named.into_iter().filter_map(|(name, role)| Some((name?, role)));
    let coded = [
        (parties.client, role::CLIENT),
        (parties.investment_decision, role::INVESTMENT_DECISION),
        (parties.execution_decision, role::EXECUTION_DECISION),
    ];
    let coded = coded.into_iter().filter_map(|(party, role)| Some((party?, role)));
    w.field(tag::NO_PARTY_I_DS, (named.clone().count() + coded.clone().count()) as u64);
    for (name, role) in named {
        w.field(tag::PARTY_ID, name)
            .field(tag::PARTY_ID_SOURCE, BY_NAME)
            .field(tag::PARTY_ROLE, role);
    }
    for (party @ ShortCode { code, kind }, role) in coded {
        w.field(tag::PARTY_ID, code).field(tag::PARTY_ID_SOURCE, BY_SHORT_CODE);
        w.field(tag::PARTY_ROLE, role);
        w.optional(tag::PARTY_ROLE_QUALIFIER, (!party.is_reserved()).then_some(kind as u32));
    }
}
