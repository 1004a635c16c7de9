//! A firm's limits on open value and on the day's total.

use proptest::prelude::*;

use super::rig::{Rig, Sent};

const LIMITS: (&str, &str) =
    ("end", "[[firm]]\nname = \"ALPHA\"\nmax_open_value = 3000\nmax_day_value = 4000");

#[test]
fn value_is_reserved_when_checked_and_released_by_a_cancel_an_expiry_or_a_reject() {
    let mut rig = Rig::with(&[LIMITS]);
    for ending in ["150=4|39=4", "150=C|39=C", "150=8|39=8"] {
        let order = rig.forward("A1", ending, "38=30");
        rig.order("A2", "over", "38=1");
        rig.expect(
            "A2",
            "103=3|58=CREDIT_LIMIT: the firm's open value would be 3100 EUR, above 3000 EUR",
        );
        rig.report(&order, ending);
        assert_eq!(rig.exposure("ALPHA"), ["0", "0"]);
    }
}

#[test]
fn the_larger_of_old_and_new_is_held_during_a_replace() {
    let mut rig = Rig::with(&[LIMITS]);
    rig.open("A1", "new", "38=20");
    rig.replace("A1", "too big", "new", "38=31");
    rig.expect("A1", "35=9|58=CREDIT_LIMIT:*");
    rig.replace("A1", "up", "new", "38=30");
    let up = rig.expect("VENUE", "35=G");
    assert_eq!(rig.exposure("ALPHA")[0], "3000");
    rig.send("VENUE", &format!("35=9|37=O|11={}|39=0|434=2", up.at(11)));
    rig.replace("A1", "down", "new", "38=5");
    let down = rig.expect("VENUE", "35=G");
    assert_eq!(rig.exposure("ALPHA")[0], "2000");
    rig.report(&down, "150=5|39=0");
    assert_eq!(rig.exposure("ALPHA")[0], "500");
}

#[test]
fn a_fill_counts_towards_the_day_until_it_is_bust() {
    let mut rig = Rig::with(&[LIMITS]);
    let order = rig.open("A1", "new", "38=30");
    let fill = "150=F|39=2|17=T1|32=30|31=99|14=30|151=0";
    rig.report(&order, fill);
    rig.report(&order, &format!("{fill}|97=Y"));
    rig.restart();
    assert_eq!(rig.exposure("ALPHA"), ["0", "2970"]);
    rig.log_on("VENUE");
    rig.log_on("A2");
    rig.order("A2", "next", "38=11");
    rig.expect("A2", "58=CREDIT_LIMIT: the firm's open and executed value would be 4070 EUR*");
    rig.report(&order, "150=G|39=2|17=T2|19=T1|32=30|31=98|151=0");
    assert_eq!(rig.exposure("ALPHA"), ["0", "2940"]);
    rig.report(&order, "150=H|39=4|19=T2|151=0");
    rig.report(&order, "150=H|39=4|19=T2|151=0");
    assert_eq!(rig.exposure("ALPHA"), ["0", "0"]);
}

#[test]
fn an_order_is_valued_at_what_it_could_trade_for() {
    let mut rig = Rig::new();
    for (changes, value) in [
        ("44=90", "900"),
        ("54=2|44=90", "1000"),
        ("54=2|44=110", "1100"),
        ("40=1|!44", "1000"),
        ("40=3|!44|99=60|54=2", "1000"),
        ("40=3|!44|99=60", "1000"),
        ("40=3|!44|99=120", "1200"),
        ("40=4|44=60|99=61|54=2", "1000"),
    ] {
        let order = rig.open("A1", &changes.replace('|', " "), changes);
        assert_eq!(rig.exposure("ALPHA")[0], value, "{changes}");
        rig.report(&order, "150=4|39=4|151=0");
        rig.drain("A1");
    }
}

#[test]
fn a_members_own_maximum_goes_by_the_market_and_a_replace_is_valued_anew() {
    let mut rig = Rig::with(&[("A1", "max_value = 1000")]);
    rig.order("A1", "cheap sell", "54=2|38=11|44=60");
    rig.expect("A1", "58=MAX_VALUE:*");
    rig.open("A1", "sell", "54=2|44=60");
    let traded = rig.open("B42", "other", "44=120");
    rig.report(&traded, "150=F|39=2|32=10|31=120|14=10|151=0");
    rig.replace("A1", "amend", "sell", "54=2|44=61");
    rig.expect("A1", "35=9|58=MAX_VALUE:*");
    rig.forward("A1", "buy", "38=11|44=60");
}

/// An order as a plain recount sees it. Terms are a quantity and a price.
struct Counted {
    first: Sent,
    /// The request that it goes by, and the member's name for that.
    current: (Sent, String),
    terms: (u64, u64),
    pending: Vec<(Sent, String, (u64, u64))>,
    filled: u64,
}

impl Counted {
    fn open_value(&self) -> u64 {
        let terms = self.pending.iter().map(|pending| pending.2).chain([self.terms]);
        terms.map(|(quantity, price)| quantity.saturating_sub(self.filled) * price).max().unwrap()
    }
}

#[derive(Default)]
struct Recount {
    orders: Vec<Counted>,
    /// The order's first request, the ExecID, the value and the quantity.
    trades: Vec<(Sent, String, u64, u64)>,
}

impl Recount {
    fn play(
        &mut self,
        rig: &mut Rig,
        name: String,
        (action, pick, quantity, price): (u8, usize, u64, u64),
    ) {
        let (terms, fields) = ((quantity, price), format!("38={quantity}|44={price}"));
        let place = pick.checked_rem(self.orders.len());
        match (action, place.map(|place| &mut self.orders[place])) {
            (0, _) | (_, None) => {
                let current = (rig.open("A1", &name, &fields), name);
                let first = current.0.clone();
                self.orders.push(Counted { first, current, terms, pending: Vec::new(), filled: 0 });
            }
            (1, Some(order)) => {
                rig.replace("A1", &name, &order.current.1, &fields);
                order.pending.push((rig.expect("VENUE", "35=G"), name, terms));
            }
            (2 | 3, Some(order)) if !order.pending.is_empty() => {
                let (replace, name, terms) = order.pending.remove(0);
                if action == 2 && terms.0 > order.filled {
                    rig.report(&replace, "150=5|39=0|!14|!151");
                    (order.current, order.terms) = ((replace, name), terms);
                } else {
                    rig.refuse(
                        &replace,
                        if order.filled < order.terms.0 { "39=0" } else { "39=2" },
                    );
                }
            }
            (4 | 5, Some(order)) if order.filled < order.terms.0 => {
                let quantity = quantity.min(order.terms.0 - order.filled);
                order.filled += quantity;
                let (total, left) = (order.filled, order.terms.0 - order.filled);
                rig.report(
                    &order.current.0,
                    &format!("150=F|39=1|17={name}|32={quantity}|31={price}|14={total}|151={left}"),
                );
                self.trades.push((order.first.clone(), name, quantity * price, quantity));
            }
            (6, Some(order)) => {
                rig.report(&order.current.0, "150=4|39=4|!14|151=0");
                self.orders.remove(place.unwrap());
            }
            (7, _) if !self.trades.is_empty() => {
                let (first, exec_id, _, quantity) = self.trades.remove(pick % self.trades.len());
                let order = self.orders.iter_mut().find(|order| order.first.0 == first.0);
                let figures = order.map_or("39=4|!14|151=0".to_owned(), |order| {
                    order.filled -= quantity;
                    format!("39=1|14={}|151={}", order.filled, order.terms.0 - order.filled)
                });
                rig.report(&first, &format!("150=H|19={exec_id}|{figures}"));
            }
            _ => {}
        }
        self.orders.retain(|order| order.open_value() > 0 || !order.pending.is_empty());
        rig.drain("A1");
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn exposure_always_equals_a_recount(
        steps in prop::collection::vec((0..8_u8, 0..64_usize, 1..20_u64, 90..110_u64), 150),
    ) {
        let (mut rig, mut recount) = (Rig::new(), Recount::default());
        let mut expected = [0, 0].map(|sum| sum.to_string());
        for (number, step) in steps.into_iter().enumerate() {
            recount.play(&mut rig, format!("r{number}"), step);
            let open = recount.orders.iter().map(Counted::open_value).sum();
            expected = [open, recount.trades.iter().map(|trade| trade.2).sum()].map(|sum: u64| sum.to_string());
            prop_assert_eq!(&rig.exposure("ALPHA"), &expected);
        }
        rig.restart();
        prop_assert_eq!(rig.exposure("ALPHA"), expected);
    }
}
