//! Asks a venue about the orders in doubt, a few at a time, and keeps what came of it.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use varco_fix::{Moment, Timestamp};

use super::{Naming, Target};
use crate::engine::ledger::{
    Ledger, OrdStatus, OrderState, RequestId, RequestState, SessionId, WireId,
};

const QUESTION_INTERVAL: Duration = Duration::from_millis(20);
pub(super) const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// After a question has been refused, as by a throttle.
const REFUSAL_PAUSE: Duration = Duration::from_secs(1);
const MAX_REFUSALS: u32 = 3;
/// A venue that has ignored this many in a row is asked no more.
const MAX_IGNORED: u32 = 500;
const KEPT_DIFFERENCES: usize = 1000;

/// A status request, sent or still to send.
#[derive(Clone, Debug)]
pub(in crate::engine) struct Question {
    pub(in crate::engine) order: RequestId,
    /// The order's identifiers that the venue has not known.
    pub(in crate::engine) unknown_names: Vec<RequestId>,
    pub(in crate::engine) refusals: u32,
}

impl Question {
    pub(in crate::engine) fn new(order: RequestId) -> Self {
        Self { order, unknown_names: Vec::new(), refusals: 0 }
    }

    /// The name in force comes first: a venue may echo any other, and seem to confirm a replace.
    pub(in crate::engine) fn naming(&self, ledger: &Ledger) -> Option<Naming> {
        let current = ledger.order(self.order)?.state.current;
        let mut names =
            std::iter::once(current).chain(Target::Order(self.order).identifiers(ledger));
        let request = names.find(|name| !self.unknown_names.contains(name))?;
        Some(Naming { request, with_order_id: self.unknown_names.is_empty() })
    }
}

pub(in crate::engine) struct Asked {
    pub(in crate::engine) question: Question,
    /// The identifier that it gave.
    pub(in crate::engine) name: RequestId,
    /// If the answer shows no sign of a request before this one, the venue never got it.
    pub(in crate::engine) lost_before: RequestId,
    id: WireId,
    at: Moment,
}

/// An order that the venue had otherwise than the gateway.
pub(in crate::engine) struct Difference {
    pub(in crate::engine) order: RequestId,
    pub(in crate::engine) ours: OrderState,
    /// `None` if it does not know the order.
    pub(in crate::engine) theirs: Option<OrderState>,
}

/// Counted from the last time that all orders were put in doubt.
#[derive(Default)]
pub(in crate::engine) struct Findings {
    pub(in crate::engine) since: Option<Timestamp>,
    pub(in crate::engine) agreed: u64,
    pub(in crate::engine) differed: u64,
    pub(in crate::engine) unanswered: u64,
    /// The latest, oldest first.
    pub(in crate::engine) differences: VecDeque<Difference>,
}

#[derive(Default)]
pub(in crate::engine) struct Reconciliation {
    /// Those with a request in flight, or that the venue has contradicted itself on.
    urgent: BTreeMap<RequestId, Question>,
    others: BTreeSet<RequestId>,
    asked: BTreeMap<RequestId, Asked>,
    next_at: Moment,
    ignored: u32,
    pub(in crate::engine) findings: Findings,
}

impl Reconciliation {
    /// Takes up what the ledger has in doubt, in place of whatever was under way.
    pub(in crate::engine) fn resume(
        &mut self,
        ledger: &Ledger,
        upstream: SessionId,
        now: Timestamp,
    ) {
        let mut findings = std::mem::take(&mut self.findings);
        let is_here = |&id: &RequestId| ledger.order(id).is_some_and(|it| it.upstream == upstream);
        let mut urgent: Vec<_> = ledger.doubts.orders.iter().copied().filter(is_here).collect();
        let mut others = Vec::new();
        if ledger.doubts.upstreams.contains_key(&upstream) {
            findings = Findings { since: Some(now), ..Findings::default() };
            urgent.extend(ledger.orders.with_pending().filter(is_here));
            for order in ledger.orders.iter().filter(|order| order.upstream == upstream) {
                match (order.state.status, ledger.state_of(order.id)) {
                    (_, Some(RequestState::Parked)) => {}
                    (OrdStatus::PendingNew, _) => urgent.push(order.id),
                    _ => others.push(order.id),
                }
            }
        }
        urgent.retain(|&order| ledger.state_of(order) != Some(RequestState::Parked));
        let others = others.into_iter().collect();
        *self = Self { others, findings, next_at: self.next_at, ..Self::default() };
        urgent.into_iter().for_each(|order| self.add(order));
    }

    pub(in crate::engine) fn add(&mut self, order: RequestId) {
        self.ask_again(Question::new(order));
    }

    pub(in crate::engine) fn ask_again(&mut self, question: Question) {
        self.others.remove(&question.order);
        self.urgent.insert(question.order, question);
    }

    /// How many orders are still to be asked about, or to be answered for.
    pub(in crate::engine) fn remaining(&self) -> usize {
        self.urgent.len() + self.others.len() + self.asked.len()
    }

    /// Whether the order has been asked about, or is yet to be.
    pub(in crate::engine) fn concerns(&self, order: RequestId) -> bool {
        self.is_asked(order) || self.urgent.contains_key(&order) || self.others.contains(&order)
    }

    pub(in crate::engine) fn is_asked(&self, order: RequestId) -> bool {
        self.asked.contains_key(&order)
    }

    pub(in crate::engine) fn next_question_at(&self) -> Option<Moment> {
        (!self.urgent.is_empty() || !self.others.is_empty()).then_some(self.next_at)
    }

    /// Takes the question that goes now, under `id`, and has `name` say how it names its order.
    /// `rate` is the upstream's own limit, of which questions take half at most.
    pub(in crate::engine) fn ask(
        &mut self,
        (id, lost_before): (WireId, RequestId),
        name: impl Fn(&Question) -> Option<Naming>,
        rate: Option<u32>,
        now: Moment,
    ) -> Option<Naming> {
        let question = match self.urgent.pop_first() {
            Some((_, question)) => question,
            None => Question::new(self.others.pop_first()?),
        };
        // The only name left to try may have been that of a replace which has since been refused.
        let order = question.order;
        let naming = name(&question).or_else(|| name(&Question::new(order)))?;
        let share = rate.map(|rate| Duration::from_secs(2) / rate.max(1));
        self.next_at = now + QUESTION_INTERVAL.max(share.unwrap_or_default());
        self.asked
            .insert(order, Asked { question, name: naming.request, lost_before, id, at: now });
        Some(naming)
    }

    /// The question that a status report answers. One that bears another's `id` answers none.
    pub(in crate::engine) fn take_asked(
        &mut self,
        order: RequestId,
        id: Option<&[u8]>,
    ) -> Option<Asked> {
        self.asked.get(&order).filter(|asked| id.is_none_or(|id| id == asked.id.as_bytes()))?;
        self.ignored = 0;
        self.asked.remove(&order)
    }

    pub(in crate::engine) fn note_agreement(&mut self) {
        self.findings.agreed += 1;
    }

    pub(in crate::engine) fn note_difference(&mut self, difference: Difference) {
        let Findings { differed, differences, .. } = &mut self.findings;
        *differed += 1;
        if differences.len() >= KEPT_DIFFERENCES {
            differences.pop_front();
        }
        differences.push_back(difference);
    }

    pub(in crate::engine) fn handle_refusal(&mut self, order: RequestId, now: Moment) {
        let Some(Asked { question, .. }) = self.asked.remove(&order) else { return };
        self.next_at = now + REFUSAL_PAUSE;
        match question.refusals + 1 {
            MAX_REFUSALS.. => self.findings.unanswered += 1,
            refusals => self.ask_again(Question { refusals, ..question }),
        }
    }

    /// The venue takes no status requests.
    pub(in crate::engine) fn give_up(&mut self) {
        self.findings.unanswered += self.remaining() as u64;
        *self = Self { findings: std::mem::take(&mut self.findings), ..Self::default() };
    }

    pub(in crate::engine) fn next_timeout(&self) -> Option<Moment> {
        Some(self.silent_since()? + ANSWER_TIMEOUT)
    }

    /// When the oldest question that has no answer was asked.
    pub(in crate::engine) fn silent_since(&self) -> Option<Moment> {
        self.asked.values().map(|asked| asked.at).min()
    }

    pub(in crate::engine) fn handle_timeout(&mut self, now: Moment) {
        let before = self.asked.len();
        self.asked.retain(|_, asked| asked.at + ANSWER_TIMEOUT > now);
        let ignored = before - self.asked.len();
        self.findings.unanswered += ignored as u64;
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

    fn by_first_name(question: &Question) -> Option<Naming> {
        Some(Naming::by(question.order))
    }

    /// Asks every question when it is due, and gives how many that was and how long it took.
    fn ask_all(reconciliation: &mut Reconciliation, rate: Option<u32>) -> (u64, Duration) {
        let (mut count, mut now) = (0, Moment::default());
        while let Some(at) = reconciliation.next_question_at() {
            now = at;
            reconciliation.handle_timeout(now);
            let id = WireId::new(Run::default(), count);
            count += u64::from(
                reconciliation.ask((id, RequestId(0)), by_first_name, rate, now).is_some(),
            );
        }
        (count, now.since(Moment::default()))
    }

    #[test]
    fn questions_go_fifty_a_second_and_take_half_of_an_upstreams_rate_at_most() {
        assert_eq!(ask_all(&mut with_orders(51), None), (51, Duration::from_secs(1)));
        assert_eq!(ask_all(&mut with_orders(6), Some(10)), (6, Duration::from_secs(1)));
    }

    #[test]
    fn a_venue_that_answers_nothing_is_left_in_peace() {
        let mut reconciliation = with_orders(10_000);
        assert_eq!(ask_all(&mut reconciliation, None).0, 749);
        assert_eq!((reconciliation.findings.unanswered, reconciliation.remaining()), (10_000, 0));
    }

    #[test]
    fn an_answer_to_an_earlier_question_is_not_taken_for_this_ones() {
        let (mut reconciliation, order) = (with_orders(1), RequestId(0));
        let [old, new] = [1, 2].map(|number| WireId::new(Run::default(), number));
        reconciliation.ask((new, RequestId(0)), by_first_name, None, Moment::default());
        assert!(reconciliation.take_asked(order, Some(old.as_bytes())).is_none());
        assert!(reconciliation.take_asked(order, Some(new.as_bytes())).is_some());
    }
}
