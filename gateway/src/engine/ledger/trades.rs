//! Recent trades, so that a bust or a correction nets against just what its trade took, and a
//! copy of a report counts once.

use varco_validator::{Price, Quantity, Value};

use super::{
    DayNumber, ExecKey, FirmId, InvalidEntry, Ledger, ListingId, RequestId, Reserved,
    codec::{Codec, stored_enum, stored_struct},
    exposure::Sign,
};
use crate::collections::{Keyed, KeyedLog};

/// Past this many in one log, the oldest are forgotten before their time.
const MAX_REMEMBERED: u64 = 20_000_000;
/// How far back a search goes that has no key to go by.
const MAX_SEARCHED: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TradeKind {
    OnOrder,
    OnQuote,
    /// On a quote in an instrument that has a position limit.
    OnTrackedQuote,
    /// All that one order's CumQty has shown on one day beyond the trades that were reported.
    Inferred,
}

stored_enum!(TradeKind { OnOrder = 0, OnQuote = 1, OnTrackedQuote = 2, Inferred = 3 });

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trade {
    pub(crate) key: ExecKey,
    /// Of the report that had it, or else [`Trade::ANY_REPORT`] or [`Trade::NO_REPORT`].
    pub(crate) fingerprint: u32,
    pub(crate) kind: TradeKind,
    /// Its order, or the quoting request that it was reported under.
    pub(crate) request: RequestId,
    pub(crate) firm: FirmId,
    pub(crate) listing: ListingId,
    pub(crate) buys: bool,
    pub(crate) day: DayNumber,
    pub(crate) amount: Amount,
}

stored_struct!(Trade { key, fingerprint, kind, request, firm, listing, buys, day, amount });

impl Trade {
    /// Format 1 kept no fingerprint, so any report with the trade's ExecID is a copy.
    pub(crate) const ANY_REPORT: u32 = 0;
    /// The trade is known only from CumQty or LeavesQty.
    pub(crate) const NO_REPORT: u32 = 1;
}

/// What a trade stands at. All is zero once it is bust.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Amount {
    pub(crate) quantity: Quantity,
    /// Zero if it is not known.
    pub(crate) price: Price,
    pub(crate) value: Value,
}

stored_struct!(Amount { quantity, price, value });

/// A bust, a correction or a restatement that has had its effect.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Adjustment {
    pub(crate) key: ExecKey,
    pub(crate) fingerprint: u32,
    /// The trade that it changed, which a later bust may name by this one's ExecID.
    pub(crate) trade: Option<ExecKey>,
    pub(crate) day: DayNumber,
}

stored_struct!(Adjustment { key, fingerprint, trade, day });

/// An OrderID that the venue has since changed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FormerId {
    pub(crate) key: ExecKey,
    pub(crate) order: RequestId,
    pub(crate) day: DayNumber,
}

stored_struct!(FormerId { key, order, day });

pub(super) trait Dated: Keyed {
    fn day(&self) -> DayNumber;
}

macro_rules! keyed_and_dated {
    ($($type:ty),*) => {$(
        impl Keyed for $type {
            fn key(&self) -> u64 {
                self.key.0
            }
        }

        impl Dated for $type {
            fn day(&self) -> DayNumber {
                self.day
            }
        }
    )*};
}

keyed_and_dated!(Trade, Adjustment, FormerId);

#[derive(Default)]
pub(crate) struct Trades {
    pub(super) trades: KeyedLog<Trade>,
    pub(super) adjustments: KeyedLog<Adjustment>,
    pub(super) former_ids: KeyedLog<FormerId>,
}

impl Trades {
    pub(crate) fn get(&self, key: ExecKey) -> Option<&Trade> {
        self.trades.get(key.0)
    }

    pub(crate) fn has_any_of_format_1(&self) -> bool {
        self.trades.oldest().is_some_and(|oldest| oldest.fingerprint == Trade::ANY_REPORT)
    }

    pub(crate) fn adjustment(&self, key: ExecKey) -> Option<&Adjustment> {
        self.adjustments.get(key.0)
    }

    /// The trade that was reported, or last corrected, under this key.
    pub(crate) fn referred_to(&self, key: ExecKey) -> Option<&Trade> {
        self.get(key).or_else(|| self.get(self.adjustment(key)?.trade?))
    }

    pub(crate) fn former_holder(&self, key: ExecKey) -> Option<RequestId> {
        self.former_ids.get(key.0).map(|former| former.order)
    }

    /// The latest trades that a venue reported, newest first. Only busts need search them.
    pub(crate) fn recent(&self) -> impl Iterator<Item = &Trade> {
        self.trades
            .newest_first()
            .take(MAX_SEARCHED)
            .filter(|trade| trade.kind != TradeKind::Inferred)
    }
}

/// Each new item frees up to two old ones, so old days are cleared with no pause.
pub(super) fn remember<T: Dated>(log: &mut KeyedLog<T>, item: T, from: DayNumber) {
    for _ in 0..2 {
        let is_full = log.len() >= MAX_REMEMBERED;
        log.drop_oldest_if(|oldest| is_full || oldest.day() < from);
    }
    log.push(item);
}

impl Ledger {
    pub(super) fn add_trade(&mut self, trade: Trade) {
        self.count_trade(Sign::Plus, &trade);
        remember(&mut self.trades.trades, trade, self.day.remembered_day);
    }

    pub(super) fn amend_trade(&mut self, key: ExecKey, amount: Amount) -> Result<(), InvalidEntry> {
        let trade = self.trades.trades.get_mut(key.0).ok_or(InvalidEntry::Trade)?;
        let before = *trade;
        trade.amount = amount;
        let after = *trade;
        self.count_trade(Sign::Minus, &before);
        self.count_trade(Sign::Plus, &after);
        Ok(())
    }

    /// An earlier day's trade is still in the firm's position, but not in today's executed value.
    fn count_trade(&mut self, sign: Sign, trade: &Trade) {
        let Trade { firm, listing, buys, amount: Amount { quantity, value, .. }, .. } = *trade;
        let is_today = trade.day == self.day.number;
        let traded = Reserved { quantity, value };
        if trade.kind == TradeKind::OnTrackedQuote {
            let holding = self.exposure.holdings.entry((firm, listing)).or_default();
            holding.trade(sign, is_today, buys, quantity.raw());
        }
        self.exposure.trade(sign, is_today, firm, trade.request, traded);
    }
}
