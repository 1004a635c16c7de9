//! Follows the venue's prices and trading status, where an upstream is set to.

use varco_fix::{Message, Printable, Writer, msg_type, tag};
use varco_validator::{InstrumentId, MarketView, Phase, Price};

use super::quotes::number_in;
use crate::engine::{
    Engine,
    ledger::{Entry, MarketState, SessionId},
};

const SYMBOLS_PER_REQUEST: usize = 200;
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
struct Update<'a> {
    symbol: Option<&'a [u8]>,
    entry_type: u8,
    price: Option<Price>,
    deletes: bool,
}

impl Engine {
    pub(in crate::engine) fn subscribe(&mut self, upstream: SessionId) {
        if !self.follows(upstream) {
            return;
        }
        let routed: Vec<_> =
            self.catalog.ids().filter(|&id| self.route(id).ok() == Some(upstream)).collect();
        for instruments in routed.chunks(SYMBOLS_PER_REQUEST) {
            let id = self.next_own_id();
            self.reply(upstream, msg_type::MARKET_DATA_REQUEST, |engine, w| {
                w.field(tag::MD_REQ_ID, id);
                engine.write_subscription(w, instruments);
            });
        }
    }

    /// The top of the book, as a snapshot and then updates.
    fn write_subscription(&self, w: &mut Writer, instruments: &[InstrumentId]) {
        for tag in [tag::SUBSCRIPTION_REQUEST_TYPE, tag::MARKET_DEPTH, tag::MD_UPDATE_TYPE] {
            w.field(tag, 1_u32);
        }
        w.field(tag::NO_MD_ENTRY_TYPES, ENTRY_TYPES.len() as u64);
        ENTRY_TYPES.into_iter().for_each(|entry_type| _ = w.field(tag::MD_ENTRY_TYPE, entry_type));
        w.field(tag::NO_RELATED_SYM, instruments.len() as u64);
        instruments
            .iter()
            .for_each(|&id| _ = w.text(tag::SYMBOL, &self.catalog.instrument(id).symbol));
    }

    /// A snapshot, an update, a SecurityStatus, or the refusal of a subscription.
    pub(super) fn handle_market_data(
        &mut self,
        upstream: SessionId,
        message: &Message,
    ) -> Option<()> {
        self.follows(upstream).then(|| self.note(upstream, message))?;
        let symbol = message.get(tag::SYMBOL);
        match message.msg_type() {
            msg_type::SECURITY_STATUS => {
                let phase = phase_of(number_in(message, tag::SECURITY_TRADING_STATUS)?);
                phase.and_then(|phase| {
                    self.change_market(upstream, symbol, |state| state.phase = phase)
                });
            }
            msg_type::MARKET_DATA_SNAPSHOT_FULL_REFRESH => {
                self.change_market(upstream, symbol, |state| state.best = Default::default());
                self.follow_entries(upstream, message, tag::MD_ENTRY_TYPE);
            }
            msg_type::MARKET_DATA_INCREMENTAL_REFRESH => {
                self.follow_entries(upstream, message, tag::MD_UPDATE_ACTION)
            }
            _ => {
                let why = Printable(message.get(tag::TEXT).unwrap_or(b"no reason given"));
                self.warn(
                    upstream,
                    format_args!("market data was refused, so collars will not move: {why}"),
                );
            }
        }
        Some(())
    }

    /// Each entry begins with `starter`. One with no Symbol has that of the entry before.
    fn follow_entries(&mut self, upstream: SessionId, message: &Message, starter: u32) {
        let mut update = Update { symbol: message.get(tag::SYMBOL), ..Update::default() };
        for field in message.fields() {
            if field.tag == starter {
                self.follow(upstream, update);
                update = Update { symbol: update.symbol, ..Update::default() };
            }
            match field.tag {
                tag::SYMBOL => update.symbol = Some(field.value),
                tag::MD_ENTRY_TYPE => {
                    update.entry_type = field.value.first().copied().unwrap_or_default()
                }
                tag::MD_ENTRY_PX => {
                    update.price = Price::parse(field.value).ok().filter(|&p| p > Price::ZERO)
                }
                tag::MD_UPDATE_ACTION => update.deletes = field.value == DELETE,
                _ => {}
            }
        }
        self.follow(upstream, update);
    }

    fn follow(&mut self, upstream: SessionId, update: Update) -> Option<()> {
        let price = update.price.filter(|_| !update.deletes);
        match update.entry_type {
            side @ (BID | OFFER) => self.change_market(upstream, update.symbol, |state| {
                *state.best.get_mut(side == BID) = price
            }),
            TRADE => {
                let (instrument, price) = (self.served_by(upstream, update.symbol)?, price?);
                let listing = self.listing(instrument);
                self.record_last_trade(instrument, listing, price);
                Some(())
            }
            CLOSING_PRICE | SETTLEMENT_PRICE => {
                self.change_market(upstream, update.symbol, |state| {
                    state.static_price = price.or(state.static_price)
                })
            }
            _ => None,
        }
    }

    fn change_market(
        &mut self,
        upstream: SessionId,
        symbol: Option<&[u8]>,
        edit: impl FnOnce(&mut MarketState),
    ) -> Option<()> {
        let instrument = self.served_by(upstream, symbol)?;
        let listing = self.listing(instrument);
        let mut state = self.ledger().market.get(&listing).copied().unwrap_or_default();
        edit(&mut state);
        self.books.record(Entry::Market { listing, state });
        self.apply_market_state(instrument);
        Some(())
    }

    /// One venue's data never moves the limits of what is sent to another.
    fn served_by(&self, upstream: SessionId, symbol: Option<&[u8]>) -> Option<InstrumentId> {
        self.catalog.by_symbol(symbol?).filter(|&id| self.route(id).ok() == Some(upstream))
    }

    fn follows(&self, upstream: SessionId) -> bool {
        self.upstream(upstream).is_some_and(|upstream| upstream.market_data)
    }

    pub(in crate::engine) fn market_state(&self, instrument: InstrumentId) -> Option<MarketState> {
        let listing =
            self.ledger().listings.find(self.catalog.instrument(instrument).symbol.as_bytes())?;
        let is_followed = self.route(instrument).is_ok_and(|upstream| self.follows(upstream));
        self.ledger().market.get(&listing).copied().filter(|_| is_followed)
    }

    pub(in crate::engine) fn market_view(&self, instrument: InstrumentId) -> MarketView {
        let (listings, best) =
            (&self.ledger().listings, self.market_state(instrument).unwrap_or_default().best);
        let listing = listings.find(self.catalog.instrument(instrument).symbol.as_bytes());
        let last_trade = listing.and_then(|listing| listings.last_trades.get(&listing).copied());
        MarketView { best_bid: best.bid, best_offer: best.offer, last_trade }
    }
}

/// By SecurityTradingStatus(326); the outer `None` is one that says nothing of the phase.
///
/// A volatility halt ends in an auction that takes orders, so it counts as a call phase.
fn phase_of(status: u32) -> Option<Option<Phase>> {
    match status {
        1 | 2 | 21 => Some(Some(Phase::Call)),
        3 | 17 => Some(None),
        4 | 18 | 19 => Some(Some(Phase::Closed)),
        _ => None,
    }
}
