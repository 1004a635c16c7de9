//! `[[firm.obligation]]`.

use rust_decimal::Decimal;
use varco_validator::{Hours, Quantity, Size, Value as Euros};

use crate::{
    Assignment, codes,
    document::{
        Table,
        value::{self, Value},
    },
    keys::{Scope, identity::exactly_one},
    spelling::quote,
};

pub(super) fn read(table: &Table, scope: &Scope) -> Option<Assignment> {
    let role = table.required("role", |value| value.str()?.parse());
    exactly_one(table, &["market", "symbols"]);
    let market = table.optional("market", |value| scope.market(value));
    let symbols = table.list("symbols", |value| codes::symbol(value.str()?));
    if table.is_empty_list("symbols") {
        table.error("symbols", "the list is empty");
    }
    let bid_only = table.optional("bid_only", value::boolean);
    let min_qty = table.optional("min_qty", value::amount(Quantity::from_decimal));
    let min_value = table.optional("min_value", value::amount(Euros::from_decimal));
    if min_qty.is_some() && min_value.is_some() {
        table.error("min_value", "give it or `min_qty`, not both");
    }
    let max_spread = table.optional("max_spread", percent_up_to(1000));
    let presence = table.optional("presence", percent_up_to(100));
    let hours = table.optional("hours", hours);
    let min_size = min_qty.map(Size::Quantity).or(min_value.map(Size::Value));
    let line = table.line_of("role");
    Some(Assignment {
        role: role?,
        market,
        symbols,
        bid_only,
        max_spread,
        min_size,
        presence,
        hours,
        line,
    })
}

fn percent_up_to(most: u32) -> impl Fn(Value) -> Result<Decimal, String> {
    move |value| {
        let text = value.literal()?;
        let percent = Quantity::parse(text.trim_end_matches('%').trim().as_bytes()).ok();
        let percent = percent.map(Quantity::to_decimal);
        percent.filter(|&percent| percent > Decimal::ZERO && percent <= most.into()).ok_or_else(
            || {
                format!(
                    "{} is not a percentage above 0 and up to {most}, such as 2.5",
                    quote(&text)
                )
            },
        )
    }
}

fn hours(value: Value) -> Result<Hours, String> {
    let text = value.str()?;
    text.parse().map_err(|problem| format!("{} {problem}", quote(text)))
}
