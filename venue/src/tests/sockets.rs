//! The server, over loopback.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use super::*;
use crate::Simulator;

fn clock() -> Now {
    Now::at(jiff::Timestamp::now().into())
}

fn connect(simulator: &Simulator) -> TcpStream {
    let socket = TcpStream::connect(simulator.address()).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    socket
}

fn log_on(member: &mut Member, simulator: &Simulator) -> TcpStream {
    let mut socket = connect(simulator);
    member.session.handle_connect(&mut member.store, clock());
    exchange_until(member, &mut socket, |member| member.session.is_active());
    socket
}

fn exchange_until(member: &mut Member, socket: &mut TcpStream, done: impl Fn(&Member) -> bool) {
    let (mut unread, mut chunk) = (Vec::new(), [0; 8192]);
    while !done(member) || !unread.is_empty() {
        socket.write_all(member.session.output()).unwrap();
        member.session.handle_written(member.session.output().len(), clock());
        let count = socket.read(&mut chunk).unwrap();
        assert_ne!(count, 0, "the simulator hung up");
        unread.extend_from_slice(&chunk[..count]);
        let mut input = unread.as_slice();
        member.receive(&mut input, clock());
        unread = input.to_vec();
    }
}

#[test]
fn a_member_trades_with_an_order_that_it_left_before_a_restart() {
    let (folder, mut config) = (tempfile::tempdir().unwrap(), config());
    config.state_file = Some(folder.path().join("venue.state"));
    let mut member = Member::new("GATEWAY", Version::Fix44);

    let simulator = Simulator::start(config.clone()).unwrap();
    let mut socket = log_on(&mut member, &simulator);
    for number in 0..500 {
        member.send("D", &format!("11={number}|55=ACME|54=2|38=1|40=2|44=100"), clock());
    }
    exchange_until(&mut member, &mut socket, |member| member.inbox.len() == 500);
    member.expect(&[ACK; 500]);
    drop(simulator);
    exchange_until(&mut member, &mut socket, |member| member.session.ending().is_some());
    let ending = member.session.ending().unwrap().to_string();
    assert_eq!(ending, "logged out: The simulator is stopping");

    let simulator = Simulator::start(config).unwrap();
    let mut socket = log_on(&mut member, &simulator);
    member.send("D", "11=b|55=ACME|54=1|38=1|40=1", clock());
    exchange_until(&mut member, &mut socket, |member| member.inbox.len() == 3);
    member.expect(&[ACK, "11=0|39=2", "11=b|39=2"]);
}

#[test]
fn a_connection_that_is_not_fix_is_closed_and_a_silent_one_blocks_nobody() {
    let simulator = Simulator::start(config()).unwrap();
    let (_silent, mut browser) = (connect(&simulator), connect(&simulator));
    browser.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    assert_eq!(browser.read(&mut [0]).unwrap(), 0);
    log_on(&mut Member::new("GATEWAY", Version::Fix42), &simulator);
}

#[test]
fn a_port_in_use_and_a_bad_comp_id_are_named() {
    let (first, mut config) = (Simulator::start(config()).unwrap(), config());
    config.listen = first.address();
    let error = Simulator::start(config.clone()).unwrap_err().to_string();
    assert!(error.starts_with(&format!("the simulator cannot listen on {}", first.address())));
    config.comp_id = "A\x01B".into();
    let error = Simulator::start(config).unwrap_err().to_string();
    assert!(error.starts_with(r#"the simulator's CompID "A\x01B" is not"#), "{error}");
}
