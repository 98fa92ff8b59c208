//! All that is wrong with one catalog file.

use crate::value::Invalid;

/// Checking stops here, so that a large file full of mistakes is refused as quickly as any other.
const MOST: usize = 50;

/// The mistakes in a catalog file, in the order of their lines. There is at least one, and at most 50 are listed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mistakes(pub(super) Vec<Invalid>);

impl Mistakes {
    pub(super) fn none() -> Self {
        Self(Vec::new())
    }

    pub fn iter(&self) -> impl Iterator<Item = &Invalid> {
        self.0.iter()
    }

    pub(super) fn is_full(&self) -> bool {
        self.0.len() >= MOST
    }

    pub(super) fn add(&mut self, field: &str, problem: &str) {
        if !self.is_full() {
            self.0.push(Invalid::new(field, problem));
        }
    }

    pub(super) fn require(&mut self, holds: bool, field: &str, problem: &str) {
        if !holds {
            self.add(field, problem);
        }
    }

    /// The value, unless it was refused, which is then noted.
    pub(super) fn accept<T>(&mut self, checked: Result<T, Invalid>) -> Option<T> {
        checked.inspect_err(|invalid| self.add(&invalid.field, &invalid.problem)).ok()
    }
}

impl From<Invalid> for Mistakes {
    fn from(only: Invalid) -> Self {
        Self(vec![only])
    }
}

/// The first mistake's field, with each further mistake on a line of its own.
impl From<Mistakes> for Invalid {
    fn from(mistakes: Mistakes) -> Self {
        let more = mistakes.is_full().then(|| format!("\nThese are the first {MOST}; there may be more."));

        let mut all = mistakes.0.into_iter();
        let mut first = all.next().unwrap_or_else(|| Self::new("catalog", "cannot be read"));
        first.problem.extend(all.map(|further| format!("\n{further}")).chain(more));

        first
    }
}
