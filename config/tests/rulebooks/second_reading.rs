//! Holds the rulebooks to a second reading of the guides.
//!
//! The figures in `readings/` were extracted from the guides' text by a script that never saw the
//! rulebooks. A cell holds for every combination of its `for` line, its row and its column, where
//! `a=1,2` lists values and `;` lists alternatives. A row of bands gives both edges and any price
//! in a printed gap, so each edge is tried from both sides.

use std::collections::HashSet;

use rust_decimal::Decimal;
use varco_config::BUILT_IN_RULEBOOKS;
use varco_validator::{Limits, Order, OrderKind, Phase, Price, Quantity, RejectCode, Variation};

use crate::setup::{self, built_in, context, number, pairs};

const READINGS: [&str; 5] = [
    include_str!("readings/eurotlx.txt"),
    include_str!("readings/borsa-25.txt"),
    include_str!("readings/borsa-68.txt"),
    include_str!("readings/borsa-70.txt"),
    include_str!("readings/rts-11.txt"),
];

/// Gives every rule what it may need. A reading's own values come later, and win.
const DEFAULTS: &str = "static=100 ems=1000 days=400 leverage=5 underlying=equity band=6";

pub type Case = Vec<(&'static str, &'static str)>;

fn cells() -> Vec<(Case, &'static str)> {
    cells_of(&READINGS)
}

/// Every case with the figure that it should have.
pub fn cells_of(readings: &[&'static str]) -> Vec<(Case, &'static str)> {
    let (mut cells, mut common, mut columns) = (Vec::new(), "", Vec::new());
    for line in readings.iter().flat_map(|reading| reading.lines()) {
        if let Some(rest) = line.strip_prefix("for ") {
            common = rest;
        } else if let Some(rest) = line.strip_prefix("columns ") {
            columns = rest.split('|').collect();
        } else if let Some((row, figures)) = line.split_once('|') {
            assert_eq!(figures.split('|').count(), columns.len(), "{line}");
            for (column, figure) in columns.iter().zip(figures.split('|')) {
                let cases =
                    [DEFAULTS, common, row, column].into_iter().fold(vec![Vec::new()], expand);
                cells.extend(cases.into_iter().map(|case| (case, figure.trim())));
            }
        }
    }
    cells
}

fn expand(cases: Vec<Case>, alternatives: &'static str) -> Vec<Case> {
    let with_values = |cases: Vec<Case>, (key, values): (&'static str, &'static str)| {
        let with = |value| cases.iter().map(move |case| [&case[..], &[(key, value)]].concat());
        values.split(',').flat_map(with).collect()
    };
    alternatives.split(';').flat_map(|text| pairs(text).fold(cases.clone(), with_values)).collect()
}

pub fn get(case: &Case, key: &str) -> Option<&'static str> {
    case.iter().rfind(|(known, _)| *known == key).map(|(_, value)| *value)
}

fn compile(case: &Case) -> Result<Limits, String> {
    let tests_tick = get(case, "limit") == Some("tick");
    let mut instrument = setup::instrument(if tests_tick {
        "x=off max_value=off max_qty=off"
    } else {
        "tick=0.00000001"
    });
    for (key, value) in
        case.iter().filter(|(key, _)| !["rulebook", "limit", "price", "last"].contains(key))
    {
        setup::set(&mut instrument, key, value);
    }
    let compiled = built_in(get(case, "rulebook").unwrap()).compile(&instrument, &context());
    let mut limits = compiled.map_err(|error| error.to_string())?;
    if let Some(price) = get(case, "last") {
        limits.set_last_trade(number(price));
    }
    Ok(limits)
}

fn figure(limits: &Limits, case: &Case) -> Option<String> {
    let both = |variation: Variation| format!("{}/{}", variation.up(), variation.down());
    let quantity = |kind, phase| limits.max_quantity(kind, phase).map(|max| max.to_string());
    match get(case, "limit").unwrap() {
        "x" => limits.x().map(both),
        "y" => limits.y().map(both),
        "z" => limits.z().map(both),
        "tick" => Some(limits.tick_at(number(get(case, "price")?)).to_string()),
        "max_qty" => quantity(OrderKind::Single, Phase::Continuous),
        "max_qty_call" => quantity(OrderKind::Single, Phase::Call),
        "max_qty_combination" => quantity(OrderKind::Combination, Phase::Continuous),
        "max_qty_cross" => quantity(OrderKind::Cross, Phase::Continuous),
        "max_value" => limits.max_value(Phase::Continuous).map(|max| max.to_string()),
        "max_value_call" => limits.max_value(Phase::Call).map(|max| max.to_string()),
        "iceberg_min_value" => limits.iceberg_min_value().map(|min| min.to_string()),
        "iceberg_min_display" => limits.iceberg_min_display().map(|min| min.to_string()),
        other => panic!("unknown limit {other}"),
    }
}

fn is_refused(limits: &Limits, price: Price, code: RejectCode) -> bool {
    let verdict = limits.check(&Order::limit(Quantity::ONE, price), Phase::Continuous);
    verdict.is_err_and(|refusal| refusal.code() == code)
}

#[test]
fn every_figure_matches_on_both_sides_of_every_edge() {
    for (case, expected) in cells() {
        let found = match compile(&case) {
            Ok(limits) => figure(&limits, &case).unwrap_or_else(|| "off".to_owned()),
            Err(error) if error.contains("cannot be listed") => "n.a.".to_owned(),
            Err(error) => error,
        };
        assert!(
            found == expected || found == format!("{expected}/{expected}"),
            "{case:?}: {found}, not {expected}"
        );
    }
}

#[test]
fn every_collar_passes_its_bounds_and_refuses_the_next_price() {
    let step = Decimal::new(1, Price::DECIMALS);
    for (case, x) in cells().into_iter().filter(|(case, _)| get(case, "limit") == Some("x")) {
        let Ok(x) = x.parse::<Decimal>() else { continue };
        let (limits, centre) =
            (compile(&case).unwrap(), number::<Decimal>(get(&case, "static").unwrap()));
        let reach = (centre * x / Decimal::ONE_HUNDRED).trunc_with_scale(Price::DECIMALS);
        for (price, is_outside) in [
            (centre + reach, false),
            (centre + reach + step, true),
            (centre - reach, false),
            (centre - reach - step, centre - reach > step),
        ] {
            let refused =
                is_refused(&limits, Price::from_decimal(price).unwrap(), RejectCode::PriceCollar);
            assert_eq!(refused, is_outside, "{case:?} at {price}");
        }
    }
}

#[test]
fn an_order_at_the_edge_of_a_tick_band_is_held_to_that_band() {
    for (case, tick) in cells().into_iter().filter(|(case, _)| get(case, "limit") == Some("tick")) {
        let price = get(&case, "price").unwrap();
        let is_off_tick = !(number::<Decimal>(price) % number::<Decimal>(tick)).is_zero();
        assert_eq!(
            is_refused(&compile(&case).unwrap(), number(price), RejectCode::TickSize),
            is_off_tick,
            "{case:?}"
        );
    }
}

#[test]
fn the_reading_has_a_collar_for_every_class_of_every_market() {
    let collars = cells().into_iter().filter(|(case, _)| get(case, "limit") == Some("x"));
    let read: HashSet<_> = collars
        .map(|(case, _)| ["rulebook", "market", "class"].map(|key| get(&case, key).unwrap()))
        .collect();
    for name in BUILT_IN_RULEBOOKS {
        for market in built_in(name).markets() {
            for class in market.classes.iter().chain(&market.bond_classes) {
                assert!(
                    read.contains(&[*name, &market.name, class]),
                    "{name} {} {class}",
                    market.name
                );
            }
        }
    }
}

#[test]
fn every_rulebook_offers_the_flat_tiers() {
    let traders = [("base", 25), ("standard", 50), ("advance", 150), ("double-advance", 300)];
    let sola = [("sola-standard", 10), ("sola-advanced", 30), ("sola-ptp", 50)];
    let supervisors = [("supervisor", 50), ("supervisor-base", 10)];
    for rulebook in BUILT_IN_RULEBOOKS.iter().map(|name| built_in(name)) {
        assert_eq!(rulebook.tier_names().count(), 9);
        for (tiers, supervisor) in [(&traders[..], false), (&sola, false), (&supervisors, true)] {
            for &(name, tps) in tiers {
                assert_eq!(
                    rulebook.tier(name).map(|tier| (tier.tps, tier.supervisor)),
                    Some((tps, supervisor))
                );
            }
        }
        assert_eq!(rulebook.tier("premium"), None);
    }
}

#[test]
fn every_built_in_table_names_its_section_or_says_what_it_assumes() {
    for rulebook in BUILT_IN_RULEBOOKS.iter().map(|name| built_in(name)) {
        for (table, _) in rulebook.limit_tables().chain(rulebook.tick_tables()) {
            assert!(table.section.is_some() || table.assumed.is_some(), "{}", table.name);
        }
    }
}
