//! Whether the gateway and the venue can take one more request.

use varco_fix::Version;

use super::Checks;
use crate::{
    engine::{
        ledger::{RequestKind, SessionId},
        refusal::{Refusal, refuse},
        upstream::Pacing,
    },
    journal::Space,
};

impl Checks<'_> {
    pub(crate) fn pacing(&self, upstream: SessionId) -> Pacing<'_> {
        Pacing::of(self.store, self.sessions, self.upstreams, upstream)
    }

    /// For any request that can add to the member's risk.
    #[inline(always)]
    pub(crate) fn check_room_for_request(&self, upstream: SessionId) -> Result<(), Refusal> {
        let pacing = self.pacing(upstream);
        pacing.check_available()?;
        if self.store.space() != Space::Ample {
            return Err(Refusal::unavailable(
                "The gateway's journal is nearly full: only cancels are accepted",
            ));
        }
        pacing.check_room_for_request()
    }

    #[inline(always)]
    pub(crate) fn check_room_for_order(&self, upstream: SessionId) -> Result<(), Refusal> {
        let max = self.store.max_open_orders();
        if self.ledger().orders.len() + self.ledger().quotes.len() >= max {
            return Err(Refusal::unavailable(format_args!(
                "The gateway holds its limit of {max} open orders"
            )));
        }
        self.check_room_for_request(upstream)
    }

    /// For a quote or an RFQ message, which goes at once or not at all.
    pub(crate) fn check_room_for_quote(&self, upstream: SessionId) -> Result<(), Refusal> {
        self.check_room_for_order(upstream)?;
        if !self.pacing(upstream).can_send_now(RequestKind::Quote) {
            return Err(Refusal::unavailable("The upstream's rate limit is reached"));
        }
        Ok(())
    }

    /// For a multileg or cross order.
    pub(crate) fn check_room_for_complex_order(&self, upstream: SessionId) -> Result<(), Refusal> {
        if self.version(upstream) == Version::Fix42 {
            refuse!(Unsupported, "the venue speaks FIX 4.2, which has no multileg or cross orders");
        }
        self.check_room_for_order(upstream)
    }
}
