//! What follows when requests are left out of a resend.

use varco_validator::RejectCode;

use crate::engine::{
    Engine,
    ledger::{RequestId, SessionId},
    upstream::resend::{LeftOut, Withheld},
};

impl Engine {
    #[cold]
    pub(in crate::engine) fn handle_left_out(&mut self, upstream: SessionId, left_out: LeftOut) {
        if left_out.has_answered && self.upstreams[upstream].withheld.is_none() {
            self.doubt_numbers(upstream);
        }
        for (request, why) in left_out.withheld {
            let order = self.books.ledger.order(request).map(|order| order.id);
            match self.upstreams[upstream].withheld.as_mut().zip(order) {
                Some((waiting, order)) => {
                    waiting.push((request, why));
                    self.doubt_order(order);
                }
                None => self.fail_withheld(request, why),
            }
        }
    }

    /// The venue has lost its numbers, and may have requests that it asks for again.
    pub(in crate::engine) fn doubt_numbers(&mut self, upstream: SessionId) {
        self.upstreams[upstream].withheld.get_or_insert_default();
        self.doubt_upstream(upstream);
    }

    /// Tells the member, unless the venue has by now shown that it has the request.
    pub(super) fn fail_withheld(&mut self, request: RequestId, why: Withheld) {
        let ledger = self.ledger();
        let Some(&unanswered) = ledger.requests.get(request).filter(|it| it.state.is_unanswered())
        else {
            return;
        };
        match why {
            Withheld::Stale => self.fail_as_stale(request),
            Withheld::Cancelled if unanswered.kind.opens_order() => {
                self.cancel_unsent(request, None);
            }
            Withheld::Cancelled => {
                let is_killed = ledger.killed_scope(unanswered.session).is_some();
                let code =
                    if is_killed { RejectCode::KillSwitch } else { RejectCode::UnknownOrder };
                let text = format!("{code}: it was cancelled before it reached the venue");
                self.fail_request(request, Some(code), &text);
            }
        }
    }
}
