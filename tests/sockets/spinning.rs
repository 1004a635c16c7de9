//! With `busy_poll`, a few connections are read in turn and more through epoll.

use std::io::Write;

use crate::gateway::{Gateway, SIMULATOR, member, order};

fn spinning(keys: &str) -> Gateway {
    Gateway::start(&["busy_poll = true\n", keys, SIMULATOR, &member("M1", "")].concat())
}

#[test]
fn every_member_is_served_as_connections_grow_many_and_few_again() {
    let names = ["M1", "M2", "M3", "M4", "M5", "M6"];
    let members = names.map(|name| member(name, "")).concat();
    let gateway = Gateway::start(&["busy_poll = true\n", SIMULATOR, &members].concat());
    let mut peers = Vec::new();
    for name in names {
        peers.push(gateway.log_on(name));
        peers.iter_mut().for_each(|peer| peer.place_order(&format!("with-{name}")));
    }
    for name in names.iter().rev() {
        drop(peers.pop());
        gateway.await_log(&format!("{name} disconnected"));
        peers.iter_mut().for_each(|peer| peer.place_order(&format!("without-{name}")));
    }
}

#[test]
fn an_order_that_arrives_a_byte_at_a_time_is_forwarded_once() {
    let gateway = spinning("");
    let mut peer = gateway.log_on("M1");
    peer.stream.set_nodelay(true).unwrap();
    for byte in peer.encode("D", &order("slow")) {
        peer.stream.write_all(&[byte]).unwrap();
    }
    peer.expect("|11=slow|");
    peer.place_order("next");
}

#[test]
fn output_that_the_socket_refused_follows_when_the_member_reads_again() {
    let gateway = spinning("");
    let mut peer = gateway.log_on("M1");
    // The echoes, 12 MB, are more than the sockets hold and less than the limit on unread output.
    let id = |number| format!("112={number}-{}|", "x".repeat(60_000));
    (0..200).for_each(|number| peer.send("1", &id(number)));
    (0..200).for_each(|number| drop(peer.expect(&id(number))));
}

#[test]
fn keeping_warm_opens_one_private_connection_and_turning_it_off_opens_none() {
    let [warm, cold] = ["", "keep_warm = false\n"].map(|keys| {
        let gateway = spinning(keys);
        let mut peer = gateway.log_on("M1");
        peer.place_order("1");
        gateway.open_sockets()
    });
    assert_eq!(warm, cold + 2);
}
