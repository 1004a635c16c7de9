//! The model venue's orders and trades: the truth that the gateway's ledger is held against.

use varco_fix::Timestamp;

use crate::simulation::request::Terms;

pub(in crate::simulation) struct Order {
    pub(in crate::simulation) owner: usize,
    /// When the gateway first sent it.
    pub(in crate::simulation) sent: Timestamp,
    pub(in crate::simulation) first_cl_ord_id: String,
    pub(in crate::simulation) terms: Terms,
    pub(in crate::simulation) traded: u64,
    /// A bust has brought it back after it was filled.
    pub(in crate::simulation) was_revived: bool,
    /// A report on it may never have reached the gateway.
    pub(super) has_lost_report: bool,
    pub(super) name: String,
    pub(super) order_id: usize,
    /// Bust, and not put back on the book.
    pub(super) forfeited: u64,
    /// OrdStatus(39), once it is cancelled, expired or rejected.
    pub(super) ending: Option<u8>,
    pub(super) exec_ids_used: usize,
}

impl Order {
    pub(super) fn new(
        (owner, sent): (usize, Timestamp),
        name: &str,
        order_id: usize,
        terms: Terms,
    ) -> Self {
        Self {
            owner,
            sent,
            first_cl_ord_id: name.to_owned(),
            terms,
            traded: 0,
            was_revived: false,
            has_lost_report: false,
            name: name.to_owned(),
            order_id,
            forfeited: 0,
            ending: None,
            exec_ids_used: 0,
        }
    }

    pub(in crate::simulation) fn leaves(&self) -> u64 {
        if self.ending.is_some() { 0 } else { self.terms.quantity - self.traded - self.forfeited }
    }

    pub(super) fn status(&self) -> u8 {
        self.ending.unwrap_or(match (self.traded, self.leaves()) {
            (_, 0) if self.forfeited > 0 => b'4',
            (_, 0) => b'2',
            (0, _) => b'0',
            _ => b'1',
        })
    }
}

#[derive(Clone, Copy)]
pub(in crate::simulation) struct Trade {
    pub(in crate::simulation) order: usize,
    pub(in crate::simulation) quantity: u64,
    pub(in crate::simulation) cents: u64,
    pub(in crate::simulation) day: usize,
    pub(super) exec_id: usize,
}

#[derive(Default)]
pub(in crate::simulation) struct Book {
    pub(in crate::simulation) orders: Vec<Order>,
    /// Those that stand.
    pub(in crate::simulation) trades: Vec<Trade>,
    /// Every price that has been a market's last, in cents.
    pub(in crate::simulation) prices_seen: Vec<u64>,
    pub(in crate::simulation) day: usize,
}

impl Book {
    /// In cents.
    pub(in crate::simulation) fn turnover(&self, order: usize) -> u64 {
        let trades = self.trades.iter().filter(|trade| trade.order == order);
        trades.map(|trade| trade.quantity * trade.cents).sum()
    }

    /// At their own prices, in cents.
    pub(super) fn open_value(&self, is_wanted: impl Fn(usize) -> bool) -> u64 {
        let wanted = self.orders.iter().filter(|order| is_wanted(order.owner));
        wanted.map(|order| order.leaves() * order.terms.cents).sum()
    }
}
