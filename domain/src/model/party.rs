//! The seller and the buyer on a document.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The seller or the buyer, as a document names them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Party {
    pub name: Option<String>,
    pub email: Option<String>,
    pub address: Option<String>,
    pub country: Option<String>,
    pub tax_id: Option<String>,
}

impl Party {
    /// Everything but the name, a line at a time.
    pub fn details(&self) -> Vec<String> {
        let address = self.address.iter().flat_map(|address| address.lines()).map(str::to_owned);
        let tax_id = self.tax_id.as_ref().map(|id| format!("Tax ID {id}"));
        address.chain(self.country.clone()).chain(self.email.clone()).chain(tax_id).collect()
    }
}
