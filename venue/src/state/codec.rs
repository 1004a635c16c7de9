//! How values are laid out in the state file: little-endian, in the order of their fields.

use std::sync::Arc;

use varco_fix::{SeqNum, Timestamp, Version};
use varco_validator::{Price, Quantity, Side};

use crate::market::{
    BookId, OrdType, Order, OrderId, SessionId, State, Status, Terms, TimeInForce,
};

pub(super) trait Codec: Sized {
    fn put(&self, out: &mut Vec<u8>);
    /// Takes a value off the front of `input`.
    fn get(input: &mut &[u8]) -> Option<Self>;
}

/// Appends `pieces` as one run of bytes.
pub(super) fn put_bytes(pieces: &[&[u8]], out: &mut Vec<u8>) {
    (pieces.iter().map(|piece| piece.len()).sum::<usize>() as u32).put(out);
    pieces.iter().for_each(|piece| out.extend_from_slice(piece));
}

pub(super) fn get_bytes<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::get(input)?;
    input.split_off(..length as usize)
}

impl<const N: usize> Codec for [u8; N] {
    fn put(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        input.split_off(..N)?.try_into().ok()
    }
}

impl<T: Codec> Codec for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|value| value.put(out));
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        if bool::get(input)? { T::get(input).map(Some) } else { Some(None) }
    }
}

impl<A: Codec, B: Codec> Codec for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        Some((A::get(input)?, B::get(input)?))
    }
}

/// Types that are stored as another: with the conversion to it, and the one back.
macro_rules! stored_as {
    ($($type:ty: $stored:ty = $encode:expr, $decode:expr;)*) => {$(
        impl Codec for $type {
            fn put(&self, out: &mut Vec<u8>) {
                let encode: fn(Self) -> $stored = $encode;
                encode(*self).put(out);
            }

            fn get(input: &mut &[u8]) -> Option<Self> {
                let decode: fn($stored) -> Option<Self> = $decode;
                decode(<$stored>::get(input)?)
            }
        }
    )*};
}

stored_as! {
    u8: [u8; 1] = |byte| [byte], |[byte]| Some(byte);
    bool: u8 = u8::from, |byte| Some(byte != 0);
    u32: [u8; 4] = u32::to_le_bytes, |bytes| Some(u32::from_le_bytes(bytes));
    u64: [u8; 8] = u64::to_le_bytes, |bytes| Some(u64::from_le_bytes(bytes));
    i128: [u8; 16] = i128::to_le_bytes, |bytes| Some(i128::from_le_bytes(bytes));
    Price: u64 = |price| price.raw() as u64, |raw| Some(Price::from_raw(raw as i64));
    Quantity: u64 = |quantity| quantity.raw() as u64, |raw| Some(Quantity::from_raw(raw as i64));
    Timestamp: u64 = Timestamp::nanos, |nanos| Some(Timestamp::from_nanos(nanos));
    SeqNum: u64 = SeqNum::get, |number| Some(SeqNum::new(number));
    OrderId: u64 = |id| id.0, |id| Some(OrderId(id));
    SessionId: u32 = |id| id.0 as u32, |id| Some(SessionId(id as usize));
    BookId: u32 = |id| id.0 as u32, |id| Some(BookId(id as usize));
    Side: bool = |side| side == Side::Buy, |buys| Some(if buys { Side::Buy } else { Side::Sell });
    OrdType: u8 = |ord_type| ord_type as u8, |code| OrdType::from_code(&[code]);
    TimeInForce: u8 = |validity| validity as u8, |code| TimeInForce::from_code(&[code]);
    State: u8 = |state| state as u8, |code| State::from_code(&[code]);
}

impl Codec for Version {
    fn put(&self, out: &mut Vec<u8>) {
        put_bytes(&[self.name().as_bytes()], out);
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        str::from_utf8(get_bytes(input)?).ok()?.parse().ok()
    }
}

macro_rules! byte_strings {
    ($($type:ty),*) => {$(
        impl Codec for $type {
            fn put(&self, out: &mut Vec<u8>) {
                put_bytes(&[self], out);
            }

            fn get(input: &mut &[u8]) -> Option<Self> {
                get_bytes(input).map(Self::from)
            }
        }
    )*};
}

byte_strings!(Box<[u8]>, Arc<[u8]>);

macro_rules! structs {
    ($($type:ident { $($field:ident),* })*) => {$(
        impl Codec for $type {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            fn get(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Codec::get(input)?),* })
            }
        }
    )*};
}

structs! {
    Status {
        static_price_basis, auction_price, last_price, valuation, next_valuation, halted_until, is_reserved,
        refresh_until
    }
    Terms {
        ord_type, time_in_force, quantity, price, stop_price, display, min_quantity, expire_time,
        expire_date
    }
    Order {
        id, session, book, side, cl_ord_id, quoter, echo, terms, state, arrival, shown, cum_qty,
        turnover
    }
}
