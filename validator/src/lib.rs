//! Checks an order against Borsa Italiana's and EuroTLX's trading parameters.

mod advice;
mod catalog;
mod compile;
mod context;
pub mod draft;
mod instrument;
mod limits;
mod listing_error;
mod order;
mod position;
mod refusal;
mod reject_code;
mod rulebook;
mod ticks;
mod units;
mod valuation;
mod variation;

pub use catalog::{Catalog, InstrumentId};
pub use context::Context;
pub use instrument::{Instrument, LiquidityBand, Maturity, Override, Underlying};
pub use limits::Limits;
pub use listing_error::ListingError;
pub use order::{Order, OrderKind, Phase, Side};
pub use position::PositionLimits;
pub use refusal::Refusal;
pub use reject_code::RejectCode;
pub use rulebook::{Basis, Origin, Rulebook, Source, Tier};
pub use units::{NumberError, Price, Quantity, Value};
pub use variation::Variation;
