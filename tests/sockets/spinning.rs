//! With `busy_poll`, a few connections are read in turn and more through epoll.

use crate::site::{SIMULATOR, Site, member};

#[test]
fn everyone_is_heard_as_connections_grow_many_and_few_again() {
    let names = ["M1", "M2", "M3", "M4", "M5", "M6"];
    let members = names.map(|name| member(name, "")).concat();
    let site = Site::start(&["busy_poll = true\n", SIMULATOR, &members].concat());
    let mut peers = Vec::new();
    for name in names {
        peers.push(site.log_on(name));
        peers.iter_mut().for_each(|peer| peer.trade(&format!("with-{name}")));
    }
    for name in names.iter().rev() {
        drop(peers.pop());
        site.await_log(&format!("{name} disconnected"));
        peers.iter_mut().for_each(|peer| peer.trade(&format!("without-{name}")));
    }
}
