//! The invariants as queries. They share no code with the rules, so they can catch the rules out.

mod books;
mod events;
mod invoices;
mod money;
mod periods;
mod query;
mod reports;
mod running;
mod scope;
mod usage;

use async_trait::async_trait;
use prorata_domain::StoreError;
use prorata_domain::audit::{AuditStore, Invariant, Violation};
use prorata_domain::id::MerchantId;
use sea_orm::ConnectionTrait;
use uuid::Uuid;

pub use self::running::AuditProgress;
use self::scope::Scope;
use crate::Database;
use crate::sql::broken;

/// A check adds up a row for each record, which would spill to the disk with Postgres's usual 4 MB. Compiling one takes
/// longer than it saves.
const SETTINGS: &str = "SET LOCAL work_mem = '128MB'; SET LOCAL jit = off";

/// What is wrong with each id that a query selects, and that query. Every `?` in it is the merchant.
type Check = (&'static str, String);

#[async_trait]
impl AuditStore for Database {
    async fn violations(&self, merchant: MerchantId, invariant: Invariant) -> Result<Vec<Violation>, StoreError> {
        self.check(Scope { merchant, customers: None }, &[invariant]).await
    }
}

impl Database {
    async fn check(&self, scope: Scope<'_>, invariants: &[Invariant]) -> Result<Vec<Violation>, StoreError> {
        let transaction = self.begin_reading().await?;
        if self.is_postgres() {
            self.wait(transaction.execute_unprepared(SETTINGS)).await?;
        }

        let mut found = Vec::new();
        for &invariant in invariants {
            for (detail, query) in self.checks(invariant, scope)? {
                for row in scope.rows(&transaction, &query).await? {
                    found.push(Violation {
                        invariant,
                        subject: row.get::<Uuid>(0)?.to_string(),
                        detail: detail.to_owned(),
                    });
                }
            }

            if invariant == Invariant::NothingGivenBackTwice {
                found.extend(self.overpaid(&transaction, scope).await?);
            }
        }

        transaction.commit().await?;
        Ok(found)
    }

    fn checks(&self, invariant: Invariant, scope: Scope<'_>) -> Result<Vec<Check>, StoreError> {
        Ok(match invariant {
            Invariant::LedgerBalances => books::checks_of_ledger(),
            Invariant::PaymentsAccountedFor => books::checks_of_payments(),
            Invariant::ChangesPaidFirst => invoices::checks_of_paying_first(),
            Invariant::ChargesMatchQuotes => invoices::checks_of_quotes(),
            Invariant::SeatsFit => books::checks_of_seats(),
            Invariant::PeriodsJoin => periods::checks_of_joins(),
            Invariant::InvoicesAddUp => self.checks_of_invoices(scope),
            Invariant::BalancesMatchLedger => self.checks_of_balances(),
            Invariant::EventsRecorded => events::checks_of_events(),
            Invariant::CreditsAddUp => self.checks_of_credits(),
            Invariant::NothingGivenBackTwice => self.checks_of_money(),
            Invariant::RenewalsFollowStanding => periods::checks_of_renewals(),
            Invariant::UseBilledOnce => self.checks_of_use(),
            Invariant::ReportsMatchBooks => self.checks_of_reports(),
            _ => return Err(broken(format!("there is no check for {invariant:?}"))),
        })
    }
}
