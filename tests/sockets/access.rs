use std::{
    fs,
    io::{Read, Write},
};

use varco_fix::Version;

use crate::gateway::{Gateway, PASSWORD, SIMULATOR, member, order};

fn two_members() -> Gateway {
    Gateway::start(&[SIMULATOR, &member("M1", ""), &member("M2", "")].concat())
}

#[test]
fn a_reset_with_a_wrong_password_changes_nothing() {
    let gateway = two_members();
    let mut owner = gateway.log_on("M1");
    owner.place_order("kept");
    drop(owner);
    gateway.await_log("M1 disconnected");
    for password in ["554=guess|", "", "554=correct-horsecorrect-horse|"] {
        let mut unauthenticated = gateway.connect("M1");
        unauthenticated.send_logon(&format!("141=Y|{password}"));
        unauthenticated.expect("|58=Logon refused: the password is wrong or missing|");
        unauthenticated.expect_close();
    }
    gateway.await_log("wrong password for M1");
    let mut owner = gateway.connect("M1");
    owner.next_out = 3;
    assert!(owner.log_on().contains("|34=3|"));
    owner.send("F", "11=cancel|41=kept|");
    owner.expect("|150=4|");
}

#[test]
fn an_unauthenticated_connection_is_closed_with_no_reply_and_the_log_says_why() {
    let gateway = Gateway::start(
        &[SIMULATOR, &member("M1", ""), &member("FAR", "allow_from = [\"127.9.0.0/16\"]")].concat(),
    );
    let logon = format!("98=0|108=30|554={PASSWORD}|");
    for (comp_id, version, msg_type, fields, cause) in [
        ("M1", Version::Fix44, "D", order("eager"), "the first message is not a Logon"),
        ("WHO\n", Version::Fix44, "A", logon.clone(), r"no member has the SenderCompID WHO\x0a"),
        ("M1", Version::Fix42, "A", logon.clone(), "M1 is set up for FIX 4.4"),
        ("FAR", Version::Fix44, "A", logon.clone(), "FAR may not connect from this address"),
        (
            "M1",
            Version::Fix44,
            "A",
            logon.replace("108=30|", ""),
            "Required tag missing: HeartBtInt(108)",
        ),
    ] {
        let mut peer = gateway.connect(comp_id);
        peer.version = version;
        peer.send(msg_type, &fields);
        peer.expect_close();
        gateway.await_log(cause);
    }
    let mut browser = gateway.connect("M1");
    browser.stream.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    browser.expect_close();
    gateway.log_on("M1").place_order("first");
}

#[test]
fn a_second_socket_for_a_live_member_is_closed_and_the_first_left_alone() {
    let gateway = two_members();
    let mut first = gateway.log_on("M1");
    let mut second = gateway.connect("M1");
    second.send_logon(&format!("141=Y|554={PASSWORD}|"));
    second.expect_close();
    first.place_order("still here");
}

#[test]
fn a_member_that_bursts_drops_and_reconnects_at_once_gets_in() {
    let gateway = Gateway::start(&[SIMULATOR, &member("M1", "")].concat());
    let mut old = gateway.log_on("M1");
    let mut burst: Vec<_> = (0..50).flat_map(|_| old.encode("0", "")).collect();
    burst.extend(&old.encode("D", &order("half"))[..40]);
    old.stream.write_all(&burst).unwrap();
    drop(old);
    let mut new = gateway.connect("M1");
    new.send_logon(&format!("141=Y|554={PASSWORD}|"));
    new.expect("|35=A|");
    new.place_order("half");
}

#[test]
fn silent_sockets_are_capped_and_closed_while_members_get_in() {
    let gateway = two_members();
    let silent: Vec<_> = (0..600).map(|_| gateway.socket()).collect();
    gateway.log_on("M1").place_order("through the crowd");
    gateway.await_log("connections have sent no Logon: closing the oldest");
    for mut socket in silent {
        assert_eq!(socket.read(&mut [0]).unwrap(), 0);
    }
}

#[test]
fn failed_logons_from_a_members_own_address_do_not_lock_it_out() {
    let hash = varco_config::hash_password(PASSWORD).unwrap();
    let gateway = Gateway::start(
        &[SIMULATOR, &member("M1", &format!("password_hash = \"{hash}\""))].concat(),
    );
    for _ in 0..15 {
        let mut unauthenticated = gateway.connect("M1");
        unauthenticated.send_logon("554=guess|");
        unauthenticated.expect("|35=5|");
    }
    gateway.log_on("M1").place_order("in");
}

#[test]
fn no_password_reaches_the_log_or_the_journal() {
    let gateway = Gateway::start(
        &[SIMULATOR, "password_env = \"PASSWORD\"\n", &member("OLD", "fix = \"4.2\"")].concat(),
    );
    gateway.await_log("VENUE logged on");
    let mut unauthenticated = gateway.connect("OLD");
    unauthenticated.version = Version::Fix42;
    unauthenticated.send_logon("95=14|96=correct-horse!|");
    unauthenticated.expect("|35=5|");
    let mut peer = gateway.connect("OLD");
    peer.version = Version::Fix42;
    peer.send_logon(&format!("95=13|96={PASSWORD}|"));
    assert!(!peer.expect("|35=A|").contains(PASSWORD));
    peer.send("BE", &format!("923=1|924=3|553=me|554={PASSWORD}|925={PASSWORD}2|"));
    peer.expect("|380=3|");
    peer.send("D", &format!("{}554={PASSWORD}|", order("with one")));
    peer.expect("|150=0|");
    let data = fs::read_dir(gateway.folder.path().join("data"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let stored = data
        .filter(|path| path.ends_with("journal-00000001.log"))
        .map(|path| fs::read(path).unwrap());
    let stored: Vec<_> =
        stored.map(|bytes| String::from_utf8_lossy(&bytes[..1 << 16]).into_owned()).collect();
    assert!(stored[0].contains("with one") && stored[0].contains("923=1"));
    assert!(!stored[0].contains(PASSWORD) && !gateway.log().contains(PASSWORD));
}

#[test]
fn a_member_that_never_reads_does_not_hold_up_another() {
    let gateway = two_members();
    let (mut non_reader, mut other) = (gateway.log_on("M1"), gateway.log_on("M2"));
    let long = format!("112={}|", "x".repeat(30_000));
    for round in 0..20 {
        (0..50).for_each(|_| non_reader.send("1", &long));
        other.place_order(&format!("order {round}"));
    }
    gateway.await_log("M1 disconnected: the peer stopped reading");
}

#[test]
fn a_logon_refused_in_the_middle_of_a_session_gets_no_logout_to_count() {
    let gateway = Gateway::start(&[SIMULATOR, &member("A", "")].concat());
    let mut late = gateway.connect("A");
    late.next_out = 7;
    late.send_logon("554=outdated|");
    late.expect_close();
    gateway.await_log("wrong password for A");
}
