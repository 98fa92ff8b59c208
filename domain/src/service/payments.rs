//! Use cases that a provider, a payer or a merchant sets off around a payment.

use rust_decimal::Decimal;

use super::direct_payments;
use super::merchants::Merchants;
use super::operations::Operations;
use super::upkeep::Upkeep;
use crate::model::{Action, Caller, Linked, Payment, ProviderName, Refund};
use crate::port::{Announcement, Filter, Locator, ProviderError};
use crate::value::{Error, Invalid, MerchantId, PaymentId, Result};
use crate::workflow::direct_payment::{DirectPayment, Means, Order};
use crate::workflow::operation::Operation;
use crate::workflow::pay_link::{self, PayPage};
use crate::workflow::refund::RefundRequest;
use crate::workflow::verdict::{self, Verdict};
use crate::workflow::{Account, announcement, dispute, payment, reinstate};

/// Settles, opens and refunds payments.
#[derive(Clone)]
pub struct Payments {
    pub(super) upkeep: Upkeep,
    pub(super) merchants: Merchants,
    pub(super) operations: Operations,
}

impl Payments {
    /// Handles a webhook. It only says which payment to look at: events come late, twice and out
    /// of order, so the payment's state is read from the provider.
    pub async fn notice(&self, merchant: MerchantId, provider: &str, signature: &str, body: &[u8]) -> Result<()> {
        let sender = ProviderName::new(provider);
        let Some(notice) = self.read_announcement(merchant, &sender, signature, body).await? else { return Ok(()) };

        self.hear(merchant, &sender, notice).await
    }

    /// Asks about the payment that a provider has named, and books whatever else it has said.
    pub(super) async fn hear(&self, merchant: MerchantId, sender: &ProviderName, notice: Announcement) -> Result<()> {
        let accounts = &self.upkeep.accounts;
        let caller = Caller::of(merchant);
        let locator = Locator::Payment(notice.payment);
        let account = match accounts.read(&caller, &locator).await {
            Err(Error::NotFound(_)) => return Ok(()),
            found => found?,
        };

        // A provider is heard only about its own payments.
        if account.payments.get(notice.payment)?.provider != *sender {
            return Ok(());
        }

        if !accounts.check(&account, notice.payment).await?.was_answered {
            return Err(Error::Provider("the payment could not be read back; send the event again".to_owned()));
        }

        if announcement::says_more(&notice) { self.book_announcement(&caller, notice).await } else { Ok(()) }
    }

    /// Asks the provider about a payment now, and books what it says. A flag for review is lifted, and comes back
    /// only if the provider still gives cause.
    pub async fn check(&self, caller: &Caller, id: PaymentId) -> Result<Payment> {
        caller.require_merchant()?;
        let accounts = &self.upkeep.accounts;

        let mut locked = accounts.lock(caller, &Locator::Payment(id)).await?;
        payment::lift_flag(&mut locked.account, id)?;
        locked.log(caller, Action::PaymentChecked, id.0);
        let account = locked.commit().await?;

        let has_provider = !account.payments.get(id)?.provider.is_external();
        if has_provider && !accounts.check(&account, id).await?.was_answered {
            return Err(Error::Provider("it did not answer; try again".to_owned()));
        }

        let checked = accounts.read(caller, &Locator::Payment(id)).await?;
        Ok(checked.payments.get(id)?.clone())
    }

    /// Ends a payment that is in doubt, on a person's word. The provider is asked once more, and its word comes first.
    pub async fn resolve(&self, caller: &Caller, id: PaymentId, verdict: Verdict) -> Result<Payment> {
        caller.require_merchant()?;
        let accounts = &self.upkeep.accounts;
        let locator = Locator::Payment(id);

        let account = accounts.read(caller, &locator).await?;
        if account.payments.get(id)?.is_in_doubt() {
            accounts.check(&account, id).await?;
        }

        let mut locked = accounts.lock(caller, &locator).await?;
        verdict::resolve(&mut locked.account, id, verdict)?;
        locked.log(caller, Action::PaymentResolved, id.0);
        let account = self.upkeep.commit_and_call(locked, &locator).await?;

        Ok(account.payments.get(id)?.clone())
    }

    /// What a pay link leads to. A payer's return makes us ask the provider; `query` proves nothing.
    pub async fn pay_page(&self, merchant: MerchantId, linked: Linked, query: &str) -> Result<PayPage> {
        let caller = Caller::of(merchant);
        let locator = pay_link::locator(linked)?;
        let mut account = self.upkeep.accounts.read(&caller, &locator).await?;

        // A page that asks for nothing would leave its reader no way out of the suspension.
        if reinstate::is_any_due(&account)? {
            let locked = self.upkeep.lock(&caller, &locator).await?;
            account = self.upkeep.commit_and_call(locked, &locator).await?;
        }

        if let Linked::Payment(id) = linked
            && account.payments.get(id)?.receipt().is_none()
        {
            account = self.check_on_return(&account, id, query).await?;
        }

        pay_link::page(account, linked)
    }

    /// Opens a new attempt at what a pay link asks for.
    pub async fn pay(&self, merchant: MerchantId, linked: Linked, provider: &str) -> Result<Payment> {
        let provider = &self.upkeep.accounts.providers.named("provider", provider)?.profile().name;

        let mut locked = self.upkeep.lock(&Caller::of(merchant), &pay_link::locator(linked)?).await?;
        let id = pay_link::start_attempt(&mut locked.account, linked, payment::Attempt::at_checkout(provider))?;
        let account = self.upkeep.commit_and_call(locked, &Locator::Payment(id)).await?;

        payment::opened(&account, id)
    }

    /// Takes a payment that a customer asks to make now. A retry after an unknown outcome charges nothing more.
    pub async fn pay_directly(
        &self,
        caller: &Caller,
        customer: &Locator,
        order: &Order,
        means: &Means,
    ) -> Result<DirectPayment> {
        direct_payments::pay(&self.upkeep, caller, customer, order, means).await
    }

    /// Opens a checkout in which the holder of a renewal's link saves another card.
    pub async fn save_card(&self, merchant: MerchantId, linked: Linked) -> Result<Payment> {
        let mut locked = self.upkeep.lock(&Caller::of(merchant), &pay_link::locator(linked)?).await?;
        let id = pay_link::start_saving_card(&mut locked.account, linked)?;
        let account = self.upkeep.commit_and_call(locked, &Locator::Payment(id)).await?;

        payment::opened(&account, id)
    }

    /// Gives back part of a payment, or with no `amount` all that is left of it.
    pub async fn refund(
        &self,
        caller: &Caller,
        id: PaymentId,
        amount: Option<Decimal>,
        reason: Option<String>,
    ) -> Result<Refund> {
        self.request_refund(caller, id, RefundRequest { amount, reason, ..RefundRequest::default() }).await
    }

    /// As [`refund`](Self::refund), with all that a request can say.
    pub async fn request_refund(&self, caller: &Caller, id: PaymentId, request: RefundRequest) -> Result<Refund> {
        self.operations.perform(caller, &Operation::Refund(id, request), None).await?.refund().cloned()
    }

    /// If this stops halfway, the provider sends its webhook again, and what was booked already is old news.
    async fn book_announcement(&self, caller: &Caller, news: Announcement) -> Result<()> {
        let accounts = &self.upkeep.accounts;
        let locator = Locator::Payment(news.payment);

        let account = accounts.read(caller, &locator).await?;
        let others = if announcement::may_join_others(account.payments.get(news.payment)?, &news) {
            self.recent_payments(caller, &account).await?
        } else {
            Vec::new()
        };

        let mut locked = accounts.lock(caller, &locator).await?;
        let elsewhere = announcement::book(&mut locked.account, news, &others)?;
        self.upkeep.commit_and_call(locked, &locator).await?;

        for (other, part) in elsewhere {
            let mut locked = accounts.lock(caller, &Locator::Payment(other)).await?;
            dispute::book(&mut locked.account, other, part)?;
            self.upkeep.commit_and_call(locked, &locator).await?;
        }

        Ok(())
    }

    /// One page of the customer's payments that succeeded.
    async fn recent_payments(&self, caller: &Caller, account: &Account) -> Result<Vec<Payment>> {
        let customer = Some(account.customer.external_id.clone());
        let filter = Filter { customer, status: Some("succeeded".to_owned()), ..Filter::default() };

        Ok(self.merchants.history.payments(caller, filter).await?.records)
    }

    async fn read_announcement(
        &self,
        merchant: MerchantId,
        sender: &ProviderName,
        signature: &str,
        body: &[u8],
    ) -> Result<Option<Announcement>> {
        let accounts = &self.upkeep.accounts;
        let stored = self.merchants.get(merchant).await?;
        let (provider, connection) = accounts.providers.connection(&stored.merchant, sender)?;

        let now = accounts.clock.now();
        let read = if provider.profile().capabilities.announcements {
            provider.read_announcement(&connection, signature, body, now).await
        } else {
            provider.read_notice(&connection, signature, body, now).await.map(|notice| notice.map(Announcement::from))
        };

        match read {
            Ok(notice) => Ok(notice),
            Err(ProviderError::Refused(why)) => {
                tracing::warn!(%merchant, provider = %sender, "a webhook was refused: its signature {why}");
                Err(Invalid::new("signature", why).into())
            }
            Err(ProviderError::Unknown(why)) => Err(Error::Provider(why)),
        }
    }

    /// Asks about the payment that a payer has come back from, and returns the account as it then stands.
    async fn check_on_return(&self, account: &Account, id: PaymentId, query: &str) -> Result<Account> {
        let accounts = &self.upkeep.accounts;
        accounts.check(account, id).await?;

        let mut locked = accounts.lock(&Caller::of(account.merchant.id), &Locator::Payment(id)).await?;
        let attempt = locked.account.payments.get(id)?;
        let (provider, connection) = accounts.providers.connection(&locked.account.merchant, &attempt.provider)?;
        if attempt.receipt().is_none() && provider.return_claims_payment(&connection, attempt, query) {
            pay_link::flag_unconfirmed(&mut locked.account, id)?;
        }

        locked.commit().await
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::model::{Dispute, DisputeState};
    use crate::port::{Notice, Outcome, Report};
    use crate::service::builders::{Mocks, paid_in_full, timed_out};
    use crate::workflow::builders::{awaiting_checkout, paid_month};

    fn dispute_of(payment: &Payment) -> Result<Option<Notice>, ProviderError> {
        let dispute = Dispute { reference: "dp_1".to_owned(), amount: payment.amount, state: DisputeState::Lost };

        Ok(Some(Notice { payment: payment.id, dispute: Some(dispute) }))
    }

    #[tokio::test]
    async fn a_webhook_whose_payment_cannot_be_read_back_books_nothing_and_asks_to_be_sent_again() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("hundred", 1));
        mocks.cards.expect_read_notice().return_const(dispute_of(&stored.last_payment()));
        mocks.cards.expect_inspect().return_const(Err(timed_out()));

        let handled = mocks.into_services().payments.notice(MERCHANT, "cards", "signed", b"{}").await;

        assert!(matches!(handled, Err(Error::Provider(_))));
        assert_eq!(stored.last_payment().dispute, None);
    }

    #[tokio::test]
    async fn a_provider_cannot_dispute_a_payment_that_another_took() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("hundred", 1));
        mocks.wallet.expect_read_notice().return_const(dispute_of(&stored.last_payment()));

        mocks.into_services().payments.notice(MERCHANT, "wallet", "signed", b"{}").await.unwrap();

        assert_eq!(stored.last_payment().dispute, None);
    }

    #[tokio::test]
    async fn a_refund_whose_answer_is_lost_stays_pending_and_is_not_sent_again_at_once() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(paid_month("hundred", 1));
        mocks.cards.expect_inspect().returning(|_, payment, _| Ok(paid_in_full(payment)));
        mocks.cards.expect_refund().once().return_const(Err(timed_out()));
        let (payments, caller, id) = (mocks.into_services().payments, Caller::of(MERCHANT), stored.last_payment().id);

        payments.refund(&caller, id, None, None).await.unwrap();

        assert!(payments.check(&caller, id).await.unwrap().refunds[0].is_pending());
    }

    #[tokio::test]
    async fn a_return_that_the_provider_does_not_confirm_is_flagged_and_applies_nothing() {
        let (mut mocks, stored) = Mocks::on("2027-04-16").with_account(awaiting_checkout());
        mocks.cards.expect_inspect().return_const(Ok(Report::new(Outcome::Open(None), None)));
        mocks.cards.expect_return_claims_payment().return_const(true);

        let page = mocks
            .into_services()
            .payments
            .pay_page(MERCHANT, Linked::Payment(stored.last_payment().id), "paid=1")
            .await;

        assert!(page.unwrap().attempt.unwrap().needs_attention());
        assert_eq!(stored.state().subscriptions[0].capacity(), 10);
    }
}
