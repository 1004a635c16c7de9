//! The ledger as a snapshot. The order of its parts is the stored format.

use std::{collections::VecDeque, hash::Hash, thread};

use hashbrown::HashMap;
use varco_fix::Timestamp;

use super::{
    Ledger, ListingId, Order, Quote, QuoteKey, Request, RequestId, SessionId, SessionState, Slot,
    UpstreamIdentity,
    by_request::ByRequest,
    codec::Codec,
    format1::{Day1, Fill1, Order1, Replace1},
    orders::Orders,
    trades::Trades,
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
            trades,
            exposure,
            overrides,
            quotes,
            market,
            unreconciled,
            unrouted,
            venue_changes,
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
            put_pair(out, session, &session.halted)?;
            put(out, &session.sent.indices().start)?;
            save_list(out, session.sent.len(), session.sent.iter())?;
        }
        put(out, &u64::from(listings.next_id().0))?;
        (0..listings.next_id().0).try_for_each(|id| put(out, &listings.symbol(ListingId(id))))?;
        save_map(out, &listings.last_trades)?;
        put(out, &(requests.recent.indices().start, requests.recent.len()))?;
        for (number, &request) in requests.recent.indices().zip(requests.recent.iter()) {
            put(out, &(request, requests.cl_ord_id(RequestId(number)).unwrap_or_default()))?;
        }
        save_map(out, &requests.retained)?;
        let (count, slots) = orders.slots();
        save_list(out, count, slots)?;
        put(out, &(orders.finished_count() as u64))?;
        orders.finished().try_for_each(|slot| put(out, &slot))?;
        save_map(out, &orders.pending)?;
        save_list(out, trades.trades.len(), trades.trades.iter())?;
        put(out, &overrides.actions)?;
        put(out, &(overrides.in_force.len() as u64))?;
        overrides.in_force.iter().try_for_each(|(key, set)| put_pair(out, key, set))?;
        save_map(out, &quotes.table)?;
        save_map(out, &quotes.invitations)?;
        save_map(out, market)?;
        save_list(out, trades.adjustments.len(), trades.adjustments.iter())?;
        save_list(out, trades.former_ids.len(), trades.former_ids.iter())?;
        save_map(out, &requests.aliases)?;
        put(out, &unreconciled.upstreams.clone().into_iter().collect::<Vec<_>>())?;
        save_list(out, unreconciled.orders.len() as u64, unreconciled.orders.iter())?;
        save_list(out, unrouted.0.len() as u64, unrouted.0.iter())?;
        for session in sessions {
            let state = (session.last_used_on, session.has_new_password);
            put_pair(out, &session.identity.borrowed(), &state)?;
        }
        save_by_request(out, &requests.sub_ids)?;
        save_by_request(out, &requests.venue_terms)?;
        save_list(out, venue_changes.len() as u64, venue_changes.iter())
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
            trades,
            exposure,
            overrides,
            quotes,
            market,
            unreconciled,
            unrouted,
            venue_changes,
        } = &mut ledger;
        let is_format_1 = from.format == 1;
        runs.0 = take(from)?;
        *day = if is_format_1 { take::<Day1>(from)?.into() } else { take(from)? };
        *killed = take(from)?;
        (exposure.firms, exposure.positions_digest) = take(from)?;
        load_list(from, |(key, holding)| _ = exposure.holdings.insert(key, holding))?;
        load_list(from, |(order, legs)| _ = exposure.legs.insert(order, legs))?;
        for _ in 0..take::<u64>(from)? {
            let mut session: SessionState = take(from)?;
            if is_format_1 {
                // The cancels that were yet to be sent, which the orders themselves show.
                take::<VecDeque<RequestId>>(from)?;
            } else {
                session.halted = take(from)?;
            }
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
            requests.retain(id, request, name)
        })?;
        let load_orders = if is_format_1 { load_orders_1 } else { load_orders };
        in_parallel(
            || requests.build_index(),
            || load_orders(from, sessions.len(), orders, trades),
        )?;
        in_parallel(|| orders.build_index(), || trades.trades.build_index());
        overrides.actions = take(from)?;
        load_list(from, |(key, set)| _ = overrides.in_force.insert(key, set))?;
        let mut sessions_exist = true;
        load_list(from, |(key, quote): (QuoteKey, Quote)| {
            sessions_exist &= key.member.max(quote.terms.upstream).index() < sessions.len();
            quotes.insert(key, quote);
        })?;
        if is_format_1 {
            load_list(from, |_cancels_unsent: (SessionId, VecDeque<QuoteKey>)| {})?;
        }
        load_list(from, |(key, invitation)| quotes.invite(key, invitation, Timestamp::default()))?;
        load_list(from, |(listing, state)| _ = market.insert(listing, state))?;
        if !is_format_1 {
            load_list(from, |adjustment| trades.adjustments.push(adjustment))?;
            load_list(from, |former| trades.former_ids.push(former))?;
            load_list(from, |(request, alias)| requests.set_alias(request, alias))?;
            unreconciled.upstreams = take::<Vec<_>>(from)?.into_iter().collect();
            load_list(from, |order| _ = unreconciled.orders.insert(order))?;
            load_list(from, |report| unrouted.0.push_back(report))?;
            sessions_exist &=
                unrouted.0.iter().all(|report| report.upstream.index() < sessions.len());
        }
        // A snapshot of format 2 may end here.
        if !is_format_1 && !from.is_finished()? {
            for session in sessions {
                session.identity = from.take(|bytes| {
                    UpstreamIdentity::take(bytes).map(UpstreamIdentity::into_owned)
                })?;
                (session.last_used_on, session.has_new_password) = take(from)?;
            }
            let first_recent = RequestId(requests.recent.indices().start);
            load_by_request(from, &mut requests.sub_ids, first_recent)?;
            load_by_request(from, &mut requests.venue_terms, first_recent)?;
            load_list(from, |change| _ = venue_changes.insert(change))?;
        }
        if sessions_exist && from.is_finished()? { Ok(ledger) } else { Err(from.damaged()) }
    }
}

fn load_orders(
    from: &mut SnapshotReader,
    sessions: usize,
    orders: &mut Orders,
    trades: &mut Trades,
) -> Result {
    load_slots::<Order>(from, sessions, orders)?;
    let mut finished: Vec<Slot> = Vec::new();
    load_list(from, |slot| finished.push(slot))?;
    if !orders.are_the_finished(&finished) {
        return Err(from.damaged());
    }
    orders.restore_finished(&finished);
    load_list(from, |(order, pending)| _ = orders.pending.insert(order, pending))?;
    load_list(from, |trade| trades.trades.restore(trade))
}

fn load_orders_1(
    from: &mut SnapshotReader,
    sessions: usize,
    orders: &mut Orders,
    trades: &mut Trades,
) -> Result {
    load_slots::<Order1>(from, sessions, orders)?;
    load_list(from, |(order, replaces): (_, Vec<Replace1>)| {
        orders.pending.insert(order, replaces.into_iter().map(Into::into).collect());
    })?;
    load_list(from, |fill: Fill1| trades.trades.restore(fill.into()))
}

fn load_slots<T: for<'a> Codec<'a> + Into<Order>>(
    from: &mut SnapshotReader,
    sessions: usize,
    orders: &mut Orders,
) -> Result {
    let mut sessions_exist = true;
    load_list(from, |order: Option<T>| {
        let order = order.map(T::into);
        sessions_exist &=
            order.iter().all(|order| order.owner.max(order.upstream).index() < sessions);
        orders.restore(order.filter(|_| sessions_exist));
    })?;
    if sessions_exist { Ok(()) } else { Err(from.damaged()) }
}

/// After a busy day, building indexes is half of the time to start. It takes a second thread if
/// one can be had.
fn in_parallel<T>(mut aside: impl FnMut() + Send, here: impl FnOnce() -> T) -> T {
    let (was_spawned, outcome) = thread::scope(|scope| {
        let spawned = thread::Builder::new().spawn_scoped(scope, &mut aside);
        (spawned.is_ok(), here())
    });
    if !was_spawned {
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

fn save_by_request<const N: usize>(out: &mut SnapshotWriter, table: &ByRequest<N>) -> Result {
    let (count, mut all) = table.all();
    put(out, &count)?;
    all.try_for_each(|item| put(out, &item))
}

fn load_by_request<const N: usize>(
    from: &mut SnapshotReader,
    table: &mut ByRequest<N>,
    first_recent: RequestId,
) -> Result {
    (0..take::<u64>(from)?).try_for_each(|_| {
        from.take(|bytes| {
            Codec::take(bytes).map(|(id, kept)| table.restore(id, kept, first_recent))
        })
    })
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
