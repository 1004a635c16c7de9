//! What the state file says. Records hold outcomes, not requests, so reading them back matches
//! nothing again, and gives the same books though the reference data may have changed.

use std::io;

use varco_fix::{SeqNum, Store, Version};

use super::codec::{Codec, get_bytes, put_bytes};
use crate::{
    market::{Book, Market, Order, SessionId},
    venue::{Peer, Venue},
};

const SESSION: u8 = b'S';
const SENT: u8 = b'M';
const BOOK: u8 = b'B';
const ORDER: u8 = b'O';
const LAST_ID: u8 = b'I';

/// Appends the records of what has changed since [`Venue::settle`]: none, if nothing has.
pub(crate) fn put_changes(venue: &mut Venue, out: &mut Vec<u8>) {
    let start = out.len();
    for (id, peer) in known_peers(venue) {
        if peer.settled != Some(peer.numbers()) || peer.history.has_unsaved() {
            put_session(id, peer, out);
            peer.history.messages(false).for_each(|message| put_sent(id, message, out));
        }
    }
    let market = &mut venue.market;
    market.changes.books.sort_unstable();
    market.changes.books.dedup();
    market.changes.orders.sort_unstable();
    market.changes.orders.dedup();
    market.changes.books.iter().for_each(|id| put_book(&market.books()[id.0], out));
    let orders = market.changes.orders.iter().filter_map(|&id| market.orders().get(id));
    orders.for_each(|order| put_order(order, market, out));
    if out.len() > start {
        put_record(LAST_ID, &market.last_id, out);
    }
}

/// Appends the records of the whole state, and lets `flush` empty `out` between any two.
pub(crate) fn put_everything(
    venue: &Venue,
    out: &mut Vec<u8>,
    mut flush: impl FnMut(&mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    for (id, peer) in known_peers(venue) {
        put_session(id, peer, out);
        for message in peer.history.messages(true) {
            put_sent(id, message, out);
            flush(out)?;
        }
    }
    venue.market.books().iter().for_each(|book| put_book(book, out));
    for order in venue.market.orders().iter() {
        put_order(order, &venue.market, out);
        flush(out)?;
    }
    put_record(LAST_ID, &venue.market.last_id, out);
    Ok(())
}

/// Takes up `records`. Returns `None` if they make no sense.
pub(crate) fn restore(venue: &mut Venue, mut records: &[u8]) -> Option<()> {
    let input = &mut records;
    while let Some(kind) = u8::get(input) {
        match kind {
            SESSION => restore_session(venue, input)?,
            SENT => {
                let peer = venue.peers.get_mut(SessionId::get(input)?.0)?;
                peer.history.keep(Codec::get(input)?, get_bytes(input)?);
            }
            BOOK => venue.market.restore_book(get_bytes(input)?, Codec::get(input)?),
            ORDER => {
                let order = Order::get(input)?;
                venue.peers.get(order.session.0).and(venue.market.books().get(order.book.0))?;
                venue.market.restore_order(order, bool::get(input)?);
            }
            LAST_ID => venue.market.last_id = u64::get(input)?,
            _ => return None,
        }
    }
    venue.settle();
    Some(())
}

fn known_peers(venue: &Venue) -> impl Iterator<Item = (SessionId, &Peer)> {
    (0..).map(SessionId).zip(&venue.peers).filter(|(_, peer)| peer.has_logged_on)
}

fn put_record(kind: u8, value: &impl Codec, out: &mut Vec<u8>) {
    kind.put(out);
    value.put(out);
}

fn put_session(id: SessionId, Peer { session, history, .. }: &Peer, out: &mut Vec<u8>) {
    put_record(SESSION, &id, out);
    put_bytes(&[session.config().target_comp_id.as_bytes()], out);
    session.version().put(out);
    history.was_reset().put(out);
    session.next_in().put(out);
    session.next_out().put(out);
}

fn restore_session(venue: &mut Venue, input: &mut &[u8]) -> Option<()> {
    let (id, comp_id) = (SessionId::get(input)?, str::from_utf8(get_bytes(input)?).ok()?);
    let (version, was_reset) = (Version::get(input)?, bool::get(input)?);
    if was_reset || venue.peers.get(id.0).is_none_or(|peer| !peer.has_logged_on) {
        venue.seat(id, comp_id, version)?;
    }
    let peer = &mut venue.peers[id.0];
    peer.has_logged_on = true;
    peer.session.resume(Codec::get(input)?, Codec::get(input)?, SeqNum::FIRST);
    Some(())
}

fn put_sent(id: SessionId, (seq, pieces): (SeqNum, [&[u8]; 2]), out: &mut Vec<u8>) {
    put_record(SENT, &id, out);
    seq.put(out);
    put_bytes(&pieces, out);
}

fn put_book(book: &Book, out: &mut Vec<u8>) {
    put_record(BOOK, &book.name, out);
    book.status.put(out);
}

fn put_order(order: &Order, market: &Market, out: &mut Vec<u8>) {
    put_record(ORDER, order, out);
    let named = market.orders().named(order.session, &order.cl_ord_id);
    named.is_some_and(|named| named.id == order.id).put(out);
}
