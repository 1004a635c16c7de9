//! A message as views into the bytes received. Parsing copies and allocates nothing.

use std::{fmt, ops::Range};

use jiff::civil::Date;

use crate::{
    Fault, RejectReason, SeqNum, Tag, Timestamp,
    frame::{SOH, TRAILER_BYTES},
    tag, time,
};

/// The most fields that a message may have.
pub const MAX_FIELDS: usize = 8192;
/// Tags below this are found by one table look-up; the rest by a scan.
const INDEXED_TAGS: usize = 1536;
/// Set in a table entry when the tag appears again.
const REPEATED: u16 = 1 << 15;

#[derive(Clone, Copy)]
struct Span {
    tag: Tag,
    start: u32,
    value_at: u32,
    delimiter_at: u32,
}

/// Splits messages into fields. It keeps its tables from one message to the next.
pub struct Parser {
    pub(crate) index: Index,
    /// Holds a message that came early while it is handled.
    pub(crate) scratch: Vec<u8>,
}

pub(crate) struct Index {
    spans: Vec<Span>,
    /// By tag: one more than the place in `spans` of its first field, or zero.
    first: Box<[u16; INDEXED_TAGS]>,
    fault: Option<Fault>,
    has_data_length: bool,
}

impl Default for Parser {
    fn default() -> Self {
        let (spans, first) = (Vec::with_capacity(256), Box::new([0; INDEXED_TAGS]));
        Self {
            index: Index { spans, first, fault: None, has_data_length: false },
            scratch: Vec::new(),
        }
    }
}

impl Parser {
    /// Splits one whole message. Whatever is wrong with its fields is in [`Message::fault`].
    pub fn parse<'a>(&'a mut self, bytes: &'a [u8]) -> Message<'a> {
        self.index.parse(bytes)
    }
}

impl Index {
    pub(crate) fn parse<'a>(&'a mut self, bytes: &'a [u8]) -> Message<'a> {
        for span in self.spans.drain(..) {
            if let Some(entry) = self.first.get_mut(span.tag as usize) {
                *entry = 0;
            }
        }
        (self.fault, self.has_data_length) = (None, false);
        let end = bytes.len().saturating_sub(TRAILER_BYTES);
        let (mut at, mut data) = (0, None);
        while at < end {
            if self.spans.len() == MAX_FIELDS {
                self.blame(Fault::from(RejectReason::Other).because("too many fields"));
                break;
            }
            at = self.read_field(bytes, at, &mut data) + 1;
        }
        Message { bytes, index: self }
    }

    /// Returns where the field's delimiter is. `data` is a data field that the last one announced.
    #[inline]
    fn read_field(&mut self, bytes: &[u8], start: usize, data: &mut Option<Tag>) -> usize {
        let Some((tag, value_at)) = read_tag(bytes, start) else {
            let delimiter_at = find_delimiter(bytes, start);
            self.blame(invalid_tag(&bytes[start..delimiter_at]));
            return delimiter_at;
        };
        let delimiter_at = if data.take() == Some(tag) {
            self.find_data_end(bytes, value_at)
        } else {
            find_delimiter(bytes, value_at)
        };
        if delimiter_at == value_at {
            self.blame(RejectReason::TagSpecifiedWithoutAValue.at(tag));
        }
        *data = tag::data_after(tag);
        self.has_data_length |= data.is_some();
        let (start, value_at) = (start as u32, value_at as u32);
        self.spans.push(Span { tag, start, value_at, delimiter_at: delimiter_at as u32 });
        if let Some(entry) = self.first.get_mut(tag as usize) {
            *entry = if *entry == 0 { self.spans.len() as u16 } else { *entry | REPEATED };
        }
        delimiter_at
    }

    #[cold]
    fn find_data_end(&mut self, bytes: &[u8], value_at: usize) -> usize {
        let Some(&length) = self.spans.last() else { return find_delimiter(bytes, value_at) };
        let room = bytes.len().saturating_sub(TRAILER_BYTES + value_at) as u64;
        match parse_unsigned(&bytes[length.value()]) {
            Some(n) if n < room && bytes[value_at + n as usize] == SOH => value_at + n as usize,
            _ => {
                let fault = RejectReason::ValueIsIncorrect.at(length.tag);
                self.blame(fault.because("it is not the length of the data field"));
                find_delimiter(bytes, value_at)
            }
        }
    }

    #[cold]
    fn blame(&mut self, fault: Fault) {
        self.fault.get_or_insert(fault);
    }
}

impl Span {
    fn value(self) -> Range<usize> {
        self.value_at as usize..self.delimiter_at as usize
    }
}

/// A tag has no leading zero, or `044` could pass unread here and be read as a price upstream.
#[inline]
fn read_tag(bytes: &[u8], start: usize) -> Option<(Tag, usize)> {
    let mut tag = 0;
    for (digits, &byte) in bytes.get(start..)?.iter().take(10).enumerate() {
        match byte {
            b'=' if digits > 0 => return Some((tag, start + digits + 1)),
            b'0' if digits == 0 => return None,
            b'0'..=b'9' if digits < 9 => tag = tag * 10 + Tag::from(byte - b'0'),
            _ => return None,
        }
    }
    None
}

#[cold]
fn invalid_tag(field: &[u8]) -> Fault {
    let text = field.split(|&byte| byte == b'=').next().and_then(|tag| str::from_utf8(tag).ok());
    let tag = text.and_then(|tag| tag.parse::<i32>().ok()).map(i64::from);
    Fault { tag, ..RejectReason::InvalidTagNumber.into() }
}

/// Scans eight bytes at a time: values are too short to repay a call to `memchr`.
#[inline]
fn find_delimiter(bytes: &[u8], mut at: usize) -> usize {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    while let Some(word) = bytes.get(at..).and_then(|rest| rest.first_chunk::<8>()) {
        let differing = u64::from_le_bytes(*word) ^ (ONES * u64::from(SOH));
        let zeros = differing.wrapping_sub(ONES) & !differing & (ONES << 7);
        if zeros != 0 {
            return at + zeros.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    (at..bytes.len()).find(|&at| bytes[at] == SOH).unwrap_or(bytes.len())
}

#[inline]
pub(crate) fn parse_unsigned(text: &[u8]) -> Option<u64> {
    text.first()?;
    text.iter().try_fold(0_u64, |sum, byte| {
        let digit = byte.is_ascii_digit().then(|| byte - b'0')?;
        sum.checked_mul(10)?.checked_add(digit.into())
    })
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
    bytes: &'a [u8],
    index: &'a Index,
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
        self.index.spans.iter().map(|span| Field { tag: span.tag, value: &bytes[span.value()] })
    }

    /// The value of the first field with this tag.
    #[inline]
    pub fn get(&self, tag: Tag) -> Option<&'a [u8]> {
        let span = match self.index.first.get(tag as usize) {
            Some(entry) => self.index.spans.get(usize::from(entry & !REPEATED).checked_sub(1)?),
            None => self.index.spans.iter().find(|span| span.tag == tag),
        };
        self.bytes.get(span?.value())
    }

    /// Whether the field is `Y`.
    #[inline]
    pub fn flag(&self, tag: Tag) -> bool {
        self.get(tag) == Some(b"Y")
    }

    /// The value of a field that may appear once at most.
    #[inline]
    pub fn optional(&self, tag: Tag) -> Result<Option<&'a [u8]>, Fault> {
        let repeated = match self.index.first.get(tag as usize) {
            Some(entry) => entry & REPEATED != 0,
            None => self.fields().filter(|field| field.tag == tag).count() > 1,
        };
        if repeated { Err(RejectReason::TagAppearsMoreThanOnce.at(tag)) } else { Ok(self.get(tag)) }
    }

    /// The value of a field that must appear exactly once.
    #[inline]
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
        let mut run = 0..0;
        for span in self.index.spans.iter().filter(|span| keep(span.tag)) {
            if span.start as usize != run.end {
                into.extend_from_slice(self.bytes.get(run).unwrap_or_default());
                run = span.start as usize..0;
            }
            run.end = span.delimiter_at as usize + 1;
        }
        into.extend_from_slice(self.bytes.get(run).unwrap_or_default());
    }
}

/// Prints with `|` between fields and with passwords hidden.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fields().try_for_each(|Field { tag, value }| {
            let hidden = tag::is_secret(tag) || tag == tag::RAW_DATA;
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
