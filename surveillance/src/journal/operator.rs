//! The operators' actions that affect obligations.

use serde::Deserialize;
use varco_validator::Catalog;

use super::Sink;
use crate::event::{Condition, Event, Scope};

#[derive(Deserialize)]
struct Action {
    action: String,
    condition: Option<String>,
    setting: Option<String>,
    symbol: Option<String>,
    market: Option<String>,
    until: Option<String>,
}

pub(crate) fn translate(json: &str, catalog: &Catalog, sink: Sink) {
    if let Ok(action) = serde_json::from_str::<Action>(json)
        && let Some(event) = action.event(catalog)
    {
        sink(event);
    }
}

impl Action {
    fn event(&self, catalog: &Catalog) -> Option<Event<'_>> {
        let until = self
            .until
            .as_ref()
            .and_then(|text| text.parse::<jiff::Timestamp>().ok())
            .map(Into::into);
        let scope = match (&self.symbol, &self.market) {
            (Some(symbol), _) => Scope::Instrument(catalog.by_symbol(symbol.as_bytes())?),
            (None, Some(market)) => Scope::Market(market),
            (None, None) => Scope::All,
        };
        match (self.action.as_str(), self.setting.as_deref(), scope) {
            ("conditions", ..) => {
                let condition = match self.condition.as_deref()? {
                    "stressed" => Some(Condition::Stressed),
                    "exceptional" => Some(Condition::Exceptional),
                    "normal" => None,
                    _ => return None,
                };
                Some(Event::Declared { scope, condition, until })
            }
            ("suspend" | "resume", _, Scope::Instrument(instrument))
            | ("lift", Some("suspended"), Scope::Instrument(instrument)) => {
                Some(Event::Suspended { instrument, is_suspended: self.action == "suspend", until })
            }
            _ => None,
        }
    }
}
