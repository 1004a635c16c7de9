//! Limits on a firm's open position in a future.

use crate::{Quantity, Refusal, refusal::Cause, variation::Percent};

/// The position limits of one maturity of a future, on one trading day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PositionLimits {
    pub(crate) per_maturity: Option<Quantity>,
    pub(crate) spot_month: bool,
    /// Of the market's open interest, once that is above `share_above`.
    pub(crate) share: Option<Percent>,
    pub(crate) share_above: Quantity,
}

impl PositionLimits {
    /// Checks the sizes, long or short, that a firm's position would reach.
    /// `market_open_interest` is the sum over all maturities.
    pub fn check(
        &self,
        in_this_maturity: Quantity,
        in_all_maturities: Quantity,
        market_open_interest: Quantity,
    ) -> Result<(), Refusal> {
        let size = |position: Quantity| Quantity::from_raw(position.raw().saturating_abs());
        let position = size(in_this_maturity);
        if let Some(max) = self.per_maturity.filter(|&max| position > max) {
            return Err(Refusal(Cause::MaturityPosition {
                position,
                max,
                spot_month: self.spot_month,
            }));
        }
        let position = size(in_all_maturities);
        let open_interest = market_open_interest;
        if let Some(share) = self.share
            && open_interest > self.share_above
            && i128::from(position.raw()) * Percent::WHOLE
                > i128::from(open_interest.raw()) * share.ppm()
        {
            return Err(Refusal(Cause::OverallPosition { position, share, open_interest }));
        }
        Ok(())
    }

    /// The largest position in this maturity today.
    pub const fn per_maturity(&self) -> Option<Quantity> {
        self.per_maturity
    }

    /// Whether maturity is near enough for the spot month's limit to hold.
    pub const fn is_spot_month(&self) -> bool {
        self.spot_month
    }
}
