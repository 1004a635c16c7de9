//! The scripted part of `varco demo`. Every reply that it prints is the gateway's real answer.

mod messages;
mod traffic;

use std::{io, thread, time::Duration};

use varco_fix::{Tag, msg_type, tag};

use self::messages::{BUY, Order, SELL, send_cancel, send_order};
pub use self::traffic::trade_for_ever;
use crate::{Client, ClientError, Received};

const REPLY_TIMEOUT: Duration = Duration::from_secs(10);

/// The demo's members. The buyer and the supervisor belong to the same firm.
pub struct Cast {
    /// Trades, and sends an order that breaks each rule.
    pub buyer: Client,
    /// Trades, and exceeds its quota.
    pub seller: Client,
    /// The seller's quota.
    pub seller_tps: u32,
    /// Builds up a position.
    pub third: Client,
    /// The buyer's supervisor.
    pub supervisor: Client,
    /// Sets or releases the kill switch of a CompID, and gives the gateway's answer.
    pub operator: Box<Operator>,
}

/// Sets (`true`) or releases a CompID's kill switch, and returns the gateway's answer.
pub type Operator = dyn Fn(&str, bool) -> io::Result<String>;

/// One line of the demo's output.
pub enum Step {
    /// A heading for the steps that follow.
    Chapter(&'static str),
    /// A member sent something.
    Sent {
        /// Its CompID.
        member: String,
        /// What it sent.
        what: String,
    },
    /// A member received something.
    Got {
        /// Its CompID.
        member: String,
        /// What it received.
        what: String,
    },
}

/// Sends the scripted requests, and passes each [`Step`] to a callback.
pub struct Tour<F> {
    on_step: F,
    requests: u32,
}

type ClientResult<T = ()> = Result<T, ClientError>;

impl<F: FnMut(Step)> Tour<F> {
    /// Logs the members on, runs the script, and logs them out.
    pub fn run(cast: Cast, on_step: F) -> ClientResult {
        let Cast { mut buyer, mut seller, seller_tps, mut third, mut supervisor, operator } = cast;
        let mut tour = Self { on_step, requests: 0 };
        for client in [&mut buyer, &mut seller, &mut third, &mut supervisor] {
            client.log_on()?;
        }
        tour.wait_for_the_venue(&mut third)?;
        tour.refusals_of_a_supervisor(&mut supervisor)?;
        tour.trade(&mut buyer, &mut seller)?;
        tour.refusals(&mut buyer)?;
        tour.position_limit(&mut third)?;
        tour.kill_switch(&mut buyer, &operator)?;
        tour.burst(&mut seller, seller_tps)?;
        [buyer, seller, third, supervisor].iter_mut().try_for_each(Client::log_out)
    }

    /// The gateway may not have logged on upstream yet. This order expires at once.
    fn wait_for_the_venue(&mut self, member: &mut Client) -> ClientResult {
        const IMMEDIATE_OR_CANCEL: &str = "3";
        for _ in 0..200 {
            let extra = [(tag::TIME_IN_FORCE, IMMEDIATE_OR_CANCEL)];
            self.send(member, msg_type::NEW_ORDER_SINGLE, (BUY, "1", "GAMMA", "90"), &extra);
            if next_reply(member)?.get(tag::MSG_TYPE) == Some("8") {
                return next_reply(member).map(drop);
            }
            thread::sleep(Duration::from_millis(50));
        }
        Err(io::Error::other("the gateway did not reach the simulator").into())
    }

    fn trade(&mut self, buyer: &mut Client, seller: &mut Client) -> ClientResult {
        (self.on_step)(Step::Chapter(
            "A trade between a FIX 4.4 and a FIX 4.2 member, then an amend and a cancel",
        ));
        let first = self.order(buyer, (BUY, "300", "ALFA", "10.01"), &[])?;
        self.order(seller, (SELL, "100", "ALFA", "10.01"), &[])?;
        self.show_next(seller)?;
        self.show_next(buyer)?;
        let terms = (BUY, "300", "ALFA", "10.02");
        let amended = self.send(
            buyer,
            msg_type::ORDER_CANCEL_REPLACE_REQUEST,
            terms,
            &[(tag::ORIG_CL_ORD_ID, &first)],
        );
        self.show_request_and_reply(buyer, format!("{amended}: amend {first} to 10.02"))?;
        self.cancel(buyer, &amended)
    }

    fn refusals_of_a_supervisor(&mut self, supervisor: &mut Client) -> ClientResult {
        (self.on_step)(Step::Chapter(
            "A supervisor may cancel its firm's orders, but not enter one",
        ));
        self.order(supervisor, (BUY, "100", "ALFA", "10"), &[]).map(drop)
    }

    fn refusals(&mut self, member: &mut Client) -> ClientResult {
        (self.on_step)(Step::Chapter("Orders that break a rule never reach the venue"));
        let broken: [(Order, &[(Tag, &str)]); 13] = [
            ((BUY, "100", "ALFA", "15.002"), &[]),
            ((BUY, "100", "ALFA", "10.001"), &[]),
            ((BUY, "150", "BETA", "2.5"), &[]),
            ((BUY, "6000000", "ALFA", "6"), &[]),
            ((BUY, "4000000", "ALFA", "14"), &[]),
            ((BUY, "5000", "ALFA", "10"), &[(tag::MAX_FLOOR, "5")]),
            ((BUY, "3000000", "ALFA", "10"), &[]),
            ((BUY, "100", "ALFA", "0"), &[]),
            ((BUY, "100", "OMEGA", "10"), &[]),
            ((BUY, "100", "ETA", "10"), &[]),
            ((BUY, "1000", "THETA", "100"), &[]),
            ((BUY, "100", "ALFA", "10"), &[(tag::CURRENCY, "USD")]),
            ((BUY, "100", "ALFA", "1O"), &[]),
        ];
        for (order, extra) in broken {
            self.order(member, order, extra)?;
        }
        let used = self.order(member, (BUY, "100", "ALFA", "9.5"), &[])?;
        // The next order reuses that ClOrdID, to be rejected as a duplicate.
        self.requests -= 1;
        self.order(member, (BUY, "100", "ALFA", "9.5"), &[])?;
        self.cancel(member, &used)?;
        self.cancel(member, &used)
    }

    fn position_limit(&mut self, member: &mut Client) -> ClientResult {
        const ORDERS: u32 = 40;
        (self.on_step)(Step::Chapter("Durum wheat has a position limit"));
        let order = (BUY, "500", "IOTA", "280");
        for _ in 0..ORDERS {
            self.send(member, msg_type::NEW_ORDER_SINGLE, order, &[]);
        }
        self.show_counted_replies(member, ORDERS, &describe(order))?;
        self.order(member, (BUY, "1", "IOTA", "280"), &[]).map(drop)
    }

    fn kill_switch(&mut self, member: &mut Client, operator: &Operator) -> ClientResult {
        (self.on_step)(Step::Chapter(
            "The kill switch cancels a member's orders and blocks new ones",
        ));
        let order = (BUY, "100", "ALFA", "9.5");
        self.order(member, order, &[])?;
        self.set_kill_switch(operator, member, true)?;
        self.show_next(member)?;
        self.order(member, order, &[])?;
        self.set_kill_switch(operator, member, false)
    }

    fn set_kill_switch(
        &mut self,
        operator: &Operator,
        member: &Client,
        kill: bool,
    ) -> ClientResult {
        let verb = if kill { "kill" } else { "release" };
        let what = format!("varco ctl {verb} --member {}", comp_id(member));
        (self.on_step)(Step::Sent { member: "admin".to_owned(), what });
        (self.on_step)(Step::Got {
            member: "admin".to_owned(),
            what: operator(&comp_id(member), kill)?,
        });
        Ok(())
    }

    fn burst(&mut self, member: &mut Client, tps: u32) -> ClientResult {
        (self.on_step)(Step::Chapter("A burst over the quota: no second admits more"));
        // Its earlier order must leave the window first.
        thread::sleep(Duration::from_secs(1));
        let order = (SELL, "10", "GAMMA", "105");
        let count = tps + 15;
        for _ in 0..count {
            self.send(member, msg_type::NEW_ORDER_SINGLE, order, &[]);
        }
        self.show_counted_replies(
            member,
            count,
            &format!("{}, at once, with a quota of {tps} a second", describe(order)),
        )
    }

    fn order(
        &mut self,
        member: &mut Client,
        order: Order,
        extra: &[(Tag, &str)],
    ) -> ClientResult<String> {
        let id = self.send(member, msg_type::NEW_ORDER_SINGLE, order, extra);
        let extra = extra
            .iter()
            .map(|&(tag, value)| format!(", {}={value}", tag::name(tag).unwrap_or("?")));
        self.show_request_and_reply(
            member,
            format!("{id}: {}{}", describe(order), extra.collect::<String>()),
        )?;
        Ok(id)
    }

    fn cancel(&mut self, member: &mut Client, original: &str) -> ClientResult {
        let id = self.next_id();
        send_cancel(member, &id, original, "ALFA", BUY);
        self.show_request_and_reply(member, format!("{id}: cancel {original}"))
    }

    fn send(
        &mut self,
        member: &mut Client,
        msg_type: &[u8],
        order: Order,
        extra: &[(Tag, &str)],
    ) -> String {
        let id = self.next_id();
        send_order(member, msg_type, &id, order, extra);
        id
    }

    fn next_id(&mut self) -> String {
        self.requests += 1;
        format!("demo-{}", self.requests)
    }

    fn show_request_and_reply(&mut self, member: &mut Client, what: String) -> ClientResult {
        (self.on_step)(Step::Sent { member: comp_id(member), what });
        self.show_next(member)
    }

    fn show_next(&mut self, member: &mut Client) -> ClientResult {
        let what = summarise(&next_reply(member)?);
        (self.on_step)(Step::Got { member: comp_id(member), what });
        Ok(())
    }

    fn show_counted_replies(
        &mut self,
        member: &mut Client,
        count: u32,
        sent: &str,
    ) -> ClientResult {
        (self.on_step)(Step::Sent {
            member: comp_id(member),
            what: format!("{count} times: {sent}"),
        });
        let mut counts = std::collections::BTreeMap::new();
        for _ in 0..count {
            *counts.entry(summarise(&next_reply(member)?)).or_insert(0) += 1;
        }
        for (answer, times) in counts {
            (self.on_step)(Step::Got {
                member: comp_id(member),
                what: format!("{times} times: {answer}"),
            });
        }
        Ok(())
    }
}

fn comp_id(member: &Client) -> String {
    member.config().sender_comp_id.clone()
}

fn next_reply(member: &mut Client) -> ClientResult<Received> {
    member
        .receive(REPLY_TIMEOUT)?
        .ok_or_else(|| io::Error::other("the gateway did not answer").into())
}

fn describe((side, quantity, symbol, price): Order) -> String {
    format!("{} {quantity} {symbol} at {price}", if side == BUY { "buy" } else { "sell" })
}

fn summarise(answer: &Received) -> String {
    let field = |tag| answer.get(tag).unwrap_or_default();
    let text = field(tag::TEXT);
    match (field(tag::MSG_TYPE), field(tag::EXEC_TYPE)) {
        ("8", "0") => "accepted".to_owned(),
        ("8", "4") => "cancelled".to_owned(),
        ("8", "5") => format!("amended: {} left at {}", field(tag::LEAVES_QTY), field(tag::PRICE)),
        ("8", "8") => format!("rejected (103={}) {text}", field(tag::ORD_REJ_REASON)),
        ("8", exec_type @ ("1" | "2" | "F")) => {
            let [quantity, price, left] = [tag::LAST_QTY, tag::LAST_PX, tag::LEAVES_QTY].map(field);
            format!("filled {quantity} at {price}, {left} left (150={exec_type})")
        }
        ("9", _) => format!("cancel rejected (102={}) {text}", field(tag::CXL_REJ_REASON)),
        ("3", _) => format!("session reject (373={}) {text}", field(tag::SESSION_REJECT_REASON)),
        ("j", _) if field(tag::BUSINESS_REJECT_REASON) == "0" => {
            format!("throttled (35=j, 380=0) {text}")
        }
        (other, _) => format!("35={other} {text}"),
    }
}
