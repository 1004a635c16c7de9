//! Made-up orders and reports on a second engine, which keep the real one's code in the caches.
//!
//! That engine has its own config, ledger, quotas, counters and virtual clock. It is given no
//! socket and no journal, so what it writes can only be dropped.

use std::{io, time::Duration};

use jiff::{civil::Date, tz::TimeZone};
use varco_config::Config;
use varco_fix::{Now, Parser, Version, Writer, encode, msg_type, tag};

use crate::{
    engine::{Engine, SessionId, ledger::Ledger},
    journal::{Archive, Position},
};

/// The engine is replaced after this many orders, which bounds its memory.
const ORDERS_PER_ENGINE: u64 = 2000;
const DATE: Date = Date::constant(2026, 1, 5);
/// Each message has a new SendingTime, as at members' real rates.
const TIME_PER_STEP: Duration = Duration::from_millis(1);

pub(crate) struct Rehearsal {
    config: Config,
    start: Now,
    stage: Option<Stage>,
    parser: Parser,
    input: Vec<u8>,
}

/// An engine, and how far it has got.
struct Stage {
    engine: Engine,
    now: Now,
    member: SessionId,
    venue: SessionId,
    orders: u64,
    /// The venue's name for the order that is to be acknowledged next, or empty.
    unacknowledged: Vec<u8>,
}

/// The engine did not pass a made-up message on, so going on would warm the wrong code.
#[derive(Debug)]
pub(crate) struct NotPassedOn;

struct NoArchive;

impl Rehearsal {
    /// The versions are the only thing that it takes from the real gateway.
    pub(crate) fn new(member: Version, venue: Version) -> Option<Self> {
        let noon = TimeZone::UTC.to_timestamp(DATE.at(12, 0, 0, 0)).ok()?;
        Some(Self {
            config: Config::for_rehearsal(member, venue, DATE)?,
            start: Now::at(noon.into()),
            stage: None,
            parser: Parser::default(),
            input: Vec::new(),
        })
    }

    /// Does one short thing: an order, its report, or making or dropping the engine.
    pub(crate) fn step(&mut self) -> Result<(), NotPassedOn> {
        let Self { stage, parser, input, .. } = self;
        match stage {
            None => *stage = Some(Stage::new(self.config.clone(), self.start, input)),
            Some(stage) if !stage.unacknowledged.is_empty() => stage.acknowledge(parser, input)?,
            Some(stage) if stage.orders < ORDERS_PER_ENGINE => stage.order(parser, input)?,
            Some(_) => *stage = None,
        }
        Ok(())
    }
}

impl Stage {
    #[cold]
    fn new(config: Config, now: Now, input: &mut Vec<u8>) -> Self {
        let mut ledger = Ledger::default();
        ledger.day.date = Some(DATE);
        let mut engine =
            Engine::new(config, ledger, Position::start_of(1), Box::new(NoArchive), now);
        engine.stop_logging();
        let member = engine.members().next().map(|(id, _)| id).unwrap_or_default();
        let venue = engine.upstreams().next().map(|(id, _)| id).unwrap_or_default();
        let mut stage = Self { engine, now, member, venue, orders: 0, unacknowledged: Vec::new() };
        for peer in [venue, member] {
            stage.engine.handle_connect(peer, now);
            stage.compose(peer, msg_type::LOGON, input, |w| {
                w.raw(b"98=0\x01108=30\x011137=9\x01");
            });
            stage.receive(peer, input);
        }
        stage.drop_output();
        stage
    }

    fn order(&mut self, parser: &mut Parser, input: &mut Vec<u8>) -> Result<(), NotPassedOn> {
        self.orders += 1;
        let (number, now) = (self.orders, self.now);
        self.compose(self.member, msg_type::NEW_ORDER_SINGLE, input, |w| {
            w.field(tag::CL_ORD_ID, number)
                .raw(b"1=ACCOUNT\x0155=SHARE\x0148=XS0000000009\x0122=4\x01");
            w.field(tag::SIDE, side(number)).raw(b"38=10\x0140=2\x0144=99.95\x0159=0\x01");
            w.field(tag::TRANSACT_TIME, now.utc);
        });
        self.receive(self.member, input);
        let forwarded = parser.parse(self.engine.output(self.venue)).get(tag::CL_ORD_ID);
        self.unacknowledged.extend_from_slice(forwarded.ok_or(NotPassedOn)?);
        self.drop_output();
        Ok(())
    }

    fn acknowledge(&mut self, parser: &mut Parser, input: &mut Vec<u8>) -> Result<(), NotPassedOn> {
        self.compose(self.venue, msg_type::EXECUTION_REPORT, input, |w| {
            w.field(tag::ORDER_ID, self.orders).field(tag::EXEC_ID, self.orders);
            w.field(tag::CL_ORD_ID, self.unacknowledged.as_slice());
            w.raw(b"150=0\x0139=0\x0155=SHARE\x01").field(tag::SIDE, side(self.orders));
            w.raw(b"151=10\x0114=0\x016=0\x01");
        });
        self.unacknowledged.clear();
        self.receive(self.venue, input);
        let relayed = parser.parse(self.engine.output(self.member)).number(tag::CL_ORD_ID);
        self.drop_output();
        if relayed == Ok(self.orders) { Ok(()) } else { Err(NotPassedOn) }
    }

    /// Writes the peer's next message.
    fn compose(
        &self,
        from: SessionId,
        msg_type: &[u8],
        into: &mut Vec<u8>,
        body: impl FnOnce(&mut Writer),
    ) {
        let session = self.engine.session(from);
        into.clear();
        encode(into, session.version(), msg_type, |w| {
            w.field(tag::MSG_SEQ_NUM, session.next_in());
            w.field(tag::SENDER_COMP_ID, session.config().target_comp_id.as_str());
            w.field(tag::SENDING_TIME, self.now.utc);
            body(w.field(tag::TARGET_COMP_ID, session.config().sender_comp_id.as_str()));
        });
    }

    fn receive(&mut self, from: SessionId, message: &[u8]) {
        self.now = self.now + TIME_PER_STEP;
        self.engine.handle_input(from, message, self.now);
        self.engine.handle_committed(Position::start_of(1));
    }

    fn drop_output(&mut self) {
        while let Some(id) = self.engine.poll_output() {
            self.engine.handle_written(id, self.engine.output(id).len(), self.now);
        }
        self.engine.prefault();
    }
}

fn side(order: u64) -> u8 {
    if order.is_multiple_of(2) { b'1' } else { b'2' }
}

impl Archive for NoArchive {
    fn read(&mut self, _: Position, _: &mut [u8]) -> io::Result<()> {
        Err(io::ErrorKind::NotFound.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pair_of_versions_is_rehearsed_and_the_engine_never_outgrows_its_bound() {
        let versions = [Version::Fix42, Version::Fix44, Version::Fix50Sp2];
        for (member, venue) in versions.into_iter().flat_map(|a| versions.map(|b| (a, b))) {
            let mut rehearsal = Rehearsal::new(member, venue).unwrap();
            let mut open_orders = Vec::new();
            for _ in 0..2 * ORDERS_PER_ENGINE + 100 {
                rehearsal.step().unwrap();
                open_orders
                    .extend(rehearsal.stage.as_ref().map(|s| s.engine.ledger().orders.len()));
            }
            assert_eq!(open_orders.iter().max(), Some(&(ORDERS_PER_ENGINE as usize)));
            assert_eq!(open_orders.last(), Some(&49));
        }
    }
}
