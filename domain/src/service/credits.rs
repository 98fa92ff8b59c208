//! Use cases that spend, sell and give credits.

use jiff::Timestamp;

use super::operations::Operations;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, Invoice, PackCredits};
use crate::value::{Invalid, Result};
use crate::workflow::operation::Operation;
use crate::workflow::pack::PackPurchase;
use crate::workflow::spend::{self, Spend, Spent};
use crate::workflow::{Account, Selector};

/// An order for credit packs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Bought {
    pub invoice: Invoice,
    /// Where it is paid, while it is unpaid.
    pub checkout_url: Option<String>,
    /// The key had been seen before.
    pub replayed: bool,
}

/// Spends, sells and gives credits.
#[derive(Clone)]
pub struct Credits {
    pub(super) upkeep: Upkeep,
    pub(super) operations: Operations,
}

impl Credits {
    pub async fn spend(&self, caller: &Caller, selector: &Selector, request: &Spend) -> Result<Spent> {
        caller.require_merchant()?;
        if request.amount == 0 {
            return Err(Invalid::new("amount", "is zero; spend at least one credit").into());
        }

        let key = format!("spend {}", request.idempotency_key);
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let entry = locked.lock.credit_entry(locked.account.customer.id, &key).await?;
        if let Some(earlier) = entry.and_then(Spent::replayed) {
            return Ok(earlier);
        }

        let spent = spend::spend(&mut locked.account, selector, request, key)?;
        self.upkeep.commit_and_call(locked, selector.locator()).await?;

        Ok(spent)
    }

    /// Invoices packs. Their credits arrive when the invoice is paid.
    pub async fn buy(&self, caller: &Caller, selector: &Selector, purchase: &PackPurchase) -> Result<Bought> {
        let ordered =
            self.operations.perform(caller, &Operation::BuyPacks(selector.clone(), purchase.clone()), None).await?;

        Ok(Bought {
            invoice: ordered.invoice()?.clone(),
            checkout_url: ordered.checkout_url(),
            replayed: ordered.is_replay,
        })
    }

    /// Adds credits at no charge. They count as bought ones.
    pub async fn give(
        &self,
        caller: &Caller,
        selector: &Selector,
        pool: &str,
        credits: u32,
        expires_at: Option<Timestamp>,
    ) -> Result<Account> {
        caller.require_merchant()?;
        if credits == 0 {
            return Err(Invalid::new("credits", "is zero; give at least one").into());
        }

        let gift = PackCredits { pool: pool.to_owned(), remaining: credits.into(), expires_at, charge: None };
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        spend::give(&mut locked.account, caller, selector, gift)?;
        locked.log_of_customer(caller, Action::CreditsGiven);

        locked.commit().await
    }
}
