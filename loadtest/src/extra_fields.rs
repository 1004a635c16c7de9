//! The fields that a gateway needs in orders, beyond their terms.

use varco_fix::{Tag, Writer, msg_type, tag};

use crate::{FieldError, TagValue};

/// The tools choose these for each order.
const TERMS: [Tag; 9] = [
    tag::CL_ORD_ID,
    tag::ORIG_CL_ORD_ID,
    tag::ORDER_ID,
    tag::SYMBOL,
    tag::SIDE,
    tag::ORDER_QTY,
    tag::ORD_TYPE,
    tag::PRICE,
    tag::TRANSACT_TIME,
];

/// Fields such as an Account or Parties. They keep their order, so that groups work.
#[derive(Clone, Default)]
pub struct ExtraFields {
    order: Vec<TagValue>,
    cancel: Vec<TagValue>,
}

impl ExtraFields {
    /// `order` goes in orders and replaces, and `cancel` in cancels. If `cancel` is empty, cancels
    /// have those of `order` that FIX allows in them.
    pub fn new(order: Vec<TagValue>, mut cancel: Vec<TagValue>) -> Result<Self, FieldError> {
        let is_taken = |field: &&TagValue| field.is_set_by_session() || TERMS.contains(&field.tag);
        if let Some(field) = order.iter().chain(&cancel).find(is_taken) {
            return Err(FieldError::about(field.tag, "is in every order already"));
        }
        if cancel.is_empty() {
            cancel.extend(order.iter().filter(|field| !is_for_orders_only(field.tag)).cloned());
        }
        Ok(Self { order, cancel })
    }

    /// Whether they replace the immediate-or-cancel of a test's orders with a longer life.
    pub fn make_orders_rest(&self) -> bool {
        let is_immediate = |field: &TagValue| matches!(field.value.as_str(), "3" | "4");
        self.order.iter().any(|field| field.tag == tag::TIME_IN_FORCE && !is_immediate(field))
    }

    pub(crate) fn of(&self, msg_type: &[u8]) -> &[TagValue] {
        match msg_type {
            msg_type::NEW_ORDER_SINGLE | msg_type::ORDER_CANCEL_REPLACE_REQUEST => &self.order,
            msg_type::ORDER_CANCEL_REQUEST => &self.cancel,
            _ => &[],
        }
    }
}

/// Standard fields of a NewOrderSingle that an OrderCancelRequest lacks. A gateway that validates
/// would reject a cancel for any of them.
#[rustfmt::skip]
fn is_for_orders_only(tag: Tag) -> bool {
    matches!(
        tag,
        12 | 13 | 15 | 18 | 21 | 47 | 59 | 63 | 64 | 75 | 77..=80 | 99 | 100 | 110 | 111 | 114 | 120
            | 121 | 126 | 168 | 203 | 204 | 210 | 211 | 336 | 386 | 388 | 389 | 423 | 432 | 439
            | 440 | 528 | 529 | 544 | 582 | 625 | 775 | 847..=849 | 854 | 957..=960 | 1028..=1031
            | 1082..=1094 | 1138 | 1724 | 2362 | 2593..=2595
    )
}

/// Appends those of `fields` whose tags pass `keep`.
pub(crate) fn write_fields(w: &mut Writer<'_>, fields: &[TagValue], keep: impl Fn(Tag) -> bool) {
    for TagValue { tag, value } in fields.iter().filter(|field| keep(field.tag)) {
        w.field(*tag, value.as_str());
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use varco_fix::{Timestamp, Version};
    use varco_validator::{Price, Quantity, Side};

    use super::*;
    use crate::{
        Gateway,
        request::{OrderRef, Request, Terms},
    };

    fn extra(order: &str, cancel: &str) -> Result<ExtraFields, FieldError> {
        let parse = |text: &str| text.split_terminator('|').map(|f| f.parse().unwrap()).collect();
        ExtraFields::new(parse(order), parse(cancel))
    }

    fn written(request: Request<'_>, order: &str, cancel: &str) -> String {
        let mut gateway = Gateway::new((Ipv4Addr::LOCALHOST, 0).into(), "G", Version::Fix42);
        gateway.extra_fields = extra(order, cancel).unwrap();
        let terms =
            Terms { symbol: "S", side: Side::Buy, price: Price::ONE, quantity: Quantity::ONE };
        let mut bytes = Vec::new();
        request.write(&mut Writer::new(&mut bytes), "B", terms, &gateway, Timestamp::from_nanos(0));
        String::from_utf8(bytes).unwrap().replace('\x01', "|").replace("19700101-00:00:00.000", "T")
    }

    #[test]
    fn groups_keep_their_order_header_fields_come_first_and_no_tag_is_doubled() {
        assert_eq!(
            written(Request::ImmediateOrder, "453=2|448=X|452=1|448=Y|452=3|59=0|21=3|115=F", ""),
            "115=F|11=B|453=2|448=X|452=1|448=Y|452=3|59=0|21=3|55=S|60=T|54=1|38=1|40=2|44=1|"
        );
    }

    #[test]
    fn a_cancel_has_the_fields_that_fix_allows_in_it_unless_it_is_given_its_own() {
        let order = OrderRef { cl_ord_id: "A".into(), ..OrderRef::default() };
        let cancel = |own| written(Request::Cancel(&order), "1=ACC|528=A|9001=X|59=0", own);
        assert_eq!(cancel(""), "41=A|11=B|1=ACC|9001=X|55=S|60=T|54=1|38=1|");
        assert_eq!(cancel("9002=Y"), "41=A|11=B|9002=Y|55=S|60=T|54=1|38=1|");
    }

    #[test]
    fn a_field_that_the_tool_chooses_is_refused() {
        let error = extra("44=10", "").err().unwrap().to_string();
        assert_eq!(error, "Price(44) is in every order already");
    }
}
