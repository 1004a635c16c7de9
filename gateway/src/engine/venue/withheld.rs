//! What follows when requests are left out of a resend.

use std::time::Duration;

use varco_fix::Moment;
use varco_validator::RejectCode;

use crate::engine::{
    Engine,
    ledger::{Entry, RequestId, SessionId},
    upstream::{
        Upstream,
        resend::{LeftOut, Withheld},
    },
};

/// A member is kept waiting no longer than this for a venue that may not answer at all.
const MAX_SILENCE: Duration = Duration::from_secs(1);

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
                    // Should we crash, the answer must still be taken to speak for this request.
                    self.books.record(Entry::UpstreamDoubted { upstream, on: true });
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

    pub(super) fn withheld_deadline(&self, upstream: SessionId) -> Option<Moment> {
        let Upstream { withheld, reconciliation, .. } = &self.upstreams[upstream];
        withheld.as_ref().filter(|it| !it.is_empty() && self.session(upstream).is_active())?;
        Some(reconciliation.silent_since()? + MAX_SILENCE)
    }

    /// Stops waiting for the venue's word on one order's withheld requests, or on all.
    pub(super) fn settle_withheld(&mut self, upstream: SessionId, order: Option<RequestId>) {
        let (ledger, waiting) = (&self.books.ledger, self.upstreams[upstream].withheld.as_mut());
        let is_meant = |(request, _): &mut (RequestId, Withheld)| {
            order.is_none_or(|order| ledger.order(*request).is_some_and(|it| it.id == order))
        };
        let settled = waiting.map(|it| it.extract_if(.., is_meant).collect::<Vec<_>>());
        for (request, why) in settled.unwrap_or_default() {
            self.fail_withheld(request, why);
        }
    }

    /// Tells the member, unless the venue has by now shown that it has the request.
    fn fail_withheld(&mut self, request: RequestId, why: Withheld) {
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
