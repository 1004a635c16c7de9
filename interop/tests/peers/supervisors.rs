//! A supervisor sees and cancels its firm's orders, and enters none.

use varco_fix::Version::{self, Fix42};

use crate::rig::{BUY, NOW, Rig, Setup};

const SUPERVISED: Setup = Setup { supervisors: &Version::ALL, ..Setup::ONE_VENUE };

#[test]
fn each_supervisor_gets_a_copy_of_every_report_in_its_own_version() {
    SUPERVISED.run(|Rig { venue, members, supervisors, .. }| {
        for member in members {
            let order = member.open(venue, "A", BUY);
            venue.fill(&order);
            member.expect("11=A|39=2|115=|797=");
            member.order("B", "55=ALFA|54=1|38=100|40=2|44=151");
            member.expect("11=B|150=8");
            for supervisor in supervisors.iter_mut() {
                let copy =
                    format!("115={}|797={}", member.comp_id, supervisor.pick(["", "Y", "Y"]));
                supervisor.expect(&format!("{copy}|11=A|150=0"));
                supervisor.expect(&format!("{copy}|11=A|150={}", supervisor.pick(["2", "F", "F"])));
                supervisor
                    .expect(&format!("{copy}|11=B|150=8|103={}", supervisor.pick([0, 99, 16])));
            }
        }
    });
}

#[test]
fn a_supervisor_cancels_its_firms_orders_but_enters_none() {
    for supervisors in [&[Fix42], &[Version::Fix44], &[Version::Fix50Sp2]] {
        Setup { supervisors, members: &[Version::Fix44], ..SUPERVISED }.run(|rig| {
            let (venue, member, supervisor) =
                (&mut rig.venue, &mut rig.members[0], &mut rig.supervisors[0]);
            supervisor.order("OWN", BUY);
            supervisor.expect("11=OWN|150=8|58=NOT_PERMITTED:*");

            member.open(venue, "A", BUY);
            let order_id = supervisor.expect("11=A|150=0").echo(&[37]);
            supervisor.send("F", &format!("11=PULL|{order_id}41=NONE|55=ALFA|54=1|{NOW}"));
            let cancel = venue.expect(&format!("35=F|{order_id}115={}", member.comp_id));
            venue.confirm_cancel(&cancel);
            supervisor.expect("11=PULL|41=A|150=4|797=");
            member.expect("11=A|41=|150=4");

            member.open(venue, "B", BUY);
            supervisor.expect("11=B|150=0");
            supervisor.send("q", &format!("115={}|11=ALL|530=7|{NOW}", member.comp_id));
            if supervisor.version > Fix42 {
                supervisor.expect("35=r|11=ALL|531=7|533=1");
            }
            let cancel = venue.expect("35=F");
            venue.confirm_cancel(&cancel);
            supervisor.expect("11=B|150=4");
            member.expect("11=B|150=4");
        });
    }
}

#[test]
fn a_copy_for_a_fix_4_2_supervisor_has_only_values_of_that_version() {
    Setup { supervisors: &[Fix42], members: &[Version::Fix44], ..SUPERVISED }.run(|rig| {
        let (venue, member) = (&mut rig.venue, &mut rig.members[0]);
        let legs = "555=2|600=ALFA|623=1|624=1|600=BETA|623=1|624=2";
        member.send("AB", &format!("11=A|54=B|38=10|40=K|59=7|{legs}|{NOW}"));
        let order = venue.expect("35=AB");
        venue.report(&order, "150=0|39=0|14=0|151=10|40=K|59=7");
        member.expect("11=A|150=0|54=B|40=K|59=7");
        let copy = rig.supervisors[0].expect("11=A|150=0|54=1");
        assert!(!copy.matches("40=K") && !copy.matches("59=7"), "{copy}");
    });
}
