//! How a merchant looks to its payers.

use serde::{Deserialize, Serialize};

use crate::value::{Colour, Logo};

/// What pages, emails and PDFs are dressed in. It is no part of what a document says, so old ones get it too.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Brand {
    pub colour: Option<Colour>,
    pub logo: Option<Logo>,
}

impl Brand {
    /// Whether nothing has been chosen.
    pub fn is_plain(&self) -> bool {
        self.colour.is_none() && self.logo.is_none()
    }
}
