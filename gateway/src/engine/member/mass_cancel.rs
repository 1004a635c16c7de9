//! OrderMassCancelRequest. It goes upstream as single cancels, since members share the session.

use varco_fix::{Fault, Field, Message, Parser, Printable, RejectReason, Tag, Version, tag};
use varco_validator::Catalog;

use super::{
    Arrival, queue,
    selection::{Extent, Selection},
};
use crate::engine::{
    checks::check_unique,
    ledger::{Ledger, QuoteKey, RequestId, RequestKind, SessionId},
    orders::{Lookup, OrderManager},
    refusal::{FieldName, Refusal, refuse},
    replies::CancelledBy,
    request::fields::identifier,
};

/// Values of MassCancelRequestType(530).
const FOR_A_SECURITY: u8 = b'1';
const ALL_ORDERS: u8 = b'7';
const FOR_A_MARKET: u8 = b'8';
const FOR_A_MARKET_SEGMENT: u8 = b'9';

/// The fields that are read, and those that cannot narrow what is to be cancelled.
#[rustfmt::skip]
const UNDERSTOOD: [Tag; 28] = [
    // The request's own identifiers, its type, time and side, texts, and HandlInst.
    11, 526, 530, 60, 54, 58, 354, 355, 21,
    // The instrument and the market.
    55, 48, 22, 454, 455, 456, 106, 107, 207, 1300, 1301,
    // What comes with a party.
    453, 447, 452, 2376, 1461, 1463, 1464, 1818,
];
/// These describe the one instrument that a request names. With no instrument they would be filters.
const OF_AN_INSTRUMENT: [Tag; 13] = [15, 65, 100, 167, 200, 201, 202, 205, 206, 231, 460, 461, 541];

/// What the request cancels of one CompID's.
struct Affected {
    owner: SessionId,
    orders: Vec<RequestId>,
    quotes: Vec<QuoteKey>,
    /// Places in the owner's quota queue.
    waiting: Vec<usize>,
}

impl Affected {
    /// All but what waits for quota.
    fn select(ledger: &Ledger, catalog: &Catalog, owner: SessionId, selection: &Selection) -> Self {
        let orders =
            ledger.orders.select(owner, |order| selection.includes_order(ledger, catalog, order));
        let quotes = ledger.quotes.select(|key, _| {
            let symbol = ledger.listings.symbol(key.listing);
            key.is_standing_quote_of(owner) && selection.includes(catalog, symbol, None)
        });
        Self { owner, orders, quotes, waiting: Vec::new() }
    }

    fn count(&self) -> usize {
        self.orders.len() + self.quotes.len() + self.waiting.len()
    }

    fn cancel(self, orders: &mut OrderManager, parser: &mut Parser) {
        for quote in self.quotes {
            orders.sender().cancel_quote(quote);
        }
        for order in self.orders {
            orders.cancel_order(order);
        }
        for place in self.waiting {
            queue::cancel(&mut orders.replies(), parser, self.owner, place, CancelledBy::Gateway);
        }
    }
}

pub(super) fn handle(
    orders: &mut OrderManager,
    parser: &mut Parser,
    member: SessionId,
    request: &Message,
    arrival: Arrival,
) -> Result<(), Refusal> {
    let cl_ord_id = identifier(request, tag::CL_ORD_ID)?;
    let request_type = read_request_type(request, orders.sessions.get(member).version())?;
    let lookup = Lookup { ledger: orders.ledger(), sessions: orders.sessions, member, request };
    let owners: Vec<_> = lookup.owners().collect();
    if owners.is_empty() {
        refuse!(NotPermitted, "OnBehalfOfCompID(115) is not one of the firm's CompIDs");
    }
    check_unique(orders.ledger(), member, cl_ord_id)?;
    check_nothing_narrows(orders.ledger(), &owners, request, request_type)?;
    let catalog = orders.instruments.catalog();
    let selection = Selection::read(request, extent_of(request_type)?, orders.ledger(), catalog)?;
    orders.store.record_request(member, request, RequestKind::MassCancel, None, cl_ord_id);

    let ledger = orders.ledger();
    let mut all_affected = Vec::new();
    for owner in owners {
        let mut affected = Affected::select(ledger, catalog, owner, &selection);
        // If the request itself was queued, what is behind it in that queue was sent after it.
        if owner != member || arrival == Arrival::Direct {
            let is_selected = |order: &Message| selection.includes_queued(catalog, order);
            affected.waiting = queue::select(ledger, parser, owner, is_selected);
        }
        all_affected.push(affected);
    }
    let count: usize = all_affected.iter().map(Affected::count).sum();
    orders.replies().report_mass_cancel(member, request, |w| {
        w.field(tag::MASS_CANCEL_RESPONSE, request_type)
            .field(tag::TOTAL_AFFECTED_ORDERS, count as u64);
    });
    for affected in all_affected {
        affected.cancel(orders, parser);
    }
    Ok(())
}

/// To ignore a party, a group or another filter would cancel more than was asked. A party is
/// understood if all the orders within reach are its own: it is their firm, or their one CompID.
fn check_nothing_narrows(
    ledger: &Ledger,
    owners: &[SessionId],
    request: &Message,
    request_type: u8,
) -> Result<(), Refusal> {
    let owns_all = |party: &[u8]| {
        owners.iter().all(|&owner| {
            let firm = &ledger.firm(ledger.firm_of(owner)).name;
            party == firm.as_bytes() || party == ledger.comp_id(owner).as_bytes()
        })
    };
    for Field { tag, value } in request.fields().filter(|field| tag::is_body(field.tag)) {
        let is_understood = match tag {
            tag::PARTY_ID | tag::TARGET_PARTY_ID => owns_all(value),
            _ if OF_AN_INSTRUMENT.contains(&tag) => request_type == FOR_A_SECURITY,
            _ => UNDERSTOOD.contains(&tag),
        };
        if !is_understood {
            let (name, value) = (FieldName(tag), Printable(value));
            refuse!(Unsupported, "nothing is cancelled: orders cannot be chosen by {name} {value}");
        }
    }
    Ok(())
}

fn read_request_type(request: &Message, version: Version) -> Result<u8, Fault> {
    match *request.required(tag::MASS_CANCEL_REQUEST_TYPE)? {
        [value @ b'1'..=b'7'] => Ok(value),
        [value @ (b'8' | b'9' | b'A'..=b'C')] if version == Version::Fix50Sp2 => Ok(value),
        _ => Err(RejectReason::ValueIsIncorrect.at(tag::MASS_CANCEL_REQUEST_TYPE)),
    }
}

fn extent_of(request_type: u8) -> Result<Extent, Refusal> {
    match request_type {
        FOR_A_SECURITY => Ok(Extent::Instrument),
        ALL_ORDERS => Ok(Extent::All),
        FOR_A_MARKET | FOR_A_MARKET_SEGMENT => Ok(Extent::Market),
        other => refuse!(
            Unsupported,
            "MassCancelRequestType {} is not one of 1, 7, 8 and 9",
            char::from(other)
        ),
    }
}
