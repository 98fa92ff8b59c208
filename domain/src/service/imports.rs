//! The use case that moves customers in from another system.

use std::collections::HashSet;

use super::customers::Customers;
use crate::model::{Caller, Profile};
use crate::port::{Commit, Locator, StoredMerchant};
use crate::value::Result;
use crate::workflow::import::{self, Arrival, Tally};
use crate::workflow::{billing_details, commit};

/// Adopts what another system has been billing.
#[derive(Clone)]
pub struct Imports {
    pub(super) customers: Customers,
}

impl Imports {
    /// The most customers in one call.
    pub const BATCH: usize = 200;

    /// Tries a batch, adding to `tally`. With `write` it is stored too, each customer whole; repeating it adds nothing.
    pub async fn adopt(&self, caller: &Caller, arrivals: &[Arrival], write: bool, tally: &mut Tally) -> Result<()> {
        caller.require_merchant()?;
        let store = &self.customers.upkeep.accounts.store;
        let merchant = self.customers.merchants.get(caller.merchant()).await?;

        let ids: Vec<_> = arrivals.iter().map(|arrival| arrival.customer.clone()).collect();
        let known: HashSet<_> = store.existing(caller.merchant(), &ids).await?.into_iter().collect();

        let problems_before = tally.problems.len();
        let mut newcomers = Vec::new();
        for arrival in arrivals {
            if known.contains(&arrival.customer) {
                self.add_to_customer(caller, arrival, write, tally).await?;
            } else {
                newcomers.extend(self.draft_newcomer(&merchant, arrival, tally)?);
            }
        }

        if write && tally.problems.len() == problems_before && !newcomers.is_empty() {
            store.insert(newcomers).await?;
        }

        Ok(())
    }

    fn draft_newcomer(
        &self,
        merchant: &StoredMerchant,
        arrival: &Arrival,
        tally: &mut Tally,
    ) -> Result<Option<Commit>> {
        let Some(mut profile) = arrival.profile.clone() else {
            tally.refuse(arrival.row, "customer", "is not a customer; import the subscriptions first");
            return Ok(None);
        };

        let checked = billing_details::check_changes(&mut profile, &Profile::default(), &merchant.merchant.catalog);
        tally.problems.extend(checked.err().map(|problem| (arrival.row, problem)));

        let mut account = self.customers.draft(merchant.clone(), arrival.customer.clone(), profile);
        tally.customers += 1;
        import::adopt_subscriptions(&mut account, arrival, tally)?;

        commit::take(&mut account)
    }

    async fn add_to_customer(&self, caller: &Caller, arrival: &Arrival, write: bool, tally: &mut Tally) -> Result<()> {
        let problems_before = tally.problems.len();
        let mut locked =
            self.customers.upkeep.accounts.lock(caller, &Locator::External(arrival.customer.clone())).await?;

        import::adopt_subscriptions(&mut locked.account, arrival, tally)?;
        for listed in import::seat_rows(&locked.account, arrival, tally)? {
            let known = locked.lock.seats(listed.subscription, &listed.batch.users()).await?;
            import::adopt_seats(&mut locked.account, listed, &known, tally)?;
        }

        if write && tally.problems.len() == problems_before {
            locked.commit().await?;
        }

        Ok(())
    }
}
