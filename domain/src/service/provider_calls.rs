//! Calls providers about stored payments, with no lock held, and settles their answers under a new one.

use std::collections::{HashMap, VecDeque};

use jiff::Timestamp;

use super::accounts::Accounts;
use crate::model::{Caller, Card, Connection, Merchant, Payment};
use crate::port::{Locator, Outcome, PaymentProvider, ProviderError, Report};
use crate::value::{PaymentId, Result};
use crate::workflow::Account;
use crate::workflow::payment::{self, Occasion, ProviderCall};
use crate::workflow::settle::{self, SentRefunds};

impl Accounts {
    /// Makes every call that the last commit asked for, and those that they lead to.
    pub(super) async fn make_calls(&self, account: &mut Account) -> Result<()> {
        let mut calls = VecDeque::from(std::mem::take(&mut account.payments_to_call));
        let mut latest: HashMap<_, _> = account.payments.iter().map(|payment| (payment.id, payment.clone())).collect();

        while let Some(id) = calls.pop_front() {
            let Some(payment) = latest.get(&id) else { continue };
            let settled = self.call_and_settle(&account.merchant, payment, Occasion::JustStored).await?;

            calls.extend(&settled.account.payments_to_call);
            latest.extend(settled.account.payments.iter().map(|payment| (payment.id, payment.clone())));
        }

        Ok(())
    }

    /// Asks a provider about a payment, and says whether it answered.
    pub(super) async fn check(&self, account: &Account, id: PaymentId) -> Result<bool> {
        let mut settled = self.call_and_settle(&account.merchant, account.payments.get(id)?, Occasion::Check).await?;
        self.make_calls(&mut settled.account).await?;

        Ok(settled.was_answered)
    }

    async fn call_and_settle(&self, merchant: &Merchant, payment: &Payment, occasion: Occasion) -> Result<Settled> {
        let (answer, sent) = match self.providers.connection(merchant, &payment.provider) {
            Ok((provider, connection)) => {
                Call { provider, connection, payment, occasion, now: self.clock.now() }.make().await
            }
            Err(missing) => (Err(ProviderError::Unknown(missing.to_string())), Vec::new()),
        };

        let was_answered = answer.is_ok();
        if let Err(error) = &answer {
            metrics::counter!("prorata_provider_errors_total", "provider" => payment.provider.to_string()).increment(1);
            tracing::warn!(provider = %payment.provider, payment = %payment.id, %error, "no report from the provider");
        }

        let mut locked = self.lock(&Caller::of(merchant.id), &Locator::Payment(payment.id)).await?;
        settle::settle(&mut locked.account, payment.id, answer, sent)?;

        Ok(Settled { account: locked.commit().await?, was_answered })
    }
}

struct Settled {
    account: Account,
    was_answered: bool,
}

/// One exchange with a provider about one payment.
struct Call<'a> {
    provider: &'a dyn PaymentProvider,
    connection: Connection,
    payment: &'a Payment,
    occasion: Occasion,
    now: Timestamp,
}

impl Call<'_> {
    async fn make(self) -> (Result<Report, ProviderError>, SentRefunds) {
        let answer = self.ask().await;
        let mut sent = Vec::new();

        if let Ok(report) = &answer {
            for refund in payment::refunds_to_send(self.payment, report, self.occasion, self.now) {
                sent.push((refund.id, self.provider.refund(&self.connection, self.payment, refund).await));
            }
        }

        (answer, sent)
    }

    async fn ask(&self) -> Result<Report, ProviderError> {
        let Self { provider, connection, payment, occasion, now } = self;

        match payment::next_call(payment, provider.profile(), *occasion, *now) {
            ProviderCall::Charge(card) => provider.charge(connection, payment, card).await,
            // After a lost answer, a refusal says nothing about the first try.
            ProviderCall::FindCharge(card) => {
                self.find_charge(card).await.map_err(|error| ProviderError::Unknown(error.to_string()))
            }
            ProviderCall::OpenCheckout => provider.open(connection, payment).await,
            ProviderCall::Close => provider.close(connection, payment).await,
            ProviderCall::Inspect => provider.inspect(connection, payment, *now).await,
            ProviderCall::GiveUp => Ok(Report::new(Outcome::Expired, None)),
        }
    }

    async fn find_charge(&self, card_to_repeat: Option<&Card>) -> Result<Report, ProviderError> {
        let report = self.provider.inspect(&self.connection, self.payment, self.now).await?;

        match payment::card_to_charge_again(card_to_repeat, &report) {
            Some(card) => self.provider.charge(&self.connection, self.payment, card).await,
            None => Ok(report),
        }
    }
}
