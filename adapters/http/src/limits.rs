//! The operator's limits on requests.

use std::num::NonZeroU32;

use prorata_domain::input::MetadataLimits;

/// What one request, or one key, may ask of the server.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Limits {
    pub body_bytes: usize,
    pub metadata: MetadataLimits,
    /// For each key, on each node. `None` is no limit.
    pub requests_per_second: Option<NonZeroU32>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 1024 * 1024,
            metadata: MetadataLimits::default(),
            requests_per_second: NonZeroU32::new(1000),
        }
    }
}
