//! One session of a run: sends its flow, and matches the replies.

use std::{collections::HashMap, time::Instant};

use varco_fix::{Message, Now, SeqNum, tag};

use super::{
    Plan,
    flow::{Action, Flow},
    statistics::SharedStatistics,
};
use crate::{
    ClientError, Gateway,
    client::{Clock, Endpoint, ReadBuffer},
    reply::Reply,
    request::ClOrdIds,
};

struct Sent<'a> {
    action: Action<'a>,
    /// When it was due. The cancels that clear the book afterwards are not timed.
    planned: Option<Instant>,
}

pub(super) struct Trader<'a> {
    pub(super) endpoint: Endpoint,
    pub(super) flow: Flow<'a>,
    gateway: &'a Gateway,
    /// A ClOrdID ends in its request's MsgSeqNum, so a reply can be matched by either.
    ids: ClOrdIds,
    unanswered: HashMap<SeqNum, Sent<'a>>,
}

impl<'a> Trader<'a> {
    pub(super) fn new(
        endpoint: Endpoint,
        gateway: &'a Gateway,
        symbols: &'a [String],
        plan: &'a Plan,
        index: usize,
    ) -> Self {
        let flow = Flow::new(plan, symbols, index);
        Self { endpoint, flow, gateway, ids: ClOrdIds::fresh(), unanswered: HashMap::new() }
    }

    pub(super) fn unanswered(&self) -> usize {
        self.unanswered.len()
    }

    /// Orders that are, or may be, on the book.
    pub(super) fn left_open(&self) -> usize {
        self.flow.open_orders() + self.unanswered.len()
    }

    pub(super) fn send(&mut self, action: Action<'a>, planned: Option<Instant>, now: Now) {
        let request = action.request();
        let id = self.ids.format(self.endpoint.next_seq().get());
        let seq = self.endpoint.send(request.msg_type(), now, |w| {
            request.write(w, &id, action.terms, self.gateway, now.utc);
        });
        self.unanswered.insert(seq, Sent { action, planned });
    }

    /// Reads once, and says whether anything came.
    pub(super) fn read(
        &mut self,
        read_buffer: &mut ReadBuffer,
        clock: Clock,
        statistics: &SharedStatistics,
    ) -> Result<bool, ClientError> {
        if !self.endpoint.read(read_buffer)? {
            return Ok(false);
        }
        let at = Instant::now();
        let Self { endpoint, flow, ids, unanswered, .. } = self;
        endpoint.handle_input(read_buffer, clock.at(at), |reply, _| {
            let Some(sent) = answered_seq(reply, ids).and_then(|seq| unanswered.remove(&seq))
            else {
                return flow.handle_unsolicited(reply);
            };
            if let Some(planned) = sent.planned {
                let was_due = reply.is_refusal() && flow.should_be_refused(&sent.action);
                statistics.lock().record_reply(sent.action.kind, was_due, reply, planned, at);
            }
            flow.handle_reply(sent.action, reply);
        });
        Ok(true)
    }
}

/// The number of the request to which `reply` is a final answer.
fn answered_seq(reply: &Message<'_>, ids: &ClOrdIds) -> Option<SeqNum> {
    if reply.is_pending() {
        return None;
    }
    match reply.cl_ord_id().and_then(|id| ids.number(id)) {
        Some(number) => Some(SeqNum::new(number)),
        // One that is sent again after a reset refers to the old numbers.
        None => reply.ref_seq_num().filter(|_| !reply.flag(tag::POSS_RESEND)),
    }
}
