//! The filters. A row must pass all that are given.

use varco_fix::{Tag, Timestamp, tag};
use varco_validator::RejectCode;

use super::{
    row::{Kind, OTHER_CODES, Row, Traffic},
    time,
};

const INSTRUMENT_TAGS: [Tag; 4] =
    [tag::SYMBOL, tag::SECURITY_ID, tag::LEG_SYMBOL, tag::LEG_SECURITY_ID];

#[derive(clap::Args)]
pub(super) struct Search {
    /// Only this CompID: a member's, or an upstream's
    #[arg(long, value_name = "COMP_ID")]
    member: Option<String>,
    /// Only this firm's members
    #[arg(long)]
    firm: Option<String>,
    /// Only messages that name this Symbol or SecurityID
    #[arg(long, visible_alias = "instrument")]
    symbol: Option<String>,
    /// Only refusals with this code, such as PRICE_COLLAR or THROTTLED
    #[arg(long, value_parser = parse_code)]
    code: Option<&'static str>,
    /// Only refusals
    #[arg(long)]
    refused: bool,
    /// Only operators' actions
    #[arg(long, conflicts_with_all = ["code", "refused"])]
    operators: bool,
    /// From this time on: 2026-12-18T09:30, 09:30, 10m or now
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME", value_parser = time::parse, conflicts_with = "follow")]
    until: Option<Timestamp>,
}

impl Search {
    pub(super) fn check(&self) -> Result<(), &'static str> {
        match self.since.zip(self.until) {
            Some((since, until)) if since >= until => Err("--since must be earlier than --until"),
            _ => Ok(()),
        }
    }

    pub(super) fn takes(&self, row: &Row) -> bool {
        let code = || row.traffic().and_then(Traffic::code);
        self.since.is_none_or(|since| row.time >= since)
            && self.until.is_none_or(|until| row.time < until)
            && (!self.operators || matches!(row.kind, Kind::Operator(_)))
            && (!self.refused || code().is_some())
            && (self.code.is_none() || self.code == code())
            && self.takes_party(row)
            && self.symbol.as_ref().is_none_or(|symbol| names_symbol(row, symbol.as_bytes()))
    }

    /// By member and firm alone.
    pub(super) fn takes_party(&self, row: &Row) -> bool {
        if let Kind::Operator(action) = row.kind {
            return [("member", &self.member), ("firm", &self.firm)].iter().all(|(key, name)| {
                name.as_ref().is_none_or(|name| action.may_concern(key, name.as_bytes()))
            });
        }
        let sender = row.traffic().and_then(Traffic::origin).map(|origin| origin.sender);
        let mut sessions = [row.session(), row.member(), sender].into_iter().flatten();
        self.member.as_ref().is_none_or(|wanted| sessions.any(|s| s.comp_id == *wanted))
            && (self.firm.is_none() || row.member().is_some_and(|m| m.firm == self.firm))
    }
}

fn names_symbol(row: &Row, wanted: &[u8]) -> bool {
    match row.kind {
        Kind::Message(Traffic { message, .. }) => {
            message.fields().any(|f| INSTRUMENT_TAGS.contains(&f.tag) && f.value == wanted)
        }
        Kind::Limits { symbol, .. } => symbol == wanted,
        Kind::Operator(action) => action.may_concern("symbol", wanted),
        _ => false,
    }
}

fn parse_code(text: &str) -> Result<&'static str, String> {
    let codes: Vec<_> = RejectCode::ALL.iter().map(|c| c.as_str()).chain(OTHER_CODES).collect();
    let wanted = text.replace('-', "_");
    let found = codes.iter().find(|code| code.eq_ignore_ascii_case(&wanted));
    found.copied().ok_or_else(|| format!("the codes are {}", codes.join(", ")))
}
