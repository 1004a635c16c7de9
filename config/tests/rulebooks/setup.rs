//! Instruments and orders from a line of text.

use std::{
    collections::HashMap,
    path::Path,
    str::FromStr,
    sync::{Arc, LazyLock},
};

use jiff::{ToSpan, civil::Date};
use varco_config::{BUILT_IN_RULEBOOKS, load_rulebook};
use varco_validator::{
    Catalog, Context, Instrument, InstrumentId, Limits, LiquidityBand, Maturity, Order, OrderKind,
    Override, Particulars, Phase, Rulebook, Underlying,
};

pub const TODAY: Date = jiff::civil::date(2026, 12, 1);

pub fn built_in(name: &str) -> &'static Arc<Rulebook> {
    static LOADED: LazyLock<HashMap<&str, Arc<Rulebook>>> = LazyLock::new(|| {
        let load = |&name| (name, Arc::new(load_rulebook(name, Path::new("")).unwrap()));
        BUILT_IN_RULEBOOKS.iter().map(load).collect()
    });
    &LOADED[name]
}

/// Loads `text` as a user's file. The error is every fault, one to a line.
pub fn user_rulebook(text: &str) -> Result<Rulebook, String> {
    user_rulebooks(&[("own.toml", text.as_bytes())])
}

/// Loads the first of several files.
pub fn user_rulebooks(files: &[(&str, &[u8])]) -> Result<Rulebook, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    load_rulebook(files[0].0, folder.path()).map_err(|faults| {
        let lines: Vec<_> = faults.iter().map(ToString::to_string).collect();
        lines.join("\n").replace(&format!("error: {}/", folder.path().display()), "")
    })
}

pub fn context() -> Context {
    Context::new(TODAY).with_rate("USD", number("0.92"))
}

pub fn number<T: FromStr>(text: &str) -> T {
    text.parse().unwrap_or_else(|_| panic!("{text:?} is no number"))
}

fn own<T: FromStr>(text: &str) -> Option<Override<T>> {
    Some(if text == "off" { Override::Off } else { Override::Set(number(text)) })
}

pub fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().map(|pair| pair.split_once('=').unwrap())
}

/// From `market=EXM class=share static=100`.
pub fn instrument(text: &str) -> Instrument {
    let mut instrument = Instrument::default();
    pairs(text).for_each(|(key, value)| set(&mut instrument, key, value));
    instrument
}

pub fn set(instrument: &mut Instrument, key: &str, value: &str) {
    match key {
        "symbol" => instrument.symbol = value.into(),
        "isin" => instrument.isin = Some(value.into()),
        "market" => instrument.market = value.into(),
        "class" => instrument.class = value.into(),
        "static" => instrument.static_price = Some(number(value)),
        "currency" => instrument.currency = Some(value.into()),
        "lot" => instrument.lot = Some(number(value)),
        "ems" => instrument.ems = Some(number(value)),
        "max_qty" => instrument.max_qty = own(value),
        "max_value" => instrument.max_value = own(value),
        "tick" => instrument.tick = Some(number(value)),
        "band" if value == "any" => instrument.liquidity_band = Some(LiquidityBand::Any),
        "band" => instrument.liquidity_band = Some(LiquidityBand::Number(number(value))),
        "days" if value == "perpetual" => instrument.maturity = Some(Maturity::Perpetual),
        "days" => instrument.maturity = Some(Maturity::On(TODAY + number::<i64>(value).days())),
        "price_class" => instrument.price_class = Some(number(value)),
        "country" => instrument.issuer_country = Some(value.into()),
        "leverage" => instrument.leverage = Some(number(value)),
        "underlying" => instrument.underlying = Some(underlying(value)),
        "multiplier" => instrument.multiplier = Some(number(value)),
        "strike" => instrument.strike_offset = Some(number(value)),
        "rank" => instrument.expiry_rank = Some(number(value)),
        "single_call" => instrument.single_call = number(value),
        "x" => instrument.x = own(value),
        "y" => instrument.y = own(value),
        "z" => instrument.z = own(value),
        _ => set_particular(instrument.particulars_mut(), key, value),
    }
}

fn set_particular(own: &mut Particulars, key: &str, value: &str) {
    match key {
        "rfe" => own.rfe = Some(number(value)),
        "rfq" => own.rfq = Some(number(value)),
        "rfq_max_qty" => own.rfq_max_qty = Some(number(value)),
        "rfq_max_value" => own.rfq_max_value = Some(number(value)),
        "ccp" => own.ccp = Some(number(value)),
        "liquid" => own.liquid = Some(number(value)),
        "turnover_group" => own.turnover_group = Some(number(value)),
        "underlying_market" => own.underlying_market = Some(value.to_owned().leak()),
        _ => panic!("unknown key {key}"),
    }
}

/// A catalog of this one instrument.
pub fn listed(rulebook: &str, text: &str) -> (Catalog, InstrumentId) {
    let mut catalog = Catalog::new(Arc::clone(built_in(rulebook)), context());
    let id = catalog.insert(instrument(&format!("symbol=A {text}"))).unwrap();
    (catalog, id)
}

fn underlying(name: &str) -> Underlying {
    use Underlying::{Bond, Commodity, Equity, Fx, Other, Volatility};
    let is_named = |kind: &Underlying| format!("{kind:?}").eq_ignore_ascii_case(name);
    [Equity, Commodity, Bond, Fx, Volatility, Other].into_iter().find(is_named).unwrap()
}

pub fn limits(rulebook: &str, text: &str) -> Limits {
    limits_under(built_in(rulebook), text)
}

pub fn limits_under(rulebook: &Rulebook, text: &str) -> Limits {
    rulebook.compile(&instrument(text), &context()).unwrap()
}

/// From `qty=10 price=99.5 phase=call`.
pub fn order(text: &str) -> (Order, Phase) {
    let (mut order, mut phase) = (Order::market(number("1")), Phase::Continuous);
    for pair in pairs(text) {
        match pair {
            ("qty", value) => order.quantity = number(value),
            ("price", value) => order.price = Some(number(value)),
            ("stop", value) => order.stop_price = Some(number(value)),
            ("show", value) => order.display_quantity = Some(number(value)),
            ("kind", "combination") => order.kind = OrderKind::Combination,
            ("kind", "cross") => order.kind = OrderKind::Cross,
            ("phase", "call") => phase = Phase::Call,
            ("phase", "closed") => phase = Phase::Closed,
            _ => panic!("unknown {pair:?}"),
        }
    }
    (order, phase)
}

/// Each order gets "ok", or a reject text that starts as given.
#[track_caller]
pub fn assert_verdicts(limits: &Limits, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let (order, phase) = order(text);
        let verdict = limits
            .check(&order, phase)
            .map_or_else(|refusal| refusal.to_string(), |()| "ok".into());
        assert!(verdict.starts_with(expected), "{text}: expected {expected:?}, got {verdict:?}");
    }
}
