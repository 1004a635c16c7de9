//! Who has subscribed to market data, and the snapshots, updates and statuses that they get.

use std::{collections::BTreeMap, mem, sync::Arc};

use varco_fix::{Tag, Version, Writer, msg_type, tag};
use varco_validator::{Price, Quantity};

use super::{Outbox, echo::Route, report::Number};
use crate::market::{BookId, BookSummary, Level, Market, Party, SessionId, TradingStatus};

const LAST_UPDATE_TIME: Tag = 779;
/// Keeps the update after a long sweep within any peer's limit on a message's size.
const MAX_ENTRIES: usize = 100;
/// MDUpdateAction(279).
const NEW: u8 = b'0';
const CHANGE: u8 = b'1';
const DELETE: u8 = b'2';
/// SecurityTradingStatus(326).
const TRADING_HALT: u32 = 2;
const RESUME: u32 = 3;
const READY_TO_TRADE: u32 = 17;
const NOT_AVAILABLE_FOR_TRADING: u32 = 18;
const UNKNOWN_OR_INVALID: u32 = 20;

/// MDEntryType(269). The closing price stands for the static one, and settlement for valuation.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum EntryType {
    Bid = b'0',
    Offer = b'1',
    Trade = b'2',
    StaticPrice = b'5',
    ValuationPrice = b'6',
}

impl EntryType {
    pub(super) const ALL: [Self; 5] =
        [Self::Bid, Self::Offer, Self::Trade, Self::StaticPrice, Self::ValuationPrice];

    fn at(self, price: Price) -> Entry {
        Entry { action: NEW, entry_type: self, price, size: None }
    }

    fn of(self, level: Level) -> Entry {
        Entry { size: Some(level.size), ..self.at(level.price) }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    action: u8,
    entry_type: EntryType,
    price: Price,
    size: Option<Quantity>,
}

impl Entry {
    fn write_figures(&self, w: &mut Writer) {
        w.field(tag::MD_ENTRY_PX, Number::from(self.price));
        w.optional(tag::MD_ENTRY_SIZE, self.size.map(Number::from));
    }
}

#[derive(Clone)]
pub(super) struct Subscriber {
    pub(super) party: Party,
    pub(super) md_req_id: Arc<[u8]>,
    /// Which of [`EntryType::ALL`] it wants.
    pub(super) types: [bool; 5],
}

struct Channel {
    published: BookSummary,
    subscribers: Vec<Subscriber>,
}

#[derive(Default)]
pub(crate) struct Feed {
    channels: BTreeMap<BookId, Channel>,
}

impl Feed {
    /// A session has one subscription to an instrument, so this replaces any earlier one.
    pub(super) fn subscribe(&mut self, market: &mut Market, book: BookId, new: Subscriber) {
        let open = || Channel { published: market.summary(book), subscribers: Vec::new() };
        let subscribers = &mut self.channels.entry(book).or_insert_with(open).subscribers;
        subscribers.retain(|old| old.party.session != new.party.session);
        subscribers.push(new);
        market.set_has_subscribers(book, true);
    }

    pub(super) fn unsubscribe(&mut self, market: &mut Market, ends: impl Fn(&Subscriber) -> bool) {
        self.channels.retain(|&book, Channel { subscribers, .. }| {
            subscribers.retain(|subscriber| !ends(subscriber));
            market.set_has_subscribers(book, !subscribers.is_empty());
            !subscribers.is_empty()
        });
    }

    /// A subscription lasts for one logon.
    pub(crate) fn forget(&mut self, market: &mut Market, session: SessionId) {
        self.unsubscribe(market, |subscriber| subscriber.party.session == session);
    }

    /// Sends every trade since the last call, and whatever else differs from then.
    pub(crate) fn publish(&mut self, market: &mut Market, out: &mut Outbox) {
        let mut changes = market.take_market_data_changes();
        changes.books.sort_unstable();
        changes.books.dedup();
        changes.trades.sort_by_key(|&(book, _)| book);
        let mut trades = changes.trades.into_iter().peekable();
        for book in changes.books {
            let own = std::iter::from_fn(|| trades.next_if(|&(traded, _)| traded == book));
            let mut entries: Vec<_> = own.map(|(_, level)| EntryType::Trade.of(level)).collect();
            let Some(channel) = self.channels.get_mut(&book) else { continue };
            let symbol = &*market.books()[book.0].name;
            let new = market.summary(book);
            let old = mem::replace(&mut channel.published, new);
            entries.extend(differences(&old, &new));
            for subscriber in &channel.subscribers {
                if !out.peers[subscriber.party.session.0].session.is_active() {
                    continue;
                }
                subscriber.send_updates(symbol, &entries, out);
                if new.trading != old.trading {
                    subscriber.send_status(symbol, Some((Some(old.trading), new.trading)), out);
                }
            }
        }
    }
}

/// A valuation price supersedes the static price, so it comes after it.
fn differences(old: &BookSummary, new: &BookSummary) -> impl Iterator<Item = Entry> + use<> {
    let top = |entry_type: EntryType, old: Option<Level>, new: Option<Level>| match (old, new) {
        _ if old == new => None,
        (Some(_), Some(level)) => Some(Entry { action: CHANGE, ..entry_type.of(level) }),
        (Some(level), None) => Some(Entry { action: DELETE, ..entry_type.at(level.price) }),
        (None, level) => level.map(|level| entry_type.of(level)),
    };
    let static_price = new.static_price.filter(|_| new.static_price != old.static_price);
    let valuation = new.valuation.filter(|_| new.valuation != old.valuation);
    let entries = [
        static_price.map(|price| EntryType::StaticPrice.at(price)),
        valuation.map(|(price, _)| EntryType::ValuationPrice.at(price)),
        top(EntryType::Bid, old.bid, new.bid),
        top(EntryType::Offer, old.offer, new.offer),
    ];
    entries.into_iter().flatten()
}

impl Subscriber {
    fn wanted(&self, entries: impl Iterator<Item = Entry>) -> Vec<Entry> {
        let is_wanted = |entry: &Entry| {
            EntryType::ALL.into_iter().zip(self.types).any(|pair| pair == (entry.entry_type, true))
        };
        entries.filter(is_wanted).collect()
    }

    pub(super) fn send_snapshot(&self, market: &Market, id: BookId, out: &mut Outbox) {
        let book = &market.books()[id.0];
        let summary = market.summary(id);
        let now = out.now.utc;
        let blank =
            BookSummary { static_price: None, valuation: None, bid: None, offer: None, ..summary };
        let last_trade = book.status.last_price.map(|price| EntryType::Trade.at(price));
        let last_trade = last_trade.map(|entry| Entry { size: book.last_size, ..entry });
        let entries = self.wanted(differences(&blank, &summary).chain(last_trade));
        out.send(self.party.session, msg_type::MARKET_DATA_SNAPSHOT_FULL_REFRESH, |w, version| {
            Route::to(&self.party).write(w);
            w.field(tag::MD_REQ_ID, &*self.md_req_id).field(tag::SYMBOL, &*book.name);
            w.optional(LAST_UPDATE_TIME, (version == Version::Fix50Sp2).then_some(now));
            w.field(tag::NO_MD_ENTRIES, entries.len() as u64);
            for entry in &entries {
                entry.write_figures(w.field(tag::MD_ENTRY_TYPE, entry.entry_type as u8));
            }
        });
        self.send_status(&book.name, Some((None, summary.trading)), out);
    }

    fn send_updates(&self, symbol: &[u8], entries: &[Entry], out: &mut Outbox) {
        for entries in self.wanted(entries.iter().copied()).chunks(MAX_ENTRIES) {
            out.send(self.party.session, msg_type::MARKET_DATA_INCREMENTAL_REFRESH, |w, _| {
                Route::to(&self.party).write(w);
                w.field(tag::MD_REQ_ID, &*self.md_req_id);
                w.field(tag::NO_MD_ENTRIES, entries.len() as u64);
                for entry in entries {
                    w.field(tag::MD_UPDATE_ACTION, entry.action);
                    w.field(tag::MD_ENTRY_TYPE, entry.entry_type as u8).field(tag::SYMBOL, symbol);
                    entry.write_figures(w);
                }
            });
        }
    }

    /// `change` is the earlier state, if it was told of one, and the present. An instrument that
    /// is unknown has neither.
    pub(super) fn send_status(
        &self,
        symbol: &[u8],
        change: Option<(Option<TradingStatus>, TradingStatus)>,
        out: &mut Outbox,
    ) {
        let (status, text) = match change {
            Some((_, TradingStatus::Halted)) => {
                (TRADING_HALT, Some("halted: a trade would breach Y or Z"))
            }
            Some((_, TradingStatus::Reserved { .. })) => {
                (TRADING_HALT, Some("reserved: a trade would exceed the virtual offer price"))
            }
            Some((
                Some(TradingStatus::Halted | TradingStatus::Reserved { .. }),
                TradingStatus::Open,
            )) => (RESUME, None),
            Some((_, TradingStatus::Open)) => (READY_TO_TRADE, None),
            Some((_, TradingStatus::Unavailable)) => (NOT_AVAILABLE_FOR_TRADING, None),
            None => (UNKNOWN_OR_INVALID, None),
        };
        let now = out.now.utc;
        out.send(self.party.session, msg_type::SECURITY_STATUS, |w, version| {
            Route::to(&self.party).write(w);
            w.field(tag::SYMBOL, symbol).field(tag::SECURITY_TRADING_STATUS, status);
            w.field(tag::TRANSACT_TIME, now);
            w.optional(tag::TEXT, text.filter(|_| version > Version::Fix42));
        });
    }
}
