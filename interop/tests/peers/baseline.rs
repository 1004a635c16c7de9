//! The baseline does the work that it is timed on.

use std::process::Command;

use varco_fix::Version::Fix44;

use crate::{
    rig::{BUY, Dictionaries, Rig, Setup},
    throttling::burst,
};

const BASELINE: Setup = Setup { members: &[Fix44], baseline: true, ..Setup::ONE_VENUE };

#[test]
fn the_baseline_maps_identifiers_and_applies_the_rulebook_asleep_or_spinning() {
    for config in ["busy_poll = false", "busy_poll = true"] {
        Setup { config, ..BASELINE }.run_under(Dictionaries::varco(), |rig| {
            let (venue, member) = (&mut rig.venue, &mut rig.members[0]);
            let order = member.open(venue, "A", BUY);
            assert!(order.matches(BUY) && &order[11] != "A", "{order}");
            member.order("A", BUY);
            member.expect("35=8|11=A|150=8|58=DUPLICATE_ID:*");
            member.order("B", "55=ALFA|54=1|38=100|40=2|44=151");
            member.expect("11=B|58=PRICE_COLLAR: price 151 is above 150 (static price 100 +50%)");
            member.replace("C", "A", "55=ALFA|54=1|38=100|40=2|44=100.005");
            member.expect("35=9|11=C|41=A|434=2|58=TICK_SIZE:*");

            member.cancel("D", "A");
            let cancel = venue.expect(&format!("35=F|41={}", &order[11]));
            venue.confirm_cancel(&cancel);
            member.expect("35=8|11=D|41=A|150=4");
        });
    }
}

#[test]
fn the_baseline_holds_a_member_to_its_quota() {
    let setup = Setup { member_keys: "tps = 5", ..BASELINE };
    setup.run_under(Dictionaries::varco(), |Rig { venue, members, .. }| {
        burst(&mut members[0], venue);
    });
}

#[test]
fn the_parser_benchmark_rebuilds_its_order_and_prints_a_figure() {
    let output = Command::new(env!("CARGO_BIN_EXE_quickfix-parse")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(output.stdout.starts_with(br#"{"ns_per_order":"#), "{output:?}");
}
