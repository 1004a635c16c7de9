//! What rests on the book, as worked out from the messages.

use super::{
    obligations::{TIMES, tlx_share},
    *,
};

const GOOD: &str = "132=9.9 134=300 133=10.1 135=300";
const WIDE: &str = "132=9 134=300 133=11 135=300";

fn times(script: &str) -> String {
    rows(&report(&tlx_share(), script), "obligations", TIMES).concat()
}

#[test]
fn orders_of_two_members_make_the_firms_quote_once_the_venue_accepts_them() {
    let script = "
        09:00 MM> D #1 11=a 54=1 38=300 40=2 44=9.9
        09:00 MM< 8 11=a 150=0 39=0 151=300
        09:00 MM2> D #2 11=a 54=2 38=300 40=2 44=10.1
        09:10 MM2< 8 11=a 150=0 39=0 151=300
        10:00 MM> G #1 11=b 54=1 38=300 40=2 44=9
        10:00 MM< 8 11=b 41=a 150=8 39=0 151=0
        11:00 MM> G #1 11=c 54=1 38=300 40=2 44=9
        11:00 MM< 8 11=c 41=a 150=5 39=0 151=300
        12:00 MM2< 8 11=a 17=x 150=F 39=1 54=2 32=100 31=10.1 151=200
        12:30 MM2< 8 11=a 150=4 39=4 151=0";
    assert_eq!(times(script), "110 60 30 310 0 0");
}

#[test]
fn a_small_order_at_a_better_price_and_an_icebergs_hidden_part_do_not_help() {
    let script = format!(
        "09:00 MM> S {WIDE}
        09:00 MM> D #1 11=a 54=1 38=10 40=2 44=10.9
        09:00 MM< 8 11=a 150=0 39=0 151=10
        09:00 MM> D #2 11=b 54=1 38=9000 111=100 40=2 44=10.9
        09:00 MM< 8 11=b 150=0 39=0 151=9000"
    );
    assert_eq!(times(&script), "0 510 0 0 0 0");
}

#[test]
fn a_rejected_quote_leaves_the_one_before_and_a_fill_shrinks_only_the_present_one() {
    let script = format!(
        "09:00 MM> S 117=p {GOOD}
        10:00 MM> S 117=q {WIDE}
        10:01 MM< AI 117=q 297=5
        11:00 MM> S 117=r {GOOD}
        11:00 MM< 8 11=p 17=x 150=F 54=1 32=300 31=9.9 151=0
        11:30 MM> S 117=s 131=rfq {WIDE}
        12:00 MM< 8 11=r 17=y 150=F 54=2 32=100 31=10.1 151=200
        13:00 MM< AI 117=r 297=7"
    );
    assert_eq!(times(&script), "179 1 60 270 0 0");
}

#[test]
fn one_entry_of_a_mass_quote_may_be_refused_alone() {
    let script = format!(
        "09:00 MM> i 117=p 296=1 302=1 295=2 299=1 55=OTHER {WIDE} 299=2 55=A {GOOD}
        09:00 MM< b 117=p 297=0 296=1 302=1 295=1 299=1 368=1
        10:00 MM> i 117=q 296=1 302=1 295=1 299=1 55=A {WIDE}
        10:02 MM< b 117=q 297=0 296=1 302=1 295=1 299=1 368=8
        11:00 MM! Z 295=1 55=A"
    );
    assert_eq!(times(&script), "118 2 0 390 0 0");
}

#[test]
fn only_good_till_cancel_orders_rest_on_the_next_day() {
    let script = |time_in_force| {
        format!(
            "09:00 MM> S {GOOD}
            09:00 MM> D #1 11=a 54=1 38=300 40=2 44=9 59={time_in_force}
            09:00 MM< 8 11=a 150=0 39=0 151=300
            00:00 day 2026-12-02
            09:00 MM2> S 133=10 135=300"
        )
    };
    assert_eq!([times(&script(1)), times(&script(0))], ["0 510 0 0 0 0", "0 0 0 510 0 0"]);
}
