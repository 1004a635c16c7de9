//! Inputs that claim sizes of gigabytes, against a gateway whose memory is capped.

use std::{fs, io::Write};

use tempfile::TempDir;

use crate::gateway::{Gateway, SIMULATOR, member, order, varco, write_config};

const MEMORY_CAP_BYTES: u64 = 512 << 20;

#[test]
fn past_each_limit_the_refusal_is_clear_and_memory_stays_under_a_cap() {
    let members = ["HUGE", "FIELDS", "GAP", "FULL"].map(|comp_id| member(comp_id, "")).concat();
    let gateway = Gateway::start(&["max_open_orders = 3\n", SIMULATOR, &members].concat());
    gateway.cap_memory(MEMORY_CAP_BYTES);

    let mut peer = gateway.log_on("HUGE");
    peer.stream.write_all(b"8=FIX.4.4\x019=4000000000\x0135=D\x01").unwrap();
    peer.expect("the message is over 65536 bytes");

    let mut peer = gateway.log_on("FIELDS");
    peer.send("D", &format!("{}{}", order("wide"), "9001=x|".repeat(8200)));
    peer.expect("too many fields");
    peer.send("D", &format!("{}354=4000000000|355=x|", order("data")));
    peer.expect("|371=354|");
    peer.send("AB", &format!("{}555=4000000000|600=ALFA|624=1|", order("legs")));
    peer.expect("an order has 1 to 32 legs");
    peer.send("i", "117=q|296=4000000000|302=s|295=1|299=e|55=ALFA|");
    peer.expect("|371=296|");
    peer.send("2", "7=1|16=4000000000000|");
    peer.expect("|35=4|");

    let mut peer = gateway.log_on("GAP");
    peer.next_out = 4_000_000_000;
    let padding = format!("58={}|", "x".repeat(60_000));
    (0..100).for_each(|_| peer.send("0", &padding));
    peer.expect("|35=2|");

    let mut peer = gateway.log_on("FULL");
    ["1", "2", "3"].into_iter().for_each(|id| peer.place_order(id));
    peer.send("D", &order("4"));
    peer.expect("its limit of 3 open orders");
}

#[test]
fn a_file_past_its_limit_is_refused_unread() {
    let folder = TempDir::new().unwrap();
    write_config(folder.path(), "127.0.0.1:0", &[SIMULATOR, &member("M1", "")].concat());
    for (file, limit) in [("instruments.csv", "256 MiB"), ("gateway.toml", "16 MiB")] {
        fs::File::create(folder.path().join(file)).unwrap().set_len(64 << 30).unwrap();
        let output = varco().arg("check").arg(folder.path().join("gateway.toml")).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(stderr.contains(file) && stderr.contains(limit), "{stderr}");
    }
}
