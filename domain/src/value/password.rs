//! A password that a member has chosen.

use std::collections::BTreeSet;

use super::invalid::Invalid;
use super::secret::Secret;

const LONGEST: usize = 256;
const FEWEST_DIFFERENT: usize = 5;

/// A new password that is long enough. Spaces in it count, wherever they stand.
#[derive(Debug, Clone)]
pub struct Password(Secret);

impl Password {
    /// The fewest characters.
    pub const SHORTEST: usize = 12;

    pub fn parse(field: &str, typed: &str) -> Result<Self, Invalid> {
        let problem = match typed.chars().count() {
            length if length < Self::SHORTEST => format!("is too short; use at least {} characters", Self::SHORTEST),
            length if length > LONGEST => format!("is too long; use at most {LONGEST} characters"),
            _ if typed.chars().collect::<BTreeSet<_>>().len() < FEWEST_DIFFERENT => {
                "repeats a few characters; use several words, or a password manager".to_owned()
            }
            _ => return Ok(Self(Secret::new(typed))),
        };

        Err(Invalid::new(field, problem))
    }

    pub(crate) fn secret(&self) -> &Secret {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_measured_in_characters_and_kept_as_typed() {
        assert!(Password::parse("password", "कखगघङचछजझञट").is_err());
        assert!(Password::parse("password", &"abcde".repeat(52)).is_err());
        assert!(Password::parse("password", "abababababab").is_err());
        assert_eq!(Password::parse("password", " three words ").unwrap().secret().expose(), " three words ");
    }
}
