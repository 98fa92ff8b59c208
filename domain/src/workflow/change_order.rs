//! A change that a caller asks to make.

use derive_setters::Setters;

use crate::model::{ChangeTarget, Paying, Target};

/// A change to make. It succeeds [`ChangeRequest`], which cannot grow.
#[derive(Debug, Clone, Default, Setters)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct ChangeOrder {
    pub target: ChangeTarget,
    /// A quote's token. A target given beside it must lead to the same terms.
    pub quote: Option<String>,
    pub paying: Paying,
}

/// A change of plan, interval, seats or items to make.
#[derive(Debug, Clone, Default)]
pub struct ChangeRequest {
    pub target: Target,
    /// A quote's token. A target given beside it must lead to the same terms.
    pub quote: Option<String>,
    pub paying: Paying,
}

impl From<ChangeRequest> for ChangeOrder {
    fn from(ChangeRequest { target, quote, paying }: ChangeRequest) -> Self {
        Self { target: target.into(), quote, paying }
    }
}

impl From<&ChangeRequest> for ChangeOrder {
    fn from(request: &ChangeRequest) -> Self {
        request.clone().into()
    }
}
