//! The audit trail for people: a line for each row, with its details indented below.

use std::io::{self, Write};

use varco_fix::{Field, Message, Tag, meaning, msg_type, tag};
use varco_gateway::audit::Limits;

use super::{
    Printer,
    escape::{Visible, Word, decode},
    row::{Disposition, Kind, LoggedMessage, Row},
    time::Utc,
};

const WIDTH: usize = 100;
const INDENT: &str = "    ";
/// The fields in a message's one-line summary, after its identifier.
const SUMMARY_TAGS: [Tag; 10] = [
    tag::EXEC_TYPE,
    tag::SYMBOL,
    tag::SIDE,
    tag::ORDER_QTY,
    tag::PRICE,
    tag::BID_PX,
    tag::OFFER_PX,
    tag::LAST_QTY,
    tag::LAST_PX,
    tag::LEAVES_QTY,
];
/// Left out of the list of fields, since the heading covers them.
const HEADING_TAGS: [Tag; 5] = [8, 9, tag::MSG_TYPE, tag::SENDER_COMP_ID, tag::TARGET_COMP_ID];

pub(super) struct Text {
    /// Whether to print every field of each message.
    pub(super) full: bool,
}

impl Printer for Text {
    fn print(&self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{} {:9} ", Utc(row.time), row.event())?;
        match &row.kind {
            Kind::Message(logged) => self.print_message(logged, out),
            Kind::Connected { session, .. } => writeln!(out, "{}", Visible(&session.comp_id)),
            Kind::Started => writeln!(out, "the gateway"),
            Kind::Day(date) => writeln!(out, "{date}"),
            Kind::Operator(action) => {
                let [who, why] = [action.who, action.why].map(|text| Word(text.as_bytes()));
                writeln!(out, "{who} {} because {why}", Visible(action.json))
            }
            Kind::Limits { symbol, limits } => {
                writeln!(out, "{} {}", Word(symbol), describe_limits(limits))
            }
        }
    }
}

impl Text {
    fn print_message(&self, logged: &LoggedMessage, out: &mut dyn Write) -> io::Result<()> {
        write_heading(logged, out)?;
        if self.full {
            writeln!(out)?;
            write_fields(&logged.message, out)?;
        } else {
            write_summary(logged, out)?;
        }
        if let Some(answer) = logged.answer().filter(|_| self.full) {
            writeln!(out, "{INDENT}answered with {}", type_of(&answer))?;
            write_fields(&answer, out)?;
        }
        if let Some(code) = logged.code() {
            let text = decode(logged.text().unwrap_or(b"none given"));
            let text = text.strip_prefix(code).and_then(|t| t.strip_prefix(": ")).unwrap_or(&text);
            writeln!(out, "{INDENT}reason: {code}: {}", Visible(text))?;
        }
        match logged.limits.filter(|_| self.full) {
            Some((since, limits)) => {
                writeln!(out, "{INDENT}limits as of {}:", Utc(since))?;
                writeln!(out, "{INDENT}{INDENT}{}", describe_limits(&limits))
            }
            None => Ok(()),
        }
    }
}

fn write_heading(logged: &LoggedMessage, out: &mut dyn Write) -> io::Result<()> {
    let peer = Visible(&logged.session.comp_id);
    match logged.disposition {
        Disposition::Forwarded(origin) => {
            write!(out, "{} to {peer}", Visible(&origin.sender.comp_id))
        }
        Disposition::Sent | Disposition::Resent => write!(out, "to {peer}"),
        Disposition::Refused(_) | Disposition::Noted => write!(out, "from {peer}"),
    }?;
    write!(out, " {}", type_of(&logged.message))?;
    match (logged.member_id(), logged.upstream_id()) {
        (Some(theirs), Some(ours)) => write!(out, " {} as {}", Word(theirs), Word(ours))?,
        (Some(id), None) | (None, Some(id)) => write!(out, " {}", Word(id))?,
        (None, None) => {}
    }
    logged.cause().map_or(Ok(()), |cause| write!(out, " by {cause}"))
}

fn write_summary(logged: &LoggedMessage, out: &mut dyn Write) -> io::Result<()> {
    for tag in SUMMARY_TAGS {
        if let Some((name, value)) = tag::name(tag).zip(logged.standard.get(tag)) {
            write!(out, " {name}={}", Word(meaning(tag, value).map_or(value, str::as_bytes)))?;
        }
    }
    writeln!(out)
}

fn write_fields(message: &Message, out: &mut dyn Write) -> io::Result<()> {
    let mut line = String::new();
    for field in message.fields().filter(|field| !HEADING_TAGS.contains(&field.tag)) {
        let field = describe_field(field);
        if !line.is_empty() && 2 * INDENT.len() + line.len() + field.len() > WIDTH {
            writeln!(out, "{INDENT}{INDENT}{}", std::mem::take(&mut line).trim_end())?;
        }
        line.extend([&field, "  "]);
    }
    writeln!(out, "{INDENT}{INDENT}{}", line.trim_end())
}

fn describe_field(Field { tag, value }: Field) -> String {
    match (tag::name(tag), meaning(tag, value)) {
        (Some(name), Some(meaning)) => format!("{name}({tag})={} ({meaning})", Word(value)),
        (Some(name), None) => format!("{name}({tag})={}", Word(value)),
        (None, _) => format!("{tag}={}", Word(value)),
    }
}

fn type_of(message: &Message) -> String {
    let code = message.msg_type();
    msg_type::name(code).map_or_else(|| format!("MsgType={}", Word(code)), Into::into)
}

pub(super) fn describe_limits(limits: &Limits) -> String {
    let parts = [
        limits.static_price.map(|price| format!("static price {price}")),
        limits.collar.map(|(low, high)| format!("collar {low} to {high}")),
        Some(format!("tick {}", limits.tick)),
        Some(format!("lot {}", limits.lot)),
        limits.max_quantity.map(|max| format!("max quantity {max}")),
        limits.max_value.map(|max| format!("max value {max} EUR")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
