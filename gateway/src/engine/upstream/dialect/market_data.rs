//! The subscription to a venue's prices and trading status, and what it brings.

use varco_fix::{Message, Tag, Writer, msg_type, tag};
use varco_validator::{Phase, Price};

use super::read::{number, text};
use crate::engine::{
    ledger::WireId,
    upstream::{MarketChange, MarketUpdate, VenueEvent},
};

/// Values of MDEntryType(269).
const BID: u8 = b'0';
const OFFER: u8 = b'1';
const TRADE: u8 = b'2';
const CLOSING_PRICE: u8 = b'5';
const SETTLEMENT_PRICE: u8 = b'6';
const ENTRY_TYPES: [u8; 5] = [BID, OFFER, TRADE, CLOSING_PRICE, SETTLEMENT_PRICE];
/// MDUpdateAction(279).
const DELETE: &[u8] = b"2";

/// One entry of a snapshot or an update.
#[derive(Clone, Copy, Default)]
struct Entry<'a> {
    symbol: Option<&'a [u8]>,
    entry_type: u8,
    price: Option<Price>,
    deletes: bool,
}

/// The top of the book, as a snapshot and then updates.
pub(crate) fn write_subscription<'a>(
    w: &mut Writer,
    id: WireId,
    symbols: impl ExactSizeIterator<Item = &'a str>,
) {
    w.field(tag::MD_REQ_ID, id);
    for tag in [tag::SUBSCRIPTION_REQUEST_TYPE, tag::MARKET_DEPTH, tag::MD_UPDATE_TYPE] {
        w.field(tag, 1_u32);
    }
    w.field(tag::NO_MD_ENTRY_TYPES, ENTRY_TYPES.len() as u64);
    for entry_type in ENTRY_TYPES {
        w.field(tag::MD_ENTRY_TYPE, entry_type);
    }
    w.field(tag::NO_RELATED_SYM, symbols.len() as u64);
    for symbol in symbols {
        w.text(tag::SYMBOL, symbol);
    }
}

pub(super) fn read<'a>(message: &Message<'a>) -> Option<VenueEvent<'a>> {
    let of_its_symbol = |change| Some(MarketUpdate { symbol: message.get(tag::SYMBOL)?, change });
    let mut updates = Vec::new();
    match message.msg_type() {
        msg_type::SECURITY_STATUS => {
            let change = phase_change(number(message, tag::SECURITY_TRADING_STATUS)?);
            updates.extend(change.and_then(of_its_symbol));
        }
        msg_type::MARKET_DATA_SNAPSHOT_FULL_REFRESH => {
            updates.extend(of_its_symbol(MarketChange::BookCleared));
            read_entries(message, tag::MD_ENTRY_TYPE, &mut updates);
        }
        msg_type::MARKET_DATA_INCREMENTAL_REFRESH => {
            read_entries(message, tag::MD_UPDATE_ACTION, &mut updates);
        }
        msg_type::MARKET_DATA_REQUEST_REJECT => {
            return Some(VenueEvent::MarketDataRefused { text: text(message) });
        }
        _ => return None,
    }
    Some(VenueEvent::MarketData(updates))
}

/// Each entry begins with `first_tag`. One with no Symbol has that of the entry before.
fn read_entries<'a>(message: &Message<'a>, first_tag: Tag, updates: &mut Vec<MarketUpdate<'a>>) {
    let mut entry = Entry { symbol: message.get(tag::SYMBOL), ..Entry::default() };
    for field in message.fields() {
        if field.tag == first_tag {
            updates.extend(entry.update());
            entry = Entry { symbol: entry.symbol, ..Entry::default() };
        }
        match field.tag {
            tag::SYMBOL => entry.symbol = Some(field.value),
            tag::MD_ENTRY_TYPE => entry.entry_type = field.value.first().copied().unwrap_or(0),
            tag::MD_ENTRY_PX => entry.price = Price::parse_rounded(field.value).ok(),
            tag::MD_UPDATE_ACTION => entry.deletes = field.value == DELETE,
            _ => {}
        }
    }
    updates.extend(entry.update());
}

impl<'a> Entry<'a> {
    fn update(self) -> Option<MarketUpdate<'a>> {
        let price = self.price.filter(|&price| price > Price::ZERO && !self.deletes);
        let change = match self.entry_type {
            side @ (BID | OFFER) => MarketChange::Best { buys: side == BID, price },
            TRADE => MarketChange::Trade(price?),
            CLOSING_PRICE | SETTLEMENT_PRICE => MarketChange::StaticPrice(price?),
            _ => return None,
        };
        Some(MarketUpdate { symbol: self.symbol?, change })
    }
}

/// By SecurityTradingStatus(326). A volatility halt ends in an auction that takes orders, so it
/// counts as a call phase.
fn phase_change(status: u32) -> Option<MarketChange> {
    Some(MarketChange::Phase(match status {
        1 | 2 | 21 => Some(Phase::Call),
        3 | 17 => None,
        4 | 18 | 19 => Some(Phase::Closed),
        _ => return None,
    }))
}
