//! Gaps in each direction, on each side of the gateway, and a reset that loses nothing.

use varco_fix::Version::{Fix44, Fix50Sp2};

use crate::rig::{BUY, Fields, Peer, Rig, Setup};

/// Each member leaves with an order open, and the venue fills it.
fn fill_in_their_absence(Rig { venue, members, .. }: &mut Rig) {
    let orders: Vec<Fields> = members.iter_mut().map(|m| m.open(venue, "A", BUY)).collect();
    members.iter_mut().for_each(Peer::log_out);
    orders.iter().for_each(|order| venue.fill(order));
    venue.settle();
}

#[test]
fn a_member_recovers_the_fill_that_it_missed() {
    Setup::ONE_VENUE.run(|rig| {
        fill_in_their_absence(rig);
        for member in &mut rig.members {
            member.log_on();
            member.expect("35=8|43=Y|122=*|11=A|39=2");
        }
    });
}

#[test]
fn the_gateway_recovers_the_order_that_it_missed_while_the_member_recovers_a_fill() {
    Setup::ONE_VENUE.run(|rig| {
        fill_in_their_absence(rig);
        for member in &mut rig.members {
            member.order("B", BUY);
            member.log_on();
            member.expect_session("35=2|16=0");
            member.expect("35=8|43=Y|11=A|39=2");
            let order = rig.venue.expect(&format!("35=D|43=|115={}", member.comp_id));
            rig.venue.acknowledge(&order);
            member.expect("11=B|150=0");
        }
    });
}

/// With this setting QuickFIX sends no ResendRequest, and relies on the gateway.
#[test]
fn next_expected_msg_seq_num_closes_both_gaps() {
    let quickfix_keys = "SendNextExpectedMsgSeqNum=Y";
    Setup { quickfix_keys, members: &[Fix44, Fix50Sp2], ..Setup::ONE_VENUE }.run(|rig| {
        fill_in_their_absence(rig);
        for member in &mut rig.members {
            member.order("B", BUY);
            member.log_on();
            member.expect("35=8|43=Y|11=A|39=2");
            rig.venue.expect(&format!("35=D|115={}", member.comp_id));
        }
    });
}

#[test]
fn a_member_that_resets_its_numbers_still_gets_the_fill() {
    Setup::ONE_VENUE.run(|rig| {
        fill_in_their_absence(rig);
        for member in &mut rig.members {
            member.recorder.logon_fields.borrow_mut().push((141, "Y".to_owned()));
            member.log_on();
            member.expect_session("35=A|34=1|141=Y");
            member.expect("35=8|34=2|43=|97=Y|11=A|39=2");
        }
    });
}

#[test]
fn the_gateway_recovers_the_fills_that_the_venue_could_not_send() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        let orders: Vec<_> = members.iter_mut().map(|m| m.open(venue, "A", BUY)).collect();
        venue.log_out();
        orders.iter().for_each(|order| venue.fill(order));
        venue.log_on();
        // The three fills follow its Logon, a TestRequest, three acknowledgements and its Logout.
        venue.expect_session("35=2|7=7|16=9");
        for member in members {
            member.expect("35=8|43=|11=A|39=2");
        }
    });
}

#[test]
fn the_venue_recovers_the_order_that_it_lost() {
    Setup::EVERY_VENUE.run(|Rig { venue, members, .. }| {
        members[1].order("A", BUY);
        let lost = venue.expect("35=D");
        venue.log_out();
        venue.forget_from(&lost[34]);
        venue.log_on();
        let again = venue.expect(&format!("35=D|43=Y|{}", lost.echo(&[34, 11, 115, 44])));
        venue.acknowledge(&again);
        members[1].expect("11=A|150=0");
    });
}
