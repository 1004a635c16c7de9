//! How values lie in the journal: little-endian, fixed width, and byte strings after a length.

use jiff::civil::Date;
use smallvec::SmallVec;
use varco_fix::{Moment, SeqNum, Timestamp, Version};
use varco_validator::{Price, Quantity, Value};

use crate::journal::Position;

pub(crate) trait Codec<'a>: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(bytes: &mut &'a [u8]) -> Option<Self>;
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Codec<'_> for $type {
            #[inline(always)]
            fn put(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_le_bytes());
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                let (value, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(Self::from_le_bytes(*value))
            }
        }
    )*};
}

integers!(u8, i16, u32, u64, i64, i128);

/// Stores a type as another: `Type as Stored, to_stored, from_stored`.
macro_rules! stored_as {
    ($($type:ty as $stored:ty, $to:expr, $from:expr;)*) => {$(
        impl Codec<'_> for $type {
            #[inline(always)]
            fn put(&self, out: &mut Vec<u8>) {
                let to: fn(&$type) -> $stored = $to;
                to(self).put(out);
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                let from: fn($stored) -> Option<$type> = $from;
                from(Codec::take(bytes)?)
            }
        }
    )*};
}

/// Stores an enum as one byte. The numbers are part of the format, and never change.
macro_rules! stored_enum {
    ($type:ty { $($variant:ident = $number:literal),* $(,)? }) => {
        $crate::engine::ledger::codec::stored_as! {
            $type as u8,
            |value| match value { $(<$type>::$variant => $number,)* },
            |number| match number { $($number => Some(<$type>::$variant),)* _ => None };
        }
    };
}

/// Stores the fields named, in that order. Any others take their defaults when read.
macro_rules! stored_struct {
    ($type:ty { $($field:ident),* $(, ..$rest:expr)? }) => {
        impl<'a> Codec<'a> for $type {
            #[inline]
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            fn take(bytes: &mut &'a [u8]) -> Option<Self> {
                Some(Self { $($field: Codec::take(bytes)?,)* $(..$rest)? })
            }
        }
    };
}

pub(crate) use {stored_as, stored_enum, stored_struct};

stored_as! {
    bool as u8, |flag| u8::from(*flag), |byte| (byte < 2).then_some(byte == 1);
    SeqNum as u64, |seq| seq.get(), |number| Some(SeqNum::new(number));
    Timestamp as u64, |time| time.nanos(), |nanos| Some(Timestamp::from_nanos(nanos));
    Moment as u64, |time| time.nanos(), |nanos| Some(Moment::from_nanos(nanos));
    Price as i64, |price| price.raw(), |raw| Some(Price::from_raw(raw));
    Quantity as i64, |quantity| quantity.raw(), |raw| Some(Quantity::from_raw(raw));
    Value as i64, |value| value.raw(), |raw| Some(Value::from_raw(raw));
    Date as (i16, (u8, u8)),
        |date| (date.year(), (date.month() as u8, date.day() as u8)),
        |(year, (month, day))| Date::new(year, month as i8, day as i8).ok();
}
stored_enum!(Version { Fix42 = 42, Fix44 = 44, Fix50Sp2 = 52 });
stored_struct!(Position { segment, offset });

impl<'a> Codec<'a> for &'a [u8] {
    #[inline(always)]
    fn put(&self, out: &mut Vec<u8>) {
        (self.len() as u32).put(out);
        out.extend_from_slice(self);
    }

    fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let length = u32::take(bytes)?;
        bytes.split_off(..length as usize)
    }
}

impl<'a> Codec<'a> for &'a str {
    fn put(&self, out: &mut Vec<u8>) {
        self.as_bytes().put(out);
    }

    fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        str::from_utf8(Codec::take(bytes)?).ok()
    }
}

impl Codec<'_> for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.as_str().put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        <&str>::take(bytes).map(Self::from)
    }
}

impl<'a, T: Codec<'a>> Codec<'a> for Option<T> {
    #[inline]
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|value| value.put(out));
    }

    fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        if bool::take(bytes)? { T::take(bytes).map(Some) } else { Some(None) }
    }
}

impl<'a, A: Codec<'a>, B: Codec<'a>> Codec<'a> for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        Some((A::take(bytes)?, B::take(bytes)?))
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<'a, T: Codec<'a>, $($generics)*> Codec<'a> for $type {
            fn put(&self, out: &mut Vec<u8>) {
                (self.len() as u32).put(out);
                self.iter().for_each(|item| item.put(out));
            }

            fn take(bytes: &mut &'a [u8]) -> Option<Self> {
                (0..u32::take(bytes)?).map(|_| T::take(bytes)).collect()
            }
        }
    )*};
}

lists!([] Vec<T>, [] std::collections::VecDeque<T>, [const N: usize] SmallVec<[T; N]>);
