//! The second step of signing in: codes from an authenticator app, as RFC 6238 defines them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use totp_rs::{Algorithm, TOTP};

use super::invalid::Invalid;
use super::secret::Secret;

const SEED_BYTES: usize = 20;
const DIGITS: usize = 6;
const STEP_SECONDS: u64 = 30;

/// The seed that an app and this server share.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Authenticator {
    /// In base32.
    seed: Secret,
    /// The step whose code was last taken. No code is taken twice, so one that somebody else has seen is of no use.
    last_step: u64,
}

impl Authenticator {
    pub fn random() -> Self {
        let seed = totp_rs::Secret::Raw(rand::random::<[u8; SEED_BYTES]>().to_vec()).to_encoded();

        Self { seed: Secret::new(seed.to_string()), last_step: 0 }
    }

    /// Reads what [`Authenticator::seed`] gave.
    pub fn parse(field: &str, seed: &str) -> Result<Self, Invalid> {
        let read = Self { seed: Secret::new(seed), last_step: 0 };

        match read.seed_bytes().len() {
            SEED_BYTES => Ok(read),
            _ => Err(Invalid::new(field, "is damaged; reload the page, and scan the new code")),
        }
    }

    /// What is typed into an app that cannot scan.
    pub fn seed(&self) -> &Secret {
        &self.seed
    }

    /// The `otpauth:` address that an app scans.
    pub fn address(&self, issuer: &str, account: &str) -> Secret {
        // A colon parts the two in the address.
        Secret::new(self.generator(Some(issuer.replace(':', " ")), account.replace(':', " ")).get_url())
    }

    /// The code that an app shows at this time.
    pub fn code_at(&self, at: Timestamp) -> String {
        self.code_of(step_at(at))
    }

    /// Takes the present code, or the one before or after it, since clocks drift.
    pub(crate) fn take_code(&mut self, typed: &str, now: Timestamp) -> bool {
        let typed: String = typed.split_whitespace().collect();
        let present = step_at(now);

        let mut unused = (present.saturating_sub(1)..=present + 1).filter(|step| *step > self.last_step);
        let matching = unused.find(|step| self.code_of(*step).as_bytes().ct_eq(typed.as_bytes()).into());

        self.last_step = matching.unwrap_or(self.last_step);
        matching.is_some()
    }

    fn code_of(&self, step: u64) -> String {
        self.generator(None, String::new()).generate(step * STEP_SECONDS)
    }

    fn generator(&self, issuer: Option<String>, account: String) -> TOTP {
        TOTP::new_unchecked(Algorithm::SHA1, DIGITS, 0, STEP_SECONDS, self.seed_bytes(), issuer, account)
    }

    /// There are none for text that is not base32, which `parse` refuses.
    fn seed_bytes(&self) -> Vec<u8> {
        totp_rs::Secret::Encoded(self.seed.expose().to_owned()).to_bytes().unwrap_or_default()
    }
}

fn step_at(at: Timestamp) -> u64 {
    at.as_second().unsigned_abs() / STEP_SECONDS
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seed of RFC 6238's own examples.
    fn of_the_rfc() -> Authenticator {
        Authenticator::parse("seed", "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ").unwrap()
    }

    fn second(count: i64) -> Timestamp {
        Timestamp::from_second(count).unwrap()
    }

    #[test]
    fn the_codes_are_those_of_the_rfc() {
        assert_eq!(of_the_rfc().code_at(second(59)), "287082");
        assert_eq!(of_the_rfc().code_at(second(1_111_111_109)), "081804");
    }

    #[test]
    fn a_code_is_taken_once_and_only_near_its_time() {
        assert!(!of_the_rfc().take_code("081804", second(1_111_111_109 + 60)));

        let mut authenticator = of_the_rfc();
        assert!(authenticator.take_code("081 804", second(1_111_111_109 + 30)));
        assert!(!authenticator.take_code("081804", second(1_111_111_109 + 30)));
    }

    #[test]
    fn a_seed_that_is_short_or_not_base32_is_refused() {
        assert!(Authenticator::parse("seed", "GEZDGNBV").is_err());
        assert!(Authenticator::parse("seed", "!").is_err());
        assert!(Authenticator::parse("seed", Authenticator::random().seed().expose()).is_ok());
    }
}
