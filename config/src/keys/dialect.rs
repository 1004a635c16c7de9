//! The keys of `[[upstream]]` that a dialect needs, and those that it has no use for.

use varco_fix::Version;

use super::{Secrets, identity};
use crate::{
    Dialect, OptiqAccess, Secret,
    document::{Table, value},
};

/// Neither venue's FIX gateway has these, and the simulator speaks neither dialect.
const STANDARD_ONLY: [&str; 7] = [
    "simulator",
    "username",
    "password_tag",
    "sender_sub_id",
    "target_sub_id",
    "reset_weekly_on",
    "market_data",
];
const NOT_ON_OPTIQ: [&str; 5] = [
    "password_env",
    "new_password_env",
    "reset_on_logon",
    "on_behalf_of",
    "drops_quotes_on_disconnect",
];
const OPTIQ_ONLY: [&str; 2] = ["logical_access", "partition"];

pub(super) fn read(table: &Table) -> Dialect {
    let choices = [Dialect::Standard, Dialect::Millennium, Dialect::Optiq];
    let choices = choices.map(|dialect| (dialect.name(), dialect));
    let given = table.optional("dialect", value::one_of(&choices));
    let dialect = given.unwrap_or_default();
    let unused = match dialect {
        Dialect::Standard => OPTIQ_ONLY.to_vec(),
        Dialect::Millennium => [&STANDARD_ONLY[..], &OPTIQ_ONLY].concat(),
        Dialect::Optiq => [&STANDARD_ONLY[..], &NOT_ON_OPTIQ].concat(),
    };
    let is_misspelt = given.is_none() && table.has("dialect");
    for key in unused {
        if table.get(key).is_some_and(|value| value.as_bool() != Some(false)) && !is_misspelt {
            table.error(key, format_args!("the {dialect} dialect has no such setting: remove it"));
        }
    }
    if dialect == Dialect::Millennium && !table.has("password_env") {
        table.missing("`password_env`, which the millennium dialect needs,");
    }
    dialect
}

/// For a dialect other than the standard one.
pub(super) fn version(table: &Table, dialect: Dialect) -> Version {
    if table.optional("fix", identity::version).is_some_and(|given| given != Version::Fix50Sp2) {
        table.error("fix", format_args!("the {dialect} dialect is \"5.0SP2\""));
    }
    Version::Fix50Sp2
}

pub(super) fn optiq_access(table: &Table) -> Option<OptiqAccess> {
    let logical_access = table.required("logical_access", value::integer(0..=u32::MAX));
    let partition = table.required("partition", value::integer(0..=u16::MAX.into()));
    Some(OptiqAccess { logical_access: logical_access?, partition: partition? })
}

/// Only the venue can say for sure, so it is a warning.
pub(super) fn check_millennium_password(table: &Table, new_password: &Secret, secrets: Secrets) {
    let password = new_password.reveal();
    let has = |is_of_kind: fn(&u8) -> bool| password.as_bytes().iter().any(is_of_kind);
    let complies = (8..=14).contains(&password.len())
        && has(u8::is_ascii_digit)
        && has(u8::is_ascii_alphabetic)
        && has(u8::is_ascii_punctuation);
    if !complies && matches!(secrets, Secrets::From(_)) {
        table.warn(
            "new_password_env",
            "Millennium wants 8 to 14 characters, with a digit, a letter and a special character",
        );
    }
}
