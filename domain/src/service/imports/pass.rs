//! One pass over an import's rows, which either only checks them or also writes them.

use super::identify::{Identifier, Identity};
use crate::model::import::CustomerRows;
use crate::model::{Caller, Subscription};
use crate::port::{Filter, Locator, Lock};
use crate::service::accounts::Locked;
use crate::service::commits::commit_all;
use crate::service::customers::Customers;
use crate::service::readings::{Source, read_use};
use crate::value::{CustomerId, Result};
use crate::workflow::import::identity::{self, Newcomers};
use crate::workflow::import::members::{self, Listed};
use crate::workflow::import::{self, Run};
use crate::workflow::usage::Detail;
use crate::workflow::{Account, commit};

pub(super) struct Pass<'a, 'b> {
    customers: &'a Customers,
    caller: &'a Caller,
    identifier: &'b mut Identifier<'a>,
    pub(super) run: Run,
    pub(super) writes: bool,
    newcomers: Newcomers,
    unfinished: Option<Unfinished>,
}

/// A customer whose rows go on in the next batch. A check stores nothing, so it keeps their account here.
struct Unfinished {
    account: Account,
    listed: Listed,
}

impl<'a, 'b> Pass<'a, 'b> {
    pub(super) fn new(
        customers: &'a Customers,
        caller: &'a Caller,
        identifier: &'b mut Identifier<'a>,
        run: Run,
        writes: bool,
    ) -> Self {
        Self { customers, caller, identifier, run, writes, newcomers: Newcomers::default(), unfinished: None }
    }

    pub(super) async fn take(&mut self, batch: &[CustomerRows]) -> Result<()> {
        if batch.is_empty() {
            return Ok(());
        }

        let mut new = Vec::new();
        let mut stored = Vec::new();

        for (rows, identity) in batch.iter().zip(self.identifier.identify(batch, !self.writes).await?) {
            self.run.customer = Some(rows.customer.clone());

            match identity {
                Identity::New => {
                    if let Some((place, id)) = self.identifier.shared_payer(rows).await? {
                        self.run.remark(place, "stripe_customer", identity::shared_payer(id.as_str()));
                    }
                    new.push(rows);
                }
                Identity::Stored(id) => stored.push((id, rows)),
                Identity::Doubtful(place, invalid) => self.run.refuse(place, invalid),
            }
        }

        self.take_new(&new).await?;
        self.take_stored(&stored).await
    }

    fn may_write(&self) -> bool {
        self.writes && !self.run.has_problem()
    }

    async fn take_new(&mut self, new: &[&CustomerRows]) -> Result<()> {
        let merchant = self.customers.merchants.get(self.caller.merchant()).await?;
        let mut commits = Vec::new();

        for rows in new {
            self.run.customer = Some(rows.customer.clone());

            let continued = self.unfinished.as_ref().filter(|it| it.account.customer.external_id == rows.customer);
            if let Some(mut account) = continued.map(|it| it.account.clone()) {
                self.take_into(&mut account, rows, Some(&[]), None).await?;
                continue;
            }

            let Some(profile) = import::new_profile(&merchant.merchant.catalog, rows, &mut self.run) else { continue };
            self.newcomers.admit(rows, &mut self.run);

            let mut account = self.customers.draft(merchant.clone(), rows.customer.clone(), profile);
            self.run.summary.customers += 1;
            self.take_into(&mut account, rows, None, None).await?;

            if self.writes {
                commits.extend(commit::take(&mut account)?);
            }
        }

        if self.may_write() && !commits.is_empty() {
            self.customers.upkeep.accounts.store.insert(commits).await?;
        }

        Ok(())
    }

    /// Those who are free share one transaction. Anybody else is waited for afterwards.
    async fn take_stored(&mut self, stored: &[(CustomerId, &CustomerRows)]) -> Result<()> {
        let accounts = &self.customers.upkeep.accounts;
        let mut ids: Vec<_> = stored.iter().map(|(id, _)| *id).collect();
        ids.sort();
        ids.dedup();
        if ids.is_empty() {
            return Ok(());
        }

        let (states, mut lock) = accounts.store.lock_free(self.caller.merchant(), &ids).await?;
        ids.retain(|id| states.iter().all(|state| state.customer.id != *id));
        let mut free: Vec<_> = states.into_iter().map(|state| accounts.at_present(state)).collect();
        for account in &mut free {
            read_use(account, Source::Lock(lock.as_mut()), Detail::Stretches).await?;
        }

        self.take_locked(free, lock, stored).await?;

        for busy in ids {
            let Locked { account, lock } = accounts.lock(self.caller, &Locator::Customer(busy)).await?;
            self.take_locked(vec![account], lock, stored).await?;
        }

        Ok(())
    }

    async fn take_locked(
        &mut self,
        mut accounts: Vec<Account>,
        mut lock: Box<dyn Lock>,
        stored: &[(CustomerId, &CustomerRows)],
    ) -> Result<()> {
        for (id, rows) in stored {
            let Some(account) = accounts.iter_mut().find(|account| account.customer.id == *id) else { continue };
            if let Some(unfinished) =
                self.unfinished.as_ref().filter(|it| it.account.customer.id == *id && !self.writes)
            {
                *account = unfinished.account.clone();
            }

            let ended = if import::may_have_ended(account, rows) { self.ended(account).await? } else { Vec::new() };

            self.run.customer = Some(account.customer.external_id.clone());
            self.take_into(account, rows, Some(&ended), Some(&mut lock)).await?;
        }

        if self.may_write() { commit_all(&mut accounts, lock).await } else { Ok(()) }
    }

    async fn ended(&self, account: &Account) -> Result<Vec<Subscription>> {
        let history = &self.customers.merchants.history;
        let theirs = Filter { customer: Some(account.customer.external_id.clone()), ..Filter::default() };

        let mut all = history.all(theirs, |filter| history.subscriptions(self.caller, filter)).await?;
        all.retain(|subscription| !subscription.is_open());

        Ok(all)
    }

    /// A customer who is not stored has neither `ended` subscriptions nor a `lock`.
    async fn take_into(
        &mut self,
        account: &mut Account,
        rows: &CustomerRows,
        ended: Option<&[Subscription]>,
        mut lock: Option<&mut Box<dyn Lock>>,
    ) -> Result<()> {
        let earlier = self.unfinished.take_if(|it| it.account.customer.id == account.customer.id);
        let mut listed = earlier.map(|it| it.listed).unwrap_or_default();

        import::take(account, rows, ended, &mut self.run)?;

        for batch in members::in_batches(account, rows, &mut listed, &mut self.run) {
            let known = match &mut lock {
                Some(lock) => lock.seats(batch.subscription, &batch.users()).await?,
                None => Vec::new(),
            };
            members::take(account, &batch, &known, &mut self.run)?;
        }

        if rows.has_more {
            // Its journal is emptied, so that it does not grow with the list.
            let mut account = account.clone();
            commit::take(&mut account)?;
            self.unfinished = Some(Unfinished { account, listed });
        }

        Ok(())
    }
}
