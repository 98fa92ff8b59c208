//! Tables in and out: CSV and xlsx as people really save them, and exports that are safe to open.

mod arrivals;
mod columns;
mod dates;
mod export;
mod grid;
mod values;

pub use arrivals::{Hints, Sheet, read};
pub use dates::DateOrder;
pub use export::{Format, Table, export};
