//! The specification's names for tags, and for the values that are codes.

use std::{collections::HashMap, sync::LazyLock};

use varco_fix::{Tag, Version, tag};

/// The XML dictionaries published for members name more tags than `varco_fix::tag` does.
static DICTIONARY_NAMES: LazyLock<HashMap<Tag, String>> = LazyLock::new(|| {
    let field = |line: &str| {
        let (number, rest) = line.split_once(r#"<field number=""#)?.1.split_once(r#"" name=""#)?;
        Some((number.parse().ok()?, rest.split_once('"')?.0.to_owned()))
    };
    Version::ALL.map(varco_gateway::dictionary_xml).join("\n").lines().filter_map(field).collect()
});

pub(super) fn tag_name(tag: Tag) -> Option<&'static str> {
    tag::name(tag).or_else(|| DICTIONARY_NAMES.get(&tag).map(String::as_str))
}

#[rustfmt::skip]
pub(super) fn meaning(tag: Tag, value: &[u8]) -> Option<&'static str> {
    const STATES: &[(u8, &str)] = &[
        (b'0', "new"), (b'1', "partly-filled"), (b'2', "filled"), (b'3', "done-for-day"),
        (b'4', "cancelled"), (b'5', "replaced"), (b'6', "pending-cancel"), (b'8', "rejected"),
        (b'9', "suspended"), (b'A', "pending-new"), (b'C', "expired"), (b'D', "restated"),
        (b'E', "pending-replace"), (b'F', "trade"), (b'G', "trade-correct"),
        (b'H', "trade-cancel"), (b'I', "order-status"),
    ];
    let meanings: &[_] = match tag {
        tag::EXEC_TYPE | tag::ORD_STATUS => STATES,
        tag::SIDE => &[(b'1', "buy"), (b'2', "sell"), (b'5', "sell-short"), (b'6', "sell-short-exempt")],
        tag::ORD_TYPE => &[
            (b'1', "market"), (b'2', "limit"), (b'3', "stop"), (b'4', "stop-limit"),
            (b'K', "market-to-limit"),
        ],
        tag::TIME_IN_FORCE => &[
            (b'0', "day"), (b'1', "good-till-cancel"), (b'2', "at-the-opening"),
            (b'3', "immediate-or-cancel"), (b'4', "fill-or-kill"), (b'6', "good-till-date"),
            (b'7', "at-the-close"),
        ],
        _ => &[],
    };
    meanings.iter().find(|(code, _)| value == [*code]).map(|(_, meaning)| *meaning)
}
