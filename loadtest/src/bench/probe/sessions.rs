//! The probe's FIX sessions: the members' and the venue's. Every order must reach the venue, and
//! be acknowledged to its own member in order.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use varco_fix::{Message, Now, SeqNum, Writer, msg_type, tag};

use crate::{
    bench::Error,
    client::{Clock, Endpoint, ReadBuffer},
    local::symbol,
    reply::{Reply, exec_type},
};

/// The run fails if nothing is read for this long.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(30);
const FLOOD_BATCH: u64 = 256;
const FLOOD_BATCHES: usize = 8;
/// A prime, so that successive orders are for instruments far apart in any table.
const INSTRUMENT_STRIDE: u64 = 7919;

struct Member {
    endpoint: Endpoint,
    /// Its orders' ClOrdIDs count from zero.
    sent: u64,
    acknowledged: u64,
}

pub(super) struct Sessions {
    members: Vec<Member>,
    venue: Endpoint,
    read_buffer: ReadBuffer,
    clock: Clock,
    symbols: Vec<String>,
    /// Sides, quantities and prices, encoded once so that the probe is not what is measured.
    terms: Vec<Vec<u8>>,
    /// Members with orders in flight, oldest first.
    waiting: VecDeque<usize>,
    current_member: usize,
    sent: u64,
    forwarded: u64,
    acknowledged: u64,
    last_read_at: Instant,
}

impl Sessions {
    pub(super) fn new(
        endpoints: Vec<Endpoint>,
        venue: Endpoint,
        instruments: usize,
        clock: Clock,
    ) -> Self {
        Self {
            members: endpoints
                .into_iter()
                .map(|endpoint| Member { endpoint, sent: 0, acknowledged: 0 })
                .collect(),
            venue,
            read_buffer: ReadBuffer::default(),
            clock,
            symbols: (0..instruments).map(symbol).collect(),
            terms: (0..90).map(encode_terms).collect(),
            waiting: VecDeque::new(),
            current_member: 0,
            sent: 0,
            forwarded: 0,
            acknowledged: 0,
            last_read_at: Instant::now(),
        }
    }

    pub(super) fn member_count(&self) -> usize {
        self.members.len()
    }

    pub(super) fn sent(&self) -> u64 {
        self.sent
    }

    pub(super) fn in_flight(&self) -> u64 {
        self.sent - self.acknowledged
    }

    /// Whether any order has yet to reach the venue.
    pub(super) fn is_forwarding(&self) -> bool {
        self.forwarded < self.sent
    }

    /// Buffers orders from the member whose turn it is, and returns that member.
    pub(super) fn queue(&mut self, orders: u64) -> usize {
        self.current_member = (self.current_member + 1) % self.members.len();
        let member = &mut self.members[self.current_member];
        let now = self.clock.now();
        for number in self.sent..self.sent + orders {
            let symbol = &self.symbols[(number * INSTRUMENT_STRIDE) as usize % self.symbols.len()];
            let terms = &self.terms[number as usize % self.terms.len()];
            send_order(&mut member.endpoint, member.sent, symbol, terms, now);
            member.sent += 1;
        }
        self.sent += orders;
        if self.waiting.back() != Some(&self.current_member) {
            self.waiting.push_back(self.current_member);
        }
        self.current_member
    }

    pub(super) fn write_orders(&mut self, member: usize) -> Result<(), Error> {
        Ok(self.members[member].endpoint.flush(self.clock.at(self.last_read_at))?)
    }

    /// Reads once at the venue, and buffers an acknowledgement for each order. Returns how many
    /// there were, and when they were read.
    pub(super) fn read_orders(&mut self) -> Result<Option<(u64, Instant)>, Error> {
        if !self.venue.read(&mut self.read_buffer)? {
            self.check_timeout()?;
            return Ok(None);
        }
        self.last_read_at = Instant::now();
        let mut orders = 0;
        let mut unexpected = None;
        self.venue.handle_input(
            &mut self.read_buffer,
            self.clock.at(self.last_read_at),
            |order, responder| {
                if order.is(msg_type::NEW_ORDER_SINGLE) {
                    orders += 1;
                    responder.send(msg_type::EXECUTION_REPORT, |w, seq| write_ack(w, seq, order));
                } else {
                    unexpected.get_or_insert_with(|| {
                        format!("the venue expected an order, and got {order}")
                    });
                }
            },
        );
        self.forwarded += orders;
        if self.forwarded > self.sent {
            unexpected.get_or_insert_with(|| "the venue got more orders than were sent".into());
        }
        match unexpected {
            Some(cause) => Err(Error::Probe(cause)),
            None if orders == 0 => Ok(None),
            None => Ok(Some((orders, self.last_read_at))),
        }
    }

    /// Writes the venue's acknowledgements, and reads once at the member that has waited longest.
    /// Returns when any were read.
    pub(super) fn acknowledge(&mut self) -> Result<Option<Instant>, Error> {
        let now = self.clock.at(self.last_read_at);
        self.venue.flush(now)?;
        let Some(&index) = self.waiting.front() else { return Ok(None) };
        let Member { endpoint, sent, acknowledged } = &mut self.members[index];
        endpoint.flush(now)?;
        let before = *acknowledged;
        let mut unexpected = None;
        if endpoint.read(&mut self.read_buffer)? {
            self.last_read_at = Instant::now();
            endpoint.handle_input(&mut self.read_buffer, now, |report, _| {
                let is_next =
                    *acknowledged < *sent && report.number(tag::CL_ORD_ID) == Ok(*acknowledged);
                if is_next && report.reports(exec_type::NEW) {
                    *acknowledged += 1;
                } else {
                    unexpected
                        .get_or_insert_with(|| format!("an order was not acknowledged: {report}"));
                }
            });
        }
        if acknowledged == sent {
            self.waiting.pop_front();
        }
        let count = *acknowledged - before;
        self.acknowledged += count;
        match unexpected {
            Some(unexpected) => Err(Error::Probe(unexpected)),
            None if count == 0 => {
                self.check_timeout()?;
                Ok(None)
            }
            None => Ok(Some(self.last_read_at)),
        }
    }

    /// Gives `endpoint`'s socket all that it takes, and drops the rejects. Its orders name no
    /// instrument, so the few within its quota do not reach the venue. Returns how many it sent.
    pub(super) fn flood(&mut self, endpoint: &mut Endpoint) -> Result<u64, Error> {
        let now = self.clock.now();
        let mut sent = 0;
        endpoint.discard_input(&mut self.read_buffer)?;
        endpoint.flush(now)?;
        for _ in 0..FLOOD_BATCHES {
            if endpoint.has_unsent() {
                break;
            }
            for _ in 0..FLOOD_BATCH {
                send_order(endpoint, endpoint.next_seq().get(), "NONE", &self.terms[0], now);
            }
            sent += FLOOD_BATCH;
            endpoint.flush(now)?;
        }
        Ok(sent)
    }

    /// Fails after a long silence. The likely cause is a rejected order, so the error quotes any
    /// reply that the member has received.
    fn check_timeout(&mut self) -> Result<(), Error> {
        if self.last_read_at.elapsed() < SILENCE_TIMEOUT {
            return Ok(());
        }
        let mut cause = format!("nothing came for {} s", SILENCE_TIMEOUT.as_secs());
        if let Some(Member { endpoint, .. }) = self.waiting.front().map(|&at| &mut self.members[at])
        {
            endpoint.read(&mut self.read_buffer)?;
            endpoint.handle_input(&mut self.read_buffer, self.clock.now(), |reply, _| {
                cause = format!("an order was not forwarded: {reply}");
            });
        }
        Err(Error::Probe(cause))
    }
}

/// Bids lie below the static price and offers above it.
fn encode_terms(number: u32) -> Vec<u8> {
    let (side, whole) = if number.is_multiple_of(2) { (b'1', 99) } else { (b'2', 101) };
    let mut terms = Vec::new();
    Writer::new(&mut terms)
        .field(tag::SIDE, side)
        .field(tag::ORDER_QTY, number + 1)
        .field(tag::ORD_TYPE, b'2')
        .text(tag::PRICE, format_args!("{whole}.{}", number + 10))
        .field(tag::TIME_IN_FORCE, b'0');
    terms
}

fn send_order(endpoint: &mut Endpoint, cl_ord_id: u64, symbol: &str, terms: &[u8], now: Now) {
    endpoint.send(msg_type::NEW_ORDER_SINGLE, now, |w| {
        w.field(tag::CL_ORD_ID, cl_ord_id).field(tag::ACCOUNT, "ACCOUNT1");
        w.field(tag::SYMBOL, symbol).raw(terms).field(tag::TRANSACT_TIME, now.utc);
    });
}

fn write_ack(w: &mut Writer<'_>, seq: SeqNum, order: &Message<'_>) {
    w.field(tag::ORDER_ID, seq)
        .field(tag::EXEC_ID, seq)
        .optional(tag::CL_ORD_ID, order.get(tag::CL_ORD_ID))
        .field(tag::EXEC_TYPE, exec_type::NEW)
        .field(tag::ORD_STATUS, b'0')
        .optional(tag::SYMBOL, order.get(tag::SYMBOL))
        .optional(tag::SIDE, order.get(tag::SIDE))
        .optional(tag::LEAVES_QTY, order.get(tag::ORDER_QTY))
        .field(tag::CUM_QTY, 0_u32)
        .field(tag::AVG_PX, 0_u32);
}
