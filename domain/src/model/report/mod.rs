//! Reports: the entries that each commit adds to them, and the tables that those come to.

mod entry;
mod figure;
mod group;
mod table;

pub use entry::{DayTotal, Measure, ReportEntry, Spread, Subtotal};
pub use figure::Figure;
pub use group::{Age, TaxKind};
pub use table::{Report, ReportKind, ReportRow};
