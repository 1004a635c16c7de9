//! Each limit of an instrument: its value, and who sets it.

use serde::Serialize;
use varco_validator::{
    Basis, Catalog, Instrument, InstrumentId, Limits, LiquidityBand, ListingError, OrderKind,
    Origin, Phase, Price, RfqRules, Source,
};

/// Each limit's name in a rulebook, its label, and the unit after its value.
const LABELS: [(&str, &str, &str); 37] = [
    ("x", "Collar (X)", ""),
    ("y", "Halt from static price (Y)", ""),
    ("z", "Halt from last trade (Z)", ""),
    ("tick", "Tick", ""),
    ("lot", "Lot", ""),
    ("max_qty", "Maximum quantity", ""),
    ("max_qty_call", "  in the call phase", ""),
    ("max_qty_combination", "  of a combination", ""),
    ("max_qty_cross", "  of a cross", ""),
    ("max_value", "Maximum value", " EUR"),
    ("max_value_call", "  in the call phase", " EUR"),
    ("iceberg_min_value", "Iceberg's minimum value", " EUR"),
    ("iceberg_min_lots", "Iceberg's minimum display", " lots"),
    ("max_position", "Position in one maturity", ""),
    ("max_position_spot", "  in the spot month", ""),
    ("spot_trading_days", "  which starts", " trading days before maturity"),
    ("max_position_share", "Position in all maturities", "% of open interest"),
    ("share_above_open_interest", "  when open interest is above", ""),
    ("halt_length", "A halt lasts", ""),
    ("open_quoting", "Any member may quote", ""),
    ("two_sided_until", "Only two-sided quotes until", ""),
    ("rfe_refresh", "RFE refresh period", ""),
    ("reservation", "Reservation above the virtual offer", ""),
    ("valuation_period", "Time between valuation prices", ""),
    ("reference_window", "Reference price's window", ""),
    ("stress_after_halt", "Stressed after a halt for", ""),
    ("rfq_responders", "RFQs answered by", ""),
    ("rfq_min_qty", "  minimum quantity", ""),
    ("rfq_max_qty", "  maximum quantity", ""),
    ("rfq_max_value", "  maximum value", " EUR"),
    ("rfq_price_limit", "  price limit", ""),
    ("rfq_tick", "  tick", ""),
    ("rfq_expiry", "  expiry", ""),
    ("rfq_max_recipients", "  most named recipients", ""),
    ("rfq_market_maker_instruments", "  open to market makers with", " instruments"),
    ("rfq_auto_delay", "  automatic execution after", ""),
    ("rfq_auto_quotes", "  and with at least", " quotes"),
];

/// These get a line even when the instrument has no such limit.
const ALWAYS_SHOWN: [&str; 5] = ["x", "y", "z", "max_qty", "max_value"];

#[derive(Serialize)]
pub(super) struct Line {
    limit: &'static str,
    /// Null if there is no such limit.
    value: Option<String>,
    pub(super) origin: String,
    /// The rulebook's cell as written.
    rule: Option<String>,
    pub(super) selected_by: Option<String>,
    pub(super) sources: Vec<Source>,
    #[serde(skip)]
    pub(super) label: &'static str,
    #[serde(skip)]
    pub(super) display_text: String,
    #[serde(skip)]
    pub(super) is_redundant: bool,
}

/// The tick is the one at `price`, or else at the static price.
pub(super) fn lines(
    catalog: &Catalog,
    id: InstrumentId,
    price: Option<Price>,
) -> Result<Vec<Line>, ListingError> {
    let instrument = catalog.instrument(id);
    let limits = catalog.limits(id);
    let bases = catalog.rulebook().explain(instrument, catalog.context())?;
    let price =
        price.filter(|&price| price > Price::ZERO).or(limits.static_price()).unwrap_or(Price::ONE);
    let mut lines: Vec<Line> = Vec::new();
    for (limit, label, unit) in LABELS {
        let mut line =
            Line::new(limit, label, bases.iter().find(|basis| basis.limit == limit), instrument);
        line.value = match limit.starts_with("rfq_") {
            true => catalog.rfq(id).and_then(|rfq| rfq_value(limit, &rfq, line.rule.as_deref())),
            false => value(limit, limits, price, line.rule.as_deref()),
        };
        line.display_text = match &line.value {
            Some(value) => format!("{value}{unit}{}", detail(&line, instrument, limits, price)),
            None => "none".to_owned(),
        };
        // A variant such as `max_qty_call` is shown only if it differs from the general limit.
        let is_size = |general: &&Line| matches!(general.limit, "max_qty" | "max_value");
        line.is_redundant =
            match lines.iter().filter(is_size).find(|general| limit.starts_with(general.limit)) {
                Some(general) => general.value == line.value,
                None => line.value.is_none() && !ALWAYS_SHOWN.contains(&limit),
            };
        lines.push(line);
    }
    Ok(lines)
}

impl Line {
    fn new(
        limit: &'static str,
        label: &'static str,
        basis: Option<&Basis>,
        instrument: &Instrument,
    ) -> Self {
        let mut rule = None;
        let mut selected_by = None;
        let mut sources = Vec::new();
        let origin = match basis.map(|basis| &basis.origin) {
            Some(Origin::Rule { figure, selected_by: selector, sources: tables, .. }) => {
                rule = Some(figure.clone());
                sources = tables.clone();
                selected_by = Some(selector.clone()).filter(|selector| !selector.is_empty());
                "rulebook".to_owned()
            }
            Some(Origin::Instrument(_)) => "instrument file".to_owned(),
            Some(Origin::Lacks(column)) => format!("needs `{column}` in the instrument file"),
            Some(_) => "not set".to_owned(),
            // The lot is the one line that no rulebook sets.
            None if instrument.lot.is_some() => "instrument file".to_owned(),
            None => "default".to_owned(),
        };
        Self {
            limit,
            value: None,
            origin,
            rule,
            selected_by,
            sources,
            label,
            display_text: String::new(),
            is_redundant: false,
        }
    }
}

fn value(limit: &str, limits: &Limits, price: Price, rule: Option<&str>) -> Option<String> {
    let quantity = |kind, phase| limits.max_quantity(kind, phase).map(|max| max.to_string());
    let euros = |phase| limits.max_value(phase).map(|max| max.to_string());
    match limit {
        "x" => limits.x().map(|x| x.to_string()),
        "y" => limits.y().map(|y| y.to_string()),
        "z" => limits.z().map(|z| z.to_string()),
        "tick" => Some(limits.tick_at(price).to_string()),
        "lot" => Some(limits.lot().to_string()),
        "max_qty" => quantity(OrderKind::Single, Phase::Continuous),
        "max_qty_call" => quantity(OrderKind::Single, Phase::Call),
        "max_qty_combination" => quantity(OrderKind::Combination, Phase::Continuous),
        "max_qty_cross" => quantity(OrderKind::Cross, Phase::Continuous),
        "max_value" => euros(Phase::Continuous),
        "max_value_call" => euros(Phase::Call),
        _ => as_written(rule),
    }
}

fn rfq_value(limit: &str, rfq: &RfqRules, rule: Option<&str>) -> Option<String> {
    match limit {
        "rfq_min_qty" => rfq.min_quantity().map(|min| min.to_string()),
        "rfq_max_qty" => rfq.max_quantity().map(|max| max.to_string()),
        "rfq_max_value" => rfq.max_value().map(|max| max.to_string()),
        "rfq_price_limit" => as_written(rule)
            .map(|figure| if figure.contains(char::is_alphabetic) { figure } else { figure + "%" }),
        _ => as_written(rule),
    }
}

fn as_written(rule: Option<&str>) -> Option<String> {
    rule.filter(|rule| !rule.eq_ignore_ascii_case("off")).map(|rule| rule.replace(['_', '%'], ""))
}

/// What follows a value: the prices that it comes to, or the formula that it comes from.
fn detail(line: &Line, instrument: &Instrument, limits: &Limits, price: Price) -> String {
    let formula = line
        .rule
        .as_ref()
        .filter(|&rule| rule.contains(char::is_alphabetic) && line.value.as_ref() != Some(rule));
    match (line.limit, formula, limits.collar()) {
        ("x", _, Some(collar)) => format!(": {} to {}", collar.start(), collar.end()),
        ("tick", Some(table), _) if line.sources.len() > 1 => match instrument.liquidity_band {
            Some(LiquidityBand::Number(band)) => {
                format!(" at {price} ({table}, liquidity band {band})")
            }
            Some(LiquidityBand::Any) => format!(" at {price} ({table}, or any other band's)"),
            None => format!(" at {price} ({table})"),
        },
        (_, Some(formula), _) => format!(" ({})", formula.replace("_0", "0")),
        ("max_position_spot", ..)
            if limits.position_limits().is_some_and(|limits| limits.is_spot_month()) =>
        {
            " (in force today)".to_owned()
        }
        _ => String::new(),
    }
}
