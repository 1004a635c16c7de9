//! An order from the command line, and whether it passes the checks.

use std::fmt;

use serde::Serialize;
use varco_validator::{Limits, Order, OrderKind, Phase, Price, Quantity, Side};

#[derive(clap::Args)]
#[command(next_help_heading = "An order to check")]
pub(super) struct OrderArgs {
    /// Both sides have the same limits; this only breaks a tie for the nearest valid price
    #[arg(long, ignore_case = true)]
    side: Option<SideArg>,
    /// The limit price. Without it, a market order
    #[arg(long, allow_negative_numbers = true)]
    pub(super) price: Option<Price>,
    /// The quantity [default: one lot]
    #[arg(long, allow_negative_numbers = true)]
    qty: Option<Quantity>,
    /// The stop price
    #[arg(long, allow_negative_numbers = true, value_name = "PRICE")]
    stop_price: Option<Price>,
    /// The quantity that an iceberg shows
    #[arg(long, allow_negative_numbers = true, value_name = "QTY")]
    display_qty: Option<Quantity>,
    /// The kind of order, on IDEM [default: single]
    #[arg(long, ignore_case = true)]
    kind: Option<KindArg>,
    /// The trading phase [default: continuous]
    #[arg(long, ignore_case = true)]
    phase: Option<PhaseArg>,
}

/// The digits are those of Side(54).
#[derive(Clone, Copy, clap::ValueEnum)]
enum SideArg {
    #[value(alias = "1", alias = "b")]
    Buy,
    #[value(alias = "2", alias = "s")]
    Sell,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum KindArg {
    Single,
    Combination,
    Cross,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PhaseArg {
    Continuous,
    Call,
}

#[derive(Default, Serialize)]
pub(super) struct Verdict {
    pub(super) accepted: bool,
    code: Option<&'static str>,
    /// Text(58) of the reject.
    text: Option<String>,
    /// In euro.
    value: String,
    nearest_price: Option<String>,
    nearest_stop_price: Option<String>,
    /// At the nearest prices.
    largest_quantity: Option<String>,
}

impl OrderArgs {
    /// Nothing, unless some part of an order is given.
    pub(super) fn verdict(&self, limits: &Limits) -> Option<Verdict> {
        let has_figures =
            self.price.or(self.stop_price).is_some() || self.qty.or(self.display_qty).is_some();
        if !has_figures && self.side.is_none() && self.kind.is_none() && self.phase.is_none() {
            return None;
        }
        let mut order = Order::market(self.qty.unwrap_or(limits.lot()));
        order.price = self.price;
        order.stop_price = self.stop_price;
        order.display_quantity = self.display_qty;
        order.kind = match self.kind {
            None | Some(KindArg::Single) => OrderKind::Single,
            Some(KindArg::Combination) => OrderKind::Combination,
            Some(KindArg::Cross) => OrderKind::Cross,
        };
        let phase =
            if let Some(PhaseArg::Call) = self.phase { Phase::Call } else { Phase::Continuous };
        let side = if let Some(SideArg::Sell) = self.side { Side::Sell } else { Side::Buy };
        Some(Verdict::new(limits, order, side, phase))
    }
}

impl Verdict {
    fn new(limits: &Limits, order: Order, side: Side, phase: Phase) -> Self {
        let value = limits.value(order.quantity, order.price.or(order.stop_price)).to_string();
        let Err(refusal) = limits.check(&order, phase) else {
            return Self { accepted: true, value, ..Self::default() };
        };
        let code = Some(refusal.code().as_str());
        let text = Some(refusal.to_string());
        let refused = Self { code, text, value, ..Self::default() };
        if limits.halt().is_some() {
            return refused;
        }
        let nearest = |price: Option<Price>| limits.nearest_price(price?, side);
        let mut corrected = order;
        corrected.price = nearest(order.price);
        corrected.stop_price = nearest(order.stop_price);
        if corrected.price.or(corrected.stop_price).is_none()
            && order.price.or(order.stop_price).is_some()
        {
            return refused;
        }
        Self {
            nearest_price: corrected.price.map(|price| price.to_string()),
            nearest_stop_price: corrected.stop_price.map(|price| price.to_string()),
            largest_quantity: limits.largest_quantity(&corrected, phase).map(|max| max.to_string()),
            ..refused
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(text) = &self.text else {
            return writeln!(f, "Accepted: the order is worth {} EUR.", self.value);
        };
        writeln!(f, "Refused. {text}")?;
        let at =
            self.nearest_price.as_ref().map(|price| format!(" at {price}")).unwrap_or_default();
        for (advice, figure) in [
            ("Nearest price that passes", &self.nearest_price),
            ("Nearest stop price that passes", &self.nearest_stop_price),
            (&format!("Largest quantity that passes{at}"), &self.largest_quantity),
        ] {
            if let Some(figure) = figure {
                writeln!(f, "{advice}: {figure}")?;
            }
        }
        Ok(())
    }
}
