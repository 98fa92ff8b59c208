//! The seller and the buyer on a document.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::value::country::{NEPAL, currency_of_tax};
use crate::value::{Currency, VatId};

/// The seller or the buyer, as a document names them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Party {
    pub name: Option<String>,
    pub email: Option<String>,
    pub address: Option<String>,
    pub postal_code: Option<String>,
    pub city: Option<String>,
    pub region: Option<String>,
    pub country: Option<String>,
    pub tax_id: Option<String>,
    /// A seller's number in its register of companies.
    pub registration_number: Option<String>,
}

impl Party {
    /// Everything but the name, a line at a time.
    pub fn details(&self) -> Vec<String> {
        let joined = |parts: [&Option<String>; 2], between: &str| {
            let present: Vec<_> = parts.into_iter().flatten().map(String::as_str).collect();
            (!present.is_empty()).then(|| present.join(between))
        };

        let mut details: Vec<_> = self.address.iter().flat_map(|address| address.lines()).map(str::to_owned).collect();
        details.extend(joined([&self.postal_code, &self.city], " "));
        details.extend(joined([&self.region, &self.country], ", "));
        details.extend(self.email.clone());
        details.extend(self.labelled_tax_id());
        details.extend(self.registration_number.as_ref().map(|number| format!("Registration no. {number}")));

        details
    }

    /// Their tax id, if it has the form of a VAT id of their country.
    pub fn vat_id(&self) -> Option<VatId> {
        VatId::parse("tax_id", self.tax_id.as_ref()?, self.country.as_ref()?).ok()
    }

    /// The currency in which a seller must also state the tax of a document, where that is not the document's own.
    pub(crate) fn other_currency_of_tax(&self, own: Currency) -> Option<Currency> {
        self.country.as_deref().and_then(currency_of_tax).filter(|home| *home != own)
    }

    pub(crate) fn is_in_nepal(&self) -> bool {
        self.country.as_deref() == Some(NEPAL)
    }

    fn labelled_tax_id(&self) -> Option<String> {
        let written = self.tax_id.as_ref()?;

        Some(match self.vat_id() {
            Some(id) => format!("VAT ID {id}"),
            None if self.is_in_nepal() => format!("PAN {written}"),
            None => format!("Tax ID {written}"),
        })
    }
}
