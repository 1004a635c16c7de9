//! Price-time order books. Requests and the time come in; executions and a deadline go out.
//!
//! An order changes only between [`Market::take`] and [`Market::put`], which keep the queues,
//! the timers and the list of changes in step with it.

mod auction;
mod book;
mod certificates;
mod market_data;
mod matching;
mod notice;
mod order;
mod order_index;
mod queue;
mod quotes;
mod requests;
mod rfq;
mod rfq_trade;

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use foldhash::HashMap;
use varco_fix::Timestamp;
use varco_validator::Catalog;

pub(crate) use self::{
    book::{Book, BookId, Status},
    market_data::{BookSummary, TradingStatus},
    notice::Notice,
    order::{Execution, OrdType, Order, OrderId, SessionId, State, Terms, TimeInForce},
    quotes::{Level, Party, Quote},
    requests::{NewOrder, Refusal},
    rfq::{AutoExecution, NewRfq, RfqEnd, RfqId},
    rfq_trade::Hit,
};
use self::{market_data::MarketDataChanges, order_index::OrderIndex, rfq::Rfqs};
use crate::SimulatorConfig;

/// Where executions go, and the time at which they happen.
pub(crate) trait Reporter {
    fn now(&self) -> Timestamp;
    fn report(&mut self, order: &Order, exec_id: u64, execution: Execution);
    fn notify(&mut self, to: &Party, symbol: &[u8], notice: Notice);
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Expire(OrderId),
    Reopen(BookId),
    EndRefresh(BookId),
    Valuation(BookId),
    ExpireRfq(RfqId),
    ExecuteRfq(RfqId),
}

impl Timer {
    fn of(book: BookId, status: &Status) -> impl Iterator<Item = (Timestamp, Self)> + use<> {
        let deadlines = [status.halted_until, status.refresh_until, status.next_valuation];
        let timers = [Self::Reopen(book), Self::EndRefresh(book), Self::Valuation(book)];
        deadlines.into_iter().zip(timers).filter_map(|(at, timer)| Some((at?, timer)))
    }
}

/// What has changed since [`Market::mark_saved`], with repeats.
#[derive(Default)]
pub(crate) struct Changes {
    pub(crate) books: Vec<BookId>,
    pub(crate) orders: Vec<OrderId>,
}

pub(crate) struct Market {
    catalog: Arc<Catalog>,
    check_limits: bool,
    halt: Duration,
    max_open_orders: usize,
    books: Vec<Book>,
    book_ids: HashMap<Arc<[u8]>, BookId>,
    orders: OrderIndex,
    timers: BTreeSet<(Timestamp, Timer)>,
    /// Stop orders that a trade has elected (triggered). They start once its order is done.
    elected: Vec<OrderId>,
    rfqs: Rfqs,
    market_data_changes: MarketDataChanges,
    pub(crate) last_id: u64,
    pub(crate) changes: Changes,
}

impl Market {
    pub(crate) fn new(config: &SimulatorConfig) -> Self {
        Self {
            catalog: Arc::clone(&config.catalog),
            check_limits: config.check_limits,
            halt: config.halt,
            max_open_orders: config.max_open_orders,
            books: Vec::new(),
            book_ids: HashMap::default(),
            orders: OrderIndex::default(),
            timers: BTreeSet::new(),
            elected: Vec::new(),
            rfqs: Rfqs::default(),
            market_data_changes: MarketDataChanges::default(),
            last_id: 0,
            changes: Changes::default(),
        }
    }

    pub(crate) fn catalog(&self) -> Arc<Catalog> {
        Arc::clone(&self.catalog)
    }

    pub(crate) fn set_catalog(&mut self, catalog: Arc<Catalog>) {
        self.books.iter_mut().for_each(|book| book.apply_catalog(&catalog));
        self.changes.books.extend((0..self.books.len()).map(BookId));
        for book in 0..self.books.len() {
            self.note_market_data_change(BookId(book));
        }
        self.catalog = catalog;
    }

    pub(crate) fn books(&self) -> &[Book] {
        &self.books
    }

    pub(crate) fn find_book(&self, name: &[u8]) -> Option<BookId> {
        self.book_ids.get(name).copied()
    }

    pub(crate) fn orders(&self) -> &OrderIndex {
        &self.orders
    }

    /// A number for an order, an execution or a place in a queue. It never falls behind the
    /// clock's nanoseconds, so it is not used again after a restart, even with no state file.
    pub(crate) fn next_id(&mut self, now: Timestamp) -> u64 {
        self.last_id = self.last_id.saturating_add(1).max(now.nanos());
        self.last_id
    }

    /// When to call [`Market::handle_timeout`].
    pub(crate) fn poll_timeout(&self) -> Option<Timestamp> {
        self.timers.first().map(|&(at, _)| at)
    }

    pub(crate) fn handle_timeout(&mut self, out: &mut impl Reporter) {
        while self.poll_timeout().is_some_and(|at| at <= out.now()) {
            match self.timers.pop_first() {
                Some((_, Timer::Reopen(book))) => self.reopen(book, out),
                Some((_, Timer::Expire(id))) => self.expire(id, out),
                Some((_, Timer::EndRefresh(book))) => self.end_refresh(book, out),
                Some((_, Timer::Valuation(book))) => self.set_valuation_price(book, out.now()),
                Some((_, Timer::ExpireRfq(id))) => self.end_rfq(id, RfqEnd::Expired, out),
                Some((_, Timer::ExecuteRfq(id))) => self.execute_if_due(id, out),
                None => {}
            }
        }
    }

    fn expire(&mut self, id: OrderId, out: &mut impl Reporter) {
        let quoted = self.orders.get(id).and_then(|side| Some((side.party()?, side.clone())));
        if let Some((party, side)) = quoted {
            self.expire_quote(&side, &party, out);
        } else if let Some(order) = self.take(id) {
            self.end(order, State::Expired, Execution::Expired, out);
        }
    }

    /// The changes have been saved, so ended orders are no longer needed for that.
    pub(crate) fn mark_saved(&mut self) {
        self.changes.books.clear();
        self.changes.orders.clear();
        self.orders.forget_oldest();
    }

    /// Restores a saved book. Books are saved in the order of their ids.
    pub(crate) fn restore_book(&mut self, name: &[u8], status: Status) {
        let id = self.find_or_create_book(name);
        self.update_status(id, |old| *old = status);
        self.books[id.0].apply_catalog(&self.catalog);
    }

    /// Restores a saved order, in place of any earlier state of it. A later order may have reused
    /// an ended order's ClOrdID, in which case `owns_cl_ord_id` is false.
    pub(crate) fn restore_order(&mut self, order: Order, owns_cl_ord_id: bool) {
        if let Some(earlier) = self.take(order.id) {
            self.orders.remove_cl_ord_id(&earlier);
        }
        if owns_cl_ord_id {
            self.orders.index_cl_ord_id(&order);
        }
        self.put(Box::new(order));
    }

    fn find_or_create_book(&mut self, name: &[u8]) -> BookId {
        if let Some(id) = self.find_book(name) {
            return id;
        }
        let id = BookId(self.books.len());
        let mut book = Book::new(name.into());
        book.apply_catalog(&self.catalog);
        self.book_ids.insert(Arc::clone(&book.name), id);
        self.books.push(book);
        self.changes.books.push(id);
        id
    }

    /// Changes a book's status, and keeps the timers in step with it.
    fn update_status(&mut self, id: BookId, change: impl FnOnce(&mut Status)) {
        let status = &mut self.books[id.0].status;
        for timer in Timer::of(id, status) {
            self.timers.remove(&timer);
        }
        change(status);
        self.timers.extend(Timer::of(id, status));
        self.changes.books.push(id);
        self.note_market_data_change(id);
    }

    /// Takes an open order out of the market, to change it.
    fn take(&mut self, id: OrderId) -> Option<Box<Order>> {
        let order = self.orders.take_open(id)?;
        self.books[order.book.0].remove(&order);
        if let Some(at) = order.terms.expire_time {
            self.timers.remove(&(at, Timer::Expire(id)));
        }
        Some(order)
    }

    fn put(&mut self, order: Box<Order>) {
        self.books[order.book.0].insert(&order);
        if let Some(at) = order.terms.expire_time.filter(|_| order.is_open()) {
            self.timers.insert((at, Timer::Expire(order.id)));
        }
        self.changes.orders.push(order.id);
        self.note_market_data_change(order.book);
        self.orders.put(order);
    }

    fn end(
        &mut self,
        mut order: Box<Order>,
        state: State,
        why: Execution,
        out: &mut impl Reporter,
    ) {
        order.state = state;
        self.report(&order, why, out);
        self.put(order);
    }

    fn report(&mut self, order: &Order, execution: Execution, out: &mut impl Reporter) {
        let exec_id = self.next_id(out.now());
        out.report(order, exec_id, execution);
    }
}
