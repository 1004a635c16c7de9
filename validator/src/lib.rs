//! Checks an order against Borsa Italiana's and EuroTLX's trading parameters.
//!
//! These are the gateway's own checks, so a member can run them before sending and get the same
//! verdict in the same words. A [`Rulebook`] holds a guide's tables. It compiles an [`Instrument`]
//! to [`Limits`] once a day, and [`Limits::check`] then compares integers: it neither rounds nor
//! allocates. A [`Catalog`] does the same for many instruments, and finds them by symbol or ISIN.
//! The crate does no I/O and reads no clock; `varco-config` loads rulebooks and instrument files.
//!
//! ```
//! use std::path::Path;
//!
//! use varco_validator::{Context, Instrument, LiquidityBand, Order, Phase, RejectCode, Side};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let rulebook = varco_config::load_rulebook("borsa-70", Path::new("."))
//!     .map_err(|faults| faults[0].to_string())?;
//!
//! let mut share = Instrument::default();
//! share.market = "EXM".into();
//! share.class = "share".into();
//! share.static_price = Some("100".parse()?);
//! share.liquidity_band = Some(LiquidityBand::Number(6));
//! let limits = rulebook.compile(&share, &Context::new("2026-12-18".parse()?))?;
//!
//! let mut order = Order::limit("500".parse()?, "151".parse()?);
//! let refusal = limits.check(&order, Phase::Continuous).unwrap_err();
//! assert_eq!(refusal.code(), RejectCode::PriceCollar);
//! assert_eq!(refusal.to_string(), "PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)");
//!
//! order.price = limits.nearest_price("151".parse()?, Side::Buy);
//! assert_eq!(limits.check(&order, Phase::Continuous), Ok(()));
//! # Ok(())
//! # }
//! ```
//!
//! Quotas, permissions, credit and the count of a firm's position need the gateway's state, and
//! are not checked here.

mod advice;
mod catalog;
mod compile;
mod context;
pub mod draft;
mod hours;
mod instrument;
mod limits;
mod listing_error;
mod obligation;
mod order;
mod position;
mod quoting;
mod refusal;
mod reject_code;
mod rfq;
mod rule_lookup;
mod rulebook;
mod surveillance;
mod ticks;
mod units;
mod valuation;
mod variation;

pub use catalog::{Catalog, InstrumentId};
pub use context::Context;
pub use hours::Hours;
pub use instrument::{Instrument, LiquidityBand, Maturity, Override, Particulars, Underlying};
pub use limits::Limits;
pub use listing_error::ListingError;
pub use obligation::{Obligation, ProviderRole, Requirement, Sides};
pub use order::{Order, OrderKind, Phase, Side};
pub use position::PositionLimits;
pub use quoting::{Quoting, ReferenceWindow};
pub use refusal::Refusal;
pub use reject_code::RejectCode;
pub use rfq::{AutoExecution, MarketView, Responders, RfqRules};
pub use rule_lookup::Size;
pub use rulebook::{Basis, Grant, Origin, Rulebook, Source, Tier};
pub use surveillance::{RatioLimits, StressRules, StressThresholds};
pub use units::{NumberError, Price, Quantity, Value};
pub use variation::Variation;
