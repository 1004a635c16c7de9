//! What the mock does with a message over its quota.

use varco_fix::{Message, Now, Parser, msg_type, tag};

use super::{Flaw, Member, MockGateway};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OverQuota {
    /// As Millennium Exchange words it.
    Millennium,
    /// A BusinessMessageReject whose code and text do not name the rate.
    BusinessReject,
    /// An ExecutionReport or an OrderCancelReject, whose text changes each time.
    OrderReject,
    /// The same, after a pending report.
    PendingThenReject,
    /// A Reject, with no text and no ClOrdID.
    SessionReject,
    /// Holds up to this many, and rejects the rest.
    Queue(usize),
    Drop,
    Logout,
}

impl OverQuota {
    pub(crate) const REJECTS: [Self; 5] = [
        Self::Millennium,
        Self::BusinessReject,
        Self::OrderReject,
        Self::PendingThenReject,
        Self::SessionReject,
    ];
}

impl MockGateway {
    pub(super) fn throttle(&mut self, index: usize, message: &Message, now: Now) {
        let is_cancel = message.msg_type() == msg_type::ORDER_CANCEL_REQUEST;
        let flaw = self.flaw;
        let is_first = self.members[index].queue.is_empty();
        let charged = if self.has(Flaw::SharesWindow) { 0 } else { index };
        let limiter = &mut self.members[charged].limiter;
        if (is_cancel && flaw == Some(Flaw::ExemptsCancels))
            || (is_first && limiter.admit(now.steady))
        {
            self.execute(index, message, now);
            return;
        }
        match flaw {
            Some(Flaw::CountsThrottled) => limiter.charge(now.steady),
            Some(Flaw::Penalises) => limiter.penalise(now.steady),
            _ => {}
        }
        let Member { session, store, queue, .. } = &mut self.members[index];
        match self.over_quota {
            OverQuota::Queue(size) if queue.len() < size => {
                queue.push_back(message.bytes().to_vec())
            }
            OverQuota::Drop => {}
            OverQuota::Logout => session.log_out("Goodbye", store, now),
            _ => {
                self.reject(index, message, now);
                if flaw == Some(Flaw::ForwardsThrottled) {
                    self.execute(index, message, now);
                }
                self.count_throttled_second(index, now);
            }
        }
    }

    pub(super) fn has_queued(&self) -> bool {
        self.members.iter().any(|member| !member.queue.is_empty())
    }

    pub(super) fn release_queued(&mut self, now: Now) {
        for index in 0..self.members.len() {
            while let Member { queue, limiter, .. } = &mut self.members[index]
                && !queue.is_empty()
                && limiter.admit(now.steady)
            {
                let bytes = queue.pop_front().unwrap();
                self.execute(index, &Parser::default().parse(&bytes), now);
            }
        }
    }

    fn reject(&mut self, index: usize, message: &Message, now: Now) {
        let id = message.get(tag::CL_ORD_ID).filter(|_| !self.has(Flaw::OmitsRefId));
        let (reason, text) = match (self.over_quota, self.flaw) {
            (OverQuota::OrderReject | OverQuota::PendingThenReject, _) => {
                if self.over_quota == OverQuota::PendingThenReject {
                    self.send(index, msg_type::EXECUTION_REPORT, now, |w| {
                        w.optional(tag::CL_ORD_ID, id).field(tag::EXEC_TYPE, b'A');
                    });
                }
                return self.refuse(index, message, &format!("Busy at {}", now.utc.nanos()), now);
            }
            (OverQuota::SessionReject, _) => {
                return self.send(index, msg_type::REJECT, now, |w| {
                    w.optional(tag::REF_SEQ_NUM, message.seq_num())
                        .field(tag::SESSION_REJECT_REASON, 26_u32);
                });
            }
            (OverQuota::BusinessReject, _) => (4_u32, "Busy"),
            (_, Some(Flaw::RejectText(text))) => (0, text),
            _ => (0, "Message rate exceeded"),
        };
        self.send(index, msg_type::BUSINESS_MESSAGE_REJECT, now, |w| {
            w.optional(tag::REF_SEQ_NUM, message.seq_num())
                .field(tag::REF_MSG_TYPE, message.msg_type())
                .optional(tag::BUSINESS_REJECT_REF_ID, id)
                .field(tag::BUSINESS_REJECT_REASON, reason)
                .field(tag::TEXT, text);
        });
    }

    fn count_throttled_second(&mut self, index: usize, now: Now) {
        let (allowed, text) = match self.flaw {
            Some(Flaw::LogoutText(text)) => (5, text),
            Some(Flaw::LogsOutAfter(seconds)) => (seconds, "Maximum Message Rate Exceeded"),
            _ => (5, "Maximum Message Rate Exceeded"),
        };
        let Member { session, store, throttled_seconds, .. } = &mut self.members[index];
        let second = now.steady.nanos() / 1_000_000_000;
        throttled_seconds.retain(|&earlier| earlier != second && second - earlier < 30);
        throttled_seconds.push(second);
        if throttled_seconds.len() > allowed {
            session.log_out(text, store, now);
        }
    }
}
