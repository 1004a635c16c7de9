//! The numbers by which the journal refers to things. They outlive any change to the config.

use std::{hash::Hasher, num::NonZeroU16};

use varco_fix::{Timestamp, Value};

use super::codec::{Codec, stored_as, stored_struct};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident($type:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub(crate) $type);

        stored_as!($name as $type, |id| id.0, |number| Some($name(number)););
    )*};
}

ids! {
    /// A member's session or an upstream.
    SessionId(u32);
    FirmId(u32);
    /// A symbol that has been traded.
    ListingId(u32);
    /// A message that the gateway accepted. An order goes by the number of its first request.
    RequestId(u64);
    /// Stands for one of a venue's identifiers, together with what it is unique within.
    ExecKey(u64);
}

impl SessionId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl FirmId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl ListingId {
    pub(crate) const NONE: Self = Self(u32::MAX);
}

/// Counts trading days.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DayNumber(NonZeroU16);

stored_as! {
    DayNumber as i16, |day| day.0.get() as i16, |raw| NonZeroU16::new(raw as u16).map(DayNumber);
}

impl Default for DayNumber {
    /// The second, so that every day has one before it.
    fn default() -> Self {
        Self(NonZeroU16::MIN).next()
    }
}

impl DayNumber {
    pub(super) fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub(crate) fn previous(self) -> Self {
        Self(NonZeroU16::new(self.0.get() - 1).unwrap_or(self.0))
    }
}

impl ExecKey {
    /// An ExecID on an order. No more is assumed of it than that one order's trades differ in it.
    pub(crate) fn on_order(order: RequestId, exec_id: &[u8]) -> Self {
        Self::of(&[b"O", &order.0.to_le_bytes(), exec_id])
    }

    /// An ExecID on one side of a firm's quotes, whose own identifiers come and go.
    pub(crate) fn on_quote(firm: FirmId, listing: ListingId, buys: bool, exec_id: &[u8]) -> Self {
        Self::of(&[b"Q", &firm.0.to_le_bytes(), &listing.0.to_le_bytes(), &[buys.into()], exec_id])
    }

    /// For what the order has traded on this day with no report.
    pub(crate) fn inferred(order: RequestId, day: DayNumber) -> Self {
        Self::of(&[b"I", &order.0.to_le_bytes(), &day.0.get().to_le_bytes()])
    }

    pub(crate) fn of_order_id(upstream: SessionId, listing: ListingId, order_id: &[u8]) -> Self {
        Self::of(&[b"N", &upstream.0.to_le_bytes(), &listing.0.to_le_bytes(), order_id])
    }

    /// As format 1 stored a trade.
    pub(crate) fn in_format_1(upstream: SessionId, order_id: &[u8], exec_id: &[u8]) -> Self {
        Self::of(&[&upstream.0.to_le_bytes(), order_id, b"\x01", exec_id])
    }

    fn of(parts: &[&[u8]]) -> Self {
        let mut hasher = StableHasher::default();
        parts.iter().for_each(|part| hasher.write(part));
        Self(hasher.finish())
    }
}

/// FNV-1a. What it gives is journalled, so unlike a table's hasher it must never change.
pub(crate) struct StableHasher(u64);

impl Default for StableHasher {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Hasher for StableHasher {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// Each of the two parts has this many digits, from 0 to 9 and A to V.
const PART_DIGITS: usize = 9;
const ONE_IN_EACH_BYTE: u64 = u64::from_le_bytes([1; 8]);

/// An identifier of the gateway's own: when this run began, then a number, both in base 32.
///
/// The first part keeps it unique even if the journal, or its end, is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WireId([[u8; PART_DIGITS]; 2]);

impl WireId {
    pub(crate) fn new(run: Run, number: u64) -> Self {
        Self([to_base_32(run.began_ms), to_base_32(number)])
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.0.as_flattened()
    }
}

/// The low 45 bits. The last eight digits are worked out at once, one in each byte of a word.
fn to_base_32(value: u64) -> [u8; PART_DIGITS] {
    let to_text = |digits: u64| {
        let letters = ((digits + 22 * ONE_IN_EACH_BYTE) >> 5) & ONE_IN_EACH_BYTE;
        digits + u64::from(b'0') * ONE_IN_EACH_BYTE + letters * u64::from(b'A' - b'0' - 10)
    };
    let halves = (value & 0xf_ffff) | (value & 0xff_fff0_0000) << 12;
    let quarters = (halves & 0x3ff_0000_03ff) | (halves & 0xf_fc00_000f_fc00) << 6;
    let digits = (quarters & 0x1f_001f_001f_001f) | (quarters & 0x3e0_03e0_03e0_03e0) << 3;
    let mut text = [to_text((value >> 40) & 0x1f) as u8; PART_DIGITS];
    text[1..].copy_from_slice(&to_text(digits).to_be_bytes());
    text
}

/// The reverse. Other text gives some number whose digits differ from it.
fn from_base_32([first, rest @ ..]: [u8; PART_DIGITS]) -> u64 {
    let to_digits = |text: u64| {
        let letters = (text >> 6) & ONE_IN_EACH_BYTE;
        (((text & (0x1f * ONE_IN_EACH_BYTE)) ^ (0x10 * (letters ^ ONE_IN_EACH_BYTE))) + letters * 9)
            & (0x1f * ONE_IN_EACH_BYTE)
    };
    let digits = to_digits(u64::from_be_bytes(rest));
    let quarters = (digits & 0x1f_001f_001f_001f) | (digits >> 3) & 0x3e0_03e0_03e0_03e0;
    let halves = (quarters & 0x3ff_0000_03ff) | (quarters >> 6) & 0xf_fc00_000f_fc00;
    (halves & 0xf_ffff) | (halves >> 12) & 0xff_fff0_0000 | (to_digits(first.into()) & 0x1f) << 40
}

impl Value for WireId {
    fn write(self, buffer: &mut Vec<u8>) {
        buffer.extend_from_slice(self.as_bytes());
    }
}

/// One start of the gateway.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Run {
    pub(crate) began_ms: u64,
    pub(crate) first: RequestId,
}

stored_struct!(Run { began_ms, first });

impl Run {
    /// An identifier of the gateway's own, for a venue that takes only numbers below 2^63.
    ///
    /// Each millisecond adds 2^21, more than a gateway can use in that time. So it too is unique
    /// even if the journal is lost.
    pub(crate) fn numeric_id(self, number: u64) -> u64 {
        (self.began_ms << 21).wrapping_add(number) & i64::MAX as u64
    }
}

/// Turns request numbers into the ClOrdIDs that venues see, and back.
#[derive(Default)]
pub(crate) struct Runs(pub(super) Vec<Run>);

impl Runs {
    pub(crate) fn current(&self) -> Run {
        self.0.last().copied().unwrap_or_default()
    }

    /// The run that starts at `now`, later than every other whatever the clock says.
    pub(crate) fn next(&self, now: Timestamp, first: RequestId) -> Run {
        Run {
            began_ms: (now.nanos() / 1_000_000).max(self.current().began_ms.saturating_add(1)),
            first,
        }
    }

    pub(crate) fn wire_id(&self, request: RequestId) -> WireId {
        WireId::new(self.run_of(request), request.0)
    }

    pub(crate) fn numeric_id(&self, request: RequestId) -> u64 {
        self.run_of(request).numeric_id(request.0)
    }

    pub(crate) fn request_by_numeric_id(&self, id: u64) -> Option<RequestId> {
        let run = self.0.iter().rev().find(|run| run.numeric_id(run.first.0) <= id)?;
        let request = RequestId(id.checked_sub(run.numeric_id(0))?);
        (self.numeric_id(request) == id).then_some(request)
    }

    #[inline(always)]
    fn run_of(&self, request: RequestId) -> Run {
        self.0.iter().rev().find(|run| run.first <= request).copied().unwrap_or_default()
    }

    pub(crate) fn request(&self, wire_id: &[u8]) -> Option<RequestId> {
        let ([run, number], []) = wire_id.as_chunks() else { return None };
        let request = RequestId(from_base_32(*number));
        (self.wire_id(request).0 == [*run, *number]).then_some(request)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_numeric_identifier_reads_back_unless_its_record_was_lost() {
        // The clock was set back, so the second run is only a millisecond after the first.
        let first = Run { began_ms: 1 << 41, first: RequestId(0) };
        let runs =
            Runs(vec![first, Run { began_ms: first.began_ms + 1, first: RequestId(9 << 21) }]);
        for request in [0, 1 << 21, (9 << 21) - 1, 9 << 21, 1 << 40].map(RequestId) {
            assert_eq!(runs.request_by_numeric_id(runs.numeric_id(request)), Some(request));
        }
        assert_eq!(runs.request_by_numeric_id(first.numeric_id(9 << 21)), None);
        assert_eq!(runs.request_by_numeric_id(7), None);
    }

    proptest! {
        #[test]
        fn a_number_has_its_digits_in_base_32_and_reads_back(number in 0..1_u64 << 45) {
            let digit = |place| char::from_digit((number >> (5 * place)) as u32 % 32, 32).unwrap();
            let expected: String = (0..9).rev().map(digit).collect();
            prop_assert_eq!(to_base_32(number).to_vec(), expected.to_uppercase().into_bytes());
            prop_assert_eq!(from_base_32(to_base_32(number)), number);
        }

        #[test]
        fn an_identifier_with_any_byte_changed_is_not_that_requests(place in 0..18_usize, byte: u8) {
            let (runs, request) = (Runs(vec![Run { began_ms: 1 << 40, first: RequestId(0) }]), RequestId(77));
            let mut text = runs.wire_id(request).as_bytes().to_vec();
            let is_same = std::mem::replace(&mut text[place], byte) == byte;
            prop_assert_eq!(runs.request(&text) == Some(request), is_same);
        }
    }
}
