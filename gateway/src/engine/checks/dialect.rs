//! Whether the venue's dialect can express a request.

use varco_fix::{Message, msg_type};
use varco_validator::InstrumentId;

use super::Checks;
use crate::engine::{
    ledger::{Order, SessionId},
    refusal::Refusal,
    upstream::dialect::Venue,
};

impl Checks<'_> {
    /// A replace passes here, and is checked once its order has been found.
    #[inline(always)]
    pub(crate) fn check_dialect(
        &self,
        member: SessionId,
        instrument: InstrumentId,
        request: &Message,
    ) -> Result<(), Refusal> {
        if self.instruments.has_dialects()
            && request.msg_type() != msg_type::ORDER_CANCEL_REPLACE_REQUEST
            && let Ok(upstream) = self.instruments.route(instrument)
        {
            return self.check_dialect_of(upstream, member, instrument, request, None);
        }
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn check_dialect_of(
        &self,
        upstream: SessionId,
        member: SessionId,
        instrument: InstrumentId,
        request: &Message,
        replaces: Option<&Order>,
    ) -> Result<(), Refusal> {
        match Venue::with_dialect(self.store, self.sessions, self.instruments, upstream) {
            Some(venue) => venue.terms_for(member, instrument, request, replaces).map(drop),
            None => Ok(()),
        }
    }
}
