//! Compares ledgers by what they say. Where an order lies in its table may differ.

use varco_fix::SeqNum;

use crate::{
    engine::ledger::{FirmId, Ledger, ListingId, RequestId, codec::Codec},
    journal::{self, Folder},
    recovery,
};

/// The ledger's parts by name, each in its stored form.
pub(super) fn describe(ledger: &Ledger) -> [(&'static str, Vec<u8>); 5] {
    let [mut general, mut sessions, mut requests, mut orders, mut firms] = Default::default();
    (ledger.runs.current(), (ledger.day, ledger.killed)).put(&mut general);
    for listing in (0..ledger.listings.next_id().0).map(ListingId) {
        let last_trade = ledger.listings.last_trades.get(&listing).copied();
        (ledger.listings.symbol(listing), last_trade).put(&mut general);
    }
    for session in &ledger.sessions {
        session.put(&mut sessions);
        session.halted.put(&mut sessions);
        let numbers = (1..session.next_out().get()).map(SeqNum::new);
        numbers.for_each(|seq| session.position_of(seq).put(&mut sessions));
    }
    for id in (0..ledger.requests.next_id().0).map(RequestId) {
        let Some((request, name)) = ledger.requests.get(id).zip(ledger.requests.cl_ord_id(id))
        else {
            continue;
        };
        ((request.session, request.seq), (request.kind, request.state)).put(&mut requests);
        ((request.target, name), ledger.requests.find(request.session, name)).put(&mut requests);
        ledger.order(id).map(|order| order.id).put(&mut requests);
        if let Some(order) = ledger.order(id).filter(|order| order.id == id) {
            order.put(&mut orders);
            ledger.orders.pending(id).to_vec().put(&mut orders);
            let mut sharing = ledger.orders.by_order_id(order.upstream, &order.order_id);
            sharing.any(|other| other.id == id).put(&mut orders);
        }
    }
    ledger.session_ids().for_each(|id| (ledger.orders.of(id).count() as u64).put(&mut orders));
    ledger.trades.recent().for_each(|trade| trade.put(&mut orders));
    ledger.exposure.firms.put(&mut firms);
    for firm in (0..ledger.exposure.firms.len() as u32).map(FirmId) {
        let listings = (0..ledger.listings.next_id().0).map(ListingId);
        listings.for_each(|listing| ledger.exposure.holding(firm, listing).put(&mut firms));
    }
    ledger.unreconciled.upstreams.iter().for_each(|(&id, &first)| (id, first).put(&mut general));
    ledger.unreconciled.orders.iter().for_each(|order| order.put(&mut general));
    ledger.unrouted.0.iter().for_each(|report| report.put(&mut general));
    [
        ("day, listings and unreconciled orders", general),
        ("sessions", sessions),
        ("requests", requests),
        ("orders", orders),
        ("firms", firms),
    ]
}

/// Recovers as a start-up would, and also from the first segment on if that is still there.
pub(super) fn check_recovery(live: &Ledger, folder: &Folder) {
    let expected = describe(live);
    let compare = |recovered: &Ledger, how: &str| {
        for ((part, live), (_, recovered)) in expected.iter().zip(describe(recovered)) {
            assert!(*live == recovered, "the ledger recovered {how} differs in its {part}");
        }
    };
    compare(&recovery::recover(folder, u32::MAX).unwrap().0, "as at start-up");
    if folder.segment(1).exists() && !folder.snapshots().unwrap().is_empty() {
        let mut replayed = Ledger::default();
        journal::replay(folder, 1..u32::MAX, |record| replayed.replay(record)).unwrap();
        compare(&replayed, "with no snapshot");
    }
}
