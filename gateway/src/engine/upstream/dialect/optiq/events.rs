//! Optiq's ExecType(150) and OrdStatus(39), in the values that FIX has.

use varco_fix::{Message, tag};

use crate::engine::{
    ledger::VenueChange,
    versions::{character, exec_type, status},
};

/// ExecType(150), as from FIX 5.0. Older members get it as a restatement.
const TRIGGERED: u8 = b'L';

/// Why an ExecutionReport was sent.
pub(super) struct Event {
    pub(super) exec_type: u8,
    /// `None` leaves it to the order's quantities.
    pub(super) status: Option<u8>,
    pub(super) has_ended: bool,
    pub(super) text: Option<&'static str>,
    pub(super) change: Option<VenueChange>,
}

impl Event {
    /// An order that has ended is known by its OrdStatus, since the reasons for that keep growing.
    pub(super) fn read(report: &Message) -> Self {
        let [given_type, given_status] =
            [tag::EXEC_TYPE, tag::ORD_STATUS].map(|tag| character(report, tag).unwrap_or_default());
        let ended = match given_status {
            status::CANCELED | status::DONE_FOR_DAY | status::EXPIRED | status::REJECTED => {
                Some(given_status)
            }
            b'Z' => Some(status::REJECTED),
            _ => None,
        };
        let traded = Some(given_status).filter(|given| matches!(given, b'1' | b'2'));
        let (exec_type, status) = match (given_type, ended) {
            // G is a trade that the exchange has entered, not a correction.
            (b'F' | b'G', _) => (exec_type::TRADE, traded.or(ended)),
            (b'H', _) => (exec_type::TRADE_CANCEL, None),
            (b'I' | b'm', _) => {
                (exec_type::ORDER_STATUS, ended.or_else(|| status_by_figures(report)))
            }
            (_, Some(ended)) => (ended, Some(ended)),
            (b'0' | b'i', None) => (status::NEW, Some(status::NEW)),
            (b'5', None) => (status::REPLACED, None),
            (b'8', None) => (status::REJECTED, None),
            (b'L', None) => (TRIGGERED, None),
            (_, None) => (exec_type::RESTATED, None),
        };
        let change = match (given_type, given_status) {
            (b'H', _) => Some(VenueChange::TradeBust),
            // A stop, a market-to-limit order or an iceberg is a plain order from now on.
            (b'L', b'S' | b'T') | (b'h', _) => Some(VenueChange::Converted),
            _ => None,
        };
        let has_ended = ended.is_some() || exec_type == status::REJECTED;
        Self { exec_type, status, has_ended, text: text(given_type), change }
    }
}

/// The answer to a status request has an OrdStatus that says only what kind of message it is.
fn status_by_figures(report: &Message) -> Option<u8> {
    let [total, cum_qty, leaves_qty] =
        [tag::ORDER_QTY, tag::CUM_QTY, tag::LEAVES_QTY].map(|tag| report.number(tag).ok());
    let has_traded = cum_qty > Some(0);
    Some(match leaves_qty? {
        0 if has_traded && cum_qty >= total => status::FILLED,
        0 => status::CANCELED,
        _ if has_traded => status::PARTIALLY_FILLED,
        _ => status::NEW,
    })
}

fn text(given_type: u8) -> Option<&'static str> {
    Some(match given_type {
        b'G' | b'i' => "Entered by the exchange",
        b'O' => "Removed for a corporate event",
        b'P' | b'v' => "Cancelled by a risk manager",
        b'U' => "Cancelled by the exchange",
        b'V' => "Cancelled by a kill command at the venue",
        b'W' => "Cancelled, since the book was empty",
        b'X' => "The rest of an immediate-or-cancel order is cancelled",
        b'a' => "Cancelled to prevent a self-trade",
        b'b' => "Cancelled by the venue, when its connection to the gateway ended",
        b'e' => "The iceberg has been refilled",
        b'h' => "The iceberg has become a limit order",
        _ => return None,
    })
}
