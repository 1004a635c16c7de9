use std::{ops::Range, time::Instant};

use varco_fix::{Message, Printable, Tag, tag};

/// An application message or a Reject from the peer.
#[derive(Clone, Debug)]
pub struct Received {
    /// When it was read.
    pub at: Instant,
    /// Every value, end to end.
    values: String,
    fields: Vec<(Tag, Range<u32>)>,
}

impl Received {
    pub(super) fn new(message: &Message, at: Instant) -> Self {
        let mut values = String::with_capacity(message.bytes().len());
        let fields = message.fields().map(|field| {
            let start = values.len() as u32;
            values += &String::from_utf8_lossy(field.value);
            (field.tag, start..values.len() as u32)
        });
        Self { at, fields: fields.collect(), values }
    }

    /// The value of the first field with this tag.
    pub fn get(&self, tag: Tag) -> Option<&str> {
        self.fields().find(|(found, _)| *found == tag).map(|(_, value)| value)
    }

    fn fields(&self) -> impl Iterator<Item = (Tag, &str)> {
        let value = |span: &Range<u32>| &self.values[span.start as usize..span.end as usize];
        self.fields.iter().map(move |(tag, span)| (*tag, value(span)))
    }

    /// Every field after BodyLength(9), with passwords hidden.
    pub(crate) fn shown_fields(&self) -> impl Iterator<Item = (Tag, &str)> {
        self.fields()
            .filter(|(tag, _)| !matches!(*tag, tag::BEGIN_STRING | tag::BODY_LENGTH))
            .map(|(tag, value)| (tag, if tag::may_be_secret(tag) { "***" } else { value }))
    }

    /// The same as `35=D|34=2|...`, safe to print.
    pub(crate) fn line(&self) -> String {
        let field = |(tag, value): (Tag, &str)| format!("{tag}={}|", Printable(value.as_bytes()));
        self.shown_fields().map(field).collect()
    }
}
