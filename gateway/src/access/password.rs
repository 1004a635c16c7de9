use std::sync::OnceLock;

use argon2::{Argon2, password_hash::PasswordVerifier};
use subtle::ConstantTimeEq;
use varco_config::Credential;

/// Checks what a member shows against its credential.
pub(crate) struct Password {
    credential: Credential,
    /// The password that once matched the hash. From then on a logon costs no hashing, so no
    /// flood of guesses can hold the member up.
    proven: OnceLock<Vec<u8>>,
}

impl Password {
    pub(super) fn new(credential: &Credential) -> Self {
        Self { credential: credential.clone(), proven: OnceLock::new() }
    }

    /// For a credential from a reload. One that has not changed stays proven.
    pub(super) fn renewed(&self, credential: &Credential) -> Self {
        match (&self.credential, credential) {
            (Credential::Hash(old), Credential::Hash(new)) if old == new => {
                Self { credential: credential.clone(), proven: self.proven.clone() }
            }
            _ => Self::new(credential),
        }
    }

    /// The verdict, if it can be had without hashing.
    pub(crate) fn check_quickly(&self, shown: &[u8]) -> Option<bool> {
        match &self.credential {
            Credential::None => Some(true),
            Credential::Password(secret) => Some(is_same_secret(shown, secret.reveal().as_bytes())),
            _ => self.proven.get().map(|proven| is_same_secret(shown, proven)),
        }
    }

    /// Takes tens of milliseconds.
    pub(crate) fn check_slowly(&self, shown: &[u8]) -> bool {
        let Credential::Hash(hash) = &self.credential else { return false };
        let matches = Argon2::default().verify_password(shown, hash.as_str()).is_ok();
        if matches {
            self.proven.get_or_init(|| shown.to_vec());
        }
        matches
    }
}

/// Its time depends on the length of what was shown, and on nothing in the secret.
pub(crate) fn is_same_secret(shown: &[u8], secret: &[u8]) -> bool {
    let pairs = shown.iter().zip(secret.iter().cycle());
    pairs.fold(shown.len().ct_eq(&secret.len()), |equal, (a, b)| equal & a.ct_eq(b)).into()
}
