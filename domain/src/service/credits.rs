//! Use cases that spend, sell and give credits.

use jiff::Timestamp;

use super::accounts::Locked;
use super::upkeep::Upkeep;
use crate::model::{Caller, Cause, CreditEntry, Invoice, PackCredits};
use crate::port::Locator;
use crate::value::{Invalid, InvoiceId, Result};
use crate::workflow::pack::{self, PackPurchase};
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
}

impl Credits {
    pub async fn spend(&self, caller: &Caller, selector: &Selector, request: &Spend) -> Result<Spent> {
        caller.require_merchant()?;
        if request.amount == 0 {
            return Err(Invalid::new("amount", "is zero; spend at least one credit").into());
        }

        let key = format!("spend {}", request.idempotency_key);
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        if let Some(earlier) = entry_under(&mut locked, &key).await?.and_then(Spent::replayed) {
            return Ok(earlier);
        }

        let spent = spend::spend(&mut locked.account, selector, request, key)?;
        self.upkeep.commit_and_call(locked, selector.locator()).await?;

        Ok(spent)
    }

    /// Invoices packs. Their credits arrive when the invoice is paid.
    pub async fn buy(&self, caller: &Caller, selector: &Selector, purchase: &PackPurchase) -> Result<Bought> {
        caller.require_merchant()?;

        let key = purchase.idempotency_key.as_deref().or(caller.request()).map(|key| format!("order {key}"));
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        if let Some(key) = &key
            && let Some(CreditEntry { cause: Cause::Ordered(id), .. }) = entry_under(&mut locked, key).await?
        {
            drop(locked);
            let account = self.upkeep.accounts.read(caller, &Locator::Invoice(id)).await?;
            return Ok(Bought { replayed: true, ..bought(&account, id)? });
        }

        let id = pack::order(&mut locked.account, selector, purchase, key)?;
        let account = self.upkeep.commit_and_call(locked, &Locator::Invoice(id)).await?;

        bought(&account, id)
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

        locked.commit().await
    }
}

/// The entry that an earlier request made under this idempotency key.
async fn entry_under(locked: &mut Locked, key: &str) -> Result<Option<CreditEntry>> {
    Ok(locked.lock.credit_entry(locked.account.customer.id, key).await?)
}

fn bought(account: &Account, id: InvoiceId) -> Result<Bought> {
    let invoice = account.invoices.get(id)?;

    Ok(Bought { invoice: invoice.clone(), checkout_url: pack::checkout_url(account, invoice), replayed: false })
}
