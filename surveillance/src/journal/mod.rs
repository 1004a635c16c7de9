//! Turns the journal's FIX messages into events.
//!
//! What a firm sent is read from the messages that went upstream, and what became of it from
//! the reports that went back to the member.

mod market;
pub(crate) mod operator;
mod orders;
mod quotes;

use std::{
    collections::BTreeSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use hashbrown::HashMap;
use jiff::tz::TimeZone;
use varco_config::Config;
use varco_fix::{Message, Parser, Printable, Tag, Timestamp, msg_type, tag};
use varco_gateway::audit::{self, Cause, What};
use varco_validator::{Catalog, InstrumentId, Price, Quantity, Side};

use self::{orders::Orders, quotes::Quotes};
use crate::{
    event::{Event, Level},
    timetable,
};

/// MultiLegReportingType(442): the whole of a multileg order, whose price is a net one.
const WHOLE_MULTILEG: &[u8] = b"3";
const MAX_SYMBOLS_NAMED: usize = 5;

pub(crate) type Sink<'s> = &'s mut dyn FnMut(Event);

pub(crate) struct Translator<'a> {
    parser: Parser,
    pub(crate) members: Members<'a>,
    zone: TimeZone,
    has_day: bool,
    /// Retention has deleted the beginning of the first day.
    is_truncated: bool,
    /// The last event was a member's message that the gateway refused, so the next is the reject.
    next_is_reject: bool,
    /// When a disconnection or a kill switch last made the gateway cancel.
    forced_cancel_at: Option<Timestamp>,
}

/// Tracks each member's orders and quotes.
pub(crate) struct Members<'a> {
    symbols: Symbols<'a>,
    /// With a schedule, day orders and quotes end with their day.
    has_schedule: bool,
    all: Vec<Member>,
    by_comp_id: HashMap<String, usize>,
}

struct Member {
    firm: String,
    orders: Orders,
    quotes: Quotes,
}

struct Symbols<'a> {
    catalog: &'a Catalog,
    unknown: BTreeSet<Vec<u8>>,
}

/// A message that forwarded a member's request upstream.
pub(crate) struct Forwarded<'a> {
    pub(crate) message: Message<'a>,
    /// The member's ClOrdID or QuoteID, which may be empty.
    pub(crate) id: &'a [u8],
    /// Shared by an order's amendments and cancels.
    pub(crate) order: Option<u64>,
    /// False for a cancel that a disconnection or a kill switch caused.
    pub(crate) counts_in_ratios: bool,
}

impl<'a> Translator<'a> {
    pub(crate) fn new(config: &'a Config) -> Self {
        let schedule = config.settings.schedule.as_ref();
        let symbols = Symbols { catalog: &config.catalog, unknown: BTreeSet::new() };
        let members = Members {
            symbols,
            has_schedule: schedule.is_some(),
            all: Vec::new(),
            by_comp_id: HashMap::new(),
        };
        Self {
            parser: Parser::default(),
            members,
            zone: timetable::zone(schedule),
            has_day: false,
            is_truncated: false,
            next_is_reject: false,
            forced_cancel_at: None,
        }
    }

    pub(crate) fn translate(&mut self, event: &audit::Event, sink: Sink) {
        let is_gateway_reject = std::mem::take(&mut self.next_is_reject);
        if !self.has_day && matches!(event.what, What::Sent { .. } | What::Noted { .. }) {
            self.has_day = true;
            self.is_truncated = true;
            sink(Event::Day(self.zone.to_datetime(event.time.into()).date()));
        }
        match event.what {
            What::Day { date, .. } => {
                self.has_day = true;
                sink(Event::Day(date));
                self.members.end_day(sink);
            }
            What::Sent { origin: Some(origin), .. } => {
                let message = self.parser.parse(origin.standard);
                let request = origin.requests.first();
                let is_forced =
                    matches!(origin.cause, Cause::Disconnect | Cause::KillSwitch | Cause::Other)
                        || (message.msg_type() == msg_type::QUOTE_CANCEL
                            && self.forced_cancel_at == Some(event.time));
                let forwarded = Forwarded {
                    message,
                    id: request.map_or(&[], |request| &request.id),
                    order: request.map(|request| request.order),
                    counts_in_ratios: !is_forced,
                };
                let firm = origin.member.firm.as_deref().unwrap_or_default();
                self.members.handle_request(&origin.member.comp_id, firm, &forwarded, sink);
            }
            What::Sent { session, message, .. } if !is_gateway_reject => {
                if let Some(firm) = &session.firm {
                    self.members.handle_report(
                        &session.comp_id,
                        firm,
                        &self.parser.parse(message),
                        sink,
                    );
                }
            }
            What::Noted { session, message, .. } if session.is_upstream() => {
                self.members.handle_market_data(&self.parser.parse(message), sink);
            }
            What::Noted { .. } => self.next_is_reject = true,
            What::Connected { logged_on: false, .. } => self.forced_cancel_at = Some(event.time),
            What::Operator { action, .. } => {
                self.forced_cancel_at = Some(event.time);
                operator::translate(action, self.members.symbols.catalog, sink);
            }
            What::Limits { symbol, limits, .. } => {
                if let Some(id) = self.members.symbols.catalog.by_symbol(symbol)
                    && let Some(price) = limits.static_price
                {
                    sink(Event::StaticPrice(id, price));
                }
            }
            _ => {}
        }
        sink(Event::JournalActivity);
    }

    /// Notes on what the report lacks: unknown symbols, and events in deleted segments.
    pub(crate) fn gaps(&self) -> impl Iterator<Item = String> {
        let unknown = &self.members.symbols.unknown;
        let named =
            unknown.iter().take(MAX_SYMBOLS_NAMED).map(|symbol| Printable(symbol).to_string());
        let named = named.collect::<Vec<_>>().join(", ");
        let count = unknown.len();
        let unknown = format!(
            "The journal has {count} symbol(s) that the instrument file lacks, and they are left out: {named}."
        );
        let cut = "The journal's oldest day has lost its beginning, and orders entered before then are not seen.";
        [(count > 0).then_some(unknown), self.is_truncated.then(|| cut.to_owned())]
            .into_iter()
            .flatten()
    }
}

impl Members<'_> {
    pub(crate) fn handle_request(
        &mut self,
        comp_id: &str,
        firm: &str,
        forwarded: &Forwarded,
        sink: Sink,
    ) {
        let index = self.member(comp_id, firm);
        let Member { firm, orders, quotes } = &mut self.all[index];
        match forwarded.message.msg_type() {
            _ if forwarded.message.flag(tag::POSS_RESEND) => {}
            msg_type::QUOTE | msg_type::MASS_QUOTE | msg_type::QUOTE_CANCEL => {
                quotes.handle_request(firm, forwarded, &mut self.symbols, sink);
            }
            _ => orders.handle_request(firm, forwarded, &mut self.symbols, sink),
        }
    }

    pub(crate) fn handle_report(
        &mut self,
        comp_id: &str,
        firm: &str,
        message: &Message,
        sink: Sink,
    ) {
        // A supervisor's copy names the owner, who is sent the report too.
        if message.get(tag::ON_BEHALF_OF_COMP_ID).is_some() {
            return;
        }
        let index = self.member(comp_id, firm);
        let member = &mut self.all[index];
        match message.msg_type() {
            msg_type::EXECUTION_REPORT => {
                member.handle_execution(index, message, self.symbols.catalog, sink)
            }
            msg_type::QUOTE_STATUS_REPORT | msg_type::MASS_QUOTE_ACKNOWLEDGEMENT => {
                member.quotes.handle_report(&member.firm, message, self.symbols.catalog, sink);
            }
            _ => {}
        }
    }

    pub(crate) fn handle_market_data(&self, message: &Message, sink: Sink) {
        market::translate(message, self.symbols.catalog, sink);
    }

    pub(crate) fn end_day(&mut self, sink: Sink) {
        if !self.has_schedule {
            return;
        }
        for Member { firm, orders, quotes } in &mut self.all {
            orders.end_day(firm, sink);
            quotes.end_day(firm, sink);
        }
    }

    fn member(&mut self, comp_id: &str, firm: &str) -> usize {
        let index = *self.by_comp_id.entry_ref(comp_id).or_insert_with(|| {
            let quotes = Quotes::new(self.all.len() as u32);
            self.all.push(Member { firm: String::new(), orders: Orders::default(), quotes });
            self.all.len() - 1
        });
        if self.all[index].firm != firm {
            firm.clone_into(&mut self.all[index].firm);
        }
        index
    }
}

impl Member {
    fn handle_execution(&mut self, index: usize, report: &Message, catalog: &Catalog, sink: Sink) {
        let order = self.orders.handle_report(&self.firm, report, sink);
        // FIX 4.2 says in ExecTransType what later versions say in ExecType.
        let (cancels_fill, adds_fill) =
            match (report.get(tag::EXEC_TRANS_TYPE), report.get(tag::EXEC_TYPE)) {
                (Some(b"1"), _) | (_, Some(b"H")) => (true, false),
                (Some(b"2"), _) | (_, Some(b"G")) => (true, true),
                (None | Some(b"0"), Some(b"F" | b"1" | b"2")) => (false, true),
                _ => return,
            };
        let fill_id = |tag| {
            hash_ids((index, report.get(tag::ORDER_ID), report.get(tag), report.get(tag::SIDE)))
        };
        if cancels_fill {
            sink(Event::Bust { id: fill_id(tag::EXEC_REF_ID) });
        }
        let named = || catalog.by_symbol(report.get(tag::SYMBOL)?);
        let Some(instrument) = order.map(|(_, id)| id).or_else(named) else { return };
        if order.is_none() && !cancels_fill {
            self.quotes.handle_fill(&self.firm, instrument, report, sink);
        }
        let is_net = report.get(tag::MULTI_LEG_REPORTING_TYPE) == Some(WHOLE_MULTILEG);
        if let Some(level) =
            level(report, tag::LAST_QTY, tag::LAST_PX).filter(|_| adds_fill && !is_net)
        {
            let by_cl_ord_id =
                || hash_ids((index, report.get(tag::CL_ORD_ID), report.get(tag::SIDE)));
            let order = order.map_or_else(by_cl_ord_id, |(order, _)| order);
            let id = fill_id(tag::EXEC_ID);
            let side = if is_buy(report) { Side::Buy } else { Side::Sell };
            sink(Event::Fill { firm: &self.firm, instrument, order, id, side, level });
        }
    }
}

impl Symbols<'_> {
    fn find(&mut self, symbol: &[u8]) -> Option<InstrumentId> {
        let found = self.catalog.by_symbol(symbol);
        if found.is_none() && !self.unknown.contains(symbol) {
            self.unknown.insert(symbol.to_vec());
        }
        found
    }
}

/// A day has too many identifiers to keep, so only their hashes are kept.
fn hash_ids(identifiers: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    identifiers.hash(&mut hasher);
    hasher.finish()
}

fn is_buy(message: &Message) -> bool {
    matches!(message.get(tag::SIDE), Some(b"1" | b"3"))
}

fn quantity(message: &Message, tag: Tag) -> Option<Quantity> {
    Quantity::parse_rounded(message.get(tag)?).ok()
}

fn level(message: &Message, quantity: Tag, price: Tag) -> Option<Level> {
    parse_level(message.get(quantity), message.get(price))
}

fn parse_level(quantity: Option<&[u8]>, price: Option<&[u8]>) -> Option<Level> {
    let level = Level {
        quantity: Quantity::parse_rounded(quantity?).ok()?,
        price: Price::parse_rounded(price?).ok()?,
    };
    (level.quantity > Quantity::ZERO && level.price > Price::ZERO).then_some(level)
}

/// The `wanted` fields of each entry of a repeating group, in which `first` opens an entry.
fn entries<'a, const N: usize>(
    message: &Message<'a>,
    first: Tag,
    wanted: [Tag; N],
) -> Vec<[Option<&'a [u8]>; N]> {
    let mut entries = Vec::new();
    for field in message.fields() {
        if field.tag == first {
            entries.push([None; N]);
        }
        if let Some((entry, place)) =
            entries.last_mut().zip(wanted.iter().position(|&tag| tag == field.tag))
        {
            entry[place] = Some(field.value);
        }
    }
    entries
}
