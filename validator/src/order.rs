//! What the checks need to know about an order.

use crate::{Price, Quantity};

/// The figures of an order that the rules read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Order {
    /// Which size limit applies.
    pub kind: OrderKind,
    /// OrderQty(38).
    pub quantity: Quantity,
    /// Price(44). A market or stop order has none.
    pub price: Option<Price>,
    /// StopPx(99).
    pub stop_price: Option<Price>,
    /// DisplayQty(1138) or MaxFloor(111). Less than `quantity` makes an iceberg.
    pub display_quantity: Option<Quantity>,
}

impl Order {
    /// A single market order.
    pub const fn market(quantity: Quantity) -> Self {
        let kind = OrderKind::Single;
        Self { kind, quantity, price: None, stop_price: None, display_quantity: None }
    }

    /// A single limit order.
    pub const fn limit(quantity: Quantity, price: Price) -> Self {
        Self { price: Some(price), ..Self::market(quantity) }
    }
}

/// IDEM gives each kind of order its own size limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OrderKind {
    /// An ordinary order.
    Single,
    /// One leg of a combination order.
    Combination,
    /// An internal or committed cross.
    Cross,
}

/// Whether an order buys or sells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Buys.
    Buy,
    /// Sells, short or not.
    Sell,
}

/// A trading phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Continuous trading.
    Continuous,
    /// An auction's call phase.
    Call,
    /// No order is accepted.
    Closed,
}
