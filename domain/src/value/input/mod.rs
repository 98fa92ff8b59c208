//! Outside values, checked once and then trusted.

mod encoding;
mod metadata;
mod settings;
mod text;
mod web_url;

pub use encoding::decode;
pub use metadata::{Metadata, MetadataLimits};
pub use settings::toml_entries;
pub use text::{ExternalId, count, country, email, for_spreadsheet, label, nearest, paragraph, text};
pub(crate) use text::{MAX_COUNT, did_you_mean, is_near};
pub use web_url::WebUrl;
