//! Operators' overrides: when they end, and all that they outlive.

use std::time::Duration;

use serde_json::json;

use super::rig::{Rig, attribution};
use crate::engine::{PreparedConfig, inspect::Selection};

/// A minute after the rig starts.
const SOON: &str = "2026-12-18T09:01:00Z";

/// Returns the warnings.
fn reload(rig: &mut Rig, keys: &[(&str, &str)]) -> Vec<String> {
    rig.configure(keys);
    let (config, now) =
        (varco_config::load(&rig.folder.path().join("gateway.toml")).unwrap(), rig.now);
    let engine = &mut rig.node().engine;
    let mut prepared = PreparedConfig::new(config, engine.calendar_date());
    let warnings = engine.handle_reload(&attribution(), &mut prepared, now).unwrap().warnings;
    rig.settle();
    warnings
}

fn restart(rig: &mut Rig) {
    rig.restart();
    ["VENUE", "A1"].into_iter().for_each(|name| _ = rig.log_on(name));
}

#[track_caller]
fn expect_refusal(rig: &mut Rig, changes: &str, code: &str) {
    rig.order("A1", "refused", changes);
    rig.expect("A1", &format!("58={code}:*"));
}

#[test]
fn a_limit_that_is_switched_off_comes_back_at_the_stated_time() {
    let mut rig = Rig::new();
    rig.act(
        json!({"action": "limit", "symbol": "ALFA", "limit": "x", "value": "off", "until": SOON}),
    );
    rig.wait_ms(59_999);
    rig.forward("A1", "just-in-time", "44=900");
    // No timer has run: the order itself finds that the time has come.
    rig.now = rig.now + Duration::from_millis(1);
    expect_refusal(&mut rig, "44=900", "PRICE_COLLAR");
}

#[test]
fn an_override_that_ran_out_while_the_gateway_was_down_is_gone() {
    let mut rig = Rig::new();
    rig.act(json!({"action": "suspend", "symbol": "ALFA", "until": SOON}));
    rig.act(json!({"action": "phase", "phase": "closed", "until": SOON}));
    rig.now = rig.now + Duration::from_secs(61);
    restart(&mut rig);
    rig.forward("A1", "open", "");
}

#[test]
fn overrides_outlive_a_restart_a_reload_and_a_new_day() {
    let mut rig = Rig::new();
    rig.act(json!({"action": "static_price", "symbol": "ALFA", "price": "10"}));
    rig.act(json!({"action": "suspend", "symbol": "BETA", "until": "2026-12-20T00:00:00Z"}));
    rig.act(json!({"action": "phase", "phase": "closed", "market": "idem"}));
    rig.act(json!({"action": "quota", "member": "A1", "tps": 3}));
    let upheavals: [fn(&mut Rig); 3] = [
        restart,
        |rig| assert_eq!(reload(rig, &[("A1", "tps = 500")]), [""; 0]),
        |rig| {
            rig.now = rig.now + Duration::from_secs(86_400);
            rig.settle();
            rig.drain("A1");
        },
    ];
    for upheaval in upheavals {
        rig.wait_ms(1000);
        upheaval(&mut rig);
        expect_refusal(&mut rig, "", "PRICE_COLLAR");
        expect_refusal(&mut rig, "55=BETA|38=100|44=10", "MARKET_CLOSED");
        expect_refusal(&mut rig, "55=FIB1|44=30000", "MARKET_CLOSED");
        rig.order("A1", "fourth", "");
        rig.expect("A1", "35=j|380=0");
    }
}

#[test]
fn the_roll_ends_no_override_before_its_time() {
    let schedule = "[schedule]\nroll_at = \"06:00\"\nlogon_from = \"07:00\"\nphases = [{ at = \"08:00\", phase = \"continuous\" }]";
    let mut rig = Rig::offline(&[("end", schedule)], "2026-12-18T09:00:00Z");
    let monday = "2026-12-21T09:00:01Z";
    rig.act(json!({"action": "static_price", "symbol": "ALFA", "price": "10", "until": monday}));
    rig.now = rig.now + Duration::from_secs(3 * 86_400);
    rig.settle();
    rig.log_on_with("VENUE", "141=Y");
    rig.log_on("A1");
    expect_refusal(&mut rig, "", "PRICE_COLLAR");
    rig.wait_ms(1000);
    rig.forward("A1", "in-time", "");
}

#[test]
fn overrides_and_the_latest_actions_outlive_a_snapshot() {
    let mut rig = Rig::new();
    rig.act(
        json!({"action": "conditions", "condition": "stressed", "market": "EXM", "until": SOON}),
    );
    rig.act(json!({"action": "quota", "firm": "ALPHA", "tps": 9}));
    let loaded = rig.snapshot();
    assert_eq!((loaded.overrides.in_force.len(), loaded.overrides.actions.len()), (2, 2));
    assert_eq!(loaded.overrides, rig.node().engine.ledger().overrides);
}

#[test]
fn lifting_an_override_brings_back_what_the_files_now_say_and_leaves_the_others() {
    let mut rig = Rig::new();
    rig.act(json!({"action": "static_price", "symbol": "ALFA", "price": "10"}));
    rig.act(json!({"action": "limit", "symbol": "ALFA", "limit": "max_qty", "value": "20", "until": SOON}),
    );
    let without = "symbol,market,class,static_price,tick\nNEW,EXM,share,1,0.01\n";
    let warnings = reload(&mut rig, &[("instruments", without)]);
    assert!(warnings[0].contains("static_price: the override has no effect"), "{warnings:?}");
    reload(&mut rig, &[("instruments", &format!("{without}ALFA,EXM,share,400,0.01\n"))]);
    expect_refusal(&mut rig, "44=400", "PRICE_COLLAR");

    rig.act(json!({"action": "lift", "setting": "static_price", "symbol": "ALFA"}));
    rig.forward("A1", "at-the-new-price", "44=400");
    expect_refusal(&mut rig, "44=400|38=21", "MAX_QUANTITY");
}

#[test]
fn the_narrowest_phase_holds_but_a_suspension_beats_it_and_traps_no_order() {
    let mut rig = Rig::new();
    rig.act(json!({"action": "phase", "phase": "closed"}));
    rig.act(json!({"action": "phase", "phase": "continuous", "symbol": "ALFA"}));
    expect_refusal(&mut rig, "55=ALFA.TAH", "MARKET_CLOSED");
    rig.open("A1", "live", "");
    rig.act(json!({"action": "suspend", "symbol": "ALFA"}));
    expect_refusal(&mut rig, "", "MARKET_CLOSED");
    rig.cancel("A1", "cancel", "live");
    rig.expect("VENUE", "35=F");
}

#[test]
fn a_higher_quota_lets_a_queue_go_at_once() {
    let mut rig = Rig::with(&[("A1", "tps = 1\nover_quota = \"queue\"")]);
    ["1", "2", "3"].into_iter().for_each(|id| rig.order("A1", id, ""));
    assert_eq!(rig.drain("VENUE").len(), 1);
    rig.act(json!({"action": "quota", "member": "A1", "tps": 3}));
    assert_eq!(rig.drain("VENUE").len(), 2);
}

#[test]
fn new_sequence_numbers_outlive_a_restart_and_lose_no_report() {
    let mut rig = Rig::new();
    let order = rig.open("A1", "resting", "");
    rig.log_out("A1");
    rig.report(&order, "150=F|39=2|32=10|31=100|14=10|151=0");
    rig.act(json!({"action": "sequence", "comp_id": "A1", "next_in": 40, "next_out": 900}));
    rig.restart();
    rig.peer("A1").next_out = 40;
    assert_eq!(rig.log_on("A1").at(34), "900");
    rig.expect("A1", "34=901|97=Y|150=F|11=resting");
}

#[test]
fn an_action_that_is_declined_leaves_no_trace() {
    let mut rig = Rig::new();
    let limit = |limit, value| json!({"action": "limit", "symbol": "ALFA", "limit": limit, "value": value, "until": SOON});
    for (action, cause) in [
        (json!({"action": "static_price", "symbol": "ALFA", "price": "0"}), "not above zero"),
        (
            json!({"action": "static_price", "symbol": "ALFA", "price": "1,5"}),
            "not a plain decimal",
        ),
        (json!({"action": "static_price", "symbol": "NOPE", "price": "1"}), "no instrument"),
        (
            json!({"action": "suspend", "symbol": "ALFA", "until": "2026-12-18T09:00:00Z"}),
            "has passed",
        ),
        (
            json!({"action": "suspend", "symbol": "ALFA", "until": "9999-01-01T00:00:00Z"}),
            "a year away",
        ),
        (json!({"action": "resume", "symbol": "ALFA"}), "no override is set"),
        (json!({"action": "phase", "phase": "lunch"}), "not continuous, call or closed"),
        (json!({"action": "phase", "phase": "call", "market": "MOON"}), "no market"),
        (
            json!({"action": "phase", "phase": "call", "market": "EXM", "symbol": "ALFA"}),
            "not both",
        ),
        (json!({"action": "quota", "tps": 5}), "needs a `member` or a `firm`"),
        (json!({"action": "quota", "member": "A1", "tps": 0}), "not from 1 to"),
        (json!({"action": "sequence", "comp_id": "A1", "next_in": 0}), "from 1"),
        (limit("x", "99999999"), "must be a percentage"),
        (limit("tick", "off"), "not a plain decimal"),
        (limit("max_open_value", "5"), "needs a `firm`"),
        (limit("static_price", "5"), "an action of its own"),
    ] {
        let said = rig.attempt(action).unwrap_err();
        assert!(said.contains(cause), "wanted {cause:?} in {said:?}");
    }
    assert!(rig.node().engine.inspect().list_actions(&Selection::default()).items.is_empty());
    expect_refusal(&mut rig, "44=151", "PRICE_COLLAR");
}
