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

const DIGITS: &[u8; 32] = b"0123456789ABCDEFGHIJKLMNOPQRSTUV";
const RUN_DIGITS: usize = 9;
const NUMBER_DIGITS: usize = 9;

/// An identifier of the gateway's own: when this run began, then a number, both in base 32.
///
/// The first part keeps it unique even if the journal, or its end, is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WireId([u8; RUN_DIGITS + NUMBER_DIGITS]);

impl WireId {
    pub(crate) fn new(run: Run, number: u64) -> Self {
        let mut text = [0; RUN_DIGITS + NUMBER_DIGITS];
        let (head, tail) = text.split_at_mut(RUN_DIGITS);
        for (part, mut value) in [(head, run.began_ms), (tail, number)] {
            for digit in part.iter_mut().rev() {
                *digit = DIGITS[(value % 32) as usize];
                value /= 32;
            }
        }
        Self(text)
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl Value for WireId {
    fn write(self, buffer: &mut Vec<u8>) {
        buffer.extend_from_slice(&self.0);
    }
}

/// One start of the gateway.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Run {
    pub(crate) began_ms: u64,
    pub(crate) first: RequestId,
}

stored_struct!(Run { began_ms, first });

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
        let run = self.0.iter().rev().find(|run| run.first <= request);
        WireId::new(run.copied().unwrap_or_default(), request.0)
    }

    pub(crate) fn request(&self, wire_id: &[u8]) -> Option<RequestId> {
        let digits = wire_id.get(RUN_DIGITS..RUN_DIGITS + NUMBER_DIGITS)?;
        let value =
            |digit: u8| u64::from(digit.wrapping_sub(if digit > b'9' { b'A' - 10 } else { b'0' }));
        let request = RequestId(digits.iter().fold(0, |sum, &digit| sum * 32 + value(digit)));
        (self.wire_id(request).0 == wire_id).then_some(request)
    }
}
