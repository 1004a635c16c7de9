//! A message as a user types it: raw tags, or an order in words.

use std::str::FromStr;

use varco_fix::{Printable, Tag, msg_type, tag};
use varco_validator::{Price, Quantity};

use crate::{FieldError, TagValue};

const FORMS: &str = "write `buy 100 ALFA at 10`, `sell 100 ALFA at market`, `cancel CLORDID buy 100 \
    ALFA`, or tags as in '35=D|55=ALFA|54=1|38=100|40=2|44=10'";

/// A message without the fields that the session supplies.
#[derive(Clone)]
#[cfg_attr(test, derive(Debug))]
pub struct Draft {
    pub(super) msg_type: String,
    pub(super) fields: Vec<TagValue>,
    /// Words leave out what only some FIX versions need.
    pub(super) is_worded: bool,
}

/// The text is not a valid [`Draft`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct DraftError(String);

impl From<FieldError> for DraftError {
    fn from(error: FieldError) -> Self {
        Self(error.to_string())
    }
}

impl FromStr for Draft {
    type Err = DraftError;

    fn from_str(text: &str) -> Result<Self, DraftError> {
        let text = text.trim();
        let first_word = text.split_whitespace().next().unwrap_or_default();
        if first_word.contains('=') { Self::of_tags(text) } else { Self::of_words(text) }
    }
}

impl Draft {
    pub(super) fn get(&self, tag: Tag) -> Option<&str> {
        self.fields.iter().find(|field| field.tag == tag).map(|field| field.value.as_str())
    }

    /// A whole message from a log will do: the session's own fields are dropped from it.
    fn of_tags(text: &str) -> Result<Self, DraftError> {
        let delimiter = ["\x01", "|", "^A"].into_iter().find(|found| text.contains(found));
        let parts = text.split(delimiter.unwrap_or("|")).filter(|part| !part.trim().is_empty());
        let mut fields = parts.map(str::parse).collect::<Result<Vec<TagValue>, _>>()?;
        let mut types = fields.iter().filter(|field| field.tag == tag::MSG_TYPE);
        let msg_type = match (types.next().map(|field| field.value.trim()), types.next()) {
            (Some("A" | "5"), _) => Err("the command logs on and out by itself"),
            (Some(name), None) if name.bytes().all(|byte| byte.is_ascii_alphanumeric()) => Ok(name),
            _ => Err("the message needs one MsgType, as in 35=D, and | between its fields"),
        };
        let msg_type = msg_type.map_err(|cause| DraftError(cause.to_owned()))?.to_owned();
        fields.retain(|field| !field.is_set_by_session());
        Ok(Self { msg_type, fields, is_worded: false })
    }

    fn of_words(text: &str) -> Result<Self, DraftError> {
        let words: Vec<&str> = text.split_whitespace().collect();
        let is = |word: &str, keyword: &str| word.eq_ignore_ascii_case(keyword);
        let (msg_type, terms, mut fields) = match *words.as_slice() {
            [cancel, id, side, quantity, symbol] if is(cancel, "cancel") => {
                let fields = vec![(tag::ORIG_CL_ORD_ID, id)];
                (msg_type::ORDER_CANCEL_REQUEST, [side, quantity, symbol], fields)
            }
            [side, quantity, symbol, at, price, ref rest @ ..] if is(at, "at") || at == "@" => {
                let mut fields = match is(price, "market") {
                    true => vec![(tag::ORD_TYPE, "1")],
                    false => vec![(tag::ORD_TYPE, "2"), (tag::PRICE, number::<Price>(price)?)],
                };
                fields.extend(time_in_force(rest)?.map(|code| (tag::TIME_IN_FORCE, code)));
                (msg_type::NEW_ORDER_SINGLE, [side, quantity, symbol], fields)
            }
            _ => return Err(DraftError(FORMS.to_owned())),
        };
        let [side, quantity, symbol] = terms;
        let side = choose(side, &[("buy", "1"), ("sell", "2")], "buy or sell")?;
        let quantity = number::<Quantity>(quantity)?;
        fields.splice(..0, [(tag::SYMBOL, symbol), (tag::SIDE, side), (tag::ORDER_QTY, quantity)]);
        let fields = fields.into_iter().map(|(tag, value)| TagValue::new(tag, value));
        Ok(Self {
            msg_type: Printable(msg_type).to_string(),
            fields: fields.collect::<Result<_, _>>()?,
            is_worded: true,
        })
    }
}

fn time_in_force(words: &[&str]) -> Result<Option<&'static str>, DraftError> {
    let choices = [("day", "0"), ("gtc", "1"), ("ioc", "3"), ("fok", "4")];
    (!words.is_empty())
        .then(|| choose(&words.join(" "), &choices, "day, gtc, ioc or fok"))
        .transpose()
}

fn choose(
    word: &str,
    choices: &[(&str, &'static str)],
    names: &str,
) -> Result<&'static str, DraftError> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    found.map(|(_, code)| *code).ok_or_else(|| DraftError(format!("{word:?} is not {names}")))
}

/// Checks a figure, and leaves it as typed. Whether it is in range is for the gateway to say.
fn number<T: FromStr>(word: &str) -> Result<&str, DraftError> {
    let fault = |_| DraftError(format!("{word:?} is not a number such as 100 or 9.5"));
    word.parse::<T>().map(|_| word).map_err(fault)
}
