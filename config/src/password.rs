//! Making and hashing members' passwords.

use argon2::{
    Algorithm, Argon2, Params, Version,
    password_hash::{PasswordHasher, phc::PasswordHash},
};

/// Every logon pays a hash's memory cost, so a mistyped cost must not exhaust the machine.
const MAX_HASH_KIB: u32 = 2 << 20;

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
    /// The system gave no random bytes.
    #[error("the system gave no random bytes: {0}")]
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

/// 100 random bits, in 20 characters that need no quoting and are hard to misread.
pub(crate) fn generate() -> Result<String, PasswordError> {
    const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let mut bytes = [0; 20];
    getrandom::fill(&mut bytes).map_err(|error| PasswordError::System(error.to_string()))?;
    Ok(bytes.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect())
}

/// Checks that a password could be verified against `text`.
pub(crate) fn check_hash(text: &str) -> Result<(), String> {
    let params = PasswordHash::new(text).ok().and_then(|hash| {
        Algorithm::try_from(hash.algorithm.as_str()).ok()?;
        hash.version.map(Version::try_from).transpose().ok()?;
        hash.salt.and(hash.hash)?;
        Params::try_from(&hash).ok()
    });
    match params {
        None => Err("it is not an argon2 hash: make one with `varco hash-password`".to_owned()),
        Some(params) if params.m_cost() > MAX_HASH_KIB => {
            Err(format!("verifying it would take over {} GiB of memory", MAX_HASH_KIB >> 20))
        }
        Some(_) => Ok(()),
    }
}
