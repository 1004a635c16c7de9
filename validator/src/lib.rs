//! Checks an order against Borsa Italiana's and EuroTLX's trading parameters.

mod instrument;
mod order;
mod units;

pub use instrument::{Instrument, LiquidityBand, Maturity, Override, Underlying};
pub use order::{Order, OrderKind, Phase, Side};
pub use units::{NumberError, Price, Quantity};
