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
    escape::{Visible, cell, decode, is_unprintable},
    names::tag_name,
    row::{Kind, Row, Traffic},
    text::describe_limits,
    time::Utc,
};

type Fact<'a> = Option<Cow<'a, str>>;

/// The columns of the CSV, which are also the first keys of the JSON. Add only at the end.
#[rustfmt::skip]
const FACTS: [&str; 21] = [
    "time", "event", "session", "member", "firm", "msg_type", "id", "upstream_id", "order_id",
    "symbol", "side", "quantity", "price", "exec_type", "last_quantity", "last_price", "code",
    "text", "cause", "who", "why",
];

fn facts<'a>(row: &Row<'a>) -> [Fact<'a>; FACTS.len()] {
    let traffic = row.traffic();
    let field = |tag| traffic?.message.get(tag).map(decode);
    let bytes = |read: fn(&Traffic<'a>) -> Option<&'a [u8]>| read(traffic?).map(decode);
    let (mut symbol, mut text, mut action) = (bytes(Traffic::symbol), bytes(Traffic::text), None);
    match row.kind {
        Kind::Limits { symbol: listed, .. } => symbol = Some(decode(listed)),
        Kind::Day(date) => text = Some(date.to_string().into()),
        Kind::Operator(taken) => action = Some(taken),
        _ => {}
    }
    [
        Some(Utc(row.time).to_string().into()),
        Some(row.event().into()),
        row.session().map(|session| session.comp_id.as_str().into()),
        row.member().map(|member| member.comp_id.as_str().into()),
        row.member().and_then(|member| member.firm.as_deref()).map(Into::into),
        field(tag::MSG_TYPE),
        bytes(Traffic::member_id),
        bytes(Traffic::upstream_id),
        field(tag::ORDER_ID),
        symbol,
        field(tag::SIDE),
        field(tag::ORDER_QTY),
        field(tag::PRICE),
        field(tag::EXEC_TYPE),
        field(tag::LAST_QTY),
        field(tag::LAST_PX),
        traffic.and_then(Traffic::code).map(Into::into),
        text,
        traffic.and_then(Traffic::cause).map(Into::into),
        action.map(|action| action.who.into()),
        action.map(|action| action.why.into()),
    ]
}

fn limits_of(row: &Row) -> Option<Limits> {
    match row.kind {
        Kind::Limits { limits, .. } => Some(limits),
        _ => Some(row.traffic()?.limits?.1),
    }
}

fn action_of<'a>(row: &Row<'a>) -> Option<&'a str> {
    if let Kind::Operator(action) = row.kind { Some(action.json) } else { None }
}

/// The row's message, and the answer that refused it.
fn messages_of<'a>(row: &Row<'a>) -> [Option<Message<'a>>; 2] {
    [row.traffic().map(|traffic| traffic.message), row.traffic().and_then(Traffic::answer)]
}

fn with_bars(message: &Message) -> String {
    decode(message.bytes()).replace('\x01', "|")
}

pub(super) struct Fix {
    pub(super) for_terminal: bool,
}

impl Printer for Fix {
    fn print(&mut self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        messages_of(row).iter().flatten().try_for_each(|message| match self.for_terminal {
            true => writeln!(out, "{}", Visible(&with_bars(message))),
            false => out.write_all(message.bytes()).and_then(|()| writeln!(out)),
        })
    }
}

pub(super) struct Csv;

impl Printer for Csv {
    fn begin(&mut self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{},action,limits,message,answer", FACTS.join(","))
    }

    fn print(&mut self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        let limits = limits_of(row).map(|limits| describe_limits(&limits).into());
        let messages = messages_of(row).map(|message| Some(with_bars(&message?).into()));
        let cells = facts(row).into_iter().chain([action_of(row).map(Into::into), limits]);
        let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
        line.write_record(cells.chain(messages).map(|fact| cell(&fact.unwrap_or_default())))?;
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
    fn print(&mut self, row: &Row, out: &mut dyn Write) -> io::Result<()> {
        use serde::ser::{SerializeMap, Serializer};
        let mut line = serde_json::Serializer::with_formatter(Vec::new(), Inert);
        let mut object = line.serialize_map(None)?;
        for (key, fact) in FACTS.iter().zip(facts(row)).filter(|(_, fact)| fact.is_some()) {
            object.serialize_entry(key, &fact)?;
        }
        if let Some(action) = action_of(row) {
            let action = serde_json::from_str(action).unwrap_or_else(|_| Value::from(action));
            object.serialize_entry("action", &action)?;
        }
        if let Some(limits) = limits_of(row) {
            let since = row.traffic().and_then(|t| t.limits).map_or(row.time, |(since, _)| since);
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
        .map(|f| NamedField { tag: f.tag, name: tag_name(f.tag), value: decode(f.value) })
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

/// JSON allows the controls above U+001F in a string as they are, and a terminal obeys them.
struct Inert;

impl serde_json::ser::Formatter for Inert {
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
