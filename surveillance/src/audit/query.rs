//! What a search looks for.

use varco_fix::{Tag, Timestamp, tag};
use varco_validator::RejectCode;

use super::row::{Kind, LoggedMessage, OTHER_CODES, Row};

const INSTRUMENT_TAGS: [Tag; 4] =
    [tag::SYMBOL, tag::SECURITY_ID, tag::LEG_SYMBOL, tag::LEG_SECURITY_ID];

/// Which events to print. An event must pass every filter that is set.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Query {
    /// One order's history, by its OrderID or any of its ClOrdIDs, the member's or the upstream's.
    pub order: Option<String>,
    /// The CompID of a member or an upstream.
    pub member: Option<String>,
    /// The name of a firm.
    pub firm: Option<String>,
    /// A Symbol or a SecurityID.
    pub symbol: Option<String>,
    /// Refusals with this code, from [`parse_code`].
    pub code: Option<&'static str>,
    /// Refusals, by the gateway or by the venue.
    pub only_refusals: bool,
    /// Operators' actions.
    pub only_operator_actions: bool,
    /// At or after this time.
    pub since: Option<Timestamp>,
    /// Before this time.
    pub until: Option<Timestamp>,
    /// Whether to wait for new events at the end of the journal.
    pub follow: bool,
}

impl Query {
    /// Applies every filter except `order`, which needs the rows before this one.
    pub(super) fn matches(&self, row: &Row) -> bool {
        let code = || row.message().and_then(LoggedMessage::code);
        self.since.is_none_or(|since| row.time >= since)
            && self.until.is_none_or(|until| row.time < until)
            && (!self.only_operator_actions || matches!(row.kind, Kind::Operator(_)))
            && (!self.only_refusals || code().is_some())
            && (self.code.is_none() || self.code == code())
            && self.matches_member_and_firm(row)
            && self.symbol.as_ref().is_none_or(|symbol| names_symbol(row, symbol.as_bytes()))
    }

    pub(super) fn matches_member_and_firm(&self, row: &Row) -> bool {
        if let Kind::Operator(action) = row.kind {
            return [("member", &self.member), ("firm", &self.firm)].iter().all(|(key, name)| {
                name.as_ref().is_none_or(|name| action.may_concern(key, name.as_bytes()))
            });
        }
        let sender = row.message().and_then(LoggedMessage::origin).map(|origin| origin.sender);
        let mut sessions = [row.session(), row.member(), sender].into_iter().flatten();
        let matches_member = self
            .member
            .as_ref()
            .is_none_or(|wanted| sessions.any(|session| session.comp_id == *wanted));
        let matches_firm =
            self.firm.is_none() || row.member().is_some_and(|member| member.firm == self.firm);
        matches_member && matches_firm
    }
}

fn names_symbol(row: &Row, wanted: &[u8]) -> bool {
    match row.kind {
        Kind::Message(LoggedMessage { standard: message, .. }) => {
            message.fields().any(|f| INSTRUMENT_TAGS.contains(&f.tag) && f.value == wanted)
        }
        Kind::Limits { symbol, .. } => symbol == wanted,
        Kind::Operator(action) => action.may_concern("symbol", wanted),
        _ => false,
    }
}

/// Finds a reject code, ignoring letter case and taking `-` for `_`. The error lists every code.
pub fn parse_code(text: &str) -> Result<&'static str, String> {
    let codes: Vec<_> = RejectCode::ALL.iter().map(|c| c.as_str()).chain(OTHER_CODES).collect();
    let wanted = text.replace('-', "_");
    let found = codes.iter().find(|code| code.eq_ignore_ascii_case(&wanted));
    found.copied().ok_or_else(|| format!("the codes are {}", codes.join(", ")))
}
