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
const INDEXED_TAGS: usize = 1536;
/// Set in a table entry when the tag appears again.
const REPEATED: u16 = 1 << 15;
/// Delimiters are found this many bytes at a time, one bit for each.
const BLOCK_BYTES: usize = 64;
/// SecureDataLen: no lower tag announces raw data.
const FIRST_DATA_LENGTH: Tag = 90;

#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub(crate) tag: Tag,
    pub(crate) start: u32,
    value_at: u32,
    pub(crate) delimiter_at: u32,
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
    pub(crate) spans: Vec<Span>,
    /// By tag: one more than the index in `spans` of its first field, or zero if it is absent.
    first: Box<[u16; INDEXED_TAGS]>,
    pub(crate) fault: Option<Fault>,
    pub(crate) has_data_length: bool,
}

impl Default for Parser {
    fn default() -> Self {
        let spans = Vec::with_capacity(256);
        let first = Box::new([0; INDEXED_TAGS]);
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
        self.fault = None;
        self.has_data_length = false;
        let end = bytes.len().saturating_sub(TRAILER_BYTES);
        let stopped_at = self.read_plain_fields(bytes, end);
        if stopped_at < end {
            self.read_any_fields(bytes, stopped_at..end);
        }
        Message { bytes, index: self }
    }

    /// The first field with this tag.
    #[inline(always)]
    pub(crate) fn find(&self, tag: Tag) -> Option<&Span> {
        match self.first.get(tag as usize) {
            Some(0) => None,
            Some(entry) => self.spans.get(usize::from(entry & !REPEATED).wrapping_sub(1)),
            None => self.spans.iter().find(|span| span.tag == tag),
        }
    }

    #[inline(always)]
    pub(crate) fn is_repeated(&self, tag: Tag) -> bool {
        match self.first.get(tag as usize) {
            Some(entry) => entry & REPEATED != 0,
            None => self.spans.iter().filter(|span| span.tag == tag).count() > 1,
        }
    }

    /// Returns where it stopped: at `end`, at a faulty field, or at one that announces raw data,
    /// in which a delimiter ends nothing.
    fn read_plain_fields(&mut self, bytes: &[u8], end: usize) -> usize {
        let Some(last_block_at) = end.checked_sub(BLOCK_BYTES) else { return 0 };
        let (mut start, mut base) = (0, 0);
        while base < end && self.spans.len() <= MAX_FIELDS - BLOCK_BYTES {
            // The last block overlaps the one before, so that it need not be padded.
            let block_at = base.min(last_block_at);
            let Some(block) = bytes[block_at..].first_chunk() else { break };
            let mut delimiters = delimiters_in(block) >> (base - block_at);
            while delimiters != 0 {
                let delimiter_at = base + delimiters.trailing_zeros() as usize;
                delimiters &= delimiters - 1;
                let Some((tag, value_at)) = read_short_tag(bytes, start) else { return start };
                if value_at == delimiter_at || tag >= FIRST_DATA_LENGTH && announces_data(tag) {
                    return start;
                }
                self.add(tag, start, value_at..delimiter_at);
                start = delimiter_at + 1;
            }
            base += BLOCK_BYTES;
        }
        start
    }

    #[inline(never)]
    fn read_any_fields(&mut self, bytes: &[u8], Range { start: mut at, end }: Range<usize>) {
        let mut data = ExpectedData::default();
        while at < end {
            if self.spans.len() == MAX_FIELDS {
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
        self.add(tag, start, value_at..delimiter_at);
        delimiter_at
    }

    #[inline(always)]
    fn add(&mut self, tag: Tag, start: usize, value: Range<usize>) {
        let [start, value_at, delimiter_at] = [start as u32, value.start as u32, value.end as u32];
        self.spans.push(Span { tag, start, value_at, delimiter_at });
        if let Some(entry) = self.first.get_mut(tag as usize) {
            *entry = if *entry == 0 { self.spans.len() as u16 } else { *entry | REPEATED };
        }
    }

    #[cold]
    fn find_data_end(&mut self, bytes: &[u8], value_at: usize) -> usize {
        let Some(&length) = self.spans.last() else { return find_delimiter(bytes, value_at) };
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

/// One bit for each byte, set if it is a delimiter.
fn delimiters_in(block: &[u8; BLOCK_BYTES]) -> u64 {
    block.as_chunks().0.iter().rev().fold(0, |bits, lanes| {
        bits << 16 | u64::from(u8x16::new(*lanes).simd_eq(u8x16::splat(SOH)).to_bitmask())
    })
}

#[inline(never)]
fn announces_data(tag: Tag) -> bool {
    tag::data_after(tag).is_some()
}

/// As [`read_tag`], with no loop for the tags of two digits that most fields have.
fn read_short_tag(bytes: &[u8], start: usize) -> Option<(Tag, usize)> {
    let digit = |byte: u8| Tag::from(byte) - Tag::from(b'0');
    match *bytes.get(start..start + 3)? {
        [tens @ b'1'..=b'9', ones @ b'0'..=b'9', b'='] => {
            Some((digit(tens) * 10 + digit(ones), start + 3))
        }
        [ones @ b'1'..=b'9', b'=', _] => Some((digit(ones), start + 2)),
        _ => read_tag(bytes, start),
    }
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
            vector.parse(&bytes);
            plain.read_any_fields(&bytes, 0..bytes.len() - TRAILER_BYTES);
            let [vector, plain] = [vector, plain].map(|index| {
                let spans: Vec<_> = index.spans.iter().map(|s| (s.tag, s.start, s.value())).collect();
                (spans, index.first, index.fault, index.has_data_length)
            });
            prop_assert_eq!(vector, plain);
        }
    }
}
