//! What the registry has said of a customer's VAT id, and when it is next asked.

use derive_setters::Setters;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;
use utoipa::ToSchema;

use crate::value::{Now, VatId, after, days};

const BETWEEN_CHECKS: SignedDuration = days(90);
const FIRST_PAUSE: SignedDuration = SignedDuration::from_mins(1);
const LONGEST_PAUSE: SignedDuration = SignedDuration::from_hours(12);

/// Whether a customer's tax id can be relied on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema, IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum TaxIdStatus {
    /// No registry has answered for it. A well-formed VAT id counts all the same.
    Unchecked,
    Valid,
    Invalid,
}

/// What a registry says of one id.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, Setters)]
#[non_exhaustive]
pub struct VatAnswer {
    #[setters(skip)]
    pub is_valid: bool,
    /// Its holder, where their state tells.
    pub name: Option<String>,
    pub address: Option<String>,
    /// The registry's own number for the request, which proves that it was made.
    pub consultation_number: Option<String>,
}

impl VatAnswer {
    pub fn new(is_valid: bool) -> Self {
        Self { is_valid, name: None, address: None, consultation_number: None }
    }
}

/// The checking of one id.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VatCheck {
    pub id: VatId,
    /// The latest answer. An outage leaves it standing.
    pub answer: Option<VatAnswer>,
    pub answered_at: Option<Timestamp>,
    /// Why the latest request got no answer, if it got none.
    pub problem: Option<String>,
    failures: u32,
    pub(crate) due: VatCheckDue,
}

/// When the registry is next asked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum VatCheckDue {
    /// An answer is awaited. The time is on the real clock, since an outage ends on that.
    Unanswered(Timestamp),
    /// The answer grows old. The time is on the merchant's clock, so that a sandbox can be moved to it.
    Again(Timestamp),
}

impl VatCheck {
    pub(crate) fn new(id: VatId, now: Now) -> Self {
        Self { id, answer: None, answered_at: None, problem: None, failures: 0, due: VatCheckDue::Unanswered(now.real) }
    }

    pub(crate) fn is_due(&self, now: Now) -> bool {
        match self.due {
            VatCheckDue::Unanswered(at) => at <= now.real,
            VatCheckDue::Again(at) => at <= now.billing,
        }
    }

    pub(crate) fn make_due(&mut self, now: Now) {
        self.due = VatCheckDue::Unanswered(now.real);
    }

    pub(crate) fn record_answer(&mut self, answer: VatAnswer, now: Now) {
        self.answer = Some(answer);
        self.answered_at = Some(now.billing);
        self.problem = None;
        self.failures = 0;
        self.due = VatCheckDue::Again(after(now.billing, BETWEEN_CHECKS));
    }

    /// The pause doubles with each failure, and the asking never stops.
    pub(crate) fn record_failure(&mut self, problem: String, now: Now) {
        let pause = FIRST_PAUSE.saturating_mul(2_i32.saturating_pow(self.failures)).min(LONGEST_PAUSE);

        self.problem = Some(problem);
        self.failures = self.failures.saturating_add(1);
        self.due = VatCheckDue::Unanswered(after(now.real, pause));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::{day, now_on};

    fn check() -> VatCheck {
        VatCheck::new(VatId::parse("tax_id", "FR40303265045", "FR").unwrap(), now_on("2027-04-01"))
    }

    #[test]
    fn an_answer_lasts_ninety_days() {
        let mut check = check();
        check.record_answer(VatAnswer::new(true), now_on("2027-04-01"));

        assert!(!check.is_due(now_on("2027-06-29")));
        assert!(check.is_due(now_on("2027-06-30")));
    }

    #[test]
    fn the_pause_after_a_failure_doubles_up_to_half_a_day_and_the_last_answer_stands() {
        let mut check = check();
        check.record_answer(VatAnswer::new(true), now_on("2027-04-01"));

        let mut pauses = Vec::new();
        for _ in 0..100 {
            check.record_failure("down".to_owned(), now_on("2027-07-01"));
            let VatCheckDue::Unanswered(at) = check.due else { panic!("no answer is awaited") };
            pauses.push(at.duration_since(day("2027-07-01")).as_mins());
        }

        assert_eq!([pauses[0], pauses[1], pauses[2], pauses[99]], [1, 2, 4, 720]);
        assert_eq!(check.answer, Some(VatAnswer::new(true)));
    }
}
