//! The table of orders: by slot, by the venue's OrderID, and by owner.
//!
//! A finished order stays for a while, so that late reports, busts and status requests find it.

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{
    DayNumber, Order, Pending, RequestId, SessionId,
    codec::{Codec, stored_as},
};
use crate::collections::{Chunked, HashIndex, NameGroup};

/// A place in the table. It is used again once its order is forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(pub(super) u32);

impl Slot {
    const NONE: Self = Self(u32::MAX);
}

impl Default for Slot {
    fn default() -> Self {
        Self::NONE
    }
}

stored_as!(Slot as u32, |slot| slot.0, |number| Some(Slot(number)););

#[derive(Clone, Copy, Default)]
struct Links {
    newer: Slot,
    older: Slot,
}

/// Which of a cell's two lists is meant.
#[derive(Clone, Copy)]
enum List {
    /// Its owner's open orders, or the finished orders, or the free slots.
    ByState,
    /// The orders whose OrderIDs are in one [`NameGroup`]. Several may have the very same, since
    /// some venues number each instrument's from 1.
    ByOrderId,
}

#[derive(Default)]
struct Cell {
    order: Option<Order>,
    links: [Links; 2],
}

type Cells = Chunked<Cell, 2048>;

#[derive(Default)]
pub(crate) struct Orders {
    cells: Cells,
    free: Slot,
    open_count: usize,
    finished_count: usize,
    /// By session: its newest open order.
    newest: Vec<Slot>,
    last_finished: Slot,
    first_finished: Slot,
    /// The newest order of each [`NameGroup`] of OrderIDs.
    by_order_id: HashIndex,
    hasher: RandomState,
    /// By order: the member's requests in flight, oldest first.
    pub(super) pending: HashMap<RequestId, SmallVec<[Pending; 2]>>,
}

impl Orders {
    /// How many are open.
    pub(crate) fn len(&self) -> usize {
        self.open_count
    }

    pub(crate) fn finished_count(&self) -> usize {
        self.finished_count
    }

    /// The order that `request` belongs to, unless that is forgotten. A later order in the slot
    /// was opened after every request of the one before, which is how they are told apart.
    pub(super) fn get(&self, slot: Slot, request: RequestId) -> Option<&Order> {
        self.at(slot).filter(|order| order.id <= request)
    }

    pub(super) fn at(&self, slot: Slot) -> Option<&Order> {
        self.cells.get(slot.0.into())?.order.as_ref()
    }

    pub(super) fn at_mut(&mut self, slot: Slot) -> Option<&mut Order> {
        self.cells.get_mut(slot.0.into())?.order.as_mut()
    }

    pub(crate) fn pending(&self, order: RequestId) -> &[Pending] {
        self.pending.get(&order).map_or(&[], SmallVec::as_slice)
    }

    /// The order's replaces in flight, oldest first.
    pub(crate) fn replaces(&self, order: RequestId) -> impl DoubleEndedIterator<Item = RequestId> {
        self.pending(order)
            .iter()
            .filter(|pending| pending.is_replace())
            .map(|replace| replace.request)
    }

    /// Every order, open or finished, that has this OrderID.
    pub(crate) fn by_order_id<'a, 'id>(
        &'a self,
        upstream: SessionId,
        order_id: &'id [u8],
    ) -> impl Iterator<Item = &'a Order> + Clone + use<'a, 'id> {
        let group = NameGroup::of(upstream.0, order_id);
        let is_wanted = |slot| group_at(&self.cells, Slot(slot)) == Some(group);
        let newest = self.by_order_id.find(group.hash(&self.hasher), is_wanted).map(Slot);
        let in_group = self.list(List::ByOrderId, newest.unwrap_or_default());
        in_group.filter(move |order| *order.order_id == *order_id)
    }

    /// Gets ready to find an order by this OrderID, or to give it to one.
    pub(crate) fn prefetch_order_id(&self, upstream: SessionId, order_id: &[u8]) {
        self.by_order_id.prefetch(NameGroup::of(upstream.0, order_id).hash(&self.hasher));
    }

    /// The owner's open orders.
    pub(crate) fn of(&self, owner: SessionId) -> impl Iterator<Item = &Order> {
        self.list(List::ByState, self.newest.get(owner.index()).copied().unwrap_or_default())
    }

    /// The owner's open orders that are wanted, oldest first.
    pub(crate) fn select(
        &self,
        owner: SessionId,
        is_wanted: impl Fn(&Order) -> bool,
    ) -> Vec<RequestId> {
        let wanted = self.of(owner).filter(|order| is_wanted(order));
        let mut orders: Vec<_> = wanted.map(|order| order.id).collect();
        orders.sort_unstable();
        orders
    }

    /// The open orders.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Order> {
        (0..self.newest.len() as u32).flat_map(|owner| self.of(SessionId(owner)))
    }

    /// The orders, open or finished, with a request in flight.
    pub(crate) fn with_pending(&self) -> impl Iterator<Item = RequestId> {
        self.pending.keys().copied()
    }

    /// The slots of the finished orders, in the order in which they finished.
    pub(super) fn finished(&self) -> impl Iterator<Item = Slot> {
        let next = |&slot: &Slot| Some(self.links(List::ByState, slot).newer);
        std::iter::successors(Some(self.first_finished), next).take(self.finished_count)
    }

    /// The finished orders, the latest first.
    pub(crate) fn lately_finished(&self) -> impl Iterator<Item = &Order> {
        self.list(List::ByState, self.last_finished)
    }

    /// Every slot in order, the free ones too.
    pub(super) fn slots(&self) -> (u64, impl Iterator<Item = &Option<Order>>) {
        (self.cells.len(), self.cells.iter().map(|cell| &cell.order))
    }

    /// Adds the next slot of a snapshot. [`Orders::restore_finished`] and
    /// [`Orders::build_index`] must follow the last.
    pub(super) fn restore(&mut self, order: Option<Order>) {
        let is_open = order.as_ref().map(Order::is_open);
        let slot = Slot(self.cells.push(Cell { order, ..Cell::default() }) as u32);
        match is_open {
            Some(true) => self.add_to_list(slot),
            Some(false) => {}
            None => self.release(slot),
        }
    }

    /// Whether `slots` are just those of the finished orders, in any order.
    pub(super) fn are_the_finished(&self, slots: &[Slot]) -> bool {
        let mut given: Vec<_> = slots.iter().map(|slot| slot.0).collect();
        given.sort_unstable();
        let is_finished = |cell: &Cell| cell.order.as_ref().is_some_and(|order| !order.is_open());
        let finished = (0..).zip(self.cells.iter()).filter(|(_, cell)| is_finished(cell));
        finished.map(|(slot, _)| slot).eq(given)
    }

    /// `slots` are in the order in which their orders finished.
    pub(super) fn restore_finished(&mut self, slots: &[Slot]) {
        for &slot in slots {
            self.add_to_list(slot);
        }
    }

    pub(super) fn build_index(&mut self) {
        const AHEAD: u32 = 16;
        for slot in 0..self.cells.len() as u32 {
            if let Some(hash) = self.order_id_hash(Slot(slot.saturating_add(AHEAD))) {
                self.by_order_id.prefetch(hash);
            }
            self.index(Slot(slot));
        }
    }

    /// For an order that is open.
    #[inline(always)]
    pub(super) fn insert(&mut self, order: Order) -> Slot {
        let owner = order.owner;
        let cell = Cell { order: Some(order), ..Cell::default() };
        let free = self.free;
        let slot = match self.cells.get_mut(free.0.into()) {
            Some(vacant) => {
                self.free = vacant.links[List::ByState as usize].older;
                *vacant = cell;
                free
            }
            None => Slot(self.cells.push(cell) as u32),
        };
        self.add_to_open(slot, owner);
        slot
    }

    pub(super) fn prefault(&mut self) {
        self.cells.prefault();
        self.by_order_id.prefault();
    }

    pub(super) fn set_order_id(&mut self, slot: Slot, order_id: &[u8]) {
        if self.at(slot).is_some_and(|order| order.order_id().is_some()) {
            self.unindex(slot);
        }
        if let Some(order) = self.at_mut(slot) {
            order.order_id = SmallVec::from_slice(order_id);
        }
        self.index(slot);
    }

    /// Moves the order among the finished ones, or with `None` back among the open.
    pub(super) fn set_finished(&mut self, slot: Slot, day: Option<DayNumber>) {
        self.remove_from_list(slot);
        if let Some(order) = self.at_mut(slot) {
            order.finished_on = day;
        }
        self.add_to_list(slot);
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<Order> {
        self.unindex(slot);
        self.remove_from_list(slot);
        let order = self.cells.get_mut(slot.0.into())?.order.take()?;
        self.pending.remove(&order.id);
        self.release(slot);
        Some(order)
    }

    /// Puts the order at the head of its owner's open orders, or of the finished ones.
    fn add_to_list(&mut self, slot: Slot) {
        let Some(order) = self.at(slot) else { return };
        if order.is_open() {
            self.add_to_open(slot, order.owner);
            return;
        }
        self.finished_count += 1;
        if self.first_finished == Slot::NONE {
            self.first_finished = slot;
        }
        let older = std::mem::replace(&mut self.last_finished, slot);
        self.link(List::ByState, slot, older);
    }

    fn add_to_open(&mut self, slot: Slot, owner: SessionId) {
        self.open_count += 1;
        if self.newest.len() <= owner.index() {
            self.newest.resize(owner.index() + 1, Slot::NONE);
        }
        let older = std::mem::replace(&mut self.newest[owner.index()], slot);
        self.link(List::ByState, slot, older);
    }

    fn remove_from_list(&mut self, slot: Slot) {
        let Some(order) = self.at(slot) else { return };
        let owner = order.owner.index();
        let is_open = order.is_open();
        let Links { newer, older } = self.unlink(List::ByState, slot);
        let (count, newest) = if is_open {
            (&mut self.open_count, &mut self.newest[owner])
        } else {
            (&mut self.finished_count, &mut self.last_finished)
        };
        *count -= 1;
        if *newest == slot {
            *newest = older;
        }
        if self.first_finished == slot {
            self.first_finished = newer;
        }
    }

    fn index(&mut self, slot: Slot) {
        let Some(group) = group_at(&self.cells, slot) else { return };
        let is_in_group = |other| group_at(&self.cells, Slot(other)) == Some(group);
        if let Some(older) = self.by_order_id.replace(group.hash(&self.hasher), slot.0, is_in_group)
        {
            self.link(List::ByOrderId, slot, Slot(older));
        }
    }

    fn unindex(&mut self, slot: Slot) {
        let Some(hash) = self.order_id_hash(slot) else { return };
        let Links { newer, older } = self.unlink(List::ByOrderId, slot);
        if newer == Slot::NONE {
            self.by_order_id.remove(hash, slot.0);
            if older != Slot::NONE {
                self.by_order_id.insert(hash, older.0);
            }
        }
    }

    fn order_id_hash(&self, slot: Slot) -> Option<u64> {
        Some(group_at(&self.cells, slot)?.hash(&self.hasher))
    }

    fn release(&mut self, slot: Slot) {
        let older = std::mem::replace(&mut self.free, slot);
        self.edit_links(List::ByState, slot, |links| links.older = older);
    }

    /// Newest first.
    fn list(&self, list: List, newest: Slot) -> impl Iterator<Item = &Order> + Clone {
        let next = move |&slot: &Slot| Some(self.links(list, slot).older);
        std::iter::successors(Some(newest), next).map_while(|slot| self.at(slot))
    }

    fn link(&mut self, list: List, slot: Slot, older: Slot) {
        self.edit_links(list, older, |links| links.newer = slot);
        self.edit_links(list, slot, |links| *links = Links { newer: Slot::NONE, older });
    }

    /// Returns the neighbours that it had.
    fn unlink(&mut self, list: List, slot: Slot) -> Links {
        let Links { newer, older } = self.links(list, slot);
        self.edit_links(list, newer, |links| links.older = older);
        self.edit_links(list, older, |links| links.newer = newer);
        self.edit_links(list, slot, |links| *links = Links::default());
        Links { newer, older }
    }

    fn links(&self, list: List, slot: Slot) -> Links {
        self.cells.get(slot.0.into()).map(|cell| cell.links[list as usize]).unwrap_or_default()
    }

    fn edit_links(&mut self, list: List, slot: Slot, edit: impl FnOnce(&mut Links)) {
        if let Some(cell) = self.cells.get_mut(slot.0.into()) {
            edit(&mut cell.links[list as usize]);
        }
    }
}

/// The group of the order's OrderID, if it has one.
#[inline(always)]
fn group_at(cells: &Cells, slot: Slot) -> Option<NameGroup<'_>> {
    let order = cells.get(slot.0.into())?.order.as_ref()?;
    Some(NameGroup::of(order.upstream.0, order.order_id()?))
}
