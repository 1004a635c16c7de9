//! One session of a run: sends its flow, and matches the replies.

use std::{collections::HashMap, time::Instant};

use varco_fix::{Message, Now, SeqNum, Version, tag};

use super::{
    Plan,
    flow::{Action, Flow},
    report::SharedStatistics,
};
use crate::{
    ClientError,
    client::{Clock, Endpoint, ReadBuffer},
    reply::Reply,
    request::{ClOrdIds, OrderRef},
};

/// ExecTypes that only promise a later answer: pending new, cancel and replace.
const PENDING: [&[u8]; 3] = [b"A", b"6", b"E"];

struct Sent<'a> {
    action: Action<'a>,
    /// When it was due. The cancels that clear the book afterwards are not timed.
    planned: Option<Instant>,
}

pub(super) struct Trader<'a> {
    pub(super) endpoint: Endpoint,
    pub(super) flow: Flow<'a>,
    version: Version,
    /// A ClOrdID ends in its request's MsgSeqNum, so a reply can be matched by either.
    ids: ClOrdIds,
    unanswered: HashMap<SeqNum, Sent<'a>>,
}

impl<'a> Trader<'a> {
    pub(super) fn new(
        endpoint: Endpoint,
        version: Version,
        symbols: &'a [String],
        plan: &'a Plan,
        index: usize,
    ) -> Self {
        let flow = Flow::new(plan, symbols, index);
        Self { endpoint, flow, version, ids: ClOrdIds::fresh(), unanswered: HashMap::new() }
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
            request.write(w, &id, action.terms, self.version, now.utc);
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
                return;
            };
            let status = reply.status();
            if let Some(planned) = sent.planned {
                statistics.lock().record_reply(sent.action.kind, status, reply, planned, at);
            }
            let text =
                |tag| reply.get(tag).map(|value| String::from_utf8_lossy(value).into_owned());
            flow.handle_reply(sent.action, status, || OrderRef {
                cl_ord_id: text(tag::CL_ORD_ID).unwrap_or_default(),
                order_id: text(tag::ORDER_ID),
                owner: None,
            });
        });
        Ok(true)
    }
}

/// The number of the request to which `reply` is a final answer.
fn answered_seq(reply: &Message<'_>, ids: &ClOrdIds) -> Option<SeqNum> {
    if PENDING.iter().any(|pending| reply.reports(pending)) {
        return None;
    }
    match reply.cl_ord_id() {
        Some(id) => ids.number(id).map(SeqNum::new),
        // One that is sent again after a reset refers to the old numbers.
        None => reply.ref_seq_num().filter(|_| !reply.flag(tag::POSS_RESEND)),
    }
}
