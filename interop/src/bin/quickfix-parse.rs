//! Times QuickFIX as it parses a NewOrderSingle and rebuilds it for the venue.
//!
//! It calls the C interface, since the Rust wrapper serialises a message twice to read it once.
#![allow(unsafe_code)]

use std::{
    error::Error,
    ffi::{CStr, CString},
    hint::black_box,
    time::Instant,
};

use quickfix_ffi::{
    FixDataDictionary_new, FixDataDictionary_t, FixHeader_setField, FixMessage_delete,
    FixMessage_fromStringAndDictionary, FixMessage_getHeaderRef, FixMessage_readString,
    FixMessage_setField,
};
use varco_fix::{Parser, Version, msg_type, tag};

const BATCHES: usize = 11;
const ORDERS_PER_BATCH: u32 = 20_000;

const ORDER: &str = "34=1001|49=MEMBER1|52=20261218-09:00:00.000|56=GATEWAY|11=P1000|1=ACCOUNT1|\
                     55=BENCH|48=XS0000000009|22=4|54=1|38=50|40=2|44=99.20|59=0|\
                     60=20261218-09:00:00.000|";
const VENUE_HEADER: [(i32, &CStr); 5] = [
    (34, c"2002"),
    (49, c"GATEWAY"),
    (52, c"20261218-09:00:00.001"),
    (56, c"VENUE"),
    (115, c"MEMBER1"),
];
const VENUE_CL_ORD_ID: &CStr = c"000000001000002002";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Rebuilder {
    /// Empty, as in a session with `UseDataDictionary=N`: QuickFIX's fastest way.
    dictionary: FixDataDictionary_t,
    output: [u8; 256],
}

impl Rebuilder {
    fn new() -> Result<Self> {
        // SAFETY: it takes no argument, and the dictionary is never freed.
        let dictionary = unsafe { FixDataDictionary_new() }.ok_or("QuickFIX is out of memory")?;
        Ok(Self { dictionary, output: [0; 256] })
    }

    /// Checks the length and checksum, as a session does, and writes new ones.
    fn rebuild(&mut self, order: &CStr) -> Result<()> {
        let (output, room) = (self.output.as_mut_ptr().cast(), self.output.len() as u64);
        // SAFETY: every string ends in NUL, `output` has `room` bytes, and neither the message nor
        // its header is used once it is deleted.
        let codes = unsafe {
            let message = FixMessage_fromStringAndDictionary(order.as_ptr(), self.dictionary)
                .ok_or("QuickFIX cannot parse the order")?;
            let header = FixMessage_getHeaderRef(message).ok_or("the order has no header")?;
            let mut codes = FixMessage_setField(message, 11, VENUE_CL_ORD_ID.as_ptr());
            for (tag, value) in VENUE_HEADER {
                codes |= FixHeader_setField(header, tag, value.as_ptr());
            }
            codes |= FixMessage_readString(message, output, room);
            FixMessage_delete(message);
            codes
        };
        if codes == 0 { Ok(()) } else { Err("QuickFIX cannot rebuild the order".into()) }
    }

    fn nanos_per_order(&mut self, order: &CStr) -> Result<u128> {
        let start = Instant::now();
        (0..ORDERS_PER_BATCH).try_for_each(|_| self.rebuild(black_box(order)))?;
        Ok(start.elapsed().as_nanos() / u128::from(ORDERS_PER_BATCH))
    }

    fn check_output(&self) -> Result<()> {
        let bytes = CStr::from_bytes_until_nul(&self.output)?.to_bytes();
        let mut parser = Parser::default();
        let rebuilt = parser.parse(bytes);
        let is_right = varco_fix::has_right_checksum(bytes)
            && rebuilt.get(tag::CL_ORD_ID) == Some(VENUE_CL_ORD_ID.to_bytes())
            && rebuilt.get(tag::TARGET_COMP_ID) == Some(b"VENUE")
            && rebuilt.get(tag::PRICE) == Some(b"99.20");
        if is_right { Ok(()) } else { Err(format!("the rebuilt order is wrong: {rebuilt}").into()) }
    }
}

fn main() -> Result<()> {
    let mut bytes = Vec::new();
    varco_fix::encode(&mut bytes, Version::Fix44, msg_type::NEW_ORDER_SINGLE, |w| {
        w.raw(ORDER.replace('|', "\x01").as_bytes());
    });
    let (order, mut rebuilder) = (CString::new(bytes)?, Rebuilder::new()?);
    // The first batch warms the caches and the allocator.
    rebuilder.nanos_per_order(&order)?;
    let batches = (0..BATCHES).map(|_| rebuilder.nanos_per_order(&order));
    let mut nanos = batches.collect::<Result<Vec<_>>>()?;
    rebuilder.check_output()?;
    nanos.sort_unstable();
    let (min, median, max) = (nanos[0], nanos[BATCHES / 2], nanos[BATCHES - 1]);
    println!(
        r#"{{"ns_per_order":{median},"min_ns":{min},"max_ns":{max},"batches":{BATCHES},"orders_per_batch":{ORDERS_PER_BATCH}}}"#
    );
    Ok(())
}
