//! A line of a quote, a dry run, an invoice or a credit note.

use prorata_domain::catalog::TaxRate;
use prorata_domain::invoice::{Line, LineKind};
use prorata_domain::tax::TaxCategory;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::wire::{Dec, Time};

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
    /// Present where it bills metered use.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    usage: Option<LineUseView>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = LineUse)]
struct LineUseView {
    /// `GET /usage-events?usage=` with this lists the events behind the line.
    id: Uuid,
    meter: String,
    /// The time in which they happened.
    period_start: Option<Time>,
    period_end: Option<Time>,
    /// How many there were when the line was made, and what they came to.
    events: u64,
    used: Dec,
    /// An earlier invoice billed this usage period, and the line is the difference that has arisen since.
    late: bool,
}

impl From<&Line> for LineView {
    fn from(line: &Line) -> Self {
        let treatment = line.treatment();
        let usage = line.usage.as_ref().map(|usage| LineUseView {
            id: usage.id,
            meter: usage.meter.clone(),
            period_start: line.period.map(|period| Time(period.start)),
            period_end: line.period.map(|period| Time(period.end)),
            events: usage.events,
            used: Dec(usage.used),
            late: usage.is_late,
        });

        Self {
            kind: line.kind,
            description: line.description.clone(),
            calculation: line.calculation.clone(),
            amount: line.amount.into(),
            tax_category: treatment.category(),
            tax_rates: treatment.rates().to_vec(),
            usage,
        }
    }
}
