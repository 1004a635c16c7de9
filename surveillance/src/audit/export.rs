//! The audit trail for other programs: FIX, CSV and JSON.

use std::{
    borrow::Cow,
    io::{self, Write},
};

use serde::Serialize;
use serde_json::{Value, json};
use varco_fix::{Message, Tag, tag};
use varco_gateway::audit::Limits;

use super::{
    Printer,
    escape::{Visible, csv_cell, decode, is_unprintable},
    row::{Kind, LoggedMessage, Row},
    text::describe_limits,
    time::Utc,
};

type Cell<'a> = Option<Cow<'a, str>>;

/// The first columns of the CSV and keys of the JSON. Add only at the end.
#[rustfmt::skip]
const COLUMNS: [&str; 21] = [
    "time", "event", "session", "member", "firm", "msg_type", "id", "upstream_id", "order_id",
    "symbol", "side", "quantity", "price", "exec_type", "last_quantity", "last_price", "code",
    "text", "cause", "who", "why",
];

fn cells_of<'a>(row: &Row<'a>) -> [Cell<'a>; COLUMNS.len()] {
    let logged = row.message();
    let field = |tag| logged?.standard.get(tag).map(decode);
    let bytes = |read: fn(&LoggedMessage<'a>) -> Option<&'a [u8]>| read(logged?).map(decode);
    let mut symbol = bytes(LoggedMessage::symbol);
    let mut text = bytes(LoggedMessage::text);
    let mut action = None;
    match row.kind {
        Kind::Limits { symbol: listed, .. } => symbol = Some(decode(listed)),
        Kind::Day(date) => text = Some(date.to_string().into()),
        Kind::Operator(operator_action) => action = Some(operator_action),
        _ => {}
    }
    [
        Some(Utc(row.time).to_string().into()),
        Some(row.event().into()),
        row.session().map(|session| session.comp_id.as_str().into()),
        row.member().map(|member| member.comp_id.as_str().into()),
        row.member().and_then(|member| member.firm.as_deref()).map(Into::into),
        field(tag::MSG_TYPE),
        bytes(LoggedMessage::member_id),
        bytes(LoggedMessage::upstream_id),
        field(tag::ORDER_ID),
        symbol,
        field(tag::SIDE),
        field(tag::ORDER_QTY),
        field(tag::PRICE),
        field(tag::EXEC_TYPE),
        field(tag::LAST_QTY),
        field(tag::LAST_PX),
        logged.and_then(LoggedMessage::code).map(Into::into),
        text,
        logged.and_then(LoggedMessage::cause).map(Into::into),
        action.map(|action| action.who.into()),
        action.map(|action| action.why.into()),
    ]
}

fn limits_of(row: &Row) -> Option<Limits> {
    match row.kind {
        Kind::Limits { limits, .. } => Some(limits),
        _ => row.message()?.limits.map(|(_, limits)| limits),
    }
}

fn action_of<'a>(row: &Row<'a>) -> Option<&'a str> {
    if let Kind::Operator(action) = row.kind { Some(action.json) } else { None }
}

/// The row's message, and the reject if it was refused.
fn messages_of<'a>(row: &Row<'a>) -> [Option<Message<'a>>; 2] {
    [row.message().map(|logged| logged.message), row.message().and_then(LoggedMessage::answer)]
}

/// The message with `|` for each SOH.
fn with_pipes(message: &Message) -> String {
    decode(message.bytes()).replace('\x01', "|")
}

pub(super) struct Fix {
    pub(super) printable: bool,
}

impl Printer for Fix {
    fn print(&self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        for message in messages_of(row).iter().flatten() {
            if self.printable {
                write!(out, "{}", Visible(&with_pipes(message)))?;
            } else {
                out.write_all(message.bytes())?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}

pub(super) struct Csv;

impl Printer for Csv {
    fn print_header(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{},action,limits,message,answer", COLUMNS.join(","))
    }

    fn print(&self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        let limits = limits_of(row).map(|limits| describe_limits(&limits).into());
        let messages = messages_of(row).map(|message| Some(with_pipes(&message?).into()));
        let cells = cells_of(row).into_iter().chain([action_of(row).map(Into::into), limits]);
        let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
        line.write_record(cells.chain(messages).map(|cell| csv_cell(&cell.unwrap_or_default())))?;
        line.flush()?;
        out.write_all(line.get_ref())
    }
}

pub(super) struct Json;

#[derive(Serialize)]
struct NamedField<'a> {
    tag: Tag,
    name: Option<&'static str>,
    value: Cow<'a, str>,
}

impl Printer for Json {
    fn print(&self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        use serde::ser::{SerializeMap, Serializer};
        let mut line = serde_json::Serializer::with_formatter(Vec::new(), EscapingFormatter);
        let mut object = line.serialize_map(None)?;
        for (key, cell) in COLUMNS.iter().zip(cells_of(row)).filter(|(_, cell)| cell.is_some()) {
            object.serialize_entry(key, &cell)?;
        }
        if let Some(action) = action_of(row) {
            let action = serde_json::from_str(action).unwrap_or_else(|_| Value::from(action));
            object.serialize_entry("action", &action)?;
        }
        if let Some(limits) = limits_of(row) {
            let attached = row.message().and_then(|logged| logged.limits);
            let since = attached.map_or(row.time, |(since, _)| since);
            object.serialize_entry("limits", &limits_json(&limits, Utc(since)))?;
        }
        for (key, message) in ["message", "answer"].iter().zip(messages_of(row)) {
            if let Some(message) = message {
                object.serialize_entry(key, &named_fields(&message))?;
            }
        }
        object.end()?;
        out.write_all(&line.into_inner()).and_then(|()| writeln!(out))
    }
}

fn named_fields<'a>(message: &Message<'a>) -> Vec<NamedField<'a>> {
    let fields = message.fields();
    fields
        .map(|f| NamedField { tag: f.tag, name: tag::name(f.tag), value: decode(f.value) })
        .collect()
}

/// Figures are strings, so that no reader rounds them.
fn limits_json(limits: &Limits, since: Utc) -> Value {
    json!({
        "as_of": since.to_string(),
        "static_price": limits.static_price.map(|price| price.to_string()),
        "collar": limits.collar.map(|(low, high)| [low.to_string(), high.to_string()]),
        "tick": limits.tick.to_string(),
        "lot": limits.lot.to_string(),
        "max_quantity": limits.max_quantity.map(|max| max.to_string()),
        "max_value": limits.max_value.map(|max| max.to_string()),
    })
}

/// Also escapes the control characters above U+001F: JSON allows them, but a terminal obeys them.
struct EscapingFormatter;

impl serde_json::ser::Formatter for EscapingFormatter {
    fn write_string_fragment<W>(&mut self, out: &mut W, mut text: &str) -> io::Result<()>
    where
        W: ?Sized + Write,
    {
        while let Some((at, found)) = text.match_indices(is_unprintable).next() {
            out.write_all(&text.as_bytes()[..at])?;
            found.encode_utf16().try_for_each(|unit| write!(out, "\\u{unit:04x}"))?;
            text = &text[at + found.len()..];
        }
        out.write_all(text.as_bytes())
    }
}
