//! Calls providers about stored payments, with no lock held, and settles their answers under a new one.

use std::collections::{HashMap, VecDeque};

use super::accounts::Accounts;
use super::exchange::{Call, Exchange};
use crate::model::{Caller, Merchant, Payment};
use crate::port::{Locator, ProviderError};
use crate::value::{PaymentId, Result};
use crate::workflow::payment::Occasion;
use crate::workflow::settle;
use crate::workflow::{Account, recovery};

impl Accounts {
    /// Makes every call that the last commit asked for, and those that they lead to. Returns the account as the last
    /// answer left it, if there was any call to make.
    pub(super) async fn make_calls(&self, account: &mut Account) -> Result<Option<Account>> {
        let mut calls = VecDeque::from(std::mem::take(&mut account.payments_to_call));
        let mut latest: HashMap<_, _> = account.payments.iter().map(|payment| (payment.id, payment.clone())).collect();
        let mut last_settled = None;

        while let Some(id) = calls.pop_front() {
            let Some(payment) = latest.get(&id) else { continue };
            let settled = self.call_and_settle(&account.merchant, payment, Occasion::JustStored).await?;

            calls.extend(&settled.account.payments_to_call);
            latest.extend(settled.account.payments.iter().map(|payment| (payment.id, payment.clone())));
            last_settled = Some(settled.account);
        }

        Ok(last_settled)
    }

    /// Asks a provider about a payment, and makes the calls that its answer leads to.
    pub(super) async fn check(&self, account: &Account, id: PaymentId) -> Result<Settled> {
        let mut settled = self.call_and_settle(&account.merchant, account.payments.get(id)?, Occasion::Check).await?;

        if let Some(later) = self.make_calls(&mut settled.account).await? {
            settled.account = later;
        }

        Ok(settled)
    }

    async fn call_and_settle(&self, merchant: &Merchant, payment: &Payment, occasion: Occasion) -> Result<Settled> {
        let Exchange { answer, sent, lost } = match self.providers.connection(merchant, &payment.provider) {
            Ok((provider, connection)) => {
                Call { store: self.store.as_ref(), provider, connection, payment, occasion, now: self.clock.now() }
                    .make()
                    .await?
            }
            Err(missing) => Exchange::of(Err(ProviderError::Unknown(missing.to_string()))),
        };

        let was_answered = answer.is_ok();
        if let Err(error) = &answer {
            metrics::counter!("prorata_provider_errors_total", "provider" => payment.provider.to_string()).increment(1);
            tracing::warn!(provider = %payment.provider, payment = %payment.id, %error, "no report from the provider");
        }

        let mut locked = self.lock(&Caller::of(merchant.id), &Locator::Payment(payment.id)).await?;
        settle::settle(&mut locked.account, payment.id, answer, sent)?;

        for earlier in lost {
            tracing::warn!(payment = %earlier.id, "this invoice was paid already; after a restore, run `prorata reconcile`");
            recovery::recover(&mut locked.account, &payment.provider, earlier)?;
        }

        Ok(Settled { account: locked.commit().await?, was_answered })
    }
}

/// What came of a call to a provider.
pub(super) struct Settled {
    /// As it was last committed.
    pub(super) account: Account,
    pub(super) was_answered: bool,
}
