//! Finds orders by OrderID and by ClOrdID, for a while even after they have ended.

use std::{collections::VecDeque, sync::Arc};

use foldhash::HashMap;

use super::{Order, OrderId, SessionId};

/// How many ended orders are remembered, to tell "too late" from "unknown".
const MAX_ENDED_ORDERS: usize = 100_000;

#[derive(Default)]
pub(crate) struct OrderIndex {
    orders: HashMap<OrderId, Box<Order>>,
    /// For each session, the orders by their latest ClOrdID.
    cl_ord_ids: Vec<HashMap<Arc<[u8]>, OrderId>>,
    /// Oldest first.
    ended: VecDeque<OrderId>,
}

impl OrderIndex {
    pub(crate) fn get(&self, id: OrderId) -> Option<&Order> {
        self.orders.get(&id).map(|order| &**order)
    }

    pub(crate) fn by_cl_ord_id(&self, session: SessionId, cl_ord_id: &[u8]) -> Option<&Order> {
        self.get(*self.cl_ord_ids.get(session.0)?.get(cl_ord_id)?)
    }

    /// The ended orders, oldest first, and then the open ones.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Order> {
        let open = self.orders.values().map(|order| &**order).filter(|order| order.is_open());
        self.ended.iter().filter_map(|&id| self.get(id)).chain(open)
    }

    pub(super) fn open_count(&self) -> usize {
        self.orders.len().saturating_sub(self.ended.len())
    }

    pub(super) fn take_open(&mut self, id: OrderId) -> Option<Box<Order>> {
        if !self.get(id).is_some_and(Order::is_open) {
            return None;
        }
        self.orders.remove(&id)
    }

    pub(super) fn put(&mut self, order: Box<Order>) {
        if !order.is_open() {
            self.ended.push_back(order.id);
        }
        self.orders.insert(order.id, order);
    }

    pub(super) fn index_cl_ord_id(&mut self, order: &Order) {
        if self.cl_ord_ids.len() <= order.session.0 {
            self.cl_ord_ids.resize_with(order.session.0 + 1, HashMap::default);
        }
        self.cl_ord_ids[order.session.0].insert(Arc::clone(&order.cl_ord_id), order.id);
    }

    /// Frees the order's ClOrdID, unless a later order has taken it.
    pub(super) fn remove_cl_ord_id(&mut self, order: &Order) {
        if let Some(cl_ord_ids) = self.cl_ord_ids.get_mut(order.session.0)
            && let Some((name, later)) = cl_ord_ids.remove_entry(&order.cl_ord_id)
            && later != order.id
        {
            cl_ord_ids.insert(name, later);
        }
    }

    pub(super) fn forget_oldest(&mut self) {
        while self.ended.len() > MAX_ENDED_ORDERS {
            if let Some(order) = self.ended.pop_front().and_then(|id| self.orders.remove(&id)) {
                self.remove_cl_ord_id(&order);
            }
        }
    }
}
