//! Asks a venue for the status of unreconciled orders, a few at a time, and keeps the results.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use varco_fix::{Moment, Timestamp};

use super::{OrderRef, Target};
use crate::engine::ledger::{Ledger, OrdStatus, OrderState, RequestId, SessionId, WireId};

const QUERY_INTERVAL: Duration = Duration::from_millis(20);
pub(super) const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// After a query has been refused, as by a throttle.
const REFUSAL_PAUSE: Duration = Duration::from_secs(1);
const MAX_REFUSALS: u32 = 3;
/// A venue that has ignored this many in a row is asked no more.
const MAX_IGNORED: u32 = 500;
const KEPT_DIFFERENCES: usize = 1000;

/// A status request, sent or still to send.
#[derive(Clone, Debug)]
pub(crate) struct StatusQuery {
    pub(crate) order: RequestId,
    /// The order's identifiers that the venue has not known.
    pub(crate) unknown_cl_ord_ids: Vec<RequestId>,
    pub(crate) refusals: u32,
}

impl StatusQuery {
    pub(crate) fn new(order: RequestId) -> Self {
        Self { order, unknown_cl_ord_ids: Vec::new(), refusals: 0 }
    }

    /// The name in force comes first: a venue may echo any other, and seem to confirm a replace.
    pub(crate) fn reference(&self, ledger: &Ledger) -> Option<OrderRef> {
        let current = ledger.order(self.order)?.state.current;
        let mut names =
            std::iter::once(current).chain(Target::Order(self.order).candidate_cl_ord_ids(ledger));
        let request = names.find(|name| !self.unknown_cl_ord_ids.contains(name))?;
        Some(OrderRef { request, with_order_id: self.unknown_cl_ord_ids.is_empty() })
    }
}

pub(crate) struct SentQuery {
    pub(crate) query: StatusQuery,
    /// The identifier that it gave.
    pub(crate) name: RequestId,
    /// If the answer shows no sign of a request before this one, the venue never got it.
    pub(crate) lost_before: RequestId,
    id: WireId,
    at: Moment,
}

/// An order whose state differed between the gateway and the venue.
pub(crate) struct Difference {
    pub(crate) order: RequestId,
    pub(crate) ours: OrderState,
    /// `None` if it does not know the order.
    pub(crate) theirs: Option<OrderState>,
}

/// Counted from the start of the last reconciliation of all orders.
#[derive(Default)]
pub(crate) struct Results {
    pub(crate) since: Option<Timestamp>,
    pub(crate) agreed: u64,
    pub(crate) differed: u64,
    pub(crate) unanswered: u64,
    /// The latest, oldest first.
    pub(crate) differences: VecDeque<Difference>,
}

#[derive(Default)]
pub(crate) struct Reconciliation {
    /// Those with a request in flight, or that the venue has contradicted itself on.
    urgent: BTreeMap<RequestId, StatusQuery>,
    others: BTreeSet<RequestId>,
    asked: BTreeMap<RequestId, SentQuery>,
    next_at: Moment,
    ignored: u32,
    results: Results,
}

impl Reconciliation {
    pub(crate) fn results(&self) -> &Results {
        &self.results
    }

    /// Starts on what the ledger has as unreconciled, in place of whatever was under way.
    pub(crate) fn resume(&mut self, ledger: &Ledger, upstream: SessionId, now: Timestamp) {
        let mut results = std::mem::take(&mut self.results);
        let is_here =
            |&id: &RequestId| ledger.order(id).is_some_and(|order| order.upstream == upstream);
        let mut urgent: Vec<_> =
            ledger.unreconciled.orders.iter().copied().filter(is_here).collect();
        let mut others = Vec::new();
        if ledger.unreconciled.covers(upstream) {
            results = Results { since: Some(now), ..Results::default() };
            urgent.extend(ledger.orders.with_pending().filter(is_here));
            for order in ledger.orders.iter().filter(|order| order.upstream == upstream) {
                if order.state.status == OrdStatus::PendingNew {
                    urgent.push(order.id);
                } else if !ledger.is_queued(order.id) {
                    others.push(order.id);
                }
            }
        }
        urgent.retain(|&order| !ledger.is_queued(order));
        let others = others.into_iter().collect();
        *self = Self { others, results, next_at: self.next_at, ..Self::default() };
        for order in urgent {
            self.add(order);
        }
    }

    pub(crate) fn add(&mut self, order: RequestId) {
        self.ask_again(StatusQuery::new(order));
    }

    pub(crate) fn ask_again(&mut self, query: StatusQuery) {
        self.others.remove(&query.order);
        self.urgent.insert(query.order, query);
    }

    /// How many orders are still to be asked about, or to be answered for.
    pub(crate) fn remaining(&self) -> usize {
        self.urgent.len() + self.others.len() + self.asked.len()
    }

    /// Whether the order has been asked about, or is yet to be.
    pub(crate) fn concerns(&self, order: RequestId) -> bool {
        self.is_asked(order) || self.urgent.contains_key(&order) || self.others.contains(&order)
    }

    pub(crate) fn is_asked(&self, order: RequestId) -> bool {
        self.asked.contains_key(&order)
    }

    pub(crate) fn next_query_at(&self) -> Option<Moment> {
        (!self.urgent.is_empty() || !self.others.is_empty()).then_some(self.next_at)
    }

    /// Takes the query that goes now, under `id`, and has `name` say how it names its order.
    /// `rate` is the upstream's own limit, of which queries take half at most.
    pub(crate) fn ask(
        &mut self,
        id: WireId,
        lost_before: RequestId,
        name: impl Fn(&StatusQuery) -> Option<OrderRef>,
        rate: Option<u32>,
        now: Moment,
    ) -> Option<OrderRef> {
        let query = match self.urgent.pop_first() {
            Some((_, query)) => query,
            None => StatusQuery::new(self.others.pop_first()?),
        };
        // The only name left to try may have been that of a replace which has since been refused.
        let order = query.order;
        let reference = name(&query).or_else(|| name(&StatusQuery::new(order)))?;
        let share = rate.map(|rate| Duration::from_secs(2) / rate.max(1));
        self.next_at = now + QUERY_INTERVAL.max(share.unwrap_or_default());
        self.asked
            .insert(order, SentQuery { query, name: reference.request, lost_before, id, at: now });
        Some(reference)
    }

    /// The query that a status report answers. One that bears another's `id` answers none.
    pub(crate) fn take_asked(&mut self, order: RequestId, id: Option<&[u8]>) -> Option<SentQuery> {
        let asked = self.asked.get(&order)?;
        if id.is_some_and(|id| id != asked.id.as_bytes()) {
            return None;
        }
        self.ignored = 0;
        self.asked.remove(&order)
    }

    pub(crate) fn count_agreement(&mut self) {
        self.results.agreed += 1;
    }

    pub(crate) fn count_difference(&mut self, difference: Difference) {
        let Results { differed, differences, .. } = &mut self.results;
        *differed += 1;
        if differences.len() >= KEPT_DIFFERENCES {
            differences.pop_front();
        }
        differences.push_back(difference);
    }

    pub(crate) fn handle_refusal(&mut self, order: RequestId, now: Moment) {
        let Some(SentQuery { query, .. }) = self.asked.remove(&order) else { return };
        self.next_at = now + REFUSAL_PAUSE;
        match query.refusals + 1 {
            MAX_REFUSALS.. => self.results.unanswered += 1,
            refusals => self.ask_again(StatusQuery { refusals, ..query }),
        }
    }

    /// The venue takes no status requests.
    pub(crate) fn give_up(&mut self) {
        self.results.unanswered += self.remaining() as u64;
        *self = Self { results: std::mem::take(&mut self.results), ..Self::default() };
    }

    pub(crate) fn next_timeout(&self) -> Option<Moment> {
        Some(self.silent_since()? + ANSWER_TIMEOUT)
    }

    /// When the oldest query that has no answer was asked.
    pub(crate) fn silent_since(&self) -> Option<Moment> {
        self.asked.values().map(|asked| asked.at).min()
    }

    pub(crate) fn handle_timeout(&mut self, now: Moment) {
        let before = self.asked.len();
        self.asked.retain(|_, asked| asked.at + ANSWER_TIMEOUT > now);
        let ignored = before - self.asked.len();
        self.results.unanswered += ignored as u64;
        self.ignored += ignored as u32;
        if self.ignored >= MAX_IGNORED {
            self.give_up();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::ledger::Run;

    fn with_orders(count: u64) -> Reconciliation {
        let mut reconciliation = Reconciliation::default();
        (0..count).for_each(|order| reconciliation.add(RequestId(order)));
        reconciliation
    }

    fn by_first_name(query: &StatusQuery) -> Option<OrderRef> {
        Some(OrderRef::by(query.order))
    }

    /// Asks every query when it is due, and gives how many that was and how long it took.
    fn ask_all(reconciliation: &mut Reconciliation, rate: Option<u32>) -> (u64, Duration) {
        let (mut count, mut now) = (0, Moment::default());
        while let Some(at) = reconciliation.next_query_at() {
            now = at;
            reconciliation.handle_timeout(now);
            let id = WireId::new(Run::default(), count);
            count +=
                u64::from(reconciliation.ask(id, RequestId(0), by_first_name, rate, now).is_some());
        }
        (count, now.since(Moment::default()))
    }

    #[test]
    fn status_requests_go_fifty_a_second_and_take_half_of_an_upstreams_rate_at_most() {
        assert_eq!(ask_all(&mut with_orders(51), None), (51, Duration::from_secs(1)));
        assert_eq!(ask_all(&mut with_orders(6), Some(10)), (6, Duration::from_secs(1)));
    }

    #[test]
    fn a_venue_that_answers_nothing_is_asked_no_more() {
        let mut reconciliation = with_orders(10_000);
        assert_eq!(ask_all(&mut reconciliation, None).0, 749);
        assert_eq!((reconciliation.results.unanswered, reconciliation.remaining()), (10_000, 0));
    }

    #[test]
    fn an_answer_to_an_earlier_request_is_not_taken_for_this_ones() {
        let (mut reconciliation, order) = (with_orders(1), RequestId(0));
        let [old, new] = [1, 2].map(|number| WireId::new(Run::default(), number));
        reconciliation.ask(new, RequestId(0), by_first_name, None, Moment::default());
        assert!(reconciliation.take_asked(order, Some(old.as_bytes())).is_none());
        assert!(reconciliation.take_asked(order, Some(new.as_bytes())).is_some());
    }
}
