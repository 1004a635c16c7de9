//! A field as a user types it.

use std::str::FromStr;

use varco_fix::{Printable, Tag, tag};

/// No tag above this has a standard name that Varco knows.
const LAST_NAMED_TAG: Tag = 5000;

/// A field, written `TAG=VALUE`. The tag is a number, or a name such as `Account`.
#[derive(Clone, PartialEq, Eq)]
#[cfg_attr(test, derive(Debug))]
pub struct TagValue {
    pub(crate) tag: Tag,
    pub(crate) value: String,
}

/// Why a field cannot be sent.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct FieldError(pub(crate) String);

impl FieldError {
    /// `why` follows the tag's name.
    pub(crate) fn about(tag: Tag, why: &str) -> Self {
        Self(match tag::name(tag) {
            Some(name) => format!("{name}({tag}) {why}"),
            None => format!("tag {tag} {why}"),
        })
    }
}

impl TagValue {
    /// Fails if the value is empty, or holds a control character, which could end the field.
    pub fn new(tag: Tag, value: &str) -> Result<Self, FieldError> {
        if value.is_empty() {
            Err(FieldError::about(tag, "has no value"))
        } else if value.contains(char::is_control) {
            Err(FieldError::about(tag, "holds a control character"))
        } else {
            Ok(Self { tag, value: value.to_owned() })
        }
    }

    /// The field's number.
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// Whether the session layer writes this tag in every message.
    pub(crate) fn is_set_by_session(&self) -> bool {
        matches!(self.tag, 8 | 9 | 10 | 34 | 35 | 49 | 52 | 56)
    }
}

impl FromStr for TagValue {
    type Err = FieldError;

    fn from_str(text: &str) -> Result<Self, FieldError> {
        let fault = |part: &str, what: &str| {
            FieldError(format!("\"{}\" is not {what}", Printable(part.as_bytes())))
        };
        let (name, value) =
            text.split_once('=').ok_or_else(|| fault(text, "TAG=VALUE, as in 1=ACCOUNT"))?;
        let name = name.trim();
        let has_name = |&tag: &Tag| tag::name(tag).is_some_and(|n| n.eq_ignore_ascii_case(name));
        let tag = name.parse().ok().filter(|&tag| tag > 0);
        let tag = tag.or_else(|| (1..LAST_NAMED_TAG).find(has_name));
        Self::new(tag.ok_or_else(|| fault(name, "a tag's number or name"))?, value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_is_a_number_or_a_name_and_the_value_is_kept_as_typed() {
        for text in ["1=a=b c", "Account=a=b c", " account =a=b c"] {
            assert_eq!(text.parse::<TagValue>().unwrap(), TagValue::new(1, "a=b c").unwrap());
        }
    }

    #[test]
    fn a_bad_field_says_what_is_wrong() {
        for (text, cause) in [
            ("9001", "\"9001\" is not TAG=VALUE"),
            ("0=X", "\"0\" is not a tag's number or name"),
            ("Acount=X", "\"Acount\" is not a tag's number or name"),
            ("1=", "Account(1) has no value"),
            ("9001=A\x0135=F", "tag 9001 holds a control character"),
        ] {
            let error = text.parse::<TagValue>().unwrap_err().to_string();
            assert!(error.starts_with(cause), "{text}: {error}");
        }
    }
}
