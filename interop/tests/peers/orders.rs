//! An order's life, between every pair of versions.

use varco_fix::Version::{Fix42, Fix44, Fix50Sp2};

use crate::rig::{BUY, Fields, NOW, Rig, Setup};

#[test]
fn an_order_is_filled_in_parts_and_its_trades_are_corrected_and_busted() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            let order = member.open(venue, "A", &format!("{BUY}|1=ACCOUNT|59=0"));
            assert!(order.matches(BUY) && order.matches("1=ACCOUNT|59=0") && &order[11] != "A");

            let partial = ["20=0|150=1", "150=F", "150=F"];
            let figures = "39=1|32=40|31=99.5|14=40|151=60";
            let first = venue.report(&order, &format!("{}|{figures}", venue.pick(partial)));
            member.expect(&format!("35=8|11=A|17={first}|{}|{figures}", member.pick(partial)));

            let correction = ["20=2|150=1", "150=G", "150=G"];
            let figures = format!("19={first}|39=1|32=30|31=99.5|14=30|151=70");
            let second = venue.report(&order, &format!("{}|{figures}", venue.pick(correction)));
            member.expect(&format!("11=A|{}|{figures}", member.pick(correction)));

            let bust = ["20=1|150=0", "150=H", "150=H"];
            let figures = format!("19={second}|39=0|32=30|31=99.5|14=0|151=100");
            venue.report(&order, &format!("{}|{figures}", venue.pick(bust)));
            member.expect(&format!("11=A|{}|{figures}", member.pick(bust)));

            venue.fill(&order);
            let fill = member.pick(["20=0|150=2", "20=|150=F", "20=|150=F"]);
            let report = member.expect(&format!("11=A|{fill}|39=2|32=100|14=100|151=0"));
            // A FIX 5.0 venue may leave out AvgPx, which the older versions require.
            if venue.version == Fix50Sp2 && member.version < Fix50Sp2 {
                assert_eq!(&report[6], "100");
            }
        }
    });
}

#[test]
fn a_member_asks_for_the_status_of_one_order_and_of_all() {
    Setup::ONE_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            member.open(venue, "A", BUY);
            let status = member.pick(["20=3|150=0", "150=I", "150=I"]);
            member.send("H", "11=A|55=ALFA|54=1");
            member.expect(&format!("35=8|11=A|{status}|39=0|14=0|151=100"));
            member.send("H", "11=B|55=ALFA|54=1");
            member.expect("35=8|11=B|39=8|103=5");
            if member.version > Fix42 {
                member.send("AF", "584=M|585=7");
                member.expect("35=8|11=A|150=I|584=M|911=1|912=Y");
            }
        }
    });
}

#[test]
fn an_order_is_amended_and_then_cancelled() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            let order = member.open(venue, "A", BUY);
            member.replace("B", "A", "55=ALFA|54=1|38=200|40=2|44=101");
            let replace = venue.expect(&format!("35=G|41={}|38=200|44=101", &order[11]));
            venue.report(&replace, "150=E|39=E|14=0|151=100");
            member.expect("11=B|41=A|150=E|39=E");
            venue.report(&replace, &format!("150=5|39={}|14=0|151=200", venue.pick([5, 0, 0])));
            let status = if (venue.version, member.version) == (Fix42, Fix42) { 5 } else { 0 };
            member.expect(&format!("11=B|41=A|150=5|39={status}|151=200"));

            member.cancel("C", "B");
            let cancel = venue.expect(&format!("35=F|41={}|37=O{}", &replace[11], &order[11]));
            venue.report(&cancel, "150=6|39=6|14=0|151=200");
            member.expect("11=C|41=B|150=6");
            venue.confirm_cancel(&cancel);
            member.expect("11=C|41=B|150=4|39=4");
        }
    });
}

#[test]
fn what_one_version_has_and_another_lacks_is_translated() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        let peak = ["111=500", "111=500", "1138=500"];
        for member in members {
            let by_isin = "55=[N/A]|48=IT00VARCO011|22=4|54=1|38=1000|40=2|44=100";
            let order = member.open(venue, "A", &format!("{by_isin}|{}", member.pick(peak)));
            assert!(order.matches(&format!("55=ALFA|{}", venue.pick(peak))), "{order}");

            let parties = "453=1|448=CLEARER|447=D|452=4|851=1";
            let own = venue.pick(["150=1|47=A", "150=F|528=A", "150=F|528=A|880=MATCH"]);
            let extras =
                format!("{own}|{}|{}", venue.pick(peak), venue.pick(["", parties, parties]));
            venue.report(&order, &format!("39=1|32=1|31=100|14=1|151=999|{extras}"));
            let report = member.expect(&format!("11=A|32=1|{}", member.pick(peak)));
            let both_have_parties = venue.version.min(member.version) > Fix42;
            assert_eq!(report.matches(parties), both_have_parties, "{report}");

            venue.report(&order, &format!("150=D|39=1|378={}|14=1|151=9", venue.pick([5, 8, 11])));
            member.expect("11=A|150=D|378=*|151=9");
            venue.report(&order, "150=C|39=C|14=1|151=0");
            member.expect("11=A|150=C|39=C");
        }
    });
}

#[test]
fn parties_reach_a_venue_that_has_them() {
    let newer = &[Fix44, Fix50Sp2];
    Setup { venues: newer, members: newer, ..Setup::ONE_VENUE }.run(|rig| {
        for member in &mut rig.members {
            let parties = "453=2|448=DESK|447=D|452=1|448=ROSSI|447=D|452=12|528=A";
            let order = member.open(&mut rig.venue, "A", &format!("{BUY}|{parties}"));
            assert_eq!(order.all(448).collect::<Vec<_>>(), ["DESK", "ROSSI"]);
        }
    });
}

#[test]
fn a_mass_cancel_reaches_the_venue_as_single_cancels() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        for member in members {
            let alfa = member.open(venue, "A", BUY);
            let beta = member.open(venue, "B", "55=BETA|54=2|38=10|40=2|44=50");
            for (request, order, name) in [("530=1|55=BETA", beta, "B"), ("530=7", alfa, "A")] {
                member.send("q", &format!("11=MASS-{name}|{request}|{NOW}"));
                if member.version > Fix42 {
                    let scope = Fields::new(request);
                    member.expect(&format!("35=r|11=MASS-{name}|531={}|533=1", &scope[530]));
                }
                let terms = order.echo(&[55, 54, 38, 115]);
                let cancel = venue.expect(&format!("35=F|41={}|{terms}", &order[11]));
                venue.confirm_cancel(&cancel);
                member.expect(&format!("35=8|11={name}|41=|150=4|39=4"));
            }
        }
    });
}

const COMPLEX: Setup = Setup { members: &[Fix44, Fix50Sp2], ..Setup::EVERY_VENUE };

#[test]
fn a_multileg_order_is_filled_unless_the_venue_has_none() {
    COMPLEX.run(|Rig { venue, members, .. }| {
        for member in members {
            let legs = "555=2|600=ALFA|623=1|624=1|600=BETA|623=2|624=2";
            member.send("AB", &format!("11=A|54=B|38=10|40=2|44=-0.5|{legs}|{NOW}"));
            if venue.version == Fix42 {
                member.expect("35=8|11=A|150=8|103=11|58=UNSUPPORTED:*");
                continue;
            }
            let order = venue.expect(&format!("35=AB|55=[N/A]|44=-0.5|{legs}"));
            venue.acknowledge(&order);
            member.expect("11=A|150=0|54=B");
            let traded = "555=2|600=ALFA|624=1|637=99.5|600=BETA|624=2|637=50";
            venue.report(&order, &format!("150=F|39=2|442=3|32=10|31=-0.5|14=10|151=0|{traded}"));
            member.expect(&format!("11=A|150=F|39=2|31=-0.5|{traded}"));
        }
    });
}

#[test]
fn each_side_of_a_cross_is_reported_on_its_own() {
    COMPLEX.run(|Rig { venue, members, .. }| {
        for member in members {
            let sides = "552=2|54=1|11=BUYER|38=100|54=2|11=SELLER|38=100";
            member.send("s", &format!("548=X|549=1|550=0|{sides}|55=ALFA|40=2|44=100|{NOW}"));
            if venue.version == Fix42 {
                member.expect("35=8|548=X|11=BUYER|54=1|150=8|58=UNSUPPORTED:*");
                member.expect("35=8|548=X|11=SELLER|54=2|150=8|58=UNSUPPORTED:*");
                continue;
            }
            let cross = venue.expect("35=s|552=2|55=ALFA|44=100");
            for ((id, side), name) in cross.all(11).zip(cross.all(54)).zip(["BUYER", "SELLER"]) {
                let order = Fields::new(&format!("11={id}|54={side}|55=ALFA|38=100"));
                let state = format!("{}150=F|39=2|32=100|31=100|14=100|151=0", cross.echo(&[548]));
                venue.report(&order, &state);
                member.expect(&format!("35=8|548=X|11={name}|54={side}|150=F"));
            }
        }
    });
}
