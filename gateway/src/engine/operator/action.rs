//! What an operator can ask for. As JSON, these are the API's requests and the journal's record
//! of them, so no name here may change.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    engine::{
        ledger::{Entry, Setting},
        store::Store,
    },
    journal::Space,
};

/// An operator's action. Prices and limits are strings, and `until` is an RFC 3339 time.
///
/// A field that is not known is refused: a misspelt one could widen the action.
#[derive(Clone, Debug, Deserialize, Serialize, ToSchema)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Action {
    /// Blocks entry and cancels open orders, for one of `member`, `firm` and `all`.
    Kill { member: Option<String>, firm: Option<String>, all: Option<bool> },
    /// Releases that same kill switch.
    Release { member: Option<String>, firm: Option<String>, all: Option<bool> },
    /// Logs a member or an upstream out. It may log on again.
    Disconnect { comp_id: String },
    /// Sets the next sequence numbers of a session that is not connected. An upstream that was
    /// stopped for a number that was too low is connected to again.
    Sequence { comp_id: String, next_in: Option<u32>, next_out: Option<u32> },
    /// Asks one upstream, or all, for the status of every open order, and adopts the answers.
    Reconcile { upstream: Option<String> },
    /// Closes an order or a quote in the gateway alone, and reports it cancelled. `order` is the
    /// member's ClOrdID or QuoteID.
    Purge { member: String, order: String },
    /// Sets the messages per second of a member or of a whole firm.
    Quota { member: Option<String>, firm: Option<String>, tps: u32, until: Option<String> },
    /// Moves an instrument's static price, and its collar with it.
    StaticPrice { symbol: String, price: String, until: Option<String> },
    /// Refuses an instrument's orders and amendments. Cancels pass.
    Suspend { symbol: String, until: Option<String> },
    /// Ends a suspension.
    Resume { symbol: String },
    /// Sets the phase (`continuous`, `call` or `closed`) of an instrument, a market or everything.
    Phase { phase: String, symbol: Option<String>, market: Option<String>, until: Option<String> },
    /// Sets a limit of an instrument, a member or a firm to a figure or to `off`.
    Limit {
        limit: Setting,
        value: String,
        symbol: Option<String>,
        member: Option<String>,
        firm: Option<String>,
        until: String,
    },
    /// Declares `stressed`, `exceptional` or `normal` conditions.
    Conditions {
        condition: String,
        symbol: Option<String>,
        market: Option<String>,
        until: Option<String>,
    },
    /// Ends an override, so that the config's own setting holds again.
    Lift {
        setting: Setting,
        symbol: Option<String>,
        market: Option<String>,
        member: Option<String>,
        firm: Option<String>,
    },
    /// Reads the config and its files again.
    Reload {},
    /// Logs everyone out, and has a standby of the cluster take over.
    Handover {},
}

impl Action {
    /// With no field for what was not given.
    fn to_json(&self) -> String {
        let mut json = serde_json::to_value(self).unwrap_or_default();
        if let Some(fields) = json.as_object_mut() {
            fields.retain(|_, value| !value.is_null());
        }
        json.to_string()
    }
}

/// Who asks for an action, and why.
#[derive(Clone, Debug)]
pub(crate) struct Attribution {
    pub(crate) who: String,
    pub(crate) why: String,
}

/// An action that the journal has room for.
#[derive(Clone, Copy)]
pub(crate) struct OperatorRequest<'a> {
    attribution: &'a Attribution,
    pub(super) action: &'a Action,
}

impl<'a> OperatorRequest<'a> {
    pub(crate) fn new(
        store: &Store,
        attribution: &'a Attribution,
        action: &'a Action,
    ) -> Result<Self, ActionError> {
        if store.space() == Space::Gone {
            return Err(ActionError::NoSpace);
        }
        Ok(Self { attribution, action })
    }

    /// Call it once the action is known to be valid, and before journalling its effects.
    pub(crate) fn record(self, store: &mut Store) {
        let Attribution { who, why } = self.attribution;
        store.record(Entry::Operator { who, why, action: &self.action.to_json() });
    }
}

/// Why an action was not taken. Nothing has changed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ActionError {
    #[error("{0}")]
    Invalid(String),
    #[error("there is no {0} {1:?}")]
    Unknown(&'static str, String),
    /// The request is sound, but not as things stand.
    #[error("{0}")]
    Conflict(String),
    #[error("the journal is full, so the action could not be recorded")]
    NoSpace,
}

impl ActionError {
    pub(super) fn invalid(why: impl ToString) -> Self {
        Self::Invalid(why.to_string())
    }
}
