//! The columns that an upstream's dialect needs of each instrument that is routed to it.

use std::collections::HashSet;

use varco_validator::{Instrument, Particulars};

use super::InstrumentLoader;
use crate::{Dialect, Fault, Upstream, sheet::Sheet, upstream::route};

pub(crate) fn check_dialect_columns(
    loader: &InstrumentLoader,
    sheet: &Sheet,
    upstreams: &[Upstream],
    faults: &mut Vec<Fault>,
) {
    let none = Particulars::default();
    for upstream in upstreams.iter().filter(|upstream| upstream.dialect != Dialect::Standard) {
        let Upstream { name, dialect, .. } = upstream;
        let mut refuse = |cause: &str, is_at_fault: &mut dyn FnMut(&Particulars) -> bool| {
            let applies = |instrument: &Instrument| {
                route(upstreams, &instrument.market).is_some_and(|to| to.name == *name)
                    && is_at_fault(instrument.particulars.as_deref().unwrap_or(&none))
            };
            faults.extend(loader.faults(cause, applies, |row, message| sheet.error(row, message)));
        };
        let lacks = |column| format!("no `{column}`, which the {dialect} dialect of {name} needs");
        refuse(&lacks("venue_id"), &mut |given| given.venue_id.is_none());
        let mut seen = HashSet::new();
        refuse(&format!("the `venue_id` of an earlier instrument on {name}"), &mut |given| {
            given.venue_id.clone().is_some_and(|id| !seen.insert(id))
        });
        if *dialect == Dialect::Optiq {
            refuse(&lacks("price_decimals"), &mut |given| given.price_decimals.is_none());
            refuse(&lacks("quantity_decimals"), &mut |given| given.quantity_decimals.is_none());
            refuse(
                "a `venue_id` that is no Symbol Index: a number below 2^32, with no leading zero",
                &mut |given| given.venue_id.as_deref().is_some_and(|id| !is_symbol_index(id)),
            );
        }
    }
}

fn is_symbol_index(venue_id: &str) -> bool {
    venue_id.parse::<u32>().is_ok_and(|index| index.to_string() == venue_id)
}
