//! Encodes messages straight into the buffer that they are sent from.

use std::fmt::{self, Write as _};

use crate::{
    Message, SeqNum, Tag, Timestamp, Version,
    frame::{SOH, checksum, three_digits},
};

/// Appends one whole message to `buffer`. `fields` writes all that follows MsgType(35).
pub fn encode(
    buffer: &mut Vec<u8>,
    version: Version,
    msg_type: &[u8],
    fields: impl FnOnce(&mut Writer<'_>),
) {
    let start = buffer.len();
    // Nearly every BodyLength has three digits, so the body is seldom moved afterwards.
    match version {
        Version::Fix42 => buffer.extend_from_slice(b"8=FIX.4.2\x019=000\x0135="),
        Version::Fix44 => buffer.extend_from_slice(b"8=FIX.4.4\x019=000\x0135="),
        Version::Fix50Sp2 => buffer.extend_from_slice(b"8=FIXT.1.1\x019=000\x0135="),
    }
    let body_at = buffer.len() - 3;
    match msg_type {
        &[letter] => buffer.push(letter),
        letters => buffer.extend_from_slice(letters),
    }
    buffer.push(SOH);
    fields(&mut Writer(buffer));
    finish(buffer, start, body_at);
}

#[inline(always)]
fn finish(buffer: &mut Vec<u8>, start: usize, body_at: usize) {
    let length = buffer.len() - body_at;
    if let (100..1000, Some(place)) = (length, buffer[..body_at - 1].last_chunk_mut()) {
        *place = three_digits(length as u16);
    } else {
        replace_length(buffer, body_at, length);
    }
    let [hundreds, tens, ones] = checksum(&buffer[start..]);
    buffer.extend_from_slice(&[b'1', b'0', b'=', hundreds, tens, ones, SOH]);
}

#[cold]
fn replace_length(buffer: &mut Vec<u8>, body_at: usize, length: usize) {
    buffer.splice(body_at - 4..body_at - 1, itoa::Buffer::new().format(length).bytes());
}

/// Appends fields to a message under construction.
pub struct Writer<'a>(&'a mut Vec<u8>);

impl<'a> Writer<'a> {
    /// Writes bare fields to `buffer`, to be put in a message later with [`Writer::raw`].
    pub fn new(buffer: &'a mut Vec<u8>) -> Self {
        Self(buffer)
    }

    /// Appends a field. Only a data field's value may hold the delimiter.
    #[inline(always)]
    pub fn field(&mut self, tag: Tag, value: impl Value) -> &mut Self {
        self.tag(tag);
        value.write(self.0);
        self.0.push(SOH);
        self
    }

    /// Appends a field if there is a value for it.
    #[inline(always)]
    pub fn optional(&mut self, tag: Tag, value: Option<impl Value>) -> &mut Self {
        match value {
            Some(value) => self.field(tag, value),
            None => self,
        }
    }

    /// Appends a field as `value` prints. Control characters become spaces, so text stays text.
    pub fn text(&mut self, tag: Tag, value: impl fmt::Display) -> &mut Self {
        self.tag(tag);
        let start = self.0.len();
        // Writing to memory cannot fail.
        let _ = write!(Sanitised(self.0), "{value}");
        if self.0.len() == start {
            self.0.push(b' ');
        }
        self.0.push(SOH);
        self
    }

    /// Appends fields that are already encoded.
    #[inline]
    pub fn raw(&mut self, fields: &[u8]) -> &mut Self {
        self.0.extend_from_slice(fields);
        self
    }

    /// Appends, byte for byte, the fields of `message` whose tags pass `keep`.
    pub fn copy(&mut self, message: &Message<'_>, keep: impl FnMut(Tag) -> bool) -> &mut Self {
        message.copy_fields(self.0, keep);
        self
    }

    /// Inlined, a constant tag becomes a constant store.
    #[inline(always)]
    fn tag(&mut self, tag: Tag) {
        let digit = |place: Tag| b'0' + (tag / place % 10) as u8;
        match tag {
            10..100 => self.0.extend_from_slice(&[digit(10), digit(1), b'=']),
            100..1000 => self.0.extend_from_slice(&[digit(100), digit(10), digit(1), b'=']),
            _ => {
                tag.write(self.0);
                self.0.push(b'=');
            }
        }
    }
}

struct Sanitised<'a>(&'a mut Vec<u8>);

impl fmt::Write for Sanitised<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend(text.bytes().map(|byte| if byte.is_ascii_control() { b' ' } else { byte }));
        Ok(())
    }
}

/// What can be a field's value. A `u8` is one character, not a number.
pub trait Value {
    /// Appends the value alone.
    fn write(self, buffer: &mut Vec<u8>);
}

macro_rules! values {
    ($($type:ty => |$value:ident| $bytes:expr;)*) => {$(
        impl Value for $type {
            #[inline]
            fn write(self, buffer: &mut Vec<u8>) {
                let $value = self;
                buffer.extend_from_slice($bytes);
            }
        }
    )*};
}

values! {
    &[u8] => |bytes| bytes;
    &str => |text| text.as_bytes();
    u8 => |character| &[character];
    bool => |flag| if flag { b"Y" } else { b"N" };
    u32 => |number| itoa::Buffer::new().format(number).as_bytes();
    u64 => |number| itoa::Buffer::new().format(number).as_bytes();
    i64 => |number| itoa::Buffer::new().format(number).as_bytes();
    SeqNum => |seq| itoa::Buffer::new().format(seq.get()).as_bytes();
    Timestamp => |time| &time.to_fix();
}
