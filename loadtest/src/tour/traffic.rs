//! Sample traffic for `varco demo`: mostly valid orders, a few mistakes, and now and then a burst.

use std::{
    collections::VecDeque,
    thread,
    time::{Duration, Instant},
};

use varco_fix::{msg_type, tag};

use super::{
    ClientResult,
    messages::{BUY, SELL, send_cancel, send_order},
};
use crate::{Client, Received};

/// The demo's instruments with a lot of 1, and their static prices in cents.
const INSTRUMENTS: [(&str, u32); 4] =
    [("ALFA", 1000), ("GAMMA", 10_000), ("EPSILON", 5000), ("ZETA", 9500)];
const MAX_RESTING: usize = 8;
const RECONNECT_AFTER: Duration = Duration::from_secs(5);
/// Far enough apart that the member is never logged out for them.
const BURST_INTERVAL: Duration = Duration::from_secs(40);

/// Trades at around `messages_per_second`, logging on again whenever it is logged out.
/// A member given a `burst` sends that many at once from time to time.
pub fn trade_for_ever(client: Client, messages_per_second: u32, burst: u32) -> ! {
    let mut trader = Trader { client, requests: 0, resting: VecDeque::new() };
    loop {
        // Whatever ended the session, the console shows it.
        let _ = trader.trade(messages_per_second, burst);
        trader.client.hang_up();
        trader.resting.clear();
        thread::sleep(RECONNECT_AFTER);
    }
}

struct Trader {
    client: Client,
    requests: u64,
    /// ClOrdID, symbol and side, oldest first.
    resting: VecDeque<[String; 3]>,
}

impl Trader {
    fn trade(&mut self, messages_per_second: u32, burst: u32) -> ClientResult {
        self.client.log_on()?;
        let began = Instant::now();
        // The rate follows a sine wave, so that the console's charts move.
        let phase = fastrand::f64() * std::f64::consts::TAU;
        let mut burst_at = began + BURST_INTERVAL / 2;
        loop {
            let rate_factor = 1.0 + 0.5 * (began.elapsed().as_secs_f64() / 5.0 + phase).sin();
            let gap =
                (0.5 + fastrand::f64()) / (f64::from(messages_per_second.max(1)) * rate_factor);
            let until = Instant::now() + Duration::from_secs_f64(gap);
            while let Some(left) = until.checked_duration_since(Instant::now()) {
                if let Some(report) = self.client.receive(left)? {
                    self.track_order(&report);
                }
            }
            if burst_at <= Instant::now() {
                burst_at += BURST_INTERVAL;
                (0..burst).for_each(|_| self.order());
            }
            if self.resting.len() > MAX_RESTING { self.cancel_oldest() } else { self.order() }
        }
    }

    fn track_order(&mut self, report: &Received) {
        let field = |tag| report.get(tag).unwrap_or_default().to_owned();
        match report.get(tag::ORD_STATUS) {
            Some("0") => {
                self.resting.push_back([tag::CL_ORD_ID, tag::SYMBOL, tag::SIDE].map(field))
            }
            Some("1") => {}
            _ => self.resting.retain(|[id, ..]| *id != field(tag::CL_ORD_ID)),
        }
    }

    fn order(&mut self) {
        let (symbol, centre) = INSTRUMENTS[fastrand::usize(..INSTRUMENTS.len())];
        let cents = centre - 3 + fastrand::u32(..=6);
        let quantity = 10 * fastrand::u32(1..=50);
        let price = |cents: u32| format!("{}.{:02}", cents / 100, cents % 100);
        // One in forty breaks a rule: the collar, the tick, the maximum size or the lot.
        let (symbol, price, quantity) = match fastrand::u32(..200) {
            0 | 1 => (symbol, price(cents * 10), quantity),
            2 => (symbol, price(cents) + "07", quantity),
            3 => (symbol, price(cents), quantity * 1_000_000),
            4 => ("BETA", price(250), 150),
            _ => (symbol, price(cents), quantity),
        };
        let side = if fastrand::bool() { BUY } else { SELL };
        let id = self.next_id();
        let order = (side, &*quantity.to_string(), symbol, price.as_str());
        send_order(&mut self.client, msg_type::NEW_ORDER_SINGLE, &id, order, &[]);
    }

    fn cancel_oldest(&mut self) {
        let Some([original, symbol, side]) = self.resting.pop_front() else { return };
        let id = self.next_id();
        send_cancel(&mut self.client, &id, &original, &symbol, &side);
    }

    fn next_id(&mut self) -> String {
        self.requests += 1;
        format!("sample-{}", self.requests)
    }
}
