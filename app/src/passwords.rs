//! Hashes members' passwords with Argon2id, at the cost that OWASP recommends and the library has by default.

use std::sync::Arc;

use argon2::Argon2;
use argon2::password_hash::{self, PasswordHash, PasswordHasher as _, PasswordVerifier, SaltString};
use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::member::PasswordHasher;
use prorata_domain::merchant::Secret;
use tokio::sync::Semaphore;

/// A hash takes 19 MB and a core, so a flood of attempts waits its turn and leaves the rest to billing.
const AT_ONCE: usize = 1;

pub(crate) struct Argon2Hasher {
    turns: Arc<Semaphore>,
}

impl Argon2Hasher {
    pub(crate) fn new() -> Self {
        Self { turns: Arc::new(Semaphore::new(AT_ONCE)) }
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> password_hash::Result<T> + Send + 'static,
    ) -> Result<T, StoreError> {
        let turn = self.turns.clone().acquire_owned().await.map_err(broken)?;

        // The work keeps its turn to the end, even if whoever asked has hung up.
        let running = tokio::task::spawn_blocking(move || {
            let outcome = work();
            drop(turn);
            outcome
        });

        running.await.map_err(broken)?.map_err(broken)
    }
}

#[async_trait]
impl PasswordHasher for Argon2Hasher {
    async fn hash(&self, password: &Secret) -> Result<Secret, StoreError> {
        let password = password.clone();

        self.run(move || {
            let salt = SaltString::encode_b64(Secret::random("").expose().as_bytes())?;
            let hash = Argon2::default().hash_password(password.expose().as_bytes(), &salt)?;

            Ok(Secret::new(hash.to_string()))
        })
        .await
    }

    async fn verify(&self, password: &Secret, hash: &Secret) -> Result<bool, StoreError> {
        let (password, hash) = (password.clone(), hash.clone());

        self.run(move || {
            match Argon2::default().verify_password(password.expose().as_bytes(), &PasswordHash::new(hash.expose())?) {
                Err(password_hash::Error::Password) => Ok(false),
                verified => verified.map(|()| true),
            }
        })
        .await
    }
}

fn broken(cause: impl std::fmt::Display) -> StoreError {
    StoreError::Broken(format!("a password was not hashed: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_hash_is_salted_argon2id_and_fits_only_its_password() {
        let (hasher, password) = (Argon2Hasher::new(), Secret::new("three plain words"));

        let hash = hasher.hash(&password).await.unwrap();

        assert!(hash.expose().starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
        assert_ne!(hash.expose(), hasher.hash(&password).await.unwrap().expose());
        assert!(hasher.verify(&password, &hash).await.unwrap());
        assert!(!hasher.verify(&Secret::new("three plain words "), &hash).await.unwrap());
    }
}
