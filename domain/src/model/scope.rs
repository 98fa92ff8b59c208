//! Scopes: the parts of a merchant's business that a restricted key or a member may reach.

use serde::{Deserialize, Serialize};
use strum::{EnumMessage, VariantArray};
use utoipa::ToSchema;

use crate::value::{Invalid, input};

macro_rules! scopes {
    ($($(#[$about:meta])* $variant:ident: $name:literal,)*) => {
        /// One thing that a restricted key or a member may do. A scope to write includes that to read the same subject.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema, EnumMessage, VariantArray)]
        #[non_exhaustive]
        pub enum Scope {
            $($(#[$about])* #[serde(rename = $name)] $variant,)*
        }

        impl Scope {
            /// Such as `usage:write`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

scopes! {
    /// Check features, limits, credits and use so far.
    EntitlementsRead: "entitlements:read",
    /// Report use, and spend credits.
    UsageWrite: "usage:write",
    /// Seat and unseat users, within the capacity that is paid for.
    SeatsWrite: "seats:write",
    /// Read customers and their payment methods.
    CustomersRead: "customers:read",
    /// Create and edit customers, with their payment methods and their overrides of features and limits.
    CustomersWrite: "customers:write",
    /// Download all of one customer's data.
    CustomersExport: "customers:export",
    /// Erase a customer's personal data.
    CustomersErase: "customers:erase",
    /// Open a customer's portal, and do there all that they can.
    TokensWrite: "tokens:write",
    /// Read subscriptions, seats, changes and events of use, and ask for quotes.
    SubscriptionsRead: "subscriptions:read",
    /// Start, change, pause and cancel subscriptions, and sell credits.
    SubscriptionsWrite: "subscriptions:write",
    /// Read invoices, credit notes and payments.
    InvoicesRead: "invoices:read",
    /// Issue, credit, void and write off invoices, record payments, and give balance, credits, seats, time or a custom price.
    InvoicesWrite: "invoices:write",
    /// Send money back to a payer.
    RefundsWrite: "refunds:write",
    /// Read the catalog and price migrations.
    CatalogRead: "catalog:read",
    /// Change the catalog, and move subscribers to a new price.
    CatalogWrite: "catalog:write",
    /// Read reports and the ledger, and run the audit.
    ReportsRead: "reports:read",
    /// Read who did what.
    ActivityRead: "activity:read",
    /// Read events and their deliveries.
    EventsRead: "events:read",
    /// Manage webhook endpoints, and replay deliveries.
    WebhooksWrite: "webhooks:write",
    /// Read the merchant's settings.
    SettingsRead: "settings:read",
    /// Change the merchant's settings, retry jobs, and move a sandbox's clock.
    SettingsWrite: "settings:write",
    /// Manage keys, members and providers. Only a secret key and an owner have it.
    AccessWrite: "access:write",
}

impl Scope {
    /// Those that a restricted key can be given. One that could make keys would not be restricted.
    pub fn for_keys() -> impl Iterator<Item = Self> {
        Self::VARIANTS.iter().copied().filter(|scope| *scope != Self::AccessWrite)
    }

    /// Refuses a name that no scope has, and suggests the nearest that one does.
    pub fn parse(field: &str, name: &str) -> Result<Self, Invalid> {
        let name = input::text(field, name, 64)?;

        Self::VARIANTS.iter().copied().find(|scope| scope.name() == name).ok_or_else(|| {
            let nearest = input::nearest(&name, Self::for_keys().map(Self::name)).unwrap_or_default();
            Invalid::new(field, format!("`{name}` is not a scope; did you mean `{nearest}`?"))
        })
    }

    /// What it allows, as a sentence.
    pub fn description(self) -> &'static str {
        self.get_documentation().unwrap_or_default()
    }

    pub(crate) fn includes(self, other: Self) -> bool {
        let to_read = match self {
            Self::CustomersWrite => Self::CustomersRead,
            Self::SubscriptionsWrite => Self::SubscriptionsRead,
            Self::InvoicesWrite => Self::InvoicesRead,
            Self::CatalogWrite => Self::CatalogRead,
            Self::SettingsWrite => Self::SettingsRead,
            alone => alone,
        };

        other == self || other == to_read
    }
}

/// What a restricted key is called, and what it may do.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Restriction {
    pub name: Option<String>,
    pub scopes: Vec<Scope>,
}

impl Restriction {
    /// Refuses an empty list, and a scope that no restricted key may have.
    pub fn new(name: Option<String>, mut scopes: Vec<Scope>) -> Result<Self, Invalid> {
        if scopes.is_empty() {
            return Err(Invalid::new("scopes", "is empty; choose at least one scope"));
        }

        if scopes.contains(&Scope::AccessWrite) {
            return Err(Invalid::new("scopes", "holds `access:write`, which no restricted key may have; leave it out"));
        }

        scopes.sort();
        scopes.dedup();

        Ok(Self { name, scopes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writing_includes_reading_the_same_subject_and_no_other() {
        assert!(Scope::InvoicesWrite.includes(Scope::InvoicesRead));
        assert!(!Scope::InvoicesRead.includes(Scope::InvoicesWrite));
        assert!(!Scope::InvoicesWrite.includes(Scope::RefundsWrite));
        assert!(!Scope::UsageWrite.includes(Scope::CustomersRead));
    }

    #[test]
    fn a_mistyped_scope_is_answered_with_the_nearest() {
        assert_eq!(Scope::parse("scopes", " usage:write "), Ok(Scope::UsageWrite));
        assert!(Scope::parse("scopes", "refund:write").unwrap_err().problem.ends_with("`refunds:write`?"));
    }

    #[test]
    fn a_restricted_key_has_a_scope_and_never_that_of_making_keys() {
        assert!(Restriction::new(None, vec![]).is_err());
        assert!(Restriction::new(None, vec![Scope::UsageWrite, Scope::AccessWrite]).is_err());

        let repeated = vec![Scope::UsageWrite, Scope::EntitlementsRead, Scope::UsageWrite];
        assert_eq!(Restriction::new(None, repeated).unwrap().scopes, [Scope::EntitlementsRead, Scope::UsageWrite]);
    }
}
