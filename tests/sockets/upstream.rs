use std::thread;

use varco_fix::Version;

use crate::gateway::{Gateway, PASSWORD, Peer, free_listener, member, order, with_read_timeout};

fn upstream(keys: &str) -> String {
    format!(
        "[[upstream]]\ncomp_id = \"VENUE\"\npassword_env = \"PASSWORD\"\n{keys}\n{}",
        member("M1", "")
    )
}

#[test]
fn an_address_that_accepts_and_closes_is_passed_over_for_the_backup() {
    let ((primary, first), (backup, second)) = (free_listener(), free_listener());
    thread::spawn(move || primary.incoming().take(100).for_each(drop));
    let gateway = Gateway::start(&upstream(&format!(
        "fix = \"4.4\"\naddress = \"{first}\"\nbackup_addresses = [\"{second}\"]"
    )));
    let mut venue = Peer::new(with_read_timeout(backup.accept().unwrap().0), "VENUE");
    venue.expect(&format!("|554={PASSWORD}|"));
    venue.send_logon("");
    let mut peer = gateway.log_on("M1");
    peer.send("D", &order("new"));
    venue.expect("|35=D|");
}

#[test]
fn a_member_logs_on_while_the_venue_is_down_and_the_gateway_keeps_reconnecting() {
    let (listener, address) = free_listener();
    let gateway = Gateway::start(&upstream(&format!("fix = \"4.2\"\naddress = \"{address}\"")));
    let mut peer = gateway.connect("M1");
    peer.log_on();
    peer.send("D", &order("early"));
    peer.expect("|380=4|");
    for refuses in [true, false] {
        let mut venue = Peer::new(with_read_timeout(listener.accept().unwrap().0), "VENUE");
        venue.version = Version::Fix42;
        venue.expect(&format!("|95=13|96={PASSWORD}|"));
        if refuses {
            venue.send("5", "58=not today|");
            gateway.await_log("VENUE: logon failed: the peer refused the logon: not today");
        } else {
            venue.send_logon("");
            gateway.await_log("VENUE logged on");
        }
    }
}

#[test]
fn orders_flow_when_every_record_must_reach_the_disk_first() {
    let gateway = Gateway::start(
        &["durability = \"disk\"\n", crate::gateway::SIMULATOR, &member("M1", "")].concat(),
    );
    let mut peer = gateway.log_on("M1");
    (0..200).for_each(|n| peer.send("D", &order(&format!("n{n}"))));
    (0..200).for_each(|n| _ = peer.expect(&format!("|11=n{n}|")));
    peer.send("5", "");
    peer.expect("|35=5|");
    peer.expect_close();
}
