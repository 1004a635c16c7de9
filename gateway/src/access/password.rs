//! Passwords, compared in constant time.

use std::sync::OnceLock;

use argon2::{Argon2, password_hash::PasswordVerifier};
use subtle::ConstantTimeEq;
use varco_config::Credential;

/// Checks the password in a Logon against the member's credential.
pub(crate) struct Password {
    credential: Credential,
    /// The password that once matched the hash. From then on a logon costs no hashing, so no
    /// flood of guesses can hold the member up.
    verified: OnceLock<Vec<u8>>,
}

impl Password {
    pub(super) fn new(credential: &Credential) -> Self {
        Self { credential: credential.clone(), verified: OnceLock::new() }
    }

    /// For a credential from a reload. One that has not changed stays verified.
    pub(super) fn reloaded(&self, credential: &Credential) -> Self {
        match (&self.credential, credential) {
            (Credential::Hash(old), Credential::Hash(new)) if old == new => {
                Self { credential: credential.clone(), verified: self.verified.clone() }
            }
            _ => Self::new(credential),
        }
    }

    /// Whether the password is right, or `None` if only hashing can tell.
    pub(crate) fn verify_without_hashing(&self, presented: &[u8]) -> Option<bool> {
        match &self.credential {
            Credential::None => Some(true),
            Credential::Password(secret) => {
                Some(is_same_secret(presented, secret.reveal().as_bytes()))
            }
            _ => self.verified.get().map(|verified| is_same_secret(presented, verified)),
        }
    }

    /// Takes tens of milliseconds.
    pub(crate) fn verify_by_hashing(&self, presented: &[u8]) -> bool {
        let Credential::Hash(hash) = &self.credential else { return false };
        let matches = Argon2::default().verify_password(presented, hash.as_str()).is_ok();
        if matches {
            self.verified.get_or_init(|| presented.to_vec());
        }
        matches
    }
}

/// Its time depends on the length of what was presented, and on nothing in the secret.
pub(crate) fn is_same_secret(presented: &[u8], secret: &[u8]) -> bool {
    let pairs = presented.iter().zip(secret.iter().cycle());
    pairs.fold(presented.len().ct_eq(&secret.len()), |equal, (a, b)| equal & a.ct_eq(b)).into()
}
