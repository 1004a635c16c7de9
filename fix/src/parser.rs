//! Splits a message into fields, and indexes them by tag. It copies nothing, and allocates only
//! for a message that is faulty or longer than any before.

use std::ops::Range;

use wide::u8x16;

use crate::{
    Fault, Message, RejectReason, Tag,
    frame::{SOH, TRAILER_BYTES},
    message::parse_unsigned,
    tag,
};

/// The most fields that a message may have.
pub const MAX_FIELDS: usize = 8192;
/// Tags below this are found by one table look-up; the rest by a scan.
const INDEXED_TAGS: usize = 2048;
/// Delimiters are found this many bytes at a time, one bit for each.
const BLOCK_BYTES: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Span {
    pub(crate) tag: Tag,
    pub(crate) start: u32,
    value_at: u32,
    pub(crate) delimiter_at: u32,
}

/// Where the first field with each tag lies. It is seldom cleared: each message has a higher
/// `stamp` than the last, and what is marked lower is left over.
#[repr(C)]
struct TagTable {
    stamp: u8,
    /// By tag: `stamp` if the message has it once, and one more if it has it again.
    marks: [u8; INDEXED_TAGS],
    /// By tag: where its value starts, and its length.
    values: [(u32, u32); INDEXED_TAGS],
}

/// The data fields, such as RawData(96), whose length fields have been read.
#[derive(Default)]
struct ExpectedData {
    /// The one whose length was the previous field.
    next: Option<Tag>,
    /// Those that did not come straight after their length.
    missed: Vec<Tag>,
}

/// Splits messages into fields. It keeps its tables from one message to the next.
pub struct Parser {
    pub(crate) index: Index,
    /// Holds a queued or stored message while it is handled or resent.
    pub(crate) scratch: Vec<u8>,
}

pub(crate) struct Index {
    /// The first `count` are the message's fields.
    spans: Vec<Span>,
    count: usize,
    table: Box<TagTable>,
    pub(crate) fault: Option<Fault>,
    pub(crate) has_data_length: bool,
}

impl Default for Parser {
    fn default() -> Self {
        let table = Box::new(TagTable {
            stamp: 1,
            marks: [0; INDEXED_TAGS],
            values: [(0, 0); INDEXED_TAGS],
        });
        let spans = vec![Span::default(); 256];
        Self {
            index: Index { spans, count: 0, table, fault: None, has_data_length: false },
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
        self.fault = None;
        self.has_data_length = false;
        match read_plain_fields(bytes, &mut self.spans, &mut self.table) {
            Some(count) => self.count = count,
            None => self.read_any_fields(bytes),
        }
        Message { bytes, index: self }
    }

    #[inline]
    pub(crate) fn spans(&self) -> &[Span] {
        &self.spans[..self.count]
    }

    /// The value of the first field with this tag.
    #[inline(always)]
    pub(crate) fn find(&self, tag: Tag) -> Option<Range<usize>> {
        match self.table.values.get(tag as usize) {
            Some(_) if self.table.marks[tag as usize] < self.table.stamp => None,
            Some(&(start, length)) => Some(start as usize..start as usize + length as usize),
            None => self.spans().iter().find(|span| span.tag == tag).map(|span| span.value()),
        }
    }

    #[inline(always)]
    pub(crate) fn is_repeated(&self, tag: Tag) -> bool {
        match self.table.marks.get(tag as usize) {
            Some(&mark) => mark > self.table.stamp,
            None => self.spans().iter().filter(|span| span.tag == tag).count() > 1,
        }
    }

    #[cold]
    fn read_any_fields(&mut self, bytes: &[u8]) {
        self.count = 0;
        self.table.clear();
        let (mut at, mut data) = (0, ExpectedData::default());
        while at < bytes.len().saturating_sub(TRAILER_BYTES) {
            if self.count == MAX_FIELDS {
                self.record_fault(Fault::from(RejectReason::Other).because("too many fields"));
                return;
            }
            at = self.read_field(bytes, at, &mut data) + 1;
        }
    }

    /// Returns where the field's delimiter is.
    fn read_field(&mut self, bytes: &[u8], start: usize, data: &mut ExpectedData) -> usize {
        let Some((tag, value_at)) = read_tag(bytes, start) else {
            let delimiter_at = find_delimiter(bytes, start);
            self.record_fault(invalid_tag(&bytes[start..delimiter_at]));
            return delimiter_at;
        };
        let delimiter_at = if data.next == Some(tag) {
            self.find_data_end(bytes, value_at)
        } else {
            // Were the fields in between dropped on forwarding, the data would follow its length,
            // and the venue would split the message differently from us.
            if data.missed.contains(&tag) {
                let fault = RejectReason::TagSpecifiedOutOfRequiredOrder.at(tag);
                self.record_fault(fault.because("it must come straight after its length"));
            }
            if let Some(expected) = data.next
                && !data.missed.contains(&expected)
            {
                data.missed.push(expected);
            }
            find_delimiter(bytes, value_at)
        };
        if delimiter_at == value_at {
            self.record_fault(RejectReason::TagSpecifiedWithoutAValue.at(tag));
        }
        data.next = tag::data_after(tag);
        self.has_data_length |= data.next.is_some();
        if self.count == self.spans.len() {
            self.spans.resize(MAX_FIELDS.min(2 * self.count), Span::default());
        }
        self.spans[self.count] =
            self.table.add(self.table.stamp, tag, start, value_at..delimiter_at);
        self.count += 1;
        delimiter_at
    }

    #[cold]
    fn find_data_end(&mut self, bytes: &[u8], value_at: usize) -> usize {
        let Some(&length) = self.spans().last() else { return find_delimiter(bytes, value_at) };
        let room = bytes.len().saturating_sub(TRAILER_BYTES + value_at) as u64;
        match parse_unsigned(&bytes[length.value()]) {
            Some(n) if n < room && bytes[value_at + n as usize] == SOH => value_at + n as usize,
            _ => {
                let fault = RejectReason::ValueIsIncorrect.at(length.tag);
                self.record_fault(fault.because("it is not the length of the data field"));
                find_delimiter(bytes, value_at)
            }
        }
    }

    #[cold]
    fn record_fault(&mut self, fault: Fault) {
        self.fault.get_or_insert(fault);
    }
}

impl Span {
    #[inline(always)]
    pub(crate) fn value(self) -> Range<usize> {
        self.value_at as usize..self.delimiter_at as usize
    }
}

impl TagTable {
    #[inline(always)]
    fn clear(&mut self) {
        if self.stamp > u8::MAX - 3 {
            self.marks.fill(0);
            self.stamp = 1;
        } else {
            self.stamp += 2;
        }
    }

    /// `stamp` is the table's own, which a loop can keep in a register.
    #[inline(always)]
    fn add(&mut self, stamp: u8, tag: Tag, start: usize, value: Range<usize>) -> Span {
        let [start, value_at, delimiter_at] = [start as u32, value.start as u32, value.end as u32];
        if let Some(mark) = self.marks.get_mut(tag as usize) {
            if *mark < stamp {
                *mark = stamp;
                self.values[tag as usize] = (value_at, delimiter_at.wrapping_sub(value_at));
            } else {
                *mark = stamp + 1;
            }
        }
        Span { tag, start, value_at, delimiter_at }
    }
}

/// The fast path, which returns the number of fields. It gives up on a message that is very
/// short, or has a faulty field, raw data, or more fields than `spans` holds.
#[inline(never)]
fn read_plain_fields(bytes: &[u8], spans: &mut [Span], table: &mut TagTable) -> Option<usize> {
    let end = bytes.len().checked_sub(TRAILER_BYTES)?;
    let last_block_at = end.checked_sub(BLOCK_BYTES)?;
    table.clear();
    let stamp = table.stamp;
    let (mut start, mut base, capacity) = (0, 0, spans.len());
    let mut free_spans = spans.iter_mut();
    while base < end {
        // The last block overlaps the one before, so that it need not be padded.
        let block_at = base.min(last_block_at);
        let mut delimiters = delimiters_in(bytes[block_at..].first_chunk()?) >> (base - block_at);
        while delimiters != 0 {
            let delimiter_at = base + delimiters.trailing_zeros() as usize;
            delimiters &= delimiters - 1;
            // The trailer follows every field, so there are always four bytes to read.
            let head = bytes.get(start..start + 4)?.try_into().ok()?;
            let span = match read_usual_tag(head) {
                Some(tag) if start + 3 < delimiter_at => {
                    table.add(stamp, tag, start, start + 3..delimiter_at)
                }
                _ => match read_other_plain_tag(head, bytes, start)? {
                    (_, value_at) if value_at == delimiter_at => return None,
                    (tag, value_at) => table.add(stamp, tag, start, value_at..delimiter_at),
                },
            };
            *free_spans.next()? = span;
            start = delimiter_at + 1;
        }
        base += BLOCK_BYTES;
    }
    (start == end).then_some(capacity - free_spans.len())
}

/// One bit for each byte, set if it is a delimiter.
fn delimiters_in(block: &[u8; BLOCK_BYTES]) -> u64 {
    block.as_chunks().0.iter().rev().fold(0, |bits, lanes| {
        bits << 16 | u64::from(u8x16::new(*lanes).simd_eq(u8x16::splat(SOH)).to_bitmask())
    })
}

/// A tag from 10 to 89, as most are, read from one word. None of these announces raw data.
#[inline(always)]
fn read_usual_tag(head: [u8; 4]) -> Option<Tag> {
    // Digits become their values, and the equals sign zero. Anything else sets a high bit below.
    let word = u32::from_le_bytes(head) ^ u32::from_le_bytes(*b"00=\0");
    // The tens go from 1 to 8.
    let tested = word.wrapping_sub(1);
    let is_usual = (tested | tested.wrapping_add(0x7f_76_78)) & 0x80_80_80 == 0;
    is_usual.then_some((word.wrapping_mul(10 << 8 | 1) >> 8) & 0xff)
}

/// As [`read_tag`], but not for a tag that announces raw data.
#[inline(always)]
fn read_other_plain_tag(head: [u8; 4], bytes: &[u8], start: usize) -> Option<(Tag, usize)> {
    let digit = |byte: u8| Tag::from(byte) - Tag::from(b'0');
    let (tag, value_at) = match head {
        [ones @ b'1'..=b'9', b'=', ..] => return Some((digit(ones), start + 2)),
        [hundreds @ b'1'..=b'9', tens @ b'0'..=b'9', ones @ b'0'..=b'9', b'='] => {
            (digit(hundreds) * 100 + digit(tens) * 10 + digit(ones), start + 4)
        }
        _ => read_tag(bytes, start)?,
    };
    // No tag from 100 to 211 does, and ExecType and LeavesQty are among them.
    ((100..212).contains(&tag) || !announces_data(tag)).then_some((tag, value_at))
}

#[inline(never)]
fn announces_data(tag: Tag) -> bool {
    tag::data_after(tag).is_some()
}

/// A tag has no leading zero, or `044` could pass unread here and be read as a price upstream.
#[inline(never)]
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

fn find_delimiter(bytes: &[u8], from: usize) -> usize {
    memchr::memchr(SOH, &bytes[from..]).map_or(bytes.len(), |at| from + at)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// It leaves entries in the tables, which the next message must not inherit.
    const EARLIER: &[u8] = b"1=a\x011=b\x0122=c\x01333=d\x01333=e\x0195=1\x0196=f\x01";

    #[test]
    fn the_fast_path_takes_just_the_tags_that_are_well_formed_and_announce_no_data() {
        let read = |head: [u8; 4]| match read_usual_tag(head) {
            Some(tag) => Some((tag, 3)),
            None => read_other_plain_tag(head, &head, 0),
        };
        let bytes = || (b'/'..=b'>').chain([0, 1, b'a', 0xb0, 0xbd, 0xff]);
        let pairs = || bytes().flat_map(|first| bytes().map(move |second| [first, second]));
        for head in pairs().flat_map(|[a, b]| pairs().map(move |[c, d]| [a, b, c, d])) {
            assert_eq!(read(head), read_tag(&head, 0).filter(|&(tag, _)| !announces_data(tag)));
        }
    }

    #[test]
    fn no_field_is_left_over_from_an_earlier_message_however_long_ago() {
        let mut parser = Parser::default();
        parser.parse(&[EARLIER, b"10=000\x01"].concat());
        for _ in 0..300 {
            let message = parser.parse(b"2=a\x012=b\x013=c\x0110=000\x01");
            assert_eq!([1, 22, 333].map(|tag| message.optional(tag)), [Ok(None); 3]);
            assert!(message.optional(2).is_err() && message.optional(3) == Ok(Some(b"c")));
        }
    }

    fn field() -> impl Strategy<Value = String> {
        prop_oneof![
            40 => "[1-9][0-9]{0,4}=[a-z=]{1,12}\x01",
            2 => "58=[a-z]{60,140}\x01",
            1 => "95=3\x0196=[a\x01]{2,3}\x01",
            1 => "[019=a\x01]{1,5}",
        ]
    }

    proptest! {
        #[test]
        fn the_vector_scan_agrees_with_the_plain_one(fields in prop::collection::vec(field(), 0..40)) {
            let bytes = (fields.concat() + "10=000\x01").into_bytes();
            let [mut vector, mut plain] = [(); 2].map(|()| Parser::default().index);
            vector.parse(&[EARLIER, b"10=000\x01"].concat());
            vector.parse(&bytes);
            plain.read_any_fields(&bytes);
            let [vector, plain] = [vector, plain].map(|index| {
                let tags = 0..INDEXED_TAGS as Tag + 10;
                let found: Vec<_> = tags.map(|tag| (index.find(tag), index.is_repeated(tag))).collect();
                (index.spans().to_vec(), found, index.fault, index.has_data_length)
            });
            prop_assert_eq!(vector, plain);
        }
    }
}
