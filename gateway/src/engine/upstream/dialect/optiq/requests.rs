//! Writes Optiq's requests, from the fields that it lists and no others.

use varco_config::{AccountType, Capacity, ShortCode};
use varco_fix::{Writer, msg_type, tag};
use varco_validator::Quantity;

use super::{
    ACCOUNT_CODE, CANCEL_ON_DISCONNECTION_INDICATOR, GOOD_TILL_TIME, ICEBERG, MARKET_MECHANISM,
    PASSED, PROFILE,
    checks::IN_THE_SIDE,
    ord_type_at_venue,
    scale::{scaled_price, scaled_quantity},
};
use crate::engine::{
    ledger::{Order, Parties, Validity, VenueChange},
    request::{
        EXCHANGE_SYMBOL,
        ord_type::{LIMIT, STOP, STOP_LIMIT},
    },
    upstream::dialect::{
        Venue,
        parties::{BY_NAME, BY_SHORT_CODE, role},
        read::{price, quantity},
        terms::{write_attributes, write_expire_date},
        venue::Outgoing,
    },
};

const CENTRAL_ORDER_BOOK: u8 = b'1';
/// MassStatusReqType(585).
const FOR_ONE_ORDER: u32 = 101;
/// Values of CancelOnDisconnectionIndicator(21018).
const CANCEL_ON_DISCONNECT: u8 = b'0';
const KEEP_ON_DISCONNECT: u8 = b'1';
/// Values of OrderAttributeType(2594).
const AGGREGATED: u32 = 0;
const PENDING_ALLOCATION: u32 = 1;
const MAX_TEXT_BYTES: usize = 18;

/// Returns the MsgType.
pub(in super::super) fn write_request(
    venue: Venue,
    request: &Outgoing,
    w: &mut Writer,
) -> &'static [u8] {
    let Outgoing { message, id, order, terms } = request;
    let kind = message.msg_type();
    let runs = &venue.ledger.runs;
    if kind != msg_type::ORDER_STATUS_REQUEST {
        w.field(tag::TRANSACT_TIME, venue.now.with_precision(PROFILE.precision));
        w.field(tag::CL_ORD_ID, runs.numeric_id(*id));
    }
    w.field(tag::SECURITY_ID, terms.instrument.id).field(tag::SECURITY_ID_SOURCE, EXCHANGE_SYMBOL);
    w.field(MARKET_MECHANISM, CENTRAL_ORDER_BOOK);
    if kind != msg_type::NEW_ORDER_SINGLE {
        // An order keeps its first ClOrdID, however often it is amended.
        w.optional(tag::ORDER_ID, message.get(tag::ORDER_ID));
        w.optional(tag::ORIG_CL_ORD_ID, order.map(|order| runs.numeric_id(order.id)));
    }
    write_executor(terms.parties, w);
    let side = order.map(|order| order.side);
    match kind {
        msg_type::NEW_ORDER_SINGLE => {
            write_terms(venue, request, w);
            let min_qty = quantity(message, tag::MIN_QTY);
            w.optional(
                tag::MIN_QTY,
                min_qty.and_then(|least| scaled_quantity(least, terms.instrument)),
            );
            w.optional(tag::LAST_CAPACITY, terms.capacity.map(last_capacity));
            write_clearing_fields(request, w.field(tag::NO_SIDES, 1_u32).optional(tag::SIDE, side));
            msg_type::NEW_ORDER_SINGLE
        }
        msg_type::ORDER_CANCEL_REPLACE_REQUEST => {
            write_terms(venue, request, w);
            write_clearing_fields(request, w.optional(tag::SIDE, side));
            msg_type::ORDER_CANCEL_REPLACE_REQUEST
        }
        msg_type::ORDER_STATUS_REQUEST => {
            w.field(tag::MASS_STATUS_REQ_ID, venue.now.nanos());
            w.field(tag::MASS_STATUS_REQ_TYPE, FOR_ONE_ORDER);
            msg_type::ORDER_MASS_STATUS_REQUEST
        }
        _ => {
            // A cancel with the wrong OrdType is refused as for an unknown order. So the attempts
            // that follow such a refusal, which leave out the OrderID, try the other type.
            let is_second_guess =
                order.and_then(Order::order_id).is_some() && message.get(tag::ORDER_ID).is_none();
            let is_converted = is_converted(venue, request) != is_second_guess;
            w.optional(tag::SIDE, side)
                .field(tag::ORD_TYPE, ord_type_at_venue(terms, is_converted));
            msg_type::ORDER_CANCEL_REQUEST
        }
    }
}

fn is_converted(venue: Venue, request: &Outgoing) -> bool {
    request.order.is_some_and(|order| venue.ledger.has_venue_change(order, VenueChange::Converted))
}

/// The venue erases from an order whatever a replace leaves out, so a replace has them all too.
fn write_terms(venue: Venue, request: &Outgoing, w: &mut Writer) {
    let Outgoing { message, order, terms, .. } = request;
    let ord_type = ord_type_at_venue(terms, is_converted(venue, request));
    let total = quantity(message, tag::ORDER_QTY).unwrap_or(Quantity::ZERO);
    let scaled = |tag| scaled_price(price(message, tag)?, terms.instrument);
    w.field(tag::ORD_TYPE, ord_type)
        .optional(tag::ORDER_QTY, scaled_quantity(total, terms.instrument));
    if matches!(ord_type, LIMIT | STOP_LIMIT | ICEBERG) {
        w.optional(tag::PRICE, scaled(tag::PRICE));
    }
    if matches!(ord_type, STOP | STOP_LIMIT) {
        w.optional(tag::STOP_PX, scaled(tag::STOP_PX));
    }
    if let Some(peak) = terms.peak.filter(|_| ord_type == ICEBERG) {
        w.optional(tag::DISPLAY_QTY, scaled_quantity(peak.min(total), terms.instrument));
    }
    let Validity { time_in_force, expire_date, expire_time } = terms.validity;
    w.optional(tag::TIME_IN_FORCE, expire_time.map(|_| GOOD_TILL_TIME).or(time_in_force));
    w.optional(tag::EXPIRE_TIME, expire_time.map(|time| time.with_precision(PROFILE.precision)));
    write_expire_date(w, expire_date);

    // By default the venue would cancel every member's orders whenever the gateway restarts.
    let owner = order.and_then(|order| venue.sessions.member(order.owner));
    let is_cancelled = owner.is_some_and(|owner| owner.cancel_on_disconnect);
    let indicator = if is_cancelled { CANCEL_ON_DISCONNECT } else { KEEP_ON_DISCONNECT };
    w.field(CANCEL_ON_DISCONNECTION_INDICATOR, indicator);

    let for_clients = match terms.parties.client.map(|client| client.code) {
        Some(ShortCode::AGGREGATED) => 1 << AGGREGATED,
        Some(ShortCode::PENDING_ALLOCATION) => 1 << PENDING_ALLOCATION,
        _ => 0,
    };
    write_attributes(w, terms.attributes | for_clients);
    for &tag in PASSED[IN_THE_SIDE..].iter().filter(|&&tag| tag != tag::MIN_QTY) {
        w.optional(tag, terms.passed(tag));
    }
}

/// What a new order has in its side's group.
fn write_clearing_fields(Outgoing { message, terms, .. }: &Outgoing, w: &mut Writer) {
    let account_code = terms.account_type.map(|account_type| match account_type {
        AccountType::Client => b'1',
        AccountType::House => b'2',
    });
    w.optional(ACCOUNT_CODE, account_code);
    for &tag in &PASSED[..IN_THE_SIDE] {
        w.optional(tag, terms.passed(tag));
    }
    w.optional(tag::TEXT, message.get(tag::TEXT).filter(|text| text.len() <= MAX_TEXT_BYTES));
    write_nested_parties(terms.parties, w);
}

/// The Parties group has only who decides on execution.
fn write_executor(parties: Parties, w: &mut Writer) {
    let (executor, role) = match parties.execution_decision {
        Some(ShortCode { code: ShortCode::THE_CLIENT, .. }) => (parties.client, role::CLIENT),
        trader => (trader, role::EXECUTION_DECISION),
    };
    if let Some(ShortCode { code, kind }) = executor {
        w.field(tag::NO_PARTY_I_DS, 1_u32).field(tag::PARTY_ID, code);
        w.field(tag::PARTY_ID_SOURCE, BY_SHORT_CODE).field(tag::PARTY_ROLE, role);
        w.field(tag::PARTY_ROLE_QUALIFIER, kind as u32);
    }
}

fn write_nested_parties(parties: Parties, w: &mut Writer) {
    let coded = [
        (parties.client, role::CLIENT),
        (parties.investment_decision, role::INVESTMENT_DECISION),
        (parties.non_executing_broker, role::NON_EXECUTING_BROKER),
    ];
    let coded = (coded.into_iter())
        .filter_map(|(party, role)| Some((party.filter(|party| !party.is_reserved())?, role)));
    let count = (coded.clone().count() + usize::from(parties.clearing_firm.is_some())) as u64;
    w.optional(tag::NO_NESTED_PARTY_I_DS, (count > 0).then_some(count));
    for (ShortCode { code, kind }, role) in coded {
        w.field(tag::NESTED_PARTY_ID, code).field(tag::NESTED_PARTY_ID_SOURCE, BY_SHORT_CODE);
        w.field(tag::NESTED_PARTY_ROLE, role).field(tag::NESTED_PARTY_ROLE_QUALIFIER, kind as u32);
    }
    if let Some(firm) = parties.clearing_firm {
        w.field(tag::NESTED_PARTY_ID, firm).field(tag::NESTED_PARTY_ID_SOURCE, BY_NAME);
        w.field(tag::NESTED_PARTY_ROLE, role::CLEARING_FIRM);
    }
}

/// These values of LastCapacity(29) are Optiq's own.
fn last_capacity(capacity: Capacity) -> u8 {
    match capacity {
        Capacity::Principal => b'7',
        Capacity::RisklessPrincipal => b'8',
        Capacity::Agency => b'9',
    }
}
