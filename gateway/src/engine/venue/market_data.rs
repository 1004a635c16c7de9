//! Subscribes to a venue's prices and trading status, where its upstream is set to follow them.

use varco_fix::msg_type;

use super::Received;
use crate::engine::{
    instruments::Instruments,
    ledger::SessionId,
    sessions::Sessions,
    store::Store,
    upstream::{MarketUpdate, dialect},
};

const SYMBOLS_PER_REQUEST: usize = 200;

pub(crate) fn subscribe(
    store: &mut Store,
    sessions: &mut Sessions,
    instruments: &Instruments,
    upstream: SessionId,
) {
    if !is_followed(sessions, upstream) {
        return;
    }
    let all = instruments.catalog().ids();
    let routed: Vec<_> = all.filter(|&id| instruments.is_routed_to(id, upstream)).collect();
    for batch in routed.chunks(SYMBOLS_PER_REQUEST) {
        let request_id = store.next_own_id();
        let symbols = batch.iter().map(|&id| instruments.get(id).symbol.as_str());
        sessions.send(store, upstream, msg_type::MARKET_DATA_REQUEST, |_, w| {
            dialect::write_subscription(w, request_id, symbols);
        });
    }
}

pub(super) fn handle(
    store: &mut Store,
    sessions: &mut Sessions,
    instruments: &mut Instruments,
    from: Received,
    updates: &[MarketUpdate],
) {
    if !is_followed(sessions, from.upstream) {
        from.ignore(store, sessions);
        return;
    }
    from.keep_for_audit(store);
    for &MarketUpdate { symbol, change } in updates {
        // One venue's data never moves the limits of what is sent to another.
        if let Some(id) = instruments.catalog().by_symbol(symbol)
            && instruments.is_routed_to(id, from.upstream)
        {
            instruments.handle_market_change(store, sessions, id, change);
        }
    }
}

fn is_followed(sessions: &Sessions, upstream: SessionId) -> bool {
    sessions.upstream(upstream).is_some_and(|config| config.market_data)
}
