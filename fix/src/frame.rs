//! Finds where a message ends in a stream of bytes.

use memchr::memmem;
use wide::u8x16;

use crate::message::parse_unsigned;

pub(crate) const SOH: u8 = 1;
/// `10=000` and its delimiter.
pub(crate) const TRAILER_BYTES: usize = 7;
const BEGIN: &[u8] = b"8=FIX";
/// Where the first delimiter lies at the latest: after `8=FIXT.1.1`, with some to spare.
const MAX_BEGIN_STRING_BYTES: usize = 16;
/// Some engines pad BodyLength with zeros to a fixed width.
const MAX_LENGTH_DIGITS: usize = 10;

/// The longest message that a peer may send.
pub const MAX_MESSAGE_BYTES: usize = 64 * 1024;

/// What lies at the start of the bytes received.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// A message of this many bytes, with the right length and checksum.
    Whole(usize),
    /// Too few bytes to tell.
    Partial,
    /// This many bytes to drop. The stream goes on after them.
    Garbled(usize, Garbled),
    /// BodyLength(9) is not a number or is too large, so the rest of the stream cannot be framed.
    Unreadable,
}

/// Why bytes were dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Garbled {
    /// The first three fields are not 8, 9 and 35.
    #[error("it does not start with BeginString(8), BodyLength(9) and MsgType(35)")]
    Start,
    /// No three-digit CheckSum lies where BodyLength points.
    #[error("BodyLength(9) does not lead to a three-digit CheckSum(10)")]
    BodyLength,
    /// The CheckSum is not that of the bytes.
    #[error("CheckSum(10) is wrong")]
    CheckSum,
}

/// Finds the first message in `bytes`, which come from a peer.
#[inline]
pub fn frame(bytes: &[u8]) -> Frame {
    match usual_body(bytes) {
        Some((body_at, length)) => frame_body(bytes, body_at, length),
        None => frame_any(bytes),
    }
}

/// Where the body starts, and its length, if that has three digits and the version is one of ours.
#[inline(always)]
#[expect(clippy::redundant_guards, reason = "a guard compares a word; a pattern, each byte")]
fn usual_body(bytes: &[u8]) -> Option<(usize, u64)> {
    let rest = match bytes.split_first_chunk()? {
        (start, [b'2' | b'4', rest @ ..]) if start == b"8=FIX.4." => rest,
        (start, [b'.', b'1', rest @ ..]) if start == b"8=FIXT.1" => rest,
        _ => return None,
    };
    let ([SOH, b'9', b'=', digits @ .., SOH], body) = rest.split_first_chunk::<7>()? else {
        return None;
    };
    Some((bytes.len() - body.len(), parse_unsigned(digits)?))
}

#[inline(never)]
fn frame_any(bytes: &[u8]) -> Frame {
    if !bytes.starts_with(BEGIN) {
        return if BEGIN.starts_with(bytes) { Frame::Partial } else { skip_to_begin(bytes) };
    }
    let head = &bytes[..bytes.len().min(MAX_BEGIN_STRING_BYTES)];
    let Some(delimiter) = head[BEGIN.len()..].iter().position(|&byte| byte == SOH) else {
        let may_follow = head.len() < MAX_BEGIN_STRING_BYTES;
        return if may_follow { Frame::Partial } else { skip_to_begin(bytes) };
    };
    let length_at = BEGIN.len() + delimiter + 3;
    match bytes.get(length_at - 2..length_at) {
        None => return Frame::Partial,
        Some(b"9=") => {}
        Some(_) => return skip_to_begin(bytes),
    }
    let mut length = 0_u64;
    for (digits, &byte) in bytes[length_at..].iter().enumerate() {
        match byte {
            b'0'..=b'9' if digits < MAX_LENGTH_DIGITS => {
                length = length * 10 + u64::from(byte - b'0');
            }
            SOH if digits > 0 => return frame_body(bytes, length_at + digits + 1, length),
            _ => return Frame::Unreadable,
        }
    }
    Frame::Partial
}

#[inline(always)]
fn frame_body(bytes: &[u8], body_at: usize, length: u64) -> Frame {
    if length > (MAX_MESSAGE_BYTES - body_at - TRAILER_BYTES) as u64 {
        return Frame::Unreadable;
    }
    let trailer_at = body_at + length as usize;
    let end = trailer_at + TRAILER_BYTES;
    let Some(trailer) = bytes.get(trailer_at - 1..end) else { return Frame::Partial };
    let &[SOH, b'1', b'0', b'=', hundreds, tens, ones, SOH] = trailer else {
        return skip_past_checksum(bytes, trailer_at - 1);
    };
    if [hundreds, tens, ones] != checksum(&bytes[..trailer_at]) {
        Frame::Garbled(end, Garbled::CheckSum)
    } else if !bytes[body_at..].starts_with(b"35=") {
        Frame::Garbled(end, Garbled::Start)
    } else {
        Frame::Whole(end)
    }
}

#[cold]
fn skip_to_begin(bytes: &[u8]) -> Frame {
    let next = memmem::find(&bytes[1..], BEGIN).map(|at| at + 1);
    // The last bytes may be the first few of the next message.
    let tail = bytes.len().saturating_sub(BEGIN.len()).max(1)..bytes.len();
    let next = next.or_else(|| tail.into_iter().find(|&at| BEGIN.starts_with(&bytes[at..])));
    Frame::Garbled(next.unwrap_or(bytes.len()), Garbled::Start)
}

/// All that BodyLength claims is dropped, since what looks like a message in there may be data.
#[cold]
fn skip_past_checksum(bytes: &[u8], from: usize) -> Frame {
    let value_at = memmem::find(&bytes[from..], b"\x0110=").map(|at| from + at + 4);
    match value_at.and_then(|at| Some(at + memchr::memchr(SOH, &bytes[at..])? + 1)) {
        Some(end) => Frame::Garbled(end, Garbled::BodyLength),
        None if bytes.len() < MAX_MESSAGE_BYTES => Frame::Partial,
        None => Frame::Garbled(bytes.len(), Garbled::BodyLength),
    }
}

/// Whether `message`, of any length, ends with the CheckSum of its bytes.
pub fn has_right_checksum(message: &[u8]) -> bool {
    matches!(
        message.split_last_chunk(),
        Some((covered, &[b'1', b'0', b'=', hundreds, tens, ones, SOH]))
            if [hundreds, tens, ones] == checksum(covered)
    )
}

/// The three digits of CheckSum(10).
#[inline]
pub(crate) fn checksum(bytes: &[u8]) -> [u8; 3] {
    /// The sixteen bytes from index `n` are a mask that keeps the last `n` bytes of a block.
    const KEEP_LAST: &[u8] = [[0; 16], [0xff; 16]].as_flattened();
    let (blocks, rest) = bytes.as_chunks();
    let sum = match bytes.last_chunk().zip(KEEP_LAST[rest.len()..].first_chunk()) {
        Some((last, keep)) => {
            let rest = u8x16::new(*last) & u8x16::new(*keep);
            byte_sum(
                &blocks.iter().fold(rest, |lanes, block| lanes + u8x16::new(*block)).to_array(),
            )
        }
        None => byte_sum(bytes),
    };
    three_digits(sum.into())
}

fn byte_sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// For a number below 1000.
#[inline]
pub(crate) fn three_digits(number: u16) -> [u8; 3] {
    // For such numbers, these multiplications are divisions by 100 and by 10.
    let number = u32::from(number);
    let (hundreds, tens) = ((number * 41) >> 12, (number * 205) >> 11);
    let digits = hundreds | (tens - hundreds * 10) << 8 | (number - tens * 10) << 16;
    let [hundreds, tens, ones, _] = (digits | u32::from_le_bytes(*b"0000")).to_le_bytes();
    [hundreds, tens, ones]
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_number_below_1000_has_its_three_digits() {
        for number in 0..1000 {
            assert_eq!(super::three_digits(number), format!("{number:03}").as_bytes());
        }
    }
}
