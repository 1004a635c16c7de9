//! The gateway's own cancels. Each is tried until the venue says that its order or quote is gone.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use hashbrown::HashMap;
use smallvec::SmallVec;
use varco_fix::Moment;

use super::{Naming, RejectCause};
use crate::engine::ledger::{Ledger, QuoteKey, RequestId, RequestKind, RequestState};

/// The wait after the first round of attempts. It doubles with each round, up to the last.
const FIRST_WAIT: Duration = Duration::from_millis(750);
const LAST_WAIT: Duration = Duration::from_secs(12);
/// Retries are spread out, since a burst is the likeliest reason that they are needed.
const RETRY_INTERVAL: Duration = Duration::from_millis(10);
const RETRY_BURST: Duration = Duration::from_secs(1);
/// How long a cancel may go unanswered before the operator and the member hear of it.
const OVERDUE_AFTER: Duration = Duration::from_secs(2);
/// Some venues call an order unknown while they fail over, so once is not taken as their word.
const ROUNDS_UNKNOWN_UNTIL_GONE: u32 = 3;

/// Quotes come first, since they are the quickest to be hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::engine) enum Target {
    Quote(QuoteKey),
    Order(RequestId),
}

impl Target {
    /// Whether there is still something for the venue to cancel. An RFQ's acceptance cannot be
    /// taken back, and format 1 did not keep which RFQ a quote responded to.
    pub(in crate::engine) fn is_live(self, ledger: &Ledger) -> bool {
        let can_be_named = |deal| {
            ledger.kind_of(deal) == Some(RequestKind::QuoteRequest)
                || ledger.requests.alias(deal).is_some()
        };
        match self {
            Self::Order(order) => ledger.open_order(order).is_some_and(|order| order.cancel_wanted),
            Self::Quote(key) => {
                ledger.quotes.get(key).is_some_and(|quote| quote.cancel_wanted)
                    && key.deal.is_none_or(can_be_named)
            }
        }
    }

    /// The requests that the venue may know it by, the likeliest first: for an order a replace in
    /// flight, the one in force, or the first, which some venues keep for life.
    pub(in crate::engine) fn identifiers(self, ledger: &Ledger) -> SmallVec<[RequestId; 4]> {
        let order = match self {
            Self::Quote(key) => {
                return ledger.quotes.get(key).map(|it| it.terms.request).into_iter().collect();
            }
            Self::Order(order) => ledger.order(order),
        };
        let has_left = |&id: &RequestId| ledger.state_of(id) != Some(RequestState::Parked);
        let names = order.into_iter().flat_map(|order| {
            ledger
                .orders
                .replaces(order.id)
                .rev()
                .filter(has_left)
                .chain([order.state.current, order.id])
        });
        let mut names: SmallVec<_> = names.collect();
        names.dedup();
        names
    }
}

/// What a refusal comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum Refused {
    /// There is more to try before anyone need hear of it.
    Retrying,
    StillLive,
    Gone,
}

/// A round tries each of the order's identifiers once.
#[derive(Default)]
struct Attempts {
    due: Moment,
    rounds: u32,
    tried: SmallVec<[RequestId; 2]>,
    /// How many of those the venue called unknown, and for how many rounds it has known none.
    unknown: usize,
    rounds_unknown: u32,
    sent: u32,
    /// The latest cancel, until it is answered.
    awaited: Option<RequestId>,
    last_answer: Option<String>,
}

#[derive(Default)]
pub(in crate::engine) struct Cancels {
    unsent: BTreeSet<Target>,
    attempts: BTreeMap<Target, Attempts>,
    retries: BTreeSet<(Moment, Target)>,
    next_retry: Moment,
    /// Each cancel of a quote, since the answer may name nothing else.
    quote_cancels: HashMap<RequestId, QuoteKey>,
    /// When to look whether each is overdue, in that order.
    reminders: VecDeque<(Moment, Target)>,
    reported: BTreeSet<Target>,
    /// The cancel that the venue last answered, and when.
    last_answered: Option<(RequestId, Moment)>,
}

impl Cancels {
    /// Starts from a first attempt, whatever has been tried before.
    pub(in crate::engine) fn request(&mut self, target: Target, now: Moment) {
        self.forget_attempts(target);
        self.reported.remove(&target);
        if self.unsent.insert(target) {
            self.reminders.push_back((now + OVERDUE_AFTER, target));
        }
    }

    /// On a new connection, every cancel that is not confirmed goes again at once.
    pub(in crate::engine) fn restart(&mut self) {
        self.unsent.extend(std::mem::take(&mut self.attempts).into_keys());
        self.retries.clear();
    }

    pub(in crate::engine) fn finish(&mut self, target: Target) {
        self.forget_attempts(target);
        self.unsent.remove(&target);
        self.reported.remove(&target);
        if self.attempts.is_empty() {
            self.quote_cancels.clear();
        }
    }

    pub(in crate::engine) fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Some may since have ended, or been replaced by their members.
    pub(in crate::engine) fn quotes(&self) -> impl Iterator<Item = QuoteKey> {
        let key = |target: &Target| if let Target::Quote(key) = *target { Some(key) } else { None };
        self.attempts.keys().map_while(key).chain(self.unsent.iter().map_while(key))
    }

    pub(in crate::engine) fn len(&self) -> usize {
        self.attempts.len() + self.unsent.len()
    }

    /// How many cancels have gone on this connection, and the venue's last refusal.
    pub(in crate::engine) fn history(&self, target: Target) -> (u32, Option<&str>) {
        self.attempts.get(&target).map_or((0, None), |it| (it.sent, it.last_answer.as_deref()))
    }

    /// The cancel that the venue has yet to answer.
    pub(in crate::engine) fn awaited(&self, target: Target) -> Option<RequestId> {
        self.attempts.get(&target)?.awaited
    }

    pub(in crate::engine) fn quote_cancelled_by(&self, request: RequestId) -> Option<QuoteKey> {
        self.quote_cancels.get(&request).copied()
    }

    /// The next to send, and when.
    pub(in crate::engine) fn next(&self) -> Option<(Moment, Target)> {
        if let Some(&target) = self.unsent.first() {
            return Some((Moment::default(), target));
        }
        let &(due, target) = self.retries.first()?;
        let backlog_until = self.attempts.get(&target).and_then(|it| self.backlog_until(it));
        Some((due.max(self.next_retry).max(backlog_until.unwrap_or_default()), target))
    }

    /// `cancel` is about to go. Returns which of the `identifiers` it is to give.
    pub(in crate::engine) fn attempt(
        &mut self,
        target: Target,
        identifiers: &[RequestId],
        cancel: RequestId,
        now: Moment,
    ) -> Naming {
        if !self.unsent.remove(&target) {
            let burst_from =
                Moment::from_nanos(now.nanos().saturating_sub(RETRY_BURST.as_nanos() as u64));
            self.next_retry = self.next_retry.max(burst_from) + RETRY_INTERVAL;
        }
        if let Target::Quote(key) = target {
            self.quote_cancels.insert(cancel, key);
        }
        let attempts = self.attempts.entry(target).or_default();
        if attempts.untried(identifiers).is_none() {
            attempts.begin_round();
        }
        let request = attempts.untried(identifiers).unwrap_or(cancel);
        attempts.tried.push(request);
        (attempts.sent, attempts.awaited) = (attempts.sent.saturating_add(1), Some(cancel));
        // A venue that reads only the OrderID may have changed that, in a report that we missed.
        let with_order_id = attempts.rounds_unknown.is_multiple_of(2);
        let wait = FIRST_WAIT.saturating_mul(1 << attempts.rounds.min(16)).min(LAST_WAIT);
        self.set_due(target, now + wait);
        Naming { request, with_order_id }
    }

    pub(in crate::engine) fn handle_answer(&mut self, cancel: RequestId, now: Moment) {
        self.last_answered = Some((cancel, now));
    }

    pub(in crate::engine) fn handle_refusal(
        &mut self,
        target: Target,
        identifiers: &[RequestId],
        (cancel, cause, text): (RequestId, RejectCause, String),
        now: Moment,
    ) -> Refused {
        self.handle_answer(cancel, now);
        let Some(attempts) = self.attempts.get_mut(&target).filter(|it| it.awaited == Some(cancel))
        else {
            return Refused::Retrying;
        };
        (attempts.awaited, attempts.last_answer) = (None, Some(text));
        match cause {
            RejectCause::AlreadyPending => return Refused::Retrying,
            // It says nothing of the identifier, which therefore goes again.
            RejectCause::NotTaken | RejectCause::Unsupported => {
                attempts.tried.pop();
                attempts.rounds = attempts.rounds.saturating_add(1);
                return Refused::StillLive;
            }
            _ => attempts.unknown += usize::from(cause == RejectCause::UnknownOrder),
        }
        if attempts.untried(identifiers).is_some() {
            self.set_due(target, now);
            return Refused::Retrying;
        }
        let knows_none = attempts.unknown == attempts.tried.len();
        attempts.rounds_unknown = if knows_none { attempts.rounds_unknown + 1 } else { 0 };
        match attempts.rounds_unknown {
            ROUNDS_UNKNOWN_UNTIL_GONE.. => Refused::Gone,
            _ => Refused::StillLive,
        }
    }

    /// The venue has shown the order to be live, so our cancels must be naming it wrongly.
    pub(in crate::engine) fn handle_alive(&mut self, target: Target) {
        if let Some(attempts) = self.attempts.get_mut(&target) {
            attempts.rounds_unknown = attempts.rounds_unknown.min(1);
        }
    }

    /// Returns whether this is the first time.
    pub(in crate::engine) fn mark_reported(&mut self, target: Target) -> bool {
        self.reported.insert(target)
    }

    pub(in crate::engine) fn next_reminder(&self) -> Option<Moment> {
        self.reminders.front().map(|&(at, _)| at)
    }

    /// Takes the next reminder, and returns its target if that is overdue. One that only waits for
    /// its turn, here or at the venue, is looked at again later.
    pub(in crate::engine) fn remind(&mut self, is_connected: bool, now: Moment) -> Option<Target> {
        let (_, target) = self.reminders.pop_front()?;
        let is_waiting = match self.attempts.get(&target) {
            Some(attempts) => self.backlog_until(attempts) > Some(now) || attempts.sent < 2,
            None if self.unsent.contains(&target) => true,
            None => return None,
        };
        if is_waiting && is_connected {
            self.reminders.push_back((now + OVERDUE_AFTER, target));
            return None;
        }
        Some(target)
    }

    /// A venue that is still answering earlier cancels has not ignored this one.
    fn backlog_until(&self, attempts: &Attempts) -> Option<Moment> {
        let (answered, at) = self.last_answered?;
        (Some(answered) < attempts.awaited).then_some(at + FIRST_WAIT)
    }

    fn set_due(&mut self, target: Target, due: Moment) {
        if let Some(attempts) = self.attempts.get_mut(&target) {
            self.retries.remove(&(std::mem::replace(&mut attempts.due, due), target));
            self.retries.insert((due, target));
        }
    }

    fn forget_attempts(&mut self, target: Target) {
        if let Some(attempts) = self.attempts.remove(&target) {
            self.retries.remove(&(attempts.due, target));
        }
    }
}

impl Attempts {
    fn untried(&self, identifiers: &[RequestId]) -> Option<RequestId> {
        identifiers.iter().copied().find(|id| !self.tried.contains(id))
    }

    fn begin_round(&mut self) {
        self.tried.clear();
        (self.unknown, self.rounds) = (0, self.rounds.saturating_add(1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ORDER: Target = Target::Order(RequestId(1));
    const NAMES: [RequestId; 2] = [RequestId(2), RequestId(1)];

    fn at(milliseconds: u64) -> Moment {
        Moment::from_nanos((5000 + milliseconds) * 1_000_000)
    }

    /// Sends each cancel when it is due, and gives when that was and how it named the order.
    fn play(names: &[RequestId], answer: Option<RejectCause>) -> Vec<(u64, u64, bool)> {
        let (mut cancels, mut sent, mut now) = (Cancels::default(), Vec::new(), at(0));
        cancels.request(ORDER, now);
        for cancel in (100..108).map(RequestId) {
            now = now.max(cancels.next().unwrap().0);
            let naming = cancels.attempt(ORDER, names, cancel, now);
            sent.push((
                now.since(at(0)).as_millis() as u64,
                naming.request.0,
                naming.with_order_id,
            ));
            let refuse =
                |cause| cancels.handle_refusal(ORDER, names, (cancel, cause, String::new()), now);
            if answer.map(refuse) == Some(Refused::Gone) {
                break;
            }
        }
        sent
    }

    #[test]
    fn silence_and_throttling_are_met_with_a_wait_that_doubles_up_to_a_limit() {
        let times = |sent: Vec<(u64, u64, bool)>| sent.iter().map(|it| it.0).collect::<Vec<_>>();
        let expected = [0, 750, 2250, 5250, 11_250, 23_250, 35_250, 47_250];
        assert_eq!(times(play(&NAMES[1..], None)), expected);
        let throttled = play(&NAMES, Some(RejectCause::NotTaken));
        assert!(throttled.iter().all(|&(_, name, with_order_id)| name == 2 && with_order_id));
        assert_eq!(times(throttled), expected);
    }

    #[test]
    fn an_order_is_gone_once_it_is_unknown_under_every_name_three_times() {
        assert_eq!(
            play(&NAMES, Some(RejectCause::UnknownOrder)),
            [
                (0, 2, true),
                (0, 1, true),
                (750, 2, false),
                (750, 1, false),
                (2250, 2, true),
                (2250, 1, true)
            ]
        );
        assert_eq!(play(&NAMES, Some(RejectCause::Other)).len(), 8);
    }

    #[test]
    fn nothing_is_retried_while_the_venue_works_through_earlier_cancels() {
        let (mut cancels, other) = (Cancels::default(), Target::Order(RequestId(2)));
        for (target, cancel) in [(ORDER, 10), (other, 11)] {
            cancels.request(target, at(0));
            cancels.attempt(target, &NAMES, RequestId(cancel), at(0));
        }
        cancels.handle_answer(RequestId(10), at(700));
        cancels.finish(ORDER);
        assert_eq!(cancels.next(), Some((at(1450), other)));
    }
}
