//! The port to a payment provider.

use crate::{Refusal, money::Money};

#[cfg(feature = "mocks")]
pub use crate::port::MockPaymentProvider;
pub use crate::port::PaymentProvider;

pub use crate::port::ProviderError;

pub use crate::model::ProviderProfile;

pub use crate::model::Capabilities;

pub use crate::model::Refunds;

pub use crate::model::Limits;

impl Limits {
    /// As much of `owed` as can be taken: nothing, if that is below the minimum.
    pub(crate) fn collectable(self, owed: Money) -> Result<Money, Refusal> {
        let whole_steps = owed.minor() - owed.minor() % self.step.max(1);
        Money::from_minor(if whole_steps < self.minimum { 0 } else { whole_steps }, owed.currency())
    }
}

pub use crate::model::Mode;

pub use crate::model::Connection;

pub use crate::model::Credentials;
