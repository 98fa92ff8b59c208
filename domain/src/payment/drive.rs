//! Makes whichever call a stored payment needs next, with no lock held, and settles the answer.

use jiff::{SignedDuration, Timestamp};

use super::{
    Connection, Method, Outcome, Payment, PaymentProvider, PaymentState, ProviderError, Report, refund, settle::settle,
};
use crate::{
    Result,
    access::Caller,
    account::{Account, Accounts, Locator},
    id::{PaymentId, RefundId},
};

/// A provider remembers an idempotency key for a day; after that a repeat could charge again.
const REPEATABLE_FOR: SignedDuration = SignedDuration::from_hours(23);
/// How long a checkout that could not be opened is tried for.
const OPENABLE_FOR: SignedDuration = SignedDuration::from_mins(15);

/// Longer than any call to make a refund. Not every provider can tell a repeat from a second one.
const REFUND_CALL: SignedDuration = SignedDuration::from_secs(60);

impl Accounts {
    /// Makes every call that the last commit asked for, and those that they lead to.
    pub(crate) async fn make_calls(&self, account: &mut Account) -> Result<()> {
        let mut calls = std::collections::VecDeque::from(std::mem::take(&mut account.calls));
        let mut payments: Vec<Payment> = account.payments.iter().cloned().collect();
        while let Some(id) = calls.pop_front() {
            let Some(payment) = payments.iter().rfind(|payment| payment.id == id) else { continue };
            let (after, _) = self.drive(account, payment, true).await?;
            calls.extend(&after.calls);
            payments.extend(after.payments.iter().cloned());
        }
        Ok(())
    }

    /// Asks a provider about a payment. False means that it gave no answer.
    pub(crate) async fn check(&self, account: &Account, id: PaymentId) -> Result<bool> {
        let (mut after, answered) = self.drive(account, account.payments.get(id)?, false).await?;
        self.make_calls(&mut after).await.map(|()| answered)
    }

    async fn drive(&self, account: &Account, payment: &Payment, just_stored: bool) -> Result<(Account, bool)> {
        let (answer, refunds) = match account.connection(&payment.provider) {
            Ok((provider, connection)) => {
                let call =
                    Call { provider: provider.as_ref(), connection: &connection, payment, now: self.clock.now() };
                let answer = call.ask(just_stored).await;
                let refunds = call.send_refunds(&answer, just_stored).await;
                (answer, refunds)
            }
            Err(missing) => (Err(ProviderError::Unknown(missing.to_string())), Vec::new()),
        };
        if let Err(error) = &answer {
            metrics::counter!("prorata_provider_errors_total", "provider" => payment.provider.to_string()).increment(1);
            tracing::warn!(provider = %payment.provider, payment = %payment.id, %error, "no report from the provider");
        }
        let answered = answer.is_ok();
        let mut locked = self.lock(&Caller::of(account.merchant.id), &Locator::Payment(payment.id)).await?;
        // Ours come first: one that was refused leaves room for one that was made at the provider.
        for (id, sent) in refunds {
            refund::follow_sent(&mut locked.account, payment.id, id, sent)?;
        }
        settle(&mut locked.account, payment.id, answer)?;
        Ok((locked.commit().await?, answered))
    }
}

struct Call<'a> {
    provider: &'a dyn PaymentProvider,
    connection: &'a Connection,
    payment: &'a Payment,
    now: Timestamp,
}

impl Call<'_> {
    async fn ask(&self, just_stored: bool) -> Result<Report, ProviderError> {
        let Self { provider, connection, payment, now } = *self;
        let age = now.duration_since(payment.started_at);
        let wanted = payment.is_undecided() && !payment.abandoned;
        match &payment.method {
            Method::Card(card) if just_stored && payment.state == PaymentState::Started => {
                provider.charge(connection, payment, card).await
            }
            Method::Card(card) => {
                // After a lost answer, a refusal says nothing about the first try.
                let report = provider.inspect(connection, payment, now).await.map_err(unsure)?;
                if report.outcome == Outcome::Absent && wanted && age < REPEATABLE_FOR {
                    return provider.charge(connection, payment, card).await.map_err(unsure);
                }
                Ok(report)
            }
            _ if payment.reference.is_none() && wanted && age < OPENABLE_FOR => {
                provider.open(connection, payment).await
            }
            // Nobody was ever shown this checkout, so nobody can pay it.
            _ if payment.reference.is_none() => Ok(Report::new(Outcome::Expired, None)),
            _ if payment.abandoned && payment.is_undecided() && provider.profile().capabilities.withdrawable => {
                provider.close(connection, payment).await
            }
            _ => provider.inspect(connection, payment, now).await,
        }
    }

    /// Sends each pending refund that the provider, having just been asked, does not know of.
    async fn send_refunds(
        &self,
        answer: &Result<Report, ProviderError>,
        just_stored: bool,
    ) -> Vec<(RefundId, Result<super::RefundReport, ProviderError>)> {
        let mut sent = Vec::new();
        let Ok(report) = answer else { return sent };
        for refund in self.payment.refunds.iter().filter(|refund| refund.is_pending() && refund.reference.is_none()) {
            let may_be_under_way = !just_stored && self.now.duration_since(refund.started_at) < REFUND_CALL;
            if !may_be_under_way && report.refunds.iter().all(|listed| listed.id != Some(refund.id)) {
                sent.push((refund.id, self.provider.refund(self.connection, self.payment, refund).await));
            }
        }
        sent
    }
}

fn unsure(error: ProviderError) -> ProviderError {
    ProviderError::Unknown(error.to_string())
}
