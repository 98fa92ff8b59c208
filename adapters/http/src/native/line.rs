//! A line of a quote, a dry run, an invoice or a credit note.

use prorata_domain::invoice::{Line, LineKind};
use serde::Serialize;
use utoipa::ToSchema;

use crate::wire::Dec;

#[derive(Serialize, ToSchema)]
#[schema(as = Line)]
pub(crate) struct LineView {
    kind: LineKind,
    description: String,
    /// A sum that a person can redo.
    calculation: String,
    /// Before tax; negative for a credit or a discount.
    amount: Dec,
}

impl From<&Line> for LineView {
    fn from(line: &Line) -> Self {
        Self {
            kind: line.kind,
            description: line.description.clone(),
            calculation: line.calculation.clone(),
            amount: line.amount.into(),
        }
    }
}
