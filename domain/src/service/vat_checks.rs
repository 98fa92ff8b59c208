//! The job that asks the registry about a customer's VAT id.

use std::sync::Arc;

use super::upkeep::Upkeep;
use crate::model::{Caller, Job};
use crate::port::{Locator, RegistryError, VatRegistry};
use crate::value::Result;
use crate::workflow::upkeep::Asking;
use crate::workflow::vat_check;

#[derive(Clone)]
pub(super) struct VatChecks {
    pub(super) upkeep: Upkeep,
    pub(super) registry: Option<Arc<dyn VatRegistry>>,
}

impl VatChecks {
    /// No lock is held while the registry is asked. Its outage is no failure of the job, which is never parked for it.
    pub(super) async fn attend(&self, job: &Job, asking: Asking) -> Result<()> {
        let caller = Caller::of(job.merchant);
        let locator = Locator::Customer(job.customer);

        // Committing drops the check of an id on which no tax depends any more.
        let locked = self.upkeep.accounts.lock(&caller, &locator).await?;
        let account = self.upkeep.commit_and_call(locked, &locator).await?;
        let Some(question) = vat_check::question(&account, asking == Asking::Everything) else { return Ok(()) };

        let reply = match &self.registry {
            Some(registry) => registry.check(&question).await,
            None => Err(RegistryError::Refused("this server has no registry to ask; tell its operator".to_owned())),
        };

        let mut locked = self.upkeep.accounts.lock(&caller, &locator).await?;
        vat_check::record(&mut locked.account, &question, reply)?;

        self.upkeep.commit_and_call(locked, &locator).await.map(drop)
    }
}
