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
    clock,
    event::{Event, Level},
};

/// MultiLegReportingType(442): the whole of a multileg order, whose price is a net one.
const WHOLE_MULTILEG: &[u8] = b"3";
const MAX_SYMBOLS_NAMED: usize = 5;

pub(crate) type Sink<'s> = &'s mut dyn FnMut(Event);

pub(crate) struct Translator<'a> {
    parser: Parser,
    pub(crate) desk: Desk<'a>,
    zone: TimeZone,
    has_day: bool,
    /// Retention has deleted the beginning of the first day.
    is_cut: bool,
    /// The last event was a member's message that the gateway refused, so the next is the reject.
    is_refusing: bool,
    /// When a disconnection or a kill switch last made the gateway cancel.
    forced_at: Option<Timestamp>,
}

/// Follows each member's orders and quotes.
pub(crate) struct Desk<'a> {
    symbols: Symbols<'a>,
    /// Whether day orders end with their day.
    rolls: bool,
    members: Vec<Member>,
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

/// A message that took a member's request upstream.
pub(crate) struct Sent<'a> {
    pub(crate) message: Message<'a>,
    /// The member's own name for it, which may be empty.
    pub(crate) name: &'a [u8],
    /// Shared by an order's amendments and cancels.
    pub(crate) order: Option<u64>,
    /// False for a cancel that a disconnection or a kill switch caused.
    pub(crate) counts: bool,
}

impl<'a> Translator<'a> {
    pub(crate) fn new(config: &'a Config) -> Self {
        let schedule = config.settings.schedule.as_ref();
        let symbols = Symbols { catalog: &config.catalog, unknown: BTreeSet::new() };
        let desk = Desk {
            symbols,
            rolls: schedule.is_some(),
            members: Vec::new(),
            by_comp_id: HashMap::new(),
        };
        let (parser, has_day, is_cut, is_refusing, forced_at) = Default::default();
        Self { parser, desk, zone: clock::zone(schedule), has_day, is_cut, is_refusing, forced_at }
    }

    pub(crate) fn translate(&mut self, event: &audit::Event, sink: Sink) {
        let is_refusal = std::mem::take(&mut self.is_refusing);
        if !self.has_day && matches!(event.what, What::Sent { .. } | What::Noted { .. }) {
            (self.has_day, self.is_cut) = (true, true);
            sink(Event::Day(self.zone.to_datetime(event.time.into()).date()));
        }
        match event.what {
            What::Day { date, .. } => {
                self.has_day = true;
                sink(Event::Day(date));
                self.desk.roll(sink);
            }
            What::Sent { message, origin: Some(origin), .. } => {
                let (message, request) = (self.parser.parse(message), origin.requests.first());
                let is_forced =
                    matches!(origin.cause, Cause::Disconnect | Cause::KillSwitch | Cause::Other)
                        || (message.msg_type() == msg_type::QUOTE_CANCEL
                            && self.forced_at == Some(event.time));
                let (name, order) =
                    (request.map_or(&[][..], |it| &it.id), request.map(|it| it.order));
                let sent = Sent { message, name, order, counts: !is_forced };
                let firm = origin.member.firm.as_deref().unwrap_or_default();
                self.desk.sent(&origin.member.comp_id, firm, &sent, sink);
            }
            What::Sent { session, message, .. } if !is_refusal => {
                if let Some(firm) = &session.firm {
                    self.desk.answered(&session.comp_id, firm, &self.parser.parse(message), sink);
                }
            }
            What::Noted { session, message, .. } if session.is_upstream() => {
                self.desk.published(&self.parser.parse(message), sink);
            }
            What::Noted { .. } => self.is_refusing = true,
            What::Connected { logged_on: false, .. } => self.forced_at = Some(event.time),
            What::Operator { action, .. } => {
                self.forced_at = Some(event.time);
                operator::translate(action, self.desk.symbols.catalog, sink);
            }
            What::Limits { symbol, limits, .. } => {
                let known = self.desk.symbols.catalog.by_symbol(symbol).zip(limits.static_price);
                known.into_iter().for_each(|(id, price)| sink(Event::StaticPrice(id, price)));
            }
            _ => {}
        }
        sink(Event::Alive);
    }

    /// What the journal held that could not be used, or no longer holds.
    pub(crate) fn gaps(&self) -> impl Iterator<Item = String> {
        let unknown = &self.desk.symbols.unknown;
        let named =
            unknown.iter().take(MAX_SYMBOLS_NAMED).map(|symbol| Printable(symbol).to_string());
        let (count, named) = (unknown.len(), named.collect::<Vec<_>>().join(", "));
        let unknown = format!(
            "The journal has {count} symbol(s) that the instrument file lacks, and they are left out: {named}."
        );
        let cut = "The journal's oldest day has lost its beginning, and orders entered before then are not seen.";
        [(count > 0).then_some(unknown), self.is_cut.then(|| cut.to_owned())].into_iter().flatten()
    }
}

impl Desk<'_> {
    pub(crate) fn sent(&mut self, comp_id: &str, firm: &str, sent: &Sent, sink: Sink) {
        let index = self.member(comp_id, firm);
        let Member { firm, orders, quotes } = &mut self.members[index];
        match sent.message.msg_type() {
            _ if sent.message.flag(tag::POSS_RESEND) => {}
            msg_type::QUOTE | msg_type::MASS_QUOTE | msg_type::QUOTE_CANCEL => {
                quotes.sent(firm, sent, &mut self.symbols, sink);
            }
            _ => _ = orders.sent(firm, sent, &mut self.symbols, sink),
        }
    }

    pub(crate) fn answered(&mut self, comp_id: &str, firm: &str, message: &Message, sink: Sink) {
        // A supervisor's copy names the owner, who is sent the report too.
        if message.get(tag::ON_BEHALF_OF_COMP_ID).is_some() {
            return;
        }
        let index = self.member(comp_id, firm);
        let member = &mut self.members[index];
        match message.msg_type() {
            msg_type::EXECUTION_REPORT => {
                member.execution(index, message, self.symbols.catalog, sink)
            }
            msg_type::QUOTE_STATUS_REPORT | msg_type::MASS_QUOTE_ACKNOWLEDGEMENT => {
                member.quotes.answered(&member.firm, message, self.symbols.catalog, sink);
            }
            _ => {}
        }
    }

    pub(crate) fn published(&self, message: &Message, sink: Sink) {
        market::translate(message, self.symbols.catalog, sink);
    }

    pub(crate) fn roll(&mut self, sink: Sink) {
        for Member { firm, orders, quotes } in self.members.iter_mut().filter(|_| self.rolls) {
            orders.end_day(firm, sink);
            quotes.end_day(firm, sink);
        }
    }

    fn member(&mut self, comp_id: &str, firm: &str) -> usize {
        let index = *self.by_comp_id.entry_ref(comp_id).or_insert_with(|| {
            let quotes = Quotes::new(self.members.len() as u32);
            self.members.push(Member { firm: String::new(), orders: Orders::default(), quotes });
            self.members.len() - 1
        });
        if self.members[index].firm != firm {
            firm.clone_into(&mut self.members[index].firm);
        }
        index
    }
}

impl Member {
    fn execution(&mut self, index: usize, report: &Message, catalog: &Catalog, sink: Sink) {
        let order = self.orders.answered(&self.firm, report, sink);
        // FIX 4.2 says in ExecTransType what later versions say in ExecType.
        let (undoes, trades) = match (report.get(tag::EXEC_TRANS_TYPE), report.get(tag::EXEC_TYPE))
        {
            (Some(b"1"), _) | (_, Some(b"H")) => (true, false),
            (Some(b"2"), _) | (_, Some(b"G")) => (true, true),
            (None | Some(b"0"), Some(b"F" | b"1" | b"2")) => (false, true),
            _ => return,
        };
        let fill_id = |tag| {
            digest((index, report.get(tag::ORDER_ID), report.get(tag), report.get(tag::SIDE)))
        };
        if undoes {
            sink(Event::Bust { id: fill_id(tag::EXEC_REF_ID) });
        }
        let named = || catalog.by_symbol(report.get(tag::SYMBOL)?);
        let Some(instrument) = order.map(|(_, id)| id).or_else(named) else { return };
        if order.is_none() && !undoes {
            self.quotes.traded(&self.firm, instrument, report, sink);
        }
        let is_net = report.get(tag::MULTI_LEG_REPORTING_TYPE) == Some(WHOLE_MULTILEG);
        if let Some(level) =
            level(report, tag::LAST_QTY, tag::LAST_PX).filter(|_| trades && !is_net)
        {
            let by_name = || digest((index, report.get(tag::CL_ORD_ID), report.get(tag::SIDE)));
            let (order, id) =
                (order.map_or_else(by_name, |(order, _)| order), fill_id(tag::EXEC_ID));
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

/// Stands for identifiers, of which a day has too many to keep whole.
fn digest(identifiers: impl Hash) -> u64 {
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
