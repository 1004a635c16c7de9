//! The state file's records. They hold outcomes, not requests, so restoring them does no matching,
//! and gives the same books even if the reference data has changed.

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

/// Appends the records of what has changed since [`Venue::mark_saved`]: none, if nothing has.
pub(crate) fn put_changes(venue: &mut Venue, out: &mut Vec<u8>) {
    let start = out.len();
    for (id, peer) in known_peers(venue) {
        if peer.saved_numbers != Some(peer.numbers()) || peer.history.has_unsaved() {
            put_session(id, peer, out);
            peer.history.unsaved_messages().for_each(|message| put_sent(id, message, out));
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
        for message in peer.history.messages() {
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

/// A record is cut short, is of an unknown kind, or names a session or a book that is missing.
pub(crate) struct InvalidRecord;

/// Applies one frame's records to `venue`.
pub(crate) fn restore(venue: &mut Venue, mut records: &[u8]) -> Result<(), InvalidRecord> {
    let input = &mut records;
    while let Some(kind) = u8::get(input) {
        match kind {
            SESSION => restore_session(venue, input)?,
            SENT => {
                let id: SessionId = read(input)?;
                let peer = venue.peers.get_mut(id.0).ok_or(InvalidRecord)?;
                peer.history.keep(read(input)?, read_bytes(input)?);
            }
            BOOK => venue.market.restore_book(read_bytes(input)?, read(input)?),
            ORDER => {
                let order: Order = read(input)?;
                if order.session.0 >= venue.peers.len()
                    || order.book.0 >= venue.market.books().len()
                {
                    return Err(InvalidRecord);
                }
                venue.market.restore_order(order, read(input)?);
            }
            LAST_ID => venue.market.last_id = read(input)?,
            _ => return Err(InvalidRecord),
        }
    }
    venue.mark_saved();
    Ok(())
}

fn read<T: Codec>(input: &mut &[u8]) -> Result<T, InvalidRecord> {
    T::get(input).ok_or(InvalidRecord)
}

fn read_bytes<'a>(input: &mut &'a [u8]) -> Result<&'a [u8], InvalidRecord> {
    get_bytes(input).ok_or(InvalidRecord)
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

fn restore_session(venue: &mut Venue, input: &mut &[u8]) -> Result<(), InvalidRecord> {
    let id: SessionId = read(input)?;
    let comp_id = str::from_utf8(read_bytes(input)?).map_err(|_| InvalidRecord)?;
    let version: Version = read(input)?;
    let was_reset: bool = read(input)?;
    if was_reset || venue.peers.get(id.0).is_none_or(|peer| !peer.has_logged_on) {
        venue.create_session(id, comp_id, version).map_err(|_| InvalidRecord)?;
    }
    let peer = &mut venue.peers[id.0];
    peer.has_logged_on = true;
    peer.session.resume(read(input)?, read(input)?, SeqNum::FIRST);
    Ok(())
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
    let owner = market.orders().by_cl_ord_id(order.session, &order.cl_ord_id);
    let owns_cl_ord_id = owner.is_some_and(|owner| owner.id == order.id);
    owns_cl_ord_id.put(out);
}
