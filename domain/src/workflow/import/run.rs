//! One pass over an import's rows: what it was asked, and what it has counted and found so far.

use derive_setters::Setters;

use crate::model::import::{Finding, FindingKind, Place, Summary};
use crate::pricing::Assumption;
use crate::value::{Error, ExternalId, Invalid, Refusal, Result};

/// How an import is to treat its rows.
#[derive(Debug, Clone, Copy, Default, Setters)]
#[non_exhaustive]
pub struct ImportRequest {
    /// Writes nothing, and works out the totals that a merchant checks.
    pub dry_run: bool,
    /// Lets a row change what it contradicts.
    pub update: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Run {
    pub(crate) request: ImportRequest,
    pub(crate) summary: Summary,
    /// What has not been handed on yet.
    pub(crate) findings: Vec<Finding>,
    /// Whose rows are being taken.
    pub(crate) customer: Option<ExternalId>,
    /// What has been assumed of each file's amounts, with the first row to need it.
    assumed: Vec<(Place, Assumption)>,
}

/// One thing that a row says otherwise than the database.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Difference {
    pub(super) field: &'static str,
    pub(super) stated: String,
    pub(super) stored: String,
}

impl Difference {
    pub(super) fn new(field: &'static str, stated: impl ToString, stored: impl ToString) -> Self {
        Self { field, stated: stated.to_string(), stored: stored.to_string() }
    }

    /// There is none if the two read the same.
    pub(super) fn between(field: &'static str, stated: impl ToString, stored: impl ToString) -> Option<Self> {
        Some(Self::new(field, stated, stored)).filter(|it| it.stated != it.stored)
    }
}

impl Run {
    pub(crate) fn new(request: ImportRequest) -> Self {
        Self { request, ..Self::default() }
    }

    pub(crate) fn has_problem(&self) -> bool {
        self.findings.iter().any(|finding| finding.kind == FindingKind::Problem)
    }

    pub(super) fn say(&mut self, kind: FindingKind, place: Place, field: &str, text: impl Into<String>) {
        self.findings.push(Finding::new(kind, place, self.customer.as_ref(), Invalid::new(field, text)));
    }

    pub(crate) fn remark(&mut self, place: Place, field: &str, text: impl Into<String>) {
        self.say(FindingKind::Remark, place, field, text);
    }

    pub(crate) fn refuse(&mut self, place: Place, invalid: Invalid) {
        self.say(FindingKind::Problem, place, &invalid.field, invalid.problem);
    }

    /// Turns a refusal into a problem with the row. Any other error stops the import.
    pub(super) fn attempt<T>(&mut self, place: Place, outcome: Result<T>) -> Result<Option<T>> {
        let problem = match outcome {
            Ok(value) => return Ok(Some(value)),
            Err(Error::Invalid(invalid)) => invalid,
            Err(Error::Refused(refusal @ Refusal::SeatsInUse { .. })) => Invalid::new("seats", refusal.to_string()),
            Err(Error::Refused(refusal)) => Invalid::new(refusal.field().unwrap_or("customer"), refusal.to_string()),
            Err(Error::NotFound(missing)) => Invalid::new("customer", missing.to_string()),
            Err(other) => return Err(other),
        };

        self.refuse(place, problem);
        Ok(None)
    }

    /// Names a contradiction, and says whether the row is to win it. `obstacle` is why it cannot.
    pub(super) fn contradict(&mut self, place: Place, difference: &Difference, obstacle: Option<&str>) -> bool {
        let Difference { field, stated, stored } = difference;
        let wins = self.request.update && obstacle.is_none();

        let (kind, outcome) = match obstacle {
            Some(obstacle) => {
                (FindingKind::Differs, format!("{stored} is stored; it is left as it is, since {obstacle}"))
            }
            None if !wins => {
                (FindingKind::Differs, format!("{stored} is stored; it is left as it is without --update"))
            }
            None if self.request.dry_run => (FindingKind::Changed, format!("{stored} is stored; it would be changed")),
            None => (FindingKind::Changed, format!("{stored} was stored; it is changed")),
        };
        self.say(kind, place, field, format!("the file has {stated}, and {outcome}"));

        wins
    }

    /// A column means the same in every row. If two rows fit the catalog only by opposite readings, one merely seems to.
    pub(super) fn assume(&mut self, place: Place, assumptions: &[Assumption]) {
        for new in assumptions {
            let is_alike = |(first, old): &&(Place, Assumption)| {
                first.file == place.file && old.field == new.field && old.question == new.question
            };

            match self.assumed.iter().find(is_alike) {
                None => self.assumed.push((place, *new)),
                Some((_, old)) if old.answer == new.answer => {}
                Some((first, _)) => {
                    let cause =
                        format!("is the catalog's price only if it is read otherwise than in row {}", first.row);
                    self.refuse(place, Invalid::new(new.field, format!("{cause}. {}", new.question)));
                }
            }
        }
    }
}
