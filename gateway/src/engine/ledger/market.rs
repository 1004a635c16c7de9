//! What a venue's market data has said of an instrument.

use varco_validator::{Phase, Price};

use super::{
    Sides,
    codec::{Codec, stored_as, stored_struct},
};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MarketState {
    pub(crate) static_price: Option<Price>,
    pub(crate) best: Sides<Option<Price>>,
    /// Set unless the venue is trading it continuously.
    pub(crate) phase: Option<Phase>,
}

stored_struct!(MarketState { static_price, best, phase });

stored_as! {
    Phase as u8,
    |phase| match phase {
        Phase::Continuous => 0,
        Phase::Call => 1,
        _ => 2,
    },
    |number| [Phase::Continuous, Phase::Call, Phase::Closed].get(usize::from(number)).copied();
}
