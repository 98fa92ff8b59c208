//! A line of a quote, a dry run, an invoice or a credit note.

use prorata_domain::catalog::TaxRate;
use prorata_domain::invoice::{Line, LineKind};
use prorata_domain::tax::TaxCategory;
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
    /// Null where it bears no tax, and no reason was recorded.
    tax_category: Option<TaxCategory>,
    /// The rates that it bears, each on its whole amount.
    tax_rates: Vec<TaxRate>,
}

impl From<&Line> for LineView {
    fn from(line: &Line) -> Self {
        let treatment = line.treatment();

        Self {
            kind: line.kind,
            description: line.description.clone(),
            calculation: line.calculation.clone(),
            amount: line.amount.into(),
            tax_category: treatment.category(),
            tax_rates: treatment.rates().to_vec(),
        }
    }
}
