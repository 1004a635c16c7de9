//! Making and hashing members' passwords.

use argon2::{Argon2, password_hash::PasswordHasher};

/// Why a password was not hashed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PasswordError {
    /// There is nothing to hash.
    #[error("the password is empty")]
    Empty,
    /// A FIX field could not carry it.
    #[error("the password holds a control character or a second line")]
    Control,
    /// The system gave no random salt.
    #[error("cannot hash the password: {0}")]
    System(String),
}

/// An argon2id hash with a fresh salt, in the PHC form that `password_hash` takes.
pub fn hash_password(password: &str) -> Result<String, PasswordError> {
    check_password(password)?;
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|hash| hash.to_string()).map_err(|error| PasswordError::System(error.to_string()))
}

pub(crate) fn check_password(password: &str) -> Result<(), PasswordError> {
    if password.is_empty() {
        Err(PasswordError::Empty)
    } else if password.contains(char::is_control) {
        Err(PasswordError::Control)
    } else {
        Ok(())
    }
}
