//! Who is calling, and what they may do.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};
use utoipa::ToSchema;

use super::actor::Actor;
use super::customer::CustomerRef;
use super::member::Member;
use super::scope::Scope;
use super::ticket::Ticket;
use crate::value::{CustomerId, Error, MemberId, MerchantId, Result, WebUrl};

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
    /// The member who opened the portal with it. What is done there is their doing, and not the customer's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) opened_by: Option<Actor>,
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
    /// There is no list for those who may do everything.
    scopes: Option<Vec<Scope>>,
    actor: Actor,
    request: Option<String>,
}

impl Caller {
    /// The merchant itself, with every right over its own data.
    pub fn of(merchant: MerchantId) -> Self {
        Self { merchant, grant: None, scopes: None, actor: Actor::Operator, request: None }
    }

    /// A member, with the scopes of their role.
    pub(crate) fn of_member(member: &Member) -> Self {
        Self::of(member.merchant).restricted_to(member.role.scopes()).acting_as(member.as_actor())
    }

    pub(crate) fn restricted_to(self, scopes: Vec<Scope>) -> Self {
        Self { scopes: Some(scopes), ..self }
    }

    /// This caller, under the name that the activity log is to give them.
    pub fn acting_as(self, actor: Actor) -> Self {
        Self { actor, ..self }
    }

    /// One of the merchant's customers, with the rights of their token.
    pub(crate) fn with_grant(merchant: MerchantId, grant: Grant) -> Self {
        let actor = grant.opened_by.clone().unwrap_or(Actor::Customer);

        Self { grant: Some(grant), actor, ..Self::of(merchant) }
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

    pub fn actor(&self) -> &Actor {
        &self.actor
    }

    /// The member who is signed in to the console, if one is.
    pub fn member(&self) -> Option<MemberId> {
        match self.actor {
            Actor::Member { id, .. } if self.grant.is_none() => Some(id),
            _ => None,
        }
    }

    /// Whether it has a list of scopes, as a restricted key and a member do.
    pub fn is_restricted(&self) -> bool {
        self.scopes.is_some()
    }

    /// A customer's token is held to its permissions instead, and so passes this.
    pub fn has_scope(&self, scope: Scope) -> bool {
        self.scopes.as_ref().is_none_or(|held| held.iter().any(|each| each.includes(scope)))
    }

    pub fn require_scope(&self, scope: Scope) -> Result<()> {
        if self.has_scope(scope) {
            return Ok(());
        }

        Err(Error::Forbidden(match self.actor {
            Actor::Member { .. } => format!("your role lacks the scope {}; ask an owner", scope.name()),
            _ => format!("this key lacks the scope {}; use one that has it", scope.name()),
        }))
    }

    /// Refuses a customer's token, and whoever else lacks the scope.
    pub(crate) fn require_merchant_with(&self, scope: Scope) -> Result<()> {
        self.require_merchant()?;
        self.require_scope(scope)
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
