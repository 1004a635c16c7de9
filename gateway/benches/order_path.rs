//! In process, one at a time: from an order's bytes to the venue's bytes, journalled.
//!
//! ```text
//! cargo bench -p varco-gateway --features offline [-- ORDERS]
//! ```

use std::{error::Error, fs, time::Instant};

use varco_fix::{Now, Parser, Version, Writer, encode, msg_type, tag};
use varco_gateway::offline::{Offline, Peer};

const CONFIG: &str = r#"
comp_id = "GATEWAY"
listen = "127.0.0.1:0"
rulebook = "borsa-70"
instruments = "instruments.csv"
upstream = [{ comp_id = "VENUE", address = "127.0.0.1:1", fix = "4.4" }]
member = [{ comp_id = "MEMBER1", firm = "ALPHA", fix = "4.4", tps = 10_000_000, auth = "none" }]
"#;
const INSTRUMENTS: &str =
    "symbol,isin,market,class,static_price,tick\nALFA,IT00VARCO011,EXM,share,100,0.01\n";

fn main() -> Result<(), Box<dyn Error>> {
    let orders: u64 =
        std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(200_000);
    let folder = tempfile::TempDir::new()?;
    fs::write(folder.path().join("gateway.toml"), CONFIG)?;
    fs::write(folder.path().join("instruments.csv"), INSTRUMENTS)?;
    let config = varco_config::load(&folder.path().join("gateway.toml"))
        .map_err(|faults| faults[0].to_string())?;
    let now = Now::at(jiff::Timestamp::now().into());
    let mut gateway = Offline::open(config, now)?;
    let mut parser = Parser::default();
    for peer in [Peer::Venue, Peer::Member] {
        let logon = message(peer, 1, now, msg_type::LOGON, |w| _ = w.raw(b"98=0\x01108=30\x01"));
        gateway.handle(peer, &logon, now)?;
    }
    let [mut clock_ns, mut order_ns, mut report_ns] = [(); 3].map(|()| Vec::new());
    for n in 0..orders {
        gateway.tidy(now);
        let order = message(Peer::Member, n + 2, now, msg_type::NEW_ORDER_SINGLE, |w| {
            write_order(w, n, now)
        });
        // What reading the clock costs, to be taken off both figures.
        clock_ns.push(Instant::now().elapsed().as_nanos());
        let began = Instant::now();
        let forwarded = gateway.handle(Peer::Member, &order, now)?;
        order_ns.push(began.elapsed().as_nanos());

        let id =
            parser.parse(forwarded).get(tag::CL_ORD_ID).ok_or("the order was not forwarded")?;
        let report = message(Peer::Venue, n + 2, now, msg_type::EXECUTION_REPORT, |w| {
            write_report(w, n, id)
        });
        gateway.tidy(now);
        let began = Instant::now();
        let relayed = gateway.handle(Peer::Venue, &report, now)?;
        report_ns.push(began.elapsed().as_nanos());
        relayed.first().ok_or("the report was not relayed")?;
    }
    let clock = median(clock_ns);
    let [order, report] = [order_ns, report_ns].map(|times| median(times).saturating_sub(clock));
    println!(r#"{{"orders":{orders},"order_ns":{order},"report_ns":{report},"clock_ns":{clock}}}"#);
    Ok(())
}

fn message(
    from: Peer,
    seq: u64,
    now: Now,
    msg_type: &[u8],
    body: impl FnOnce(&mut Writer),
) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(256);
    encode(&mut bytes, Version::Fix44, msg_type, |w| {
        w.field(tag::MSG_SEQ_NUM, seq);
        w.field(tag::SENDER_COMP_ID, if from == Peer::Member { "MEMBER1" } else { "VENUE" });
        body(w.field(tag::SENDING_TIME, now.utc).field(tag::TARGET_COMP_ID, "GATEWAY"));
    });
    bytes
}

fn write_order(w: &mut Writer, n: u64, now: Now) {
    w.text(tag::CL_ORD_ID, format_args!("P{n}")).field(tag::ACCOUNT, "ACCOUNT1");
    w.field(tag::SYMBOL, "ALFA")
        .field(tag::SECURITY_ID, "IT00VARCO011")
        .field(tag::SECURITY_ID_SOURCE, "4");
    w.field(tag::SIDE, 1 + n % 2).field(tag::ORDER_QTY, 1 + n % 100).field(tag::ORD_TYPE, "2");
    w.text(tag::PRICE, format_args!("{}.{}", 99 + n % 2 * 2, 10 + n % 90));
    w.field(tag::TIME_IN_FORCE, "0").field(tag::TRANSACT_TIME, now.utc);
}

fn write_report(w: &mut Writer, n: u64, cl_ord_id: &[u8]) {
    w.text(tag::ORDER_ID, format_args!("O{n}")).text(tag::EXEC_ID, format_args!("E{n}"));
    w.field(tag::CL_ORD_ID, cl_ord_id).field(tag::EXEC_TYPE, "0").field(tag::ORD_STATUS, "0");
    w.field(tag::SYMBOL, "ALFA").field(tag::SIDE, 1 + n % 2).field(tag::LEAVES_QTY, 1 + n % 100);
    w.field(tag::CUM_QTY, "0").field(tag::AVG_PX, "0");
}

fn median(mut times: Vec<u128>) -> u128 {
    times.sort_unstable();
    times.get(times.len() / 2).copied().unwrap_or_default()
}
