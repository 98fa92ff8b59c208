//! Names, ids, addresses and counts from outside, checked once and then trusted.

use serde::{Deserialize, Serialize};

use crate::value::invalid::Invalid;

/// The most seats, items or users that any count may name.
pub(crate) const MAX_COUNT: u32 = 10_000_000;

const MAX_ID: usize = 255;

/// The merchant's own id for a customer or a user.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ExternalId(String);

impl ExternalId {
    /// Trims `raw`, and refuses it if blank, over-long or holding control characters.
    pub fn parse(field: &str, raw: &str) -> Result<Self, Invalid> {
        text(field, raw, MAX_ID).map(Self)
    }

    /// The blank id, which no customer has.
    pub(crate) fn nobody() -> Self {
        Self(String::new())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Display for ExternalId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// One trimmed line of at most `max` characters.
pub fn text(field: &str, raw: &str, max: usize) -> Result<String, Invalid> {
    let trimmed = raw.trim();

    if trimmed.is_empty() {
        return Err(Invalid::new(field, "is blank; send a value"));
    }
    if trimmed.chars().count() > max {
        return Err(Invalid::new(field, format!("is too long; send at most {max} characters")));
    }
    if trimmed.chars().any(char::is_control) {
        return Err(Invalid::new(field, "holds a control character; remove it"));
    }

    Ok(trimmed.to_owned())
}

/// A name or label, where blank means absent.
pub fn label(field: &str, raw: Option<&str>) -> Result<Option<String>, Invalid> {
    raw.filter(|raw| !raw.trim().is_empty()).map(|raw| text(field, raw, MAX_ID)).transpose()
}

/// Text of several lines, such as an address, where blank means absent.
pub fn paragraph(field: &str, raw: Option<&str>) -> Result<Option<String>, Invalid> {
    let Some(raw) = raw.filter(|raw| !raw.trim().is_empty()) else { return Ok(None) };
    text(field, &raw.replace(['\r', '\n'], " "), 1000)?;
    Ok(Some(raw.trim().replace("\r\n", "\n").replace('\r', "\n")))
}

/// An email address, where blank means absent.
pub fn email(field: &str, raw: Option<&str>) -> Result<Option<String>, Invalid> {
    let Some(address) = label(field, raw)? else { return Ok(None) };
    let plain = |part: &str| !part.is_empty() && !part.contains(|c: char| c.is_whitespace() || "@<>,;\"".contains(c));
    match address.split_once('@') {
        Some((local, domain)) if plain(local) && plain(domain) => Ok(Some(address)),
        _ => Err(Invalid::new(field, "is not an email address; send one like name@example.com")),
    }
}

/// A two-letter country code, in upper case.
pub fn country(field: &str, raw: &str) -> Result<String, Invalid> {
    let code = raw.trim().to_ascii_uppercase();
    if code.len() == 2 && code.bytes().all(|byte| byte.is_ascii_uppercase()) {
        return Ok(code);
    }
    Err(Invalid::new(field, "is not a country code; send two letters of ISO 3166, such as DE"))
}

/// A count from zero to ten million.
pub fn count(field: &str, raw: i64) -> Result<u32, Invalid> {
    u32::try_from(raw)
        .ok()
        .filter(|count| *count <= MAX_COUNT)
        .ok_or_else(|| Invalid::new(field, format!("is out of range; send a whole number from 0 to {MAX_COUNT}")))
}

/// Marks text that a spreadsheet would otherwise run as a formula, with an apostrophe before it.
pub fn for_spreadsheet(text: &str) -> String {
    let is_formula = text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r']);

    if is_formula { format!("'{text}") } else { text.to_owned() }
}

/// The known word closest to a mistyped one.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = comparable(word);

    known.into_iter().min_by(|a, b| likeness(&word, b).total_cmp(&likeness(&word, a)))
}

/// Whether a word is close enough to a known one to be a slip for it.
pub(crate) fn is_near(word: &str, known: &str) -> bool {
    let word = comparable(word);

    // One slip in a short word leaves little likeness.
    likeness(&word, known) >= 0.7 || strsim::osa_distance(&word, &known.to_lowercase()) <= 1
}

/// Asks whether the nearest known word was meant, if any is near.
pub(crate) fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let nearest = nearest(word, known).filter(|nearest| is_near(word, nearest))?;

    Some(format!("did you mean `{nearest}`?"))
}

/// Comparing takes time by the length, and no known word is this long.
fn comparable(word: &str) -> String {
    word.chars().take(MAX_ID).collect::<String>().to_lowercase()
}

/// From 0 to 1. A key that ends in the word, as `included_seats` does in `seats`, is as like it as can be.
fn likeness(word: &str, known: &str) -> f64 {
    let ends_in_word = known.strip_suffix(word).is_some_and(|start| start.ends_with('_'));

    if ends_in_word { 1.0 } else { strsim::jaro_winkler(word, &known.to_lowercase()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_trimmed_and_measured_in_characters() {
        assert_eq!(text("name", " नेपाल ", 5).unwrap(), "नेपाल");
        assert_eq!(text("name", "sixsix", 5).unwrap_err().problem, "is too long; send at most 5 characters");
    }

    #[test]
    fn a_line_cannot_be_blank_or_hold_a_line_break() {
        assert!(text("name", " \t", 9).is_err());
        assert!(text("name", "a\r\nb", 9).is_err());
    }

    #[test]
    fn a_paragraph_keeps_its_lines_however_they_were_ended() {
        assert_eq!(paragraph("address", Some("1 Road\r\nTown\rLand ")).unwrap().unwrap(), "1 Road\nTown\nLand");
    }

    #[test]
    fn an_email_address_names_one_mailbox() {
        assert_eq!(email("email", Some(" ")), Ok(None));
        for address in ["a@b.example, c@d.example", "Name <a@b.example>", "nobody", "@b.example"] {
            assert!(email("email", Some(address)).is_err(), "{address}");
        }
    }

    #[test]
    fn a_count_lies_between_zero_and_ten_million() {
        assert_eq!(count("seats", 10_000_000), Ok(10_000_000));
        assert!(count("seats", 10_000_001).is_err());
        assert!(count("seats", -1).is_err());
    }

    #[test]
    fn the_nearest_word_may_be_one_that_ends_in_it() {
        assert_eq!(nearest("seats", ["sets", "included_seats"]), Some("included_seats"));
        assert_eq!(nearest("famly", ["name", "family"]), Some("family"));
    }

    #[test]
    fn only_a_near_word_is_suggested() {
        let suggested = |word| did_you_mean(word, ["lite", "team"]);

        assert_eq!(suggested("Tema").as_deref(), Some("did you mean `team`?"));
        assert_eq!(["zzzzzzzzzz", "0193f9a2-7c1e-7b52-a0de-5f3c1e9d44aa"].map(suggested), [None, None]);
    }
}
