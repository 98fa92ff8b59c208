//! One exchange with a provider about one payment.

use jiff::Timestamp;

use crate::model::{Card, Connection, Payment};
use crate::port::{ListedPayment, Locator, Outcome, PaymentProvider, ProviderError, Report, SubscriptionStore};
use crate::value::{MerchantId, Result};
use crate::workflow::payment::{self, Occasion, ProviderCall};
use crate::workflow::recovery::DebtSearch;
use crate::workflow::settle::SentRefunds;

/// What came of it.
pub(super) struct Exchange {
    pub(super) answer: Result<Report, ProviderError>,
    pub(super) sent: SentRefunds,
    /// Earlier payments for the same debt that the store has lost. With any, the card was not charged.
    pub(super) lost: Vec<ListedPayment>,
}

pub(super) struct Call<'a> {
    pub(super) store: &'a dyn SubscriptionStore,
    pub(super) provider: &'a dyn PaymentProvider,
    pub(super) connection: Connection,
    pub(super) payment: &'a Payment,
    pub(super) occasion: Occasion,
    pub(super) now: Timestamp,
}

impl Exchange {
    pub(super) fn of(answer: Result<Report, ProviderError>) -> Self {
        Self { answer, sent: Vec::new(), lost: Vec::new() }
    }
}

impl Call<'_> {
    pub(super) async fn make(self) -> Result<Exchange> {
        let mut exchange = self.ask().await?;

        if let Ok(report) = &exchange.answer {
            for refund in payment::refunds_to_send(self.payment, report, self.occasion, self.now) {
                exchange.sent.push((refund.id, self.provider.refund(&self.connection, self.payment, refund).await));
            }
        }

        Ok(exchange)
    }

    async fn ask(&self) -> Result<Exchange> {
        let Self { provider, connection, payment, occasion, now, .. } = self;

        let answer = match payment::next_call(payment, provider.profile(), *occasion, *now) {
            ProviderCall::Charge(card) => return self.charge(card).await,
            ProviderCall::FindCharge(card) => return self.find_charge(card).await,
            ProviderCall::OpenCheckout => provider.open(connection, payment).await,
            ProviderCall::Close => provider.close(connection, payment).await,
            ProviderCall::Inspect => provider.inspect(connection, payment, *now).await,
            ProviderCall::GiveUp => Ok(Report::new(Outcome::Expired, None)),
        };

        Ok(Exchange::of(answer))
    }

    async fn find_charge(&self, card_to_repeat: Option<&Card>) -> Result<Exchange> {
        let found = self.provider.inspect(&self.connection, self.payment, self.now).await;

        let mut exchange =
            match found.as_ref().ok().and_then(|report| payment::card_to_charge_again(card_to_repeat, report)) {
                Some(card) => self.charge(card).await?,
                None => Exchange::of(found),
            };

        // After a lost answer, a refusal says nothing about the first try.
        exchange.answer = exchange.answer.map_err(|error| ProviderError::Unknown(error.to_string()));
        Ok(exchange)
    }

    /// A debt is charged only once the provider has shown that it has no payment for it that we have lost.
    async fn charge(&self, card: &Card) -> Result<Exchange> {
        let lost = match self.payments_for_debt(card).await {
            Ok(earlier) => not_stored(self.store, self.connection.merchant, earlier).await?,
            Err(error) => return Ok(Exchange::of(Err(error))),
        };

        if !lost.is_empty() {
            return Ok(Exchange { lost, ..Exchange::of(Ok(Report::new(Outcome::Expired, None))) });
        }

        Ok(Exchange::of(self.provider.charge(&self.connection, self.payment, card).await))
    }

    async fn payments_for_debt(&self, card: &Card) -> Result<Vec<ListedPayment>, ProviderError> {
        let Some(search) = DebtSearch::before(self.payment, self.provider.profile(), self.now) else {
            return Ok(Vec::new());
        };

        let mut listed = self.provider.list_payments(&self.connection, search.since, Some(card)).await?;
        listed.retain(|earlier| search.finds(earlier));

        Ok(listed)
    }
}

/// Those of these payments that the store does not have.
pub(super) async fn not_stored(
    store: &dyn SubscriptionStore,
    merchant: MerchantId,
    listed: Vec<ListedPayment>,
) -> Result<Vec<ListedPayment>> {
    let mut lost = Vec::new();

    for payment in listed {
        if store.load(merchant, &Locator::Payment(payment.id)).await?.is_none() {
            lost.push(payment);
        }
    }

    Ok(lost)
}
