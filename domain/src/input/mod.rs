//! Outside values, checked once and then trusted.

pub use crate::value::input::{count, country, decode, email, label, nearest, paragraph, text};
pub use crate::value::{ExternalId, Metadata, MetadataLimits, WebUrl};
