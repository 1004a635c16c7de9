//! The venue's market data and SecurityStatus.

use varco_fix::{Message, msg_type, tag};
use varco_validator::{Catalog, Price};

use super::{Sink, entries, parse_level};
use crate::event::Event;

/// MDEntryType(269).
const TRADE: &[u8] = b"2";
const CLOSING_PRICE: &[u8] = b"5";
/// MDUpdateAction(279).
const DELETE: &[u8] = b"2";
/// SecurityTradingStatus(326).
const TRADING_HALT: &[u8] = b"2";
const RESUME: &[u8] = b"3";
const READY_TO_TRADE: &[u8] = b"17";

pub(super) fn translate(message: &Message, catalog: &Catalog, sink: Sink) {
    let mut instrument = message.get(tag::SYMBOL).and_then(|symbol| catalog.by_symbol(symbol));
    let (first_tag, is_incremental) = match (message.msg_type(), instrument) {
        (msg_type::SECURITY_STATUS, Some(id)) => {
            match message.get(tag::SECURITY_TRADING_STATUS) {
                Some(TRADING_HALT) => sink(Event::Halt(id)),
                Some(RESUME | READY_TO_TRADE) => sink(Event::Resume(id)),
                _ => {}
            }
            return;
        }
        (msg_type::MARKET_DATA_INCREMENTAL_REFRESH, _) => (tag::MD_UPDATE_ACTION, true),
        // A snapshot's trade is only the latest one, repeated at each subscription.
        (msg_type::MARKET_DATA_SNAPSHOT_FULL_REFRESH, _) => (tag::MD_ENTRY_TYPE, false),
        _ => return,
    };
    let wanted = [
        tag::MD_UPDATE_ACTION,
        tag::MD_ENTRY_TYPE,
        tag::SYMBOL,
        tag::MD_ENTRY_SIZE,
        tag::MD_ENTRY_PX,
    ];
    for [action, kind, symbol, size, price] in entries(message, first_tag, wanted) {
        // An entry with no symbol has that of the one before.
        instrument = symbol.map_or(instrument, |symbol| catalog.by_symbol(symbol));
        let Some(id) = instrument.filter(|_| action != Some(DELETE)) else { continue };
        let event = match kind {
            Some(TRADE) if is_incremental => {
                parse_level(size, price).map(|level| Event::Trade(id, level))
            }
            Some(CLOSING_PRICE) => price
                .and_then(|text| Price::parse(text).ok())
                .map(|close| Event::StaticPrice(id, close)),
            _ => None,
        };
        if let Some(event) = event {
            sink(event);
        }
    }
}
