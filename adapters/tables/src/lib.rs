//! Tables in and out: other systems' exports as people really save them, and exports that are safe to open.
//!
//! [`Files`] takes an import's files. `file` turns each into rows of text, `header` says what its columns mean, by the
//! spellings in the folder `spellings` and the user's [`Mapping`], and `reading` makes each row a statement for the domain.

mod amounts;
mod columns;
mod dates;
mod export;
mod file;
mod files;
mod header;
mod heading;
mod mapping;
mod reading;
mod sheet;
mod spellings;
mod spool;
mod table;
mod values;

pub use dates::DateOrder;
pub use export::{Format, Table, export, export_from};
pub use files::{Files, Rows, Uploads};
pub use mapping::Mapping;
pub use sheet::{Hints, Sheet, read};
