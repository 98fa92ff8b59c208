//! Who is calling, and what they may do.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

use super::customer::CustomerRef;
use super::ticket::Ticket;
use crate::value::{CustomerId, Error, MerchantId, Result, WebUrl};

/// Something that a customer's token may do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, IntoStaticStr, VariantArray)]
#[non_exhaustive]
pub enum Permission {
    #[serde(rename = "customer:read")]
    #[strum(serialize = "customer:read")]
    Read,
    #[serde(rename = "customer:plan:switch")]
    #[strum(serialize = "customer:plan:switch")]
    SwitchPlan,
    #[serde(rename = "customer:seats")]
    #[strum(serialize = "customer:seats")]
    Seats,
    #[serde(rename = "customer:payment-methods")]
    #[strum(serialize = "customer:payment-methods")]
    PaymentMethods,
    #[serde(rename = "customer:cancel")]
    #[strum(serialize = "customer:cancel")]
    Cancel,
}

/// What one customer's token allows.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grant {
    pub customer: CustomerRef,
    pub permissions: Vec<Permission>,
    pub entrance: Option<Entrance>,
}

/// How a browser came to the portal from the merchant's own pages.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entrance {
    pub return_url: WebUrl,
    /// The one plan family to offer.
    pub family: Option<String>,
}

impl Entrance {
    /// How long its token lasts.
    pub const LIFE: jiff::SignedDuration = jiff::SignedDuration::from_mins(10);
}

/// An authenticated merchant, or one of its customers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Caller {
    merchant: MerchantId,
    grant: Option<Grant>,
    request: Option<String>,
}

impl Caller {
    /// The merchant itself, with every right over its own data.
    pub fn of(merchant: MerchantId) -> Self {
        Self { merchant, grant: None, request: None }
    }

    /// One of the merchant's customers, with the rights of their token.
    pub(crate) fn with_grant(merchant: MerchantId, grant: Grant) -> Self {
        Self { merchant, grant: Some(grant), request: None }
    }

    /// This caller, making one request that may arrive again.
    pub fn repeating(self, ticket: &Ticket) -> Self {
        let request = ticket.key.chars().take(24).chain(ticket.fingerprint.chars().take(8));

        Self { request: Some(request.collect()), ..self }
    }

    pub(crate) fn request(&self) -> Option<&str> {
        self.request.as_deref()
    }

    pub fn merchant(&self) -> MerchantId {
        self.merchant
    }

    /// The one customer that this caller is confined to, if it is.
    pub fn customer(&self) -> Option<&CustomerRef> {
        self.grant.as_ref().map(|grant| &grant.customer)
    }

    pub fn entrance(&self) -> Option<&Entrance> {
        self.grant.as_ref()?.entrance.as_ref()
    }

    pub fn may(&self, permission: Permission) -> bool {
        self.grant.as_ref().is_none_or(|grant| grant.permissions.contains(&permission))
    }

    pub fn require(&self, permission: Permission) -> Result<()> {
        self.require_any(&[permission])
    }

    pub(crate) fn require_any(&self, permissions: &[Permission]) -> Result<()> {
        if permissions.iter().any(|permission| self.may(*permission)) {
            return Ok(());
        }

        let names: Vec<&str> = permissions.iter().map(Into::into).collect();
        Err(Error::Forbidden(format!("this token lacks the permission {}; issue one that has it", names.join(" or "))))
    }

    pub fn require_merchant(&self) -> Result<()> {
        self.require_merchant_to("do this")
    }

    /// Refuses a customer's token, and says which action it may not take.
    pub(crate) fn require_merchant_to(&self, action: &str) -> Result<()> {
        if self.grant.is_some() {
            return Err(Error::Forbidden(format!("a customer's token cannot {action}; use the secret key")));
        }

        Ok(())
    }

    /// Whether this caller may see a customer at all.
    pub(crate) fn reaches(&self, customer: CustomerId) -> bool {
        self.customer().is_none_or(|own| own.id == customer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{MERCHANT, customer, token_of};

    #[test]
    fn a_token_has_only_the_permissions_that_it_was_given() {
        let caller = token_of(&customer(), &[Permission::Seats]);

        assert!(caller.require_any(&[Permission::SwitchPlan, Permission::Seats]).is_ok());
        assert!(matches!(caller.require(Permission::Cancel), Err(Error::Forbidden(_))));
        assert!(matches!(caller.require_merchant(), Err(Error::Forbidden(_))));
    }

    #[test]
    fn a_token_reaches_only_its_own_customer() {
        let (acme, other) = (customer(), customer());

        assert!(token_of(&acme, &[]).reaches(acme.id));
        assert!(!token_of(&acme, &[]).reaches(other.id));
        assert!(Caller::of(MERCHANT).reaches(other.id));
    }
}
