//! Members: the people who sign in to a merchant's console.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, EnumString, IntoStaticStr, VariantArray};

use super::actor::Actor;
use super::scope::Scope;
use crate::value::{Authenticator, Invalid, MemberId, MerchantId, Secret, input};

/// What a member may do.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, EnumMessage, EnumString, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum MemberRole {
    /// Everything, including members, keys, providers, webhooks and erasing a customer.
    Owner,
    /// Customers, subscriptions, invoices, refunds, the catalog, reports and settings.
    Finance,
    /// Customers, their subscriptions and their portal. No refunds, no invoice changes and no reports.
    Support,
    /// Reads everything but keys and members, and changes nothing.
    Viewer,
}

impl MemberRole {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn description(self) -> &'static str {
        self.get_documentation().unwrap_or_default()
    }

    pub fn scopes(self) -> Vec<Scope> {
        use Scope::*;

        let of_all = [EntitlementsRead, CustomersRead, SubscriptionsRead, InvoicesRead, CatalogRead];
        let to_oversee = [ReportsRead, ActivityRead, EventsRead, SettingsRead];
        let to_help = [CustomersWrite, CustomersExport, SubscriptionsWrite, SeatsWrite, TokensWrite];
        let to_bill = [InvoicesWrite, RefundsWrite, CatalogWrite, SettingsWrite];

        match self {
            Self::Owner => Scope::VARIANTS.to_vec(),
            Self::Finance => [&of_all[..], &to_oversee, &to_help, &to_bill].concat(),
            Self::Support => [of_all, to_help].concat(),
            Self::Viewer => [&of_all[..], &to_oversee].concat(),
        }
    }
}

/// One person's place in one merchant.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    pub id: MemberId,
    pub merchant: MerchantId,
    /// Rises with every change, so that a stale copy can be told from a fresh one.
    pub revision: i64,
    /// In lower case. A first owner who was invited without one gives it when they join.
    pub email: Option<String>,
    pub role: MemberRole,
    /// Rises when their password changes or is reset. Sessions and invitations hold for one epoch.
    pub(crate) epoch: u32,
    pub invited_at: Timestamp,
    pub signed_in_at: Option<Timestamp>,
    /// Left out of the serialized form; a store keeps them encrypted.
    #[serde(skip)]
    pub secrets: MemberSecrets,
}

/// Everything of a member's that must be encrypted at rest.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct MemberSecrets {
    password_hash: Option<Secret>,
    authenticator: Option<Authenticator>,
}

impl Member {
    pub(crate) fn invited(merchant: MerchantId, email: Option<String>, role: MemberRole, now: Timestamp) -> Self {
        Self {
            id: MemberId::mint(now),
            merchant,
            revision: 1,
            email,
            role,
            epoch: 0,
            invited_at: now,
            signed_in_at: None,
            secrets: MemberSecrets::default(),
        }
    }

    /// An email address as members are found by it.
    pub(crate) fn address(raw: &str) -> Result<String, Invalid> {
        let email = input::email("email", Some(raw))?;

        email.map(|email| email.to_lowercase()).ok_or_else(|| Invalid::new("email", "is blank; enter an address"))
    }

    /// Their email, or what stands for it until they have given one.
    pub fn label(&self) -> &str {
        self.email.as_deref().unwrap_or("The first owner")
    }

    /// Whether they have a password. Until then they have only an invitation.
    pub fn has_joined(&self) -> bool {
        self.secrets.password_hash.is_some()
    }

    pub fn has_second_step(&self) -> bool {
        self.secrets.authenticator.is_some()
    }

    pub(crate) fn as_actor(&self) -> Actor {
        Actor::Member { id: self.id, email: self.label().to_owned() }
    }

    pub(crate) fn password_hash(&self) -> Option<&Secret> {
        self.secrets.password_hash.as_ref()
    }

    /// It ends every session and invitation that they have.
    pub(crate) fn set_password(&mut self, hash: Secret) {
        self.secrets.password_hash = Some(hash);
        self.epoch += 1;
    }

    /// They have no password and no second step any more, and need a new invitation.
    pub(crate) fn reset(&mut self, now: Timestamp) {
        self.secrets = MemberSecrets::default();
        self.epoch += 1;
        self.invited_at = now;
    }

    pub(crate) fn set_authenticator(&mut self, authenticator: Option<Authenticator>) {
        self.secrets.authenticator = authenticator;
    }

    /// Whether a code passes their second step. Anything does if they have none.
    pub(crate) fn take_code(&mut self, code: &str, now: Timestamp) -> bool {
        self.secrets.authenticator.as_mut().is_none_or(|authenticator| authenticator.take_code(code, now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::builders::day;

    fn roles_with(scope: Scope) -> Vec<&'static str> {
        MemberRole::VARIANTS.iter().filter(|role| role.scopes().contains(&scope)).map(|role| role.name()).collect()
    }

    #[test]
    fn only_owners_and_finance_refund_and_only_owners_give_access() {
        assert_eq!(roles_with(Scope::RefundsWrite), ["owner", "finance"]);
        assert_eq!(roles_with(Scope::AccessWrite), ["owner"]);
        assert_eq!(roles_with(Scope::SubscriptionsWrite), ["owner", "finance", "support"]);
    }

    #[test]
    fn a_viewer_has_only_scopes_to_read() {
        assert!(MemberRole::Viewer.scopes().iter().all(|scope| scope.name().ends_with(":read")));
    }

    #[test]
    fn a_reset_takes_away_the_password_and_the_second_step_and_begins_an_epoch() {
        let now = day("2027-04-01");
        let mut member = Member::invited(MerchantId::mint(now), None, MemberRole::Owner, now);
        member.set_password(Secret::new("hash"));
        member.set_authenticator(Some(Authenticator::random()));

        member.reset(now);

        assert_eq!((member.has_joined(), member.has_second_step(), member.epoch), (false, false, 2));
    }

    #[test]
    fn an_address_is_found_in_any_letter_case() {
        assert_eq!(Member::address(" Owner@Example.COM ").unwrap(), "owner@example.com");
        assert!(Member::address(" ").is_err());
    }
}
