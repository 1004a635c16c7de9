//! The table of open orders: by slot, by the venue's OrderID, and by owner.

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{
    Order, Replace, RequestId, SessionId,
    codec::{Codec, stored_as},
};
use crate::collections::{Chunked, HashIndex, hash_name};

/// A place in the table. It is used again once its order is finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(u32);

impl Slot {
    const NONE: Self = Self(u32::MAX);
}

impl Default for Slot {
    fn default() -> Self {
        Self::NONE
    }
}

stored_as!(Slot as u32, |slot| slot.0, |number| Some(Slot(number)););

/// Each owner's orders form a list, newest first, and so do the free slots.
#[derive(Default)]
struct Cell {
    order: Option<Order>,
    newer: Slot,
    older: Slot,
}

#[derive(Default)]
pub(crate) struct Orders {
    cells: Chunked<Cell, 2048>,
    free: Slot,
    len: usize,
    /// By session: its newest open order.
    newest: Vec<Slot>,
    by_order_id: HashIndex,
    hasher: RandomState,
    /// By order: the replaces in flight, oldest first.
    pub(super) replaces: HashMap<RequestId, SmallVec<[Replace; 2]>>,
}

impl Orders {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The order that `request` belongs to, unless that is finished. A later tenant of the slot
    /// was opened after every request of the one before, which is how they are told apart.
    #[inline]
    pub(super) fn get(&self, slot: Slot, request: RequestId) -> Option<&Order> {
        self.at(slot).filter(|order| order.id <= request)
    }

    #[inline]
    pub(super) fn at_mut(&mut self, slot: Slot) -> Option<&mut Order> {
        self.cell(slot)?.order.as_mut()
    }

    #[inline]
    pub(crate) fn replaces(&self, order: RequestId) -> &[Replace] {
        self.replaces.get(&order).map_or(&[], SmallVec::as_slice)
    }

    pub(crate) fn by_order_id(&self, upstream: SessionId, order_id: &[u8]) -> Option<&Order> {
        let is_wanted = |slot| {
            self.at(Slot(slot)).is_some_and(|o| o.upstream == upstream && *o.order_id == *order_id)
        };
        self.at(Slot(
            self.by_order_id.find(hash_name(&self.hasher, upstream.0, order_id), is_wanted)?,
        ))
    }

    /// Gets ready to find an order by this OrderID, or to give it to one.
    #[inline]
    pub(crate) fn expect_order_id(&self, upstream: SessionId, order_id: &[u8]) {
        self.by_order_id.prefetch(hash_name(&self.hasher, upstream.0, order_id));
    }

    /// The owner's open orders, newest first.
    pub(crate) fn of(&self, owner: SessionId) -> impl Iterator<Item = &Order> {
        let cell = |slot: Slot| self.cells.get(slot.0.into());
        let newest = self.newest.get(owner.index()).copied().and_then(cell);
        std::iter::successors(newest, move |c| cell(c.older)).filter_map(|c| c.order.as_ref())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Order> {
        self.cells.iter().filter_map(|cell| cell.order.as_ref())
    }

    /// Every slot in order, the free ones too.
    pub(super) fn slots(&self) -> (u64, impl Iterator<Item = &Option<Order>>) {
        (self.cells.len(), self.cells.iter().map(|cell| &cell.order))
    }

    /// Adds the next slot of a snapshot, but not to the index.
    pub(super) fn restore(&mut self, order: Option<Order>) {
        let slot = Slot(self.cells.push(Cell::default()) as u32);
        match order {
            Some(order) => self.occupy(slot, order),
            None => self.release(slot),
        }
    }

    /// Of open orders that the venue gave one OrderID, it names the oldest.
    pub(super) fn build_index(&mut self) {
        let entries = self.cells.iter().zip(0..).filter_map(|(cell, slot)| {
            let order = cell.order.as_ref().filter(|order| !order.order_id.is_empty())?;
            Some((hash_name(&self.hasher, order.upstream.0, &order.order_id), slot))
        });
        let key_of = |slot| self.at(Slot(slot)).map(|order| (order.upstream, &order.order_id));
        let id_of = |slot| self.at(Slot(slot)).map(|order| order.id);
        self.by_order_id = HashIndex::build(entries, |index, hash, slot| {
            let has_its_key = |other| key_of(other) == key_of(slot);
            match index.find(hash, has_its_key) {
                None => index.insert(hash, slot),
                Some(other) if id_of(slot) < id_of(other) => index.replace(hash, slot, has_its_key),
                Some(_) => {}
            }
        });
    }

    #[inline]
    pub(super) fn insert(&mut self, order: Order) -> Slot {
        let slot = match self.cells.get(self.free.0.into()) {
            Some(free) => std::mem::replace(&mut self.free, free.older),
            None => Slot(self.cells.push(Cell::default()) as u32),
        };
        self.occupy(slot, order);
        slot
    }

    #[inline]
    pub(super) fn touch_ahead(&mut self) {
        self.cells.touch_ahead();
        self.by_order_id.touch_ahead();
    }

    /// Sets the OrderID. If another open order has the same, that one keeps the index entry.
    #[inline]
    pub(super) fn name(&mut self, slot: Slot, order_id: &[u8]) -> Option<()> {
        self.unindex(slot);
        let upstream = self.at(slot)?.upstream;
        if !order_id.is_empty() && self.by_order_id(upstream, order_id).is_none() {
            self.by_order_id.insert(hash_name(&self.hasher, upstream.0, order_id), slot.0);
        }
        self.at_mut(slot)?.order_id = SmallVec::from_slice(order_id);
        Some(())
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<()> {
        self.unindex(slot);
        let Cell { order, newer, older } = std::mem::take(self.cell(slot)?);
        let order = order?;
        match self.cell(newer) {
            Some(cell) => cell.older = older,
            None => *self.newest.get_mut(order.owner.index())? = older,
        }
        if let Some(cell) = self.cell(older) {
            cell.newer = newer;
        }
        self.replaces.remove(&order.id);
        self.release(slot);
        self.len -= 1;
        Some(())
    }

    #[inline]
    fn occupy(&mut self, slot: Slot, order: Order) {
        if self.newest.len() <= order.owner.index() {
            self.newest.resize(order.owner.index() + 1, Slot::NONE);
        }
        let older = std::mem::replace(&mut self.newest[order.owner.index()], slot);
        if let Some(cell) = self.cell(older) {
            cell.newer = slot;
        }
        if let Some(cell) = self.cell(slot) {
            *cell = Cell { order: Some(order), newer: Slot::NONE, older };
        }
        self.len += 1;
    }

    fn release(&mut self, slot: Slot) {
        let older = std::mem::replace(&mut self.free, slot);
        if let Some(cell) = self.cell(slot) {
            cell.older = older;
        }
    }

    #[inline]
    fn unindex(&mut self, slot: Slot) -> Option<()> {
        let order = self.at(slot).filter(|order| !order.order_id.is_empty())?;
        let hash = hash_name(&self.hasher, order.upstream.0, &order.order_id);
        self.by_order_id.remove(hash, slot.0)
    }

    #[inline]
    fn at(&self, slot: Slot) -> Option<&Order> {
        self.cells.get(slot.0.into())?.order.as_ref()
    }

    #[inline]
    fn cell(&mut self, slot: Slot) -> Option<&mut Cell> {
        self.cells.get_mut(slot.0.into())
    }
}
