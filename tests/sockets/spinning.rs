//! With `busy_poll`, a few connections are read in turn and more through epoll.

use crate::gateway::{Gateway, SIMULATOR, member};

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
