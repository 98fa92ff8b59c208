//! How a request wants an amount to be collected.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::provider::ProviderName;
use crate::value::WebUrl;

/// How an amount due is to be collected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Collection {
    #[default]
    Checkout,
    SavedCard,
    Invoice,
    NextInvoice,
    External,
}

/// A request's choices about paying. What is left open falls to the subscription or the merchant.
#[derive(Debug, Clone, Default)]
pub struct Paying {
    pub collection: Collection,
    pub provider: Option<ProviderName>,
    /// A saved card, by our id or its provider's.
    pub method: Option<String>,
    /// Refuses to fall back on the default card.
    pub must_name_method: bool,
    pub success_url: Option<WebUrl>,
    pub cancel_url: Option<WebUrl>,
}

/// Where a payer is sent after a checkout.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReturnUrls {
    pub success: WebUrl,
    pub cancel: WebUrl,
}
