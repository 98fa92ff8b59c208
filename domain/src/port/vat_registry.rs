//! The port that asks whether a VAT id is held by anybody.

use async_trait::async_trait;

use crate::model::{Mode, VatAnswer};
use crate::value::VatId;

/// A question about one id.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct VatQuestion {
    /// A sandbox's question must never reach the real registry.
    pub mode: Mode,
    pub id: VatId,
    /// The seller's own id. With one, the answer has a number that proves the request.
    pub asked_by: Option<VatId>,
}

impl VatQuestion {
    pub fn new(mode: Mode, id: VatId, asked_by: Option<VatId>) -> Self {
        Self { mode, id, asked_by }
    }
}

/// Why a registry gave no answer. Either way the id stays as it was, and is asked about again later.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RegistryError {
    /// It will pass by itself.
    #[error("the registry did not answer ({0}); it will be asked again")]
    Unavailable(String),
    /// The merchant or the operator must do something, which the text says.
    #[error("{0}")]
    Refused(String),
}

/// A registry of VAT ids, such as VIES. Asking changes nothing there, so it may be repeated.
#[cfg_attr(any(test, feature = "mocks"), mockall::automock)]
#[async_trait]
pub trait VatRegistry: Send + Sync {
    /// An id is called invalid only on the registry's word. A reply that is not understood is an error.
    async fn check(&self, question: &VatQuestion) -> Result<VatAnswer, RegistryError>;
}
