//! Use cases that plan, start and withdraw price migrations, and work through their subscribers.

use std::sync::Arc;

use jiff::SignedDuration;
use uuid::Uuid;

use super::accounts::Accounts;
use super::commits::commit_all;
use super::history::{History, Page, page_of};
use super::merchants::Merchants;
use crate::model::{Action, Caller, Merchant, PriceMigration, Subscription, unknown_plan};
use crate::port::{Filter, Listing, Locator, PriceMigrationStore};
use crate::value::{MerchantId, Missing, PriceMigrationId, Refusal, Result, StoreError, after};
use crate::workflow::price_migration::{self, MigrationPlan};

/// After a worker is killed, another takes its migration up this much later.
const LEASE: SignedDuration = SignedDuration::from_secs(30);
/// Progress is stored after so many subscriptions.
const PAGE: u32 = 500;
/// Few customers share one transaction, since their requests wait for it.
const TOGETHER: usize = 32;

/// Moves a plan's subscribers to its present price.
#[derive(Clone)]
pub struct PriceMigrations {
    pub(super) store: Option<Arc<dyn PriceMigrationStore>>,
    pub(super) accounts: Accounts,
    pub(super) merchants: Merchants,
    pub(super) history: History,
}

impl PriceMigrations {
    /// Counts who would move, and for how much. It reads all the merchant's subscriptions, and writes nothing.
    pub async fn dry_run(&self, caller: &Caller, plan: &str, notice_days: u32) -> Result<MigrationPlan> {
        self.plan(caller, plan, notice_days, None).await
    }

    /// Stores a migration. The worker tells its subscribers.
    pub async fn start(
        &self,
        caller: &Caller,
        plan: &str,
        notice_days: u32,
        token: Option<&str>,
    ) -> Result<PriceMigration> {
        let migration = self.plan(caller, plan, notice_days, token).await?.migration;
        if self.store()?.find(migration.merchant, migration.id).await?.is_some() {
            return Err(Refusal::QuoteStale.into());
        }

        self.store()?.insert(&migration).await?;
        self.merchants.log.record(caller, Action::MigrationStarted, &migration.plan).await;

        Ok(migration)
    }

    pub async fn get(&self, caller: &Caller, id: PriceMigrationId) -> Result<PriceMigration> {
        caller.require_merchant()?;

        Ok(self.store()?.find(caller.merchant(), id).await?.ok_or(Missing::PriceMigration)?)
    }

    pub async fn list(&self, caller: &Caller, filter: Filter) -> Result<Page<PriceMigration>> {
        caller.require_merchant()?;

        let mut listing = self.history.listing(caller, filter).await?;
        let size = listing.limit as usize;
        listing.limit += 1;

        Ok(page_of(self.store()?.list(&listing).await?, size, |migration| migration.id.0))
    }

    /// From now on it moves nobody. Those who have moved stay at the new price. Doing so twice is harmless.
    pub async fn withdraw(&self, caller: &Caller, id: PriceMigrationId) -> Result<PriceMigration> {
        let mut migration = self.get(caller, id).await?;
        if migration.is_withdrawn() {
            return Ok(migration);
        }

        // Every renewal reads the merchant, so this one write stops them all. If the next fails, a retry makes it.
        let stop = |merchant: &mut Merchant, _| Ok(merchant.withdrawn_migrations.insert(id));
        self.merchants.update(caller, stop).await?;
        self.merchants.log.record(caller, Action::MigrationWithdrawn, &migration.plan).await;

        while !migration.is_withdrawn() {
            migration.withdraw();
            if !self.store()?.replace(&migration).await? {
                migration = self.get(caller, id).await?;
            }
        }

        Ok(migration)
    }

    /// Works through one page of one migration, and says whether there was one: 1 or 0.
    pub async fn run_due(&self) -> Result<usize> {
        let Some(store) = &self.store else { return Ok(0) };

        let now = self.accounts.clock.now();
        let Some(migration) = store.claim(now, after(now, LEASE)).await? else { return Ok(0) };

        self.work_through_page(migration).await?;
        Ok(1)
    }

    /// Does all that a merchant's migrations have left to do, as before a sandbox's clock moves.
    pub(super) async fn finish(&self, merchant: MerchantId) -> Result<()> {
        let Some(store) = &self.store else { return Ok(()) };

        while let Some(migration) = store.unfinished(merchant).await?.into_iter().next() {
            self.work_through_page(migration).await?;
        }

        Ok(())
    }

    fn store(&self) -> Result<&dyn PriceMigrationStore, StoreError> {
        self.store.as_deref().ok_or_else(|| StoreError::Broken("no store for price migrations is set up".to_owned()))
    }

    async fn plan(&self, caller: &Caller, plan: &str, notice_days: u32, token: Option<&str>) -> Result<MigrationPlan> {
        caller.require_merchant()?;

        let stored = self.merchants.get(caller.merchant()).await?;
        let merchant = &stored.merchant;
        let plan = merchant.catalog.plan(plan).ok_or_else(|| unknown_plan(plan))?;
        let migration = PriceMigration::new(merchant.id, plan, notice_days, self.merchants.now(&stored))?;

        let mut planned = MigrationPlan::new(merchant, migration)?;
        token.map_or(Ok(()), |token| planned.hold_to(merchant, token))?;

        let mut cursor = None;
        loop {
            let page = self.subscriptions(merchant, cursor).await?;
            page.records.iter().try_for_each(|subscription| planned.count(subscription))?;

            cursor = page.next;
            if cursor.is_none() {
                return Ok(planned);
            }
        }
    }

    async fn subscriptions(&self, merchant: &Merchant, cursor: Option<Uuid>) -> Result<Page<Subscription>> {
        let filter = Filter { cursor, ..Filter::default() };
        let listing = Listing { merchant: merchant.id, customer: None, filter, limit: PAGE + 1 };

        let mut page = page_of(self.history.store.subscriptions(&listing).await?, PAGE as usize, |each| each.id.0);
        page.records.iter_mut().for_each(|each| each.heed_withdrawals(&merchant.withdrawn_migrations));

        Ok(page)
    }

    /// The count and the cursor are stored together, so a page that is done twice is counted once.
    async fn work_through_page(&self, mut migration: PriceMigration) -> Result<()> {
        let merchant = self.merchants.get(migration.merchant).await?.merchant;
        let mut page = self.subscriptions(&merchant, migration.cursor).await?;
        page.records.retain(|subscription| price_migration::concerns(&migration, subscription));

        let mut notified = 0;
        for group in page.records.chunks(TOGETHER) {
            notified += self.attend_together(&migration, group).await?;
        }

        migration.advance(notified, page.next);
        self.store()?.replace(&migration).await?;

        Ok(())
    }

    /// Returns how many of these have the migration's notice. A customer who is locked is waited for afterwards, alone.
    async fn attend_together(&self, migration: &PriceMigration, group: &[Subscription]) -> Result<u64> {
        let mut customers: Vec<_> = group.iter().map(|subscription| subscription.customer.id).collect();
        customers.sort();
        customers.dedup();

        let (states, lock) = self.accounts.store.lock_free(migration.merchant, &customers).await?;
        let mut accounts: Vec<_> = states.into_iter().map(|state| self.accounts.at_present(state)).collect();

        let mut notified = 0;
        let mut left = Vec::new();
        for subscription in group {
            match accounts.iter_mut().find(|account| account.customer.id == subscription.customer.id) {
                Some(account) => notified += u64::from(price_migration::attend(account, migration, subscription.id)?),
                None => left.push(subscription),
            }
        }
        commit_all(&mut accounts, lock).await?;

        for subscription in left {
            let customer = Locator::Customer(subscription.customer.id);
            let mut locked = self.accounts.lock(&Caller::of(migration.merchant), &customer).await?;
            notified += u64::from(price_migration::attend(&mut locked.account, migration, subscription.id)?);
            accounts.push(locked.commit().await?);
        }

        // A commit also does whatever else has just become due for its customers, and that may be a charge.
        for account in &mut accounts {
            self.accounts.make_calls(account).await?;
        }

        Ok(notified)
    }
}
