//! The messages of one `send`, with the names of their tags and values.

use std::{fmt, time::Instant};

use serde::Serialize;
use varco_fix::{Printable, Tag, meaning, msg_type, tag};

use crate::Received;

/// The heading gives the type, and these are the same in every message.
const UNLISTED: [Tag; 3] = [tag::MSG_TYPE, tag::SENDER_COMP_ID, tag::TARGET_COMP_ID];

/// What was sent, what came back, and what that amounts to. It serialises as the command's JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transcript {
    /// The message, as it left.
    pub sent: NamedMessage,
    /// All that the gateway sent but its Logon, its idle Heartbeats and its answer to our Logout.
    pub replies: Vec<NamedMessage>,
    /// Why it did not succeed: a refusal, no reply, or a lost session.
    pub failure: Option<String>,
}

/// A message. It prints as a heading and a line for each field.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NamedMessage {
    /// MsgType(35).
    pub msg_type: String,
    /// The type's name, if it is known.
    pub name: Option<&'static str>,
    /// For a reply, the milliseconds since the send.
    pub after_ms: Option<f64>,
    /// In order, with passwords hidden.
    pub fields: Vec<NamedField>,
}

/// A field of a [`NamedMessage`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NamedField {
    /// Its number.
    pub tag: Tag,
    /// Its name, if that is known.
    pub name: Option<&'static str>,
    /// Its value.
    pub value: String,
    /// What the value means, if it is a known code.
    pub meaning: Option<&'static str>,
}

impl NamedMessage {
    /// `sent` is when the request left, if this is a reply.
    pub(super) fn of(message: &Received, sent: Option<Instant>) -> Self {
        let field = |(tag, value): (Tag, &str)| {
            let meaning = match tag {
                tag::MSG_TYPE | tag::REF_MSG_TYPE => msg_type::name(value.as_bytes()),
                tag::REF_TAG_ID => value.parse().ok().and_then(tag::name),
                _ => meaning(tag, value.as_bytes()),
            };
            NamedField { tag, name: tag::name(tag), value: value.to_owned(), meaning }
        };
        let msg_type = message.get(tag::MSG_TYPE).unwrap_or_default();
        let since = |sent| message.at.saturating_duration_since(sent).as_micros() as f64 / 1e3;
        Self {
            msg_type: msg_type.to_owned(),
            name: msg_type::name(msg_type.as_bytes()),
            after_ms: sent.map(since),
            fields: message.shown_fields().map(field).collect(),
        }
    }
}

impl fmt::Display for NamedMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, code) = (self.name.unwrap_or("Message"), Printable(self.msg_type.as_bytes()));
        match self.after_ms {
            None => writeln!(f, "-> {name} (35={code})")?,
            Some(ms) => writeln!(f, "<- {name} (35={code}) after {ms:.1} ms")?,
        }
        for field in self.fields.iter().filter(|field| !UNLISTED.contains(&field.tag)) {
            let NamedField { tag, name, value, meaning } = field;
            write!(f, "{tag:7} {:21} {}", name.unwrap_or_default(), Printable(value.as_bytes()))?;
            meaning.iter().try_for_each(|meaning| write!(f, " ({meaning})"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
