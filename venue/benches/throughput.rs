//! Orders acknowledged per second over loopback: `cargo bench -p varco-venue`.

use std::{
    error::Error,
    io::{Read, Write},
    net::{Ipv4Addr, TcpStream},
    path::Path,
    sync::Arc,
    time::Instant,
};

use varco_fix::{
    Event, MemoryStore, Now, Parser, Role, Session, SessionConfig, Version, Writer, msg_type, tag,
};
use varco_validator::{Catalog, Context, Instrument, Price};
use varco_venue::{Simulator, SimulatorConfig};

const ORDERS: u64 = 1_000_000;
const IN_FLIGHT: u64 = 512;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let catalog = catalog()?;
    for (flow, sides) in [("every order trades", *b"12"), ("every order rests", *b"11")] {
        for (state, has_file) in [("no state file", false), ("state file", true)] {
            let folder = tempfile::tempdir()?;
            let mut config =
                SimulatorConfig::new((Ipv4Addr::LOCALHOST, 0).into(), "VENUE", catalog.clone());
            config.state_file = has_file.then(|| folder.path().join("venue.state"));
            let rate = measure(&Simulator::start(config)?, sides)?;
            println!("{flow}, {state}: {rate:.0} orders/s");
        }
    }
    Ok(())
}

fn catalog() -> Outcome<Arc<Catalog>> {
    let rulebook = varco_config::load_rulebook("borsa-70", Path::new(""));
    let rulebook = rulebook.map_err(|faults| format!("{faults:?}"))?;
    let mut catalog = Catalog::new(Arc::new(rulebook), Context::new(jiff::civil::date(2026, 3, 2)));
    let mut share = Instrument::default();
    (share.symbol, share.market, share.class) = ("ACME".into(), "EXM".into(), "share".into());
    (share.static_price, share.tick) = (Some(Price::ONE), Some(Price::ONE));
    catalog.insert(share)?;
    Ok(Arc::new(catalog))
}

fn measure(simulator: &Simulator, sides: [u8; 2]) -> Outcome<f64> {
    let clock = || Now::at(jiff::Timestamp::now().into());
    let mut socket = TcpStream::connect(simulator.address())?;
    socket.set_nodelay(true)?;
    let config = SessionConfig::new(Role::Initiator, Version::Fix44, "GATEWAY", "VENUE");
    let (mut session, mut store) = (Session::new(config), MemoryStore::new(0));
    let (mut parser, mut unread, mut chunk) = (Parser::default(), Vec::new(), vec![0; 1 << 16]);
    session.handle_connect(&mut store, clock());
    let (started, mut sent, mut acknowledged) = (Instant::now(), 0, 0);
    while acknowledged < ORDERS {
        let now = clock();
        while session.is_active() && sent < ORDERS.min(acknowledged + IN_FLIGHT) {
            let side = sides[sent as usize % 2];
            session.send(msg_type::NEW_ORDER_SINGLE, &mut store, now, |w| order(w, sent, side));
            sent += 1;
        }
        socket.write_all(session.output())?;
        session.handle_written(session.output().len(), now);
        match socket.read(&mut chunk)? {
            0 => return Err("the simulator hung up".into()),
            count => unread.extend_from_slice(&chunk[..count]),
        }
        let mut input = unread.as_slice();
        while let Some(event) = session.handle_input(&mut input, &mut parser, &mut store, now) {
            match event {
                Event::Application(report) if report.get(tag::EXEC_TYPE) == Some(b"0") => {
                    acknowledged += 1;
                }
                Event::Application(report) if report.get(tag::EXEC_TYPE) == Some(b"F") => {}
                Event::LoggedOn => {}
                other => return Err(format!("unexpected {other:?}").into()),
            }
        }
        unread.drain(..unread.len() - input.len());
    }
    Ok(ORDERS as f64 / started.elapsed().as_secs_f64())
}

fn order(w: &mut Writer, id: u64, side: u8) {
    w.field(tag::ON_BEHALF_OF_COMP_ID, "MEMBER1").field(tag::CL_ORD_ID, id);
    w.field(tag::SYMBOL, "ACME").field(tag::SIDE, side).field(tag::ORDER_QTY, "10");
    w.field(tag::ORD_TYPE, b'2').field(tag::PRICE, "1");
}
