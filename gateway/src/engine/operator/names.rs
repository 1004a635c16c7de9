//! Finds what an operator has named.

use varco_validator::InstrumentId;

use super::ActionError;
use crate::engine::{
    instruments::Instruments,
    ledger::{FirmId, Ledger, SessionId},
    sessions::Sessions,
};

pub(super) fn member(sessions: &Sessions, comp_id: &str) -> Result<SessionId, ActionError> {
    sessions.member_named(comp_id.as_bytes()).ok_or_else(|| unknown("member", comp_id))
}

pub(super) fn session(sessions: &Sessions, comp_id: &str) -> Result<SessionId, ActionError> {
    let upstream = sessions.upstreams().find(|(_, upstream)| upstream.name == comp_id);
    let found = upstream.map(|(id, _)| id).or_else(|| sessions.member_named(comp_id.as_bytes()));
    found.ok_or_else(|| unknown("member or upstream", comp_id))
}

pub(super) fn firm(ledger: &Ledger, name: &str) -> Result<FirmId, ActionError> {
    ledger.firm_named(name).ok_or_else(|| unknown("firm", name))
}

pub(super) fn instrument(
    instruments: &Instruments,
    symbol: &str,
) -> Result<InstrumentId, ActionError> {
    instruments.catalog().by_symbol(symbol.as_bytes()).ok_or_else(|| unknown("instrument", symbol))
}

pub(super) fn unknown(kind: &'static str, name: &str) -> ActionError {
    ActionError::Unknown(kind, name.to_owned())
}
