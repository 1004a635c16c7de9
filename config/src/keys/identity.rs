//! What members and upstreams share: names, versions, rates and passwords.

use std::{
    cell::RefCell,
    collections::{HashMap, hash_map::Entry},
};

use varco_fix::Version;

use crate::{
    Secret,
    document::{
        Table,
        value::{self, Value},
    },
    password,
    spelling::quote,
};

/// Where passwords come from.
#[derive(Clone, Copy)]
pub(crate) enum Secrets<'a> {
    /// From environment variables, which this function looks up.
    From(&'a dyn Fn(&str) -> Option<String>),
    /// No variable and no key file is read.
    Unread,
}

impl Secrets<'_> {
    /// The password in the variable that `value` names.
    pub(super) fn password(self, value: Value) -> Result<Secret, String> {
        let name = value.str()?;
        let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_name {
            // Not quoted: it may well be the password.
            return Err("expected the name of an environment variable, such as \
                        \"MEMBER1_PASSWORD\", that holds the password"
                .to_owned());
        }
        let password = match self {
            Self::From(environment) => environment(name)
                .ok_or_else(|| format!("the environment variable {name} is not set"))?,
            // A random password, so that nobody can log on with these settings.
            Self::Unread => password::generate().map_err(|error| error.to_string())?,
        };
        password::check_password(&password)
            .map_err(|error| format!("in the environment variable {name}, {error}"))?;
        Ok(Secret(password))
    }
}

/// The line on which each session's name was given: a member's CompID, or an upstream's name.
#[derive(Default)]
pub(super) struct SessionNames(RefCell<HashMap<String, usize>>);

impl SessionNames {
    /// Takes the name that the table gives in `key`. The error is the line that has it already.
    pub(super) fn claim(&self, table: &Table, key: &'static str, name: &str) -> Result<(), usize> {
        match self.0.borrow_mut().entry(name.to_owned()) {
            Entry::Vacant(entry) => {
                entry.insert(table.line_of(key).unwrap_or_default());
                Ok(())
            }
            Entry::Occupied(first) => Err(*first.get()),
        }
    }
}

/// A CompID, a firm or a user name: each is written in FIX fields and logs.
pub(super) fn name(value: Value) -> Result<String, String> {
    let text = value.str()?;
    if !(1..=64).contains(&text.len()) || !text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        Err(format!("{} is not 1 to 64 printable ASCII characters", quote(text)))
    } else if text.trim() != text {
        Err(format!("{} starts or ends with a space", quote(text)))
    } else {
        Ok(text.to_owned())
    }
}

pub(super) fn version(value: Value) -> Result<Version, String> {
    value.literal()?.parse::<Version>().map_err(|error| error.to_string())
}

pub(super) fn tps(value: Value) -> Result<u32, String> {
    value::integer(1..=10_000_000)(value)
}

/// Records a fault unless the table has exactly one of `keys`.
pub(super) fn exactly_one(table: &Table, keys: &[&'static str]) {
    let listed = || format!("`{}`", keys.join("`, `"));
    match keys.iter().filter(|key| table.has(key)).collect::<Vec<_>>()[..] {
        [] => table.missing(format_args!("one of {}", listed())),
        [_] => {}
        [.., last] => table.error(last, format_args!("give only one of {}", listed())),
    }
}
