//! A message as views into the bytes received.

use std::fmt;

use jiff::civil::Date;

use crate::{Fault, RejectReason, SeqNum, Tag, Timestamp, parser::Index, tag, time};

#[inline]
pub(crate) fn parse_unsigned(text: &[u8]) -> Option<u64> {
    let digit = |byte: &u8| u64::from(*byte).checked_sub(b'0'.into()).filter(|&digit| digit < 10);
    match text.len() {
        0 => None,
        // Too short to overflow.
        1..20 => text.iter().try_fold(0, |sum, byte| Some(sum * 10 + digit(byte)?)),
        _ => {
            text.iter().try_fold(0_u64, |sum, byte| sum.checked_mul(10)?.checked_add(digit(byte)?))
        }
    }
}

/// One field of a [`Message`].
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    /// The field's number.
    pub tag: Tag,
    /// What follows the equals sign.
    pub value: &'a [u8],
}

/// A parsed message.
#[derive(Clone, Copy)]
pub struct Message<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) index: &'a Index,
}

impl<'a> Message<'a> {
    /// The whole message.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The first field with a bad tag, no value or a wrong data length.
    pub fn fault(&self) -> Option<Fault> {
        self.index.fault
    }

    /// Whether any field gives the length of a data field.
    pub fn has_data_length(&self) -> bool {
        self.index.has_data_length
    }

    /// MsgType(35).
    #[inline]
    pub fn msg_type(&self) -> &'a [u8] {
        self.get(tag::MSG_TYPE).unwrap_or_default()
    }

    /// MsgSeqNum(34), if it is there and is a number.
    #[inline]
    pub fn seq_num(&self) -> Option<SeqNum> {
        SeqNum::parse(self.get(tag::MSG_SEQ_NUM)?)
    }

    /// Every field but the CheckSum, in order.
    pub fn fields(&self) -> impl Iterator<Item = Field<'a>> + Clone + use<'a> {
        let bytes = self.bytes;
        self.index.spans().iter().map(|span| Field { tag: span.tag, value: &bytes[span.value()] })
    }

    /// The value of the first field with this tag.
    #[inline(always)]
    pub fn get(&self, tag: Tag) -> Option<&'a [u8]> {
        self.bytes.get(self.index.find(tag)?)
    }

    /// Whether it has a field with any of these tags. For a constant list, that is a few bit tests.
    #[inline(always)]
    pub fn has_any<const N: usize>(&self, tags: &[Tag; N]) -> bool {
        tags.iter().fold(false, |has, &tag| has | self.index.find(tag).is_some())
    }

    /// Whether the field is `Y`.
    #[inline]
    pub fn flag(&self, tag: Tag) -> bool {
        self.get(tag) == Some(b"Y")
    }

    /// The value of a field that may appear once at most.
    #[inline(always)]
    pub fn optional(&self, tag: Tag) -> Result<Option<&'a [u8]>, Fault> {
        match self.index.is_repeated(tag) {
            true => Err(RejectReason::TagAppearsMoreThanOnce.at(tag)),
            false => Ok(self.get(tag)),
        }
    }

    /// The value of a field that must appear exactly once.
    #[inline(always)]
    pub fn required(&self, tag: Tag) -> Result<&'a [u8], Fault> {
        self.optional(tag)?.ok_or(RejectReason::RequiredTagMissing.at(tag))
    }

    /// A required field that is a whole number with no sign.
    pub fn number(&self, tag: Tag) -> Result<u64, Fault> {
        parse_unsigned(self.required(tag)?).ok_or(RejectReason::IncorrectDataFormat.at(tag))
    }

    /// A required UTCTimestamp.
    #[inline]
    pub fn timestamp(&self, tag: Tag) -> Result<Timestamp, Fault> {
        Timestamp::parse(self.required(tag)?).ok_or(RejectReason::IncorrectDataFormat.at(tag))
    }

    /// A required LocalMktDate.
    pub fn date(&self, tag: Tag) -> Result<Date, Fault> {
        time::parse_date(self.required(tag)?).ok_or(RejectReason::IncorrectDataFormat.at(tag))
    }

    /// Appends the fields whose tags pass `keep`, with one copy for each unbroken run of them.
    #[inline]
    pub(crate) fn copy_fields(&self, into: &mut Vec<u8>, mut keep: impl FnMut(Tag) -> bool) {
        let mut copy = |start: u32, end: u32| {
            into.extend_from_slice(
                self.bytes.get(start as usize..end as usize).unwrap_or_default(),
            );
        };
        let mut spans = self.index.spans().iter();
        if self.index.fault.is_some() {
            // A field with a bad tag has no span, and must not be copied with its neighbours.
            spans
                .filter(|span| keep(span.tag))
                .for_each(|span| copy(span.start, span.delimiter_at + 1));
            return;
        }
        let Some(last) = spans.as_slice().last() else { return };
        while let Some(first) = spans.find(|span| keep(span.tag)) {
            let dropped = spans.find(|span| !keep(span.tag));
            copy(first.start, dropped.map_or(last.delimiter_at + 1, |span| span.start));
        }
    }
}

/// Prints with `|` between fields and with passwords hidden.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fields().try_for_each(|Field { tag, value }| {
            let hidden = tag::may_be_secret(tag);
            write!(f, "{tag}={}|", Printable(if hidden { b"***" } else { value }))
        })
    }
}

impl fmt::Debug for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A peer's bytes, made safe for a log line or a Text(58): escaped to ASCII, and cut short.
#[derive(Clone, Copy, Debug)]
pub struct Printable<'a>(pub &'a [u8]);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MAX_BYTES: usize = 256;
        for &byte in self.0.iter().take(MAX_BYTES) {
            match byte {
                b' '..=b'~' => write!(f, "{}", char::from(byte))?,
                _ => write!(f, "\\x{byte:02x}")?,
            }
        }
        if self.0.len() > MAX_BYTES { f.write_str("...") } else { Ok(()) }
    }
}
