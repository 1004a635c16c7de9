//! Limits follow the venue's prices and status, where an upstream is set to.

use super::rig::Rig;

fn subscribed() -> Rig {
    let mut rig = Rig::with(&[("VENUE", "market_data = true")]);
    rig.expect("VENUE", "35=V|263=1|146=9|55=ALFA");
    rig
}

#[test]
fn the_collar_follows_the_static_price_at_once_and_after_a_restart() {
    let mut rig = subscribed();
    rig.send("VENUE", "35=W|55=DARK|268=2|269=0|270=19|269=5|270=20");
    rig.forward("A1", "priced", "55=DARK|44=30");
    rig.send("VENUE", "35=X|268=2|279=1|269=0|55=BETA|270=9|279=1|269=6|55=ALFA|270=200");
    for restarts in [false, true] {
        if restarts {
            rig.restart();
            rig.log_on("A1");
        }
        rig.order("A1", "low", "44=99.99");
        rig.expect("A1", "58=PRICE_COLLAR: price 99.99 is below 100 (static price 200 -50%)");
    }
}

#[test]
fn the_venues_last_trade_values_market_orders() {
    let mut rig = subscribed();
    rig.send("VENUE", "35=X|268=1|279=0|269=2|55=ALFA|270=103|271=1");
    rig.order("A1", "market", "40=1|!44|38=490000");
    rig.expect("A1", "58=MAX_VALUE: value 50470000 EUR*");
}

#[test]
fn a_halt_still_takes_orders_and_a_suspension_takes_only_cancels() {
    let mut rig = subscribed();
    rig.send("VENUE", "35=f|55=ALFA|326=2");
    rig.open("A1", "halted", "");
    rig.send("VENUE", "35=f|55=ALFA|326=18");
    rig.order("A1", "closed", "");
    rig.expect("A1", "58=MARKET_CLOSED:*");
    rig.cancel("A1", "cancel", "halted");
    rig.expect("VENUE", "35=F");
    rig.send("VENUE", "35=f|55=ALFA|326=17");
    rig.forward("A1", "closed", "");
}

#[test]
fn market_data_that_was_not_asked_for_changes_nothing() {
    let mut rig = Rig::new();
    rig.send("VENUE", "35=W|55=ALFA|268=1|269=5|270=1000");
    rig.send("VENUE", "35=f|55=ALFA|326=18");
    rig.forward("A1", "new", "");
}
