//! Reads the sides of a NewOrderCross.

use smallvec::SmallVec;
use varco_fix::{Fault, Message, RejectReason, Version, tag};

use super::{OrderSide, fields};

pub(crate) type PerSide<T> = SmallVec<[T; 2]>;

/// One entry of the NoSides group, as far as it has been read.
struct SideEntry<'a> {
    side: u8,
    cl_ord_id: Option<&'a [u8]>,
    quantity: Option<&'a [u8]>,
}

/// Reads the NoSides group: one or two entries, each starting with its Side.
pub(crate) fn read_sides<'a>(cross: &Message<'a>) -> Result<PerSide<OrderSide<'a>>, Fault> {
    let mut entries: PerSide<SideEntry> = PerSide::new();
    for field in cross.fields() {
        let value = match (field.tag, entries.last_mut()) {
            (tag::SIDE, _) => {
                let side = fields::side(field.value, field.tag, Version::Fix44)?;
                entries.push(SideEntry { side, cl_ord_id: None, quantity: None });
                continue;
            }
            (tag::CL_ORD_ID, Some(entry)) => &mut entry.cl_ord_id,
            (tag::ORDER_QTY, Some(entry)) => &mut entry.quantity,
            (tag::CL_ORD_ID | tag::ORDER_QTY, None) => {
                return Err(RejectReason::RepeatingGroupFieldsOutOfOrder.at(field.tag));
            }
            _ => continue,
        };
        if value.is_some() {
            return Err(RejectReason::TagAppearsMoreThanOnce.at(field.tag));
        }
        *value = Some(field.value);
    }
    if cross.number(tag::NO_SIDES)? != entries.len() as u64 || !matches!(entries.len(), 1 | 2) {
        return Err(RejectReason::IncorrectNumInGroupCount.at(tag::NO_SIDES));
    }
    entries.into_iter().map(complete).collect()
}

fn complete(entry: SideEntry<'_>) -> Result<OrderSide<'_>, Fault> {
    let missing = |tag| RejectReason::RequiredTagMissing.at(tag);
    let cl_ord_id = entry.cl_ord_id.ok_or(missing(tag::CL_ORD_ID))?;
    let quantity = entry.quantity.ok_or(missing(tag::ORDER_QTY))?;
    let quantity = fields::parse_quantity(quantity, tag::ORDER_QTY)?;
    let cl_ord_id = fields::check_length(cl_ord_id, tag::CL_ORD_ID)?;
    Ok(OrderSide { cl_ord_id, side: entry.side, quantity })
}
