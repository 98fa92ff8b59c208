//! Reports: the entries that each commit adds to them, and the tables that those come to.

mod calendar;
mod entry;
mod figure;
mod group;
mod table;

pub(crate) use calendar::{FormerZones, ReportCalendar};
pub use entry::{DayTotal, Measure, ReportEntry, Spread, Subtotal};
pub use figure::Figure;
pub use group::{Age, TaxKind};
pub use table::{Report, ReportKind, ReportRow};
