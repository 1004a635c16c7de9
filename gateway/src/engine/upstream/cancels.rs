//! Gateway cancels, as for a kill switch or a mass cancel. Each is retried until the venue says
//! that its order or quote is gone.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use hashbrown::HashMap;
use smallvec::SmallVec;
use varco_fix::{Moment, Printable};

use super::{OrderRef, RejectCause};
use crate::engine::ledger::{Ledger, QuoteKey, RequestId, RequestKind};

/// The wait after the first round of attempts. It doubles with each round, up to the last.
const FIRST_WAIT: Duration = Duration::from_millis(750);
const LAST_WAIT: Duration = Duration::from_secs(12);
/// Retries are spread out, since a burst is the likeliest reason that they are needed.
const RETRY_INTERVAL: Duration = Duration::from_millis(10);
const RETRY_BURST: Duration = Duration::from_secs(1);
/// How long a cancel may go unanswered before the operator and the member hear of it.
const OVERDUE_AFTER: Duration = Duration::from_secs(2);
/// Some venues call an order unknown while they fail over, so one such answer is not believed.
const ROUNDS_UNKNOWN_UNTIL_GONE: u32 = 3;

/// Quotes come first, since they are the quickest to be hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Quote(QuoteKey),
    Order(RequestId),
}

impl Target {
    /// Whether there is still something for the venue to cancel. An RFQ's acceptance cannot be
    /// taken back, and format 1 did not keep which RFQ a quote responded to.
    pub(crate) fn is_live(self, ledger: &Ledger) -> bool {
        let can_be_named = |rfq| {
            ledger.kind_of(rfq) == Some(RequestKind::QuoteRequest)
                || ledger.requests.alias(rfq).is_some()
        };
        match self {
            Self::Order(order) => {
                ledger.open_order(order).is_some_and(|order| order.cancel_pending)
            }
            Self::Quote(key) => {
                ledger.quotes.get(key).is_some_and(|quote| quote.cancel_pending)
                    && key.rfq.is_none_or(can_be_named)
            }
        }
    }

    /// The requests that the venue may know it by, the likeliest first: for an order a replace in
    /// flight, the one in force, or the first, which some venues keep for life.
    pub(crate) fn candidate_cl_ord_ids(self, ledger: &Ledger) -> SmallVec<[RequestId; 4]> {
        match self {
            Self::Quote(key) => {
                ledger.quotes.get(key).map(|quote| quote.terms.request).into_iter().collect()
            }
            Self::Order(id) => {
                let Some(order) = ledger.order(id) else { return SmallVec::new() };
                let replaces = ledger.orders.replaces(order.id).rev();
                let sent_replaces = replaces.filter(|&replace| !ledger.is_queued(replace));
                let mut names: SmallVec<_> =
                    sent_replaces.chain([order.state.current, order.id]).collect();
                names.dedup();
                names
            }
        }
    }
}

/// The venue's refusal of a gateway cancel.
#[derive(Clone, Copy)]
pub(crate) struct CancelRefusal<'a> {
    pub(crate) cancel: RequestId,
    pub(crate) cause: RejectCause,
    pub(crate) text: &'a [u8],
}

/// What a refusal comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CancelOutcome {
    /// There is more to try before anyone need hear of it.
    Retrying,
    StillLive,
    Gone,
}

/// A round tries each of the order's possible ClOrdIDs once.
#[derive(Default)]
struct Attempts {
    due: Moment,
    rounds: u32,
    tried: SmallVec<[RequestId; 2]>,
    /// How many of those the venue called unknown.
    unknown: usize,
    /// For how many rounds in a row it has known none of them.
    rounds_unknown: u32,
    sent: u32,
    /// The latest cancel, until it is answered.
    awaited: Option<RequestId>,
    last_answer: Option<String>,
}

#[derive(Default)]
pub(crate) struct Cancels {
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
    pub(crate) fn request(&mut self, target: Target, now: Moment) {
        self.forget_attempts(target);
        self.reported.remove(&target);
        let is_new = self.unsent.insert(target);
        if is_new {
            self.reminders.push_back((now + OVERDUE_AFTER, target));
        }
    }

    /// On a new connection, every cancel that is not confirmed goes again at once.
    pub(crate) fn restart(&mut self) {
        self.unsent.extend(std::mem::take(&mut self.attempts).into_keys());
        self.retries.clear();
    }

    pub(crate) fn finish(&mut self, target: Target) {
        self.forget_attempts(target);
        self.unsent.remove(&target);
        self.reported.remove(&target);
        if self.attempts.is_empty() {
            self.quote_cancels.clear();
        }
    }

    pub(crate) fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Some may since have ended, or been replaced by their members.
    pub(crate) fn quotes(&self) -> impl Iterator<Item = QuoteKey> {
        let key = |target: &Target| if let Target::Quote(key) = *target { Some(key) } else { None };
        self.attempts.keys().map_while(key).chain(self.unsent.iter().map_while(key))
    }

    pub(crate) fn len(&self) -> usize {
        self.attempts.len() + self.unsent.len()
    }

    /// How many cancels have gone on this connection, and the venue's last refusal.
    pub(crate) fn history(&self, target: Target) -> (u32, Option<&str>) {
        match self.attempts.get(&target) {
            Some(attempts) => (attempts.sent, attempts.last_answer.as_deref()),
            None => (0, None),
        }
    }

    /// The cancel that the venue has yet to answer.
    pub(crate) fn awaited(&self, target: Target) -> Option<RequestId> {
        self.attempts.get(&target)?.awaited
    }

    pub(crate) fn quote_cancelled_by(&self, request: RequestId) -> Option<QuoteKey> {
        self.quote_cancels.get(&request).copied()
    }

    /// The next to send, and when.
    pub(crate) fn next(&self) -> Option<(Moment, Target)> {
        if let Some(&target) = self.unsent.first() {
            return Some((Moment::default(), target));
        }
        let &(due, target) = self.retries.first()?;
        let backlog_until =
            self.attempts.get(&target).and_then(|attempts| self.backlog_until(attempts));
        Some((due.max(self.next_retry).max(backlog_until.unwrap_or_default()), target))
    }

    /// `cancel` is about to go. Returns which of the `names` it is to give.
    pub(crate) fn attempt(
        &mut self,
        target: Target,
        names: &[RequestId],
        cancel: RequestId,
        now: Moment,
    ) -> OrderRef {
        let is_first_attempt = self.unsent.remove(&target);
        if !is_first_attempt {
            let burst_from =
                Moment::from_nanos(now.nanos().saturating_sub(RETRY_BURST.as_nanos() as u64));
            self.next_retry = self.next_retry.max(burst_from) + RETRY_INTERVAL;
        }
        if let Target::Quote(key) = target {
            self.quote_cancels.insert(cancel, key);
        }
        let attempts = self.attempts.entry(target).or_default();
        if attempts.untried(names).is_none() {
            attempts.begin_round();
        }
        let request = attempts.untried(names).unwrap_or(cancel);
        attempts.tried.push(request);
        attempts.sent = attempts.sent.saturating_add(1);
        attempts.awaited = Some(cancel);
        // A venue that reads only the OrderID may have changed that, in a report that we missed.
        let with_order_id = attempts.rounds_unknown.is_multiple_of(2);
        let wait = FIRST_WAIT.saturating_mul(1 << attempts.rounds.min(16)).min(LAST_WAIT);
        self.set_due(target, now + wait);
        OrderRef { request, with_order_id }
    }

    pub(crate) fn handle_answer(&mut self, cancel: RequestId, now: Moment) {
        self.last_answered = Some((cancel, now));
    }

    pub(crate) fn handle_refusal(
        &mut self,
        target: Target,
        names: &[RequestId],
        refusal: CancelRefusal,
        now: Moment,
    ) -> CancelOutcome {
        let CancelRefusal { cancel, cause, text } = refusal;
        self.handle_answer(cancel, now);
        let Some(attempts) = self.attempts.get_mut(&target) else { return CancelOutcome::Retrying };
        if attempts.awaited != Some(cancel) {
            return CancelOutcome::Retrying;
        }
        attempts.awaited = None;
        attempts.last_answer = Some(match text {
            [] => "no reason given".to_owned(),
            _ => Printable(text).to_string(),
        });
        match cause {
            RejectCause::AlreadyPending => return CancelOutcome::Retrying,
            // It says nothing of the identifier, which therefore goes again.
            RejectCause::NotProcessed | RejectCause::Unsupported => {
                attempts.tried.pop();
                attempts.rounds = attempts.rounds.saturating_add(1);
                return CancelOutcome::StillLive;
            }
            RejectCause::UnknownOrder => attempts.unknown += 1,
            RejectCause::Duplicate | RejectCause::Other => {}
        }
        if attempts.untried(names).is_some() {
            self.set_due(target, now);
            return CancelOutcome::Retrying;
        }
        let knows_none = attempts.unknown == attempts.tried.len();
        attempts.rounds_unknown = if knows_none { attempts.rounds_unknown + 1 } else { 0 };
        match attempts.rounds_unknown {
            ROUNDS_UNKNOWN_UNTIL_GONE.. => CancelOutcome::Gone,
            _ => CancelOutcome::StillLive,
        }
    }

    /// The venue has shown the order to be live, so our cancels must have the wrong ClOrdID or
    /// OrderID.
    pub(crate) fn handle_alive(&mut self, target: Target) {
        if let Some(attempts) = self.attempts.get_mut(&target) {
            attempts.rounds_unknown = attempts.rounds_unknown.min(1);
        }
    }

    /// Whether the operator and the member have been told that it is still live.
    pub(crate) fn is_reported(&self, target: Target) -> bool {
        self.reported.contains(&target)
    }

    pub(crate) fn mark_reported(&mut self, target: Target) {
        self.reported.insert(target);
    }

    pub(crate) fn next_reminder(&self) -> Option<Moment> {
        self.reminders.front().map(|&(at, _)| at)
    }

    /// Takes the next reminder, and returns its target if that is overdue. One that only waits for
    /// its turn, here or at the venue, is looked at again later.
    pub(crate) fn remind(&mut self, is_connected: bool, now: Moment) -> Option<Target> {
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
        (answered < attempts.awaited?).then_some(at + FIRST_WAIT)
    }

    fn set_due(&mut self, target: Target, due: Moment) {
        if let Some(attempts) = self.attempts.get_mut(&target) {
            self.retries.remove(&(attempts.due, target));
            attempts.due = due;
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
    fn untried(&self, names: &[RequestId]) -> Option<RequestId> {
        names.iter().copied().find(|id| !self.tried.contains(id))
    }

    fn begin_round(&mut self) {
        self.tried.clear();
        self.unknown = 0;
        self.rounds = self.rounds.saturating_add(1);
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
            let reference = cancels.attempt(ORDER, names, cancel, now);
            sent.push((
                now.since(at(0)).as_millis() as u64,
                reference.request.0,
                reference.with_order_id,
            ));
            let refuse = |cause| {
                cancels.handle_refusal(
                    ORDER,
                    names,
                    CancelRefusal { cancel, cause, text: b"" },
                    now,
                )
            };
            if answer.map(refuse) == Some(CancelOutcome::Gone) {
                break;
            }
        }
        sent
    }

    #[test]
    fn silence_and_throttling_are_met_with_a_wait_that_doubles_up_to_a_limit() {
        let times =
            |sent: Vec<(u64, u64, bool)>| sent.iter().map(|cancel| cancel.0).collect::<Vec<_>>();
        let expected = [0, 750, 2250, 5250, 11_250, 23_250, 35_250, 47_250];
        assert_eq!(times(play(&NAMES[1..], None)), expected);
        let throttled = play(&NAMES, Some(RejectCause::NotProcessed));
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
