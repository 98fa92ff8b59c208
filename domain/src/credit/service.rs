//! Use cases that spend, sell and give credits.

use jiff::Timestamp;

use super::{Cause, CreditEntry, PackCredits, PackPurchase, Spend, Spent, pack, spend};
use crate::{
    Invalid, Missing, Result,
    access::Caller,
    account::{Account, Locator, Selector},
    id::SubscriptionId,
    invoice::Invoice,
    job::Upkeep,
    payment::Purpose,
};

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
    pub(crate) upkeep: Upkeep,
}

impl Credits {
    pub async fn spend(&self, caller: &Caller, selector: &Selector, request: &Spend) -> Result<Spent> {
        caller.require_merchant()?;
        if request.amount == 0 {
            return Err(Invalid::new("amount", "is zero; spend at least one credit").into());
        }
        let key = format!("spend {}", request.idempotency_key);
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        if let Some(CreditEntry { pool, cause: Cause::Spent { verdict, remaining }, .. }) =
            locked.lock.credit_entry(locked.account.customer.id, &key).await?
        {
            return Ok(Spent { pool, verdict, remaining, replayed: true });
        }
        let id = with_access(selector, &locked.account, &request.pool)?;
        let spent = spend::spend(&mut locked.account, id, request, key)?;
        self.upkeep.commit_and_call(locked, selector.locator()).await.map(|_| spent)
    }

    /// Invoices packs. Their credits arrive when the invoice is paid.
    pub async fn buy(&self, caller: &Caller, selector: &Selector, purchase: &PackPurchase) -> Result<Bought> {
        caller.require_merchant()?;
        let key = purchase.idempotency_key.as_deref().or(caller.request()).map(|key| format!("order {key}"));
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let earlier = match &key {
            Some(key) => locked.lock.credit_entry(locked.account.customer.id, key).await?.map(|entry| entry.cause),
            None => None,
        };
        let (id, replayed) = match earlier {
            Some(Cause::Ordered(invoice)) => (invoice, true),
            _ => {
                let subscription = with_access(selector, &locked.account, "")?;
                (pack::order(&mut locked.account, subscription, purchase, key)?, false)
            }
        };
        let mut account = self.upkeep.commit_and_call(locked, &Locator::Invoice(id)).await?;
        if replayed {
            account = self.upkeep.accounts.read(caller, &Locator::Invoice(id)).await?;
        }
        let invoice = account.invoices.get(id)?.clone();
        let checkout = account
            .payments
            .iter()
            .filter(|payment| payment.purpose == Purpose::Invoice(id))
            .find_map(|payment| payment.checkout_url());
        let checkout_url = invoice.is_open().then(|| checkout.map_or_else(|| account.pay_url(id), str::to_owned));
        Ok(Bought { invoice, checkout_url, replayed })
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
        let mut locked = self.upkeep.lock(caller, selector.locator()).await?;
        let id = with_access(selector, &locked.account, pool)?;
        if !has_pool(&locked.account, id, pool) {
            return Err(Missing::Pool.into());
        }
        locked.account.once(caller, |account| {
            pack::give(
                account,
                id,
                PackCredits { pool: pool.to_owned(), remaining: credits.into(), expires_at },
                Cause::Given,
            );
            Ok(id.0)
        })?;
        locked.commit().await
    }
}

/// The newest subscription with access that fits, preferring one whose plan has the pool.
fn with_access(selector: &Selector, account: &Account, pool: &str) -> Result<SubscriptionId> {
    let fitting = selector.clone().with_access().matching(account)?;
    Ok(fitting
        .into_iter()
        .map(|found| found.id)
        .max_by_key(|id| has_pool(account, *id, pool))
        .ok_or(Missing::LiveSubscription)?)
}

fn has_pool(account: &Account, id: SubscriptionId, pool: &str) -> bool {
    account
        .subscriptions
        .get(id)
        .is_ok_and(|found| account.catalog().plan(&found.terms.plan).is_some_and(|plan| plan.pool(pool).is_some()))
}
