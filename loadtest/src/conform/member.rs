//! One CompID during one attempt at a scenario: what it sent, and what came back.

use std::time::{Duration, Instant};

use varco_fix::{Disconnect, msg_type, tag};
use varco_validator::Side;

use super::{
    evidence::ScenarioError,
    exchange::{Exchange, Probe},
    suite::Suite,
    window::{self, Expected, OVER_A_SECOND, Sample},
};
use crate::{
    Client, ClientError, Login, LogonError, Received,
    reply::{Reply, ReplyStatus},
    request::{ClOrdIds, OrderRef, Request, Terms},
};

/// How long a reply may take before it counts as missing.
pub(super) const REPLY_TIMEOUT: Duration = Duration::from_secs(15);
/// A gateway may take a moment to notice that the last connection is gone.
const LOGON_RETRY: Duration = Duration::from_millis(100);
/// A burst is written in parts, so that neither side's buffers can fill.
const MESSAGES_PER_WRITE: usize = 512;
/// Bounds a scenario's memory, whatever the gateway sends.
const MAX_RECEIVED: usize = 500_000;

pub(super) struct Member<'a> {
    pub(super) suite: &'a Suite<'a>,
    pub(super) comp_id: &'a str,
    /// Whether it may reset its sequence numbers.
    pub(super) resets: bool,
    pub(super) client: Client,
    pub(super) exchanges: Vec<Exchange>,
    /// What an exact window would have done with each, as of the last check.
    pub(super) expected: Vec<Expected>,
    /// Every application message that came, a reply or not.
    pub(super) received: Vec<Received>,
    /// Day orders that it entered.
    pub(super) placed: Vec<OrderRef>,
    ids: ClOrdIds,
}

impl<'a> Member<'a> {
    pub(super) fn new(suite: &'a Suite<'a>, login: &'a Login) -> Self {
        Self {
            suite,
            comp_id: &login.comp_id,
            resets: login.resets,
            client: Client::of(suite.network.clone(), suite.gateway, login),
            exchanges: Vec::new(),
            expected: Vec::new(),
            received: Vec::new(),
            placed: Vec::new(),
            ids: ClOrdIds::fresh(),
        }
    }

    pub(super) fn now(&self) -> Instant {
        self.suite.network.now()
    }

    pub(super) fn throttled(&self) -> usize {
        self.exchanges.iter().filter(|exchange| exchange.is_throttled).count()
    }

    /// As of the last check.
    pub(super) fn queued(&self) -> usize {
        self.expected.iter().filter(|&&due| due == Expected::Queue).count()
    }

    /// Tries once only: repeating a wrong password could lock the CompID.
    pub(super) fn log_on(&mut self) -> Result<(), ScenarioError> {
        self.client.log_on().map_err(|error| self.cannot_log_on(error))
    }

    /// For a CompID whose credentials have already worked.
    pub(super) fn log_on_again(&mut self) -> Result<(), ScenarioError> {
        let deadline = self.now() + REPLY_TIMEOUT;
        let mut pause = LOGON_RETRY;
        while let Err(error) = self.client.log_on() {
            if self.now() + pause > deadline {
                return Err(self.cannot_log_on(error));
            }
            // Our side refused the gateway's Logon: the gateway has not kept its sequence numbers.
            if self.resets && matches!(error, ClientError::Ended(Disconnect::Dismissed(_))) {
                self.client.reset();
            }
            self.client.hang_up();
            self.suite.network.sleep_until(self.now() + pause);
            pause *= 2;
        }
        Ok(())
    }

    fn cannot_log_on(&mut self, error: ClientError) -> ScenarioError {
        let text = LogonError::new(self.suite.gateway, self.comp_id, error).to_string();
        ScenarioError::Failed(self.with_logout(self.finding(text, [])))
    }

    /// Buffers a request, and returns its index in `exchanges`.
    pub(super) fn send(&mut self, request: Request<'_>) -> usize {
        let Suite { plan, gateway, .. } = self.suite;
        let terms = Terms {
            symbol: &plan.symbol,
            side: Side::Buy,
            price: plan.price,
            quantity: plan.quantity,
        };
        let index = self.exchanges.len();
        let time = self.client.timestamp();
        let cl_ord_id = self.ids.format(index as u64 + 1);
        let msg_type = request.msg_type();
        let (seq, request) = self
            .client
            .send_and_copy(msg_type, |w| request.write(w, &cl_ord_id, terms, gateway, time));
        let (probe, reply, is_throttled) = (None, None, false);
        self.exchanges.push(Exchange {
            cl_ord_id,
            msg_type,
            seq,
            probe,
            request,
            reply,
            is_throttled,
        });
        index
    }

    /// Buffers a request that uses quota and leaves nothing on the book.
    pub(super) fn send_probe(&mut self, probe: Probe) -> usize {
        let index = match probe {
            Probe::Order => self.send(Request::ImmediateOrder),
            Probe::UnknownCancel => {
                let cl_ord_id = self.ids.format(u32::MAX.into());
                self.send(Request::Cancel(&OrderRef { cl_ord_id, ..OrderRef::default() }))
            }
        };
        self.exchanges[index].probe = Some(probe);
        index
    }

    /// Sends this many of the tier's probes.
    pub(super) fn offer(&mut self, count: usize) -> Result<(), ScenarioError> {
        for sent in 1..=count {
            self.send_probe(self.suite.plan.tier.probe());
            if sent % MESSAGES_PER_WRITE == 0 {
                while self.receive(self.now())? {}
            }
        }
        self.client.flush().map_err(|error| self.lost(error))
    }

    /// Sends `count` messages at once, and checks the replies to all that has been sent so far.
    pub(super) fn burst(&mut self, count: usize) -> Result<(), ScenarioError> {
        self.offer(count)?;
        self.check_replies()
    }

    /// Waits for every reply, and fails if an exact window would have done otherwise.
    pub(super) fn check_replies(&mut self) -> Result<(), ScenarioError> {
        for index in 0..self.exchanges.len() {
            self.reply(index)?;
        }
        let samples: Vec<Sample> = self.exchanges.iter().filter_map(Exchange::sample).collect();
        let breach = match window::judge(&samples, self.suite.plan.tier.tps as usize) {
            Ok(expected) => {
                self.expected = expected;
                return Ok(());
            }
            Err(breach) => breach,
        };
        if self.reply(breach.index)?.status() == ReplyStatus::Refused
            && !samples[breach.index].admitted
        {
            self.require_acceptance_alone()?;
        }
        let cited = breach.since.into_iter().chain([breach.index]);
        Err(ScenarioError::Failed(self.finding(breach.text, cited)))
    }

    /// A closed market or a spent credit limit refuses orders too, and is no fault of the throttle.
    fn require_acceptance_alone(&mut self) -> Result<(), ScenarioError> {
        self.idle_until(self.now() + 2 * OVER_A_SECOND)?;
        let index = self.send_probe(self.suite.plan.tier.probe());
        let reply = self.reply(index)?;
        if !self.exchanges[index].is_throttled {
            return Ok(());
        }
        let text = format!("it is now refused even when sent alone: {}", reply.text());
        Err(ScenarioError::Inconclusive(self.finding(text, [index])))
    }

    /// Waits for the first final reply to a request.
    pub(super) fn reply(&mut self, index: usize) -> Result<Received, ScenarioError> {
        let deadline = self.now() + REPLY_TIMEOUT;
        loop {
            if let Some(reply) = &self.exchanges[index].reply {
                return Ok(reply.clone());
            }
            if self.now() >= deadline {
                return Err(self.missing(&format!("reply to message {}", index + 1), Some(index)));
            }
            self.receive(deadline)?;
        }
    }

    /// Waits for a message, which may have come already.
    pub(super) fn expect(
        &mut self,
        what: &str,
        matches: impl Fn(&Received) -> bool,
    ) -> Result<Received, ScenarioError> {
        let deadline = self.now() + REPLY_TIMEOUT;
        let mut seen = 0;
        loop {
            if let Some(found) = self.received[seen..].iter().find(|message| matches(message)) {
                return Ok(found.clone());
            }
            if self.now() >= deadline {
                return Err(self.missing(what, None));
            }
            seen = self.received.len();
            self.receive(deadline)?;
        }
    }

    /// Reads until `deadline`.
    pub(super) fn idle_until(&mut self, deadline: Instant) -> Result<(), ScenarioError> {
        while self.now() < deadline {
            self.receive(deadline)?;
        }
        Ok(())
    }

    /// Waits until a message, and all before it, have surely left the window.
    pub(super) fn wait_until_out_of_window(&mut self, index: usize) -> Result<(), ScenarioError> {
        let reply = self.reply(index)?;
        self.idle_until(reply.at + OVER_A_SECOND)
    }

    /// Takes one message, and says whether one came by `deadline`.
    pub(super) fn receive(&mut self, deadline: Instant) -> Result<bool, ScenarioError> {
        let timeout = deadline.saturating_duration_since(self.now());
        let received = self.client.receive(timeout).map_err(|error| self.lost(error))?;
        let Some(message) = received else { return Ok(false) };
        if self.received.len() == MAX_RECEIVED {
            let text = format!("the gateway sent over {MAX_RECEIVED} messages");
            return Err(ScenarioError::Failed(self.latest(text, None)));
        }
        self.match_reply(&message)?;
        self.received.push(message);
        Ok(true)
    }

    fn match_reply(&mut self, message: &Received) -> Result<(), ScenarioError> {
        let baseline = self.suite.baseline.borrow();
        let index = self.request_of(message);
        let Some(index) = index.filter(|_| baseline.pending_is_final || !message.is_pending())
        else {
            return Ok(());
        };
        let exchange = &mut self.exchanges[index];
        if exchange.reply.is_none() {
            exchange.is_throttled = baseline.is_throttle(exchange.probe, message);
            exchange.reply = Some(message.clone());
        } else if exchange.is_throttled
            && message.is(msg_type::EXECUTION_REPORT)
            && !message.is_refusal()
        {
            let text = format!("message {} was throttled, and then carried out", index + 1);
            let mut finding = self.finding(text, [index]);
            finding.messages.push(self.wire_message(message, false, Some(index)));
            return Err(ScenarioError::Failed(finding));
        }
        Ok(())
    }

    pub(super) fn request_of(&self, message: &Received) -> Option<usize> {
        let number = message.cl_ord_id().and_then(|id| self.ids.number(id));
        let by_id = number.and_then(|number| usize::try_from(number).ok()?.checked_sub(1));
        // A report that is sent again after a reset refers to the old numbers.
        let seq = message.ref_seq_num().filter(|_| message.get(tag::POSS_RESEND) != Some("Y"));
        let by_seq = || seq.and_then(|seq| self.exchanges.iter().rposition(|sent| sent.seq == seq));
        by_id.or_else(by_seq).filter(|&index| index < self.exchanges.len())
    }
}
