//! Compares the integer checks with a plain reading of the rules in decimals.
//!
//! The figures are kept short enough for every product to be exact in 28 digits.

use std::{collections::HashMap, sync::LazyLock};

use proptest::{option, prelude::*, sample::select, strategy::ValueTree};
use rust_decimal::{Decimal, RoundingStrategy};
use varco_validator::{Context, Limits, Order, Phase, Price, Quantity, RejectCode, Rulebook, Side};

use crate::setup::{TODAY, instrument, user_rulebook};

static RULEBOOK: LazyLock<Rulebook> = LazyLock::new(|| {
    let text = r#"
        markets.M = { classes = ["share"], bond_classes = ["bond"] }
        ticks.steps.rows = [["<= 0.5", 0.0003], ["> 0.5, < 20", 0.005], [">= 20", 0.25]]
        [limits.all]
        x = "required"
        tick = "steps"
        max_qty = "max_value / static_price"
        max_value = "required"
        iceberg_min_value = 500
        iceberg_min_lots = 3
    "#;
    user_rulebook(text).unwrap()
});

#[derive(Clone, Debug)]
struct Terms {
    is_bond: bool,
    static_price: Decimal,
    x: Decimal,
    lot: Decimal,
    multiplier: Decimal,
    rate: Decimal,
    max_value: Decimal,
}

#[derive(Clone, Debug)]
struct Plain {
    quantity: Decimal,
    price: Option<Decimal>,
    stop: Option<Decimal>,
    shown: Option<Decimal>,
}

fn tick(price: Decimal) -> Decimal {
    match price {
        _ if price <= Decimal::new(5, 1) => Decimal::new(3, 4),
        _ if price < Decimal::from(20) => Decimal::new(5, 3),
        _ => Decimal::new(25, 2),
    }
}

impl Terms {
    fn compile(&self) -> Limits {
        let Self { static_price, x, lot, multiplier, rate, max_value, .. } = self;
        let class = if self.is_bond { "bond" } else { "share" };
        let text = format!(
            "market=M class={class} currency=USD static={static_price} x={x} lot={lot} multiplier={multiplier} max_value={max_value}"
        );
        RULEBOOK.compile(&instrument(&text), &Context::new(TODAY).with_rate("USD", *rate)).unwrap()
    }

    fn value(&self, quantity: Decimal, price: Decimal) -> Decimal {
        let value = quantity * price * self.multiplier * self.rate;
        if self.is_bond { value / Decimal::ONE_HUNDRED } else { value }
    }

    fn reach(&self) -> Decimal {
        self.static_price * self.x / Decimal::ONE_HUNDRED
    }

    fn verdict(&self, order: &Plain) -> Option<RejectCode> {
        let any_price =
            |fails: &dyn Fn(Decimal) -> bool| order.price.into_iter().chain(order.stop).any(fails);
        let quantity = order.quantity;
        let value = self.value(quantity, order.price.or(order.stop).unwrap_or(self.static_price));
        let is_thin = |shown| {
            shown < quantity && (value < Decimal::from(500) || shown < self.lot * Decimal::from(3))
        };
        let checks = [
            (RejectCode::InvalidPrice, any_price(&|price| price <= Decimal::ZERO)),
            (
                RejectCode::PriceCollar,
                any_price(&|price| (price - self.static_price).abs() > self.reach()),
            ),
            (RejectCode::TickSize, any_price(&|price| !(price % tick(price)).is_zero())),
            (RejectCode::LotSize, quantity <= Decimal::ZERO || !(quantity % self.lot).is_zero()),
            (
                RejectCode::MaxQuantity,
                self.value(quantity.ceil(), self.static_price) > self.max_value,
            ),
            (RejectCode::MaxValue, value > self.max_value),
            (RejectCode::Iceberg, order.shown.is_some_and(is_thin)),
        ];
        checks.into_iter().find_map(|(code, fails)| fails.then_some(code))
    }
}

impl Plain {
    fn order(&self) -> Order {
        let (price, quantity) =
            (|n| Price::from_decimal(n).unwrap(), |n| Quantity::from_decimal(n).unwrap());
        let mut order = Order::market(quantity(self.quantity));
        (order.price, order.stop_price) = (self.price.map(price), self.stop.map(price));
        order.display_quantity = self.shown.map(quantity);
        order
    }
}

fn decimal(digits: u32, scales: std::ops::RangeInclusive<u32>) -> impl Strategy<Value = Decimal> {
    (1..10_i64.pow(digits), scales).prop_map(|(mantissa, scale)| Decimal::new(mantissa, scale))
}

prop_compose! {
    fn terms()(
        is_bond: bool,
        static_price in decimal(5, 2..=6),
        x in decimal(4, 1..=4),
        lot in select(vec![Decimal::new(5, 1), Decimal::ONE, Decimal::from(7), Decimal::ONE_HUNDRED]),
        multiplier in decimal(2, 0..=1),
        rate in decimal(3, 2..=3),
        max_value in decimal(6, 0..=2),
    ) -> Terms {
        Terms { is_bond, static_price, x, lot, multiplier, rate, max_value }
    }
}

/// Mostly on a tick, and at or next to the static price, a bound or the edge of a tick band.
fn price(terms: &Terms) -> impl Strategy<Value = Decimal> + use<> {
    let (centre, reach) = (terms.static_price, terms.reach());
    let anchors = vec![
        centre,
        centre,
        centre,
        centre,
        centre + reach,
        centre - reach,
        Decimal::new(5, 1),
        Decimal::from(20),
    ];
    (select(anchors), -1..=1_i64, 0..8).prop_map(|(anchor, steps, dice)| match dice {
        0 => anchor.trunc_with_scale(8) + Decimal::new(steps, 8),
        _ => ((anchor / tick(anchor)).round() + Decimal::from(steps)) * tick(anchor),
    })
}

/// An order whose value is mostly next to the maximum or to the minimum of an iceberg.
fn case() -> impl Strategy<Value = (Terms, Plain)> {
    terms().prop_flat_map(|terms| {
        let prices = (option::weighted(0.8, price(&terms)), option::weighted(0.2, price(&terms)));
        let size =
            (select(vec![terms.max_value, Decimal::from(500)]), -1..=1, 0..12, option::of(-1..6));
        (Just(terms), prices, size).prop_map(
            |(terms, (price, stop), (target, steps, dice, shown))| {
                let at = price.or(stop).unwrap_or(terms.static_price).max(Decimal::new(1, 4));
                let lots =
                    (target / terms.value(terms.lot, at)).floor().min(Decimal::from(1_000_000_000));
                let odd = if dice == 0 { Decimal::new(1, 1) } else { Decimal::ZERO };
                let quantity = (lots + Decimal::from(steps)) * terms.lot + odd;
                let shown = shown.map(|lots| terms.lot * Decimal::from(lots));
                (terms, Plain { quantity, price, stop, shown })
            },
        )
    })
}

fn verdict(limits: &Limits, order: &Order) -> Option<RejectCode> {
    limits.check(order, Phase::Continuous).err().map(|refusal| refusal.code())
}

#[test]
fn the_cases_reach_every_verdict() {
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let mut draw = || case().new_tree(&mut runner).unwrap().current();
    let verdicts: Vec<_> =
        (0..2000).map(|_| draw()).map(|(terms, order)| terms.verdict(&order)).collect();
    let count = |verdict| verdicts.iter().filter(|&found| found == verdict).count();
    let counts: HashMap<_, _> = verdicts.iter().map(|verdict| (verdict, count(verdict))).collect();
    assert!(counts.len() == 8 && counts.values().all(|&count| count >= 20), "{counts:?}");
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(10_000))]

    #[test]
    fn the_verdict_is_that_of_the_reference((terms, order) in case()) {
        prop_assert_eq!(verdict(&terms.compile(), &order.order()), terms.verdict(&order));
    }

    #[test]
    fn a_value_is_the_exact_one_rounded_up(terms in terms(), quantity in decimal(6, 0..=4), price in decimal(5, 2..=8)) {
        let expected = terms.value(quantity, price).round_dp_with_strategy(4, RoundingStrategy::AwayFromZero);
        let value = terms.compile().value(Quantity::from_decimal(quantity).unwrap(), Price::from_decimal(price).ok());
        prop_assert_eq!(value.to_decimal(), expected);
    }

    #[test]
    fn the_advised_price_passes_and_no_nearer_one_does((terms, order) in case(), other in -40..40) {
        let wanted = order.price.unwrap_or(terms.static_price);
        let passes = |price| {
            let order = Plain { quantity: Decimal::ZERO, price: Some(price), stop: None, shown: None };
            terms.verdict(&order) == Some(RejectCode::LotSize)
        };
        let advised = terms.compile().nearest_price(Price::from_decimal(wanted).unwrap(), Side::Buy).map(Price::to_decimal);
        prop_assert!(advised.is_none_or(passes));
        let centre = advised.unwrap_or(terms.static_price);
        for steps in [-1, 0, 1, other] {
            let rival = ((centre / tick(centre)).floor() + Decimal::from(steps)) * tick(centre);
            let is_nearer = advised.is_none_or(|advised| (rival - wanted).abs() < (advised - wanted).abs());
            prop_assert!(!(is_nearer && passes(rival)), "{rival} beats {advised:?}");
        }
    }

    #[test]
    fn the_advised_quantity_passes_and_one_more_lot_does_not((terms, order) in case()) {
        let largest = terms.compile().largest_quantity(&order.order(), Phase::Continuous).unwrap().to_decimal();
        let with = |quantity| terms.verdict(&Plain { quantity, shown: None, ..order.clone() });
        if with(Decimal::ZERO) == Some(RejectCode::LotSize) {
            prop_assert!(largest.is_zero() || with(largest).is_none());
            prop_assert!(matches!(with(largest + terms.lot), Some(RejectCode::MaxQuantity | RejectCode::MaxValue)));
        }
    }

    #[test]
    fn any_raw_figures_get_an_answer_in_ascii(terms in terms(), raw: [i64; 3], price: Option<i64>) {
        let (mut limits, mut order) = (terms.compile(), Order::market(Quantity::from_raw(raw[0])));
        limits.set_last_trade(Price::from_raw(raw[1]));
        (order.price, order.display_quantity) = (price.map(Price::from_raw), Some(Quantity::from_raw(raw[2])));
        if let Err(refusal) = limits.check(&order, Phase::Call) {
            prop_assert!(refusal.to_string().is_ascii());
        }
        prop_assert!(limits.value(order.quantity, order.price).raw() >= 0);
    }
}
