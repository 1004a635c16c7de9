//! The ledger as a snapshot. The order of its parts is the stored format: add only at the end.

use std::{hash::Hash, thread};

use hashbrown::HashMap;
use varco_fix::Timestamp;

use super::{
    Ledger, ListingId, Order, QuoteKey, Request, RequestId, SessionState, codec::Codec,
    quotes::Quote,
};
use crate::{
    collections::Chunked,
    journal::{JournalError, SnapshotReader, SnapshotWriter},
};

type Result<T = ()> = std::result::Result<T, JournalError>;

impl Ledger {
    pub(crate) fn save(&self, out: &mut SnapshotWriter) -> Result {
        let Self {
            runs,
            day,
            killed,
            sessions,
            listings,
            requests,
            orders,
            fills,
            exposure,
            directives,
            quotes,
            market,
        } = self;
        out.put(|out| {
            runs.0.put(out);
            (*day, *killed).put(out);
            exposure.firms.put(out);
            exposure.positions_digest.put(out);
        })?;
        save_map(out, &exposure.holdings)?;
        save_map(out, &exposure.legs)?;
        put(out, &(sessions.len() as u64))?;
        for session in sessions {
            put(out, session)?;
            put(out, &session.sent.indices().start)?;
            save_list(out, session.sent.len(), session.sent.iter())?;
        }
        put(out, &u64::from(listings.next_id().0))?;
        (0..listings.next_id().0).try_for_each(|id| put(out, &listings.symbol(ListingId(id))))?;
        save_map(out, &listings.last_trades)?;
        put(out, &(requests.recent.indices().start, requests.recent.len()))?;
        for (number, &request) in requests.recent.indices().zip(requests.recent.iter()) {
            put(out, &(request, requests.name(RequestId(number)).unwrap_or_default()))?;
        }
        save_map(out, &requests.carried)?;
        let (count, slots) = orders.slots();
        save_list(out, count, slots)?;
        save_map(out, &orders.replaces)?;
        save_list(out, fills.list.len(), fills.list.iter())?;
        put(out, &directives.deeds)?;
        put(out, &(directives.in_force.len() as u64))?;
        directives
            .in_force
            .iter()
            .try_for_each(|(topic, directive)| put_pair(out, topic, directive))?;
        save_map(out, &quotes.table)?;
        save_map(out, &quotes.doomed)?;
        save_map(out, &quotes.invitations)?;
        save_map(out, market)
    }

    pub(crate) fn load(from: &mut SnapshotReader) -> Result<Self> {
        let mut ledger = Self::default();
        let Self {
            runs,
            day,
            killed,
            sessions,
            listings,
            requests,
            orders,
            fills,
            exposure,
            directives,
            quotes,
            market,
        } = &mut ledger;
        (runs.0, (*day, *killed)) = take(from)?;
        (exposure.firms, exposure.positions_digest) = take(from)?;
        load_list(from, |(key, holding)| _ = exposure.holdings.insert(key, holding))?;
        load_list(from, |(order, legs)| _ = exposure.legs.insert(order, legs))?;
        for _ in 0..take::<u64>(from)? {
            let mut session: SessionState = take(from)?;
            session.sent = Chunked::starting_at(take(from)?);
            load_list(from, |position| _ = session.sent.push(position))?;
            sessions.push(session);
        }
        for _ in 0..take::<u64>(from)? {
            from.take(|bytes| Codec::take(bytes).map(|symbol| listings.push(symbol)))?;
        }
        load_list(from, |(listing, price)| _ = listings.last_trades.insert(listing, price))?;
        requests.recent = Chunked::starting_at(take(from)?);
        for _ in 0..take::<u64>(from)? {
            from.take(|bytes| {
                Codec::take(bytes).map(|(request, name)| requests.restore(request, name))
            })?;
        }
        load_list(from, |(id, (request, name)): (_, (Request, _))| {
            requests.carry(id, request, name)
        })?;
        let mut known = true;
        in_parallel(
            || requests.build_index(),
            || {
                load_list(from, |order: Option<Order>| {
                    known &= order.iter().all(|o| o.owner.max(o.upstream).index() < sessions.len());
                    orders.restore(order.filter(|_| known));
                })?;
                load_list(from, |(order, replaces)| _ = orders.replaces.insert(order, replaces))?;
                load_list(from, |fill| _ = fills.list.push(fill))
            },
        )?;
        in_parallel(|| orders.build_index(), || fills.build_index());
        directives.deeds = take(from)?;
        load_list(from, |(topic, directive)| _ = directives.in_force.insert(topic, directive))?;
        load_list(from, |(key, quote): (QuoteKey, Quote)| {
            known &= key.member.max(quote.terms.upstream).index() < sessions.len();
            quotes.insert(key, quote);
        })?;
        load_list(from, |(upstream, keys)| _ = quotes.doomed.insert(upstream, keys))?;
        load_list(from, |(key, invitation)| quotes.invite(key, invitation, Timestamp::default()))?;
        load_list(from, |(listing, state)| _ = market.insert(listing, state))?;
        if known && from.is_finished()? { Ok(ledger) } else { Err(from.damaged()) }
    }
}

/// After a busy day, building indexes is half of the time to start. It takes a second thread if
/// one can be had.
fn in_parallel<T>(mut aside: impl FnMut() + Send, here: impl FnOnce() -> T) -> T {
    let (had_helper, outcome) = thread::scope(|scope| {
        (thread::Builder::new().spawn_scoped(scope, &mut aside).is_ok(), here())
    });
    if !had_helper {
        aside();
    }
    outcome
}

fn put<'a>(out: &mut SnapshotWriter, item: &impl Codec<'a>) -> Result {
    out.put(|out| item.put(out))
}

fn save_list<'a, T: Codec<'a> + 'a>(
    out: &mut SnapshotWriter,
    count: u64,
    mut items: impl Iterator<Item = &'a T>,
) -> Result {
    put(out, &count)?;
    items.try_for_each(|item| put(out, item))
}

/// In key order, so that one state always gives the same file.
fn save_map<'a, K: Codec<'a> + Ord + Hash, V: Codec<'a>>(
    out: &mut SnapshotWriter,
    map: &HashMap<K, V>,
) -> Result {
    let mut pairs: Vec<_> = map.iter().collect();
    pairs.sort_unstable_by_key(|(key, _)| *key);
    put(out, &(pairs.len() as u64))?;
    pairs.into_iter().try_for_each(|(key, value)| put_pair(out, key, value))
}

fn put_pair<'a>(out: &mut SnapshotWriter, key: &impl Codec<'a>, value: &impl Codec<'a>) -> Result {
    out.put(|out| {
        key.put(out);
        value.put(out);
    })
}

fn take<T: for<'a> Codec<'a>>(from: &mut SnapshotReader) -> Result<T> {
    from.take(|bytes| T::take(bytes))
}

fn load_list<T: for<'a> Codec<'a>>(from: &mut SnapshotReader, mut add: impl FnMut(T)) -> Result {
    (0..take::<u64>(from)?).try_for_each(|_| take(from).map(&mut add))
}
