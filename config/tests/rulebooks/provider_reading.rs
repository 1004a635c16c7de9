//! Holds the figures for quotes, RFQs, liquidity providers and linkups to a second reading.

use std::time::Duration;

use varco_validator::{
    Catalog, InstrumentId, MarketView, Price, ProviderRole, ReferenceWindow, RejectCode, RfqRules,
    Side,
};

use crate::{
    second_reading::{Case, cells_of, get},
    setup::{self, built_in, number},
};

const OFF: &str = "off";

fn shown(figure: Option<impl ToString>) -> String {
    figure.map_or(OFF.to_owned(), |figure| figure.to_string())
}

fn seconds(time: Option<Duration>) -> String {
    shown(time.map(|time| time.as_secs_f64()))
}

fn role(case: &Case) -> ProviderRole {
    number(get(case, "role").unwrap_or("specialist"))
}

fn figure(case: &Case) -> String {
    let value = |key| get(case, key).unwrap();
    if value("limit") == "linkup" {
        let grant = built_in(value("rulebook")).grant(
            value("market"),
            role(case),
            get(case, "group"),
            number(value("count")),
        );
        return shown(grant.ok().map(|grant| grant.tps));
    }
    let columns =
        case.iter().filter(|(key, _)| !["rulebook", "limit", "role", "bid"].contains(key));
    let columns: String = columns.map(|(key, value)| format!(" {key}={value}")).collect();
    let (catalog, id) = setup::listed(value("rulebook"), &format!("tick=0.01{columns}"));
    let (quoting, stress) = (catalog.quoting(id), catalog.stress_rules(id));
    match value("limit") {
        "virtual_offer" => shown(
            quoting.virtual_offer(number(value("bid"))).map(|offer| offer - number(value("bid"))),
        ),
        "rfe_refresh" => seconds(quoting.rfe_refresh()),
        "reference_window" => match quoting.reference_window().unwrap() {
            ReferenceWindow::Last(time) => seconds(Some(time)),
            ReferenceWindow::WholePhase => "whole".to_owned(),
        },
        limit @ ("otr" | "provider_otr") => {
            let limits = catalog.ratio_limits(id, limit != "otr");
            [limits.by_number, limits.by_volume, limits.min_orders].map(shown).join("/")
        }
        "rfq" => shown(catalog.rfq(id).map(rfq)),
        "rfq_price_limit" => rfq_price_limit(catalog.rfq(id).unwrap()),
        "stress" => [
            seconds(stress.after_halt),
            seconds(stress.after_underlying_halt),
            seconds(stress.thresholds.map(|it| it.window)),
            shown(stress.thresholds.map(|it| it.price_move.normalize())),
            shown(stress.thresholds.map(|it| it.turnover_multiple)),
            shown(stress.thresholds.map(|it| it.days)),
        ]
        .join("/"),
        limit => obligation(&catalog, id, role(case), limit),
    }
}

fn obligation(catalog: &Catalog, id: InstrumentId, role: ProviderRole, limit: &str) -> String {
    let Some(obligation) = catalog.obligation(id, role) else { return OFF.to_owned() };
    let (normal, stressed) =
        (obligation.requirement(true, false), obligation.requirement(true, true));
    match limit {
        "sides" => format!("{:?}", obligation.sides),
        "max_spread" => shown(normal.max_spread()),
        "outer_max_spread" => shown(obligation.requirement(false, false).max_spread()),
        "min_size" => shown(normal.min_size()),
        "stressed" => [shown(stressed.max_spread()), shown(stressed.min_size())].join("/"),
        "min_daily_qty" => shown(obligation.min_daily_quantity),
        "presence" => shown(obligation.presence),
        "hours" => shown(obligation.hours),
        "spread_hours" => shown(obligation.spread_hours),
        other => panic!("unknown limit {other}"),
    }
}

fn rfq(rules: RfqRules) -> String {
    [
        format!("{:?}", rules.responders()),
        shown(rules.market_maker_instruments()),
        seconds(rules.expiry()),
        shown(rules.min_quantity()),
        shown(rules.max_recipients()),
        seconds(rules.auto_execution().map(|auto| auto.delay)),
        shown(rules.auto_execution().map(|auto| auto.min_quotes)),
    ]
    .join("/")
}

/// The whole percentage above a static price of 100 that passes, while the next price does not.
fn rfq_price_limit(rules: RfqRules) -> String {
    let is_outside = |price: Price| {
        let verdict =
            rules.check_price(number("700000"), price, Side::Sell, &MarketView::default());
        verdict.is_err_and(|refusal| refusal.code() == RejectCode::PriceCollar)
    };
    shown((1..20).find(|percent| {
        let bound: Price = number(&(100 + percent).to_string());
        !is_outside(bound) && is_outside(bound + Price::from_raw(1))
    }))
}

#[test]
fn every_figure_matches_on_both_sides_of_every_edge() {
    let readings =
        [include_str!("readings/provider-tables.txt"), include_str!("readings/provider-text.txt")];
    let cells = cells_of(&readings);
    assert!(cells.len() > 1500, "only {} cells were read", cells.len());
    let wrong = cells.iter().map(|(case, expected)| (case, figure(case), expected));
    let wrong = wrong.filter(|(_, found, expected)| found != *expected);
    let wrong: Vec<_> =
        wrong.map(|(case, found, expected)| format!("{case:?}: {found}, not {expected}")).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
