//! The contract of a `PaymentProvider`, as far as its profile says that it goes.

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use prorata_domain::calendar::Now;
use prorata_domain::id::SubscriptionId;
use prorata_domain::input::WebUrl;
use prorata_domain::money::Money;
use prorata_domain::payment::{
    Card, Connection, Handoff, Method, Outcome, Payment, PaymentProvider, PaymentState, ProviderError, Receipt, Refund,
    RefundState, Refunds, ReturnUrls,
};

use super::{Breach, require};

/// How far a provider's clock may be from ours.
const SKEW: SignedDuration = SignedDuration::from_hours(1);

/// The other side of a provider under test.
#[async_trait]
pub trait Payer: Send + Sync {
    /// Goes where the handoff leads, and pays.
    async fn pay(&self, handoff: &Handoff);
    /// What the provider itself says that it has taken so far, less refunds, in ISO minor units.
    fn taken(&self) -> i64;
}

struct Trial<'a> {
    provider: &'a dyn PaymentProvider,
    connection: &'a Connection,
    amount: Money,
    payer: &'a dyn Payer,
}

fn now() -> Now {
    Now { billing: Timestamp::now(), real: Timestamp::now() }
}

/// Takes `amount` a few times from an account that has taken nothing yet.
pub async fn provider(
    provider: &dyn PaymentProvider,
    connection: &Connection,
    amount: Money,
    payer: &dyn Payer,
) -> Result<(), Breach> {
    let (trial, can) = (Trial { provider, connection, amount, payer }, provider.profile().capabilities);
    let limits = provider.profile().limits(amount.currency());
    require(
        limits.is_some_and(|limits| (limits.minimum..=limits.maximum).contains(&amount.minor())),
        "the profile admits the amount",
    )?;
    let (paid, card) = trial.checkout().await?;
    require(card.is_some() == can.saved_cards, "a paid checkout brings a card exactly where the provider keeps them")?;
    if can.refunds != Refunds::Recorded {
        trial.refund(paid).await?;
    }
    if let Some(card) = card {
        trial.charge(card.clone()).await?;

        if can.listings {
            trial.listing(card).await?;
        }
    }
    if can.withdrawable {
        let (open, _) = trial.open().await?;
        for _ in 0..2 {
            require(
                provider.close(connection, &open).await?.outcome == Outcome::Expired,
                "closing an open checkout expires it, however often",
            )?;
        }
    }
    let forged = provider.read_notice(connection, "t=1,v1=00", b"{}", now().real).await;
    require(matches!(forged, Err(ProviderError::Refused(_))), "an unsigned webhook is refused")
}

impl Trial<'_> {
    fn payment(&self, method: Method) -> Result<Payment, Breach> {
        Ok(Payment::detached(self.provider.profile().name.clone(), method, self.amount, now())?)
    }

    async fn open(&self) -> Result<(Payment, Handoff), Breach> {
        let back = WebUrl::parse("url", "https://shop.example/back")?;
        let mut payment = self.payment(Method::checkout(ReturnUrls { success: back.clone(), cancel: back }, now()))?;
        let report = self.provider.open(self.connection, &payment).await?;
        let (Outcome::Open(Some(handoff)), Some(_)) = (report.outcome, &report.reference) else {
            return Err("open reports a handoff and a reference".into());
        };
        (payment.reference, payment.state) = (report.reference, PaymentState::Open(handoff.clone()));
        Ok((payment, handoff))
    }

    async fn inspect(&self, payment: &Payment) -> Result<Outcome, Breach> {
        Ok(self.provider.inspect(self.connection, payment, now().real).await?.outcome)
    }

    async fn checkout(&self) -> Result<(Payment, Option<Card>), Breach> {
        let (mut payment, handoff) = self.open().await?;
        require(
            matches!(self.inspect(&payment).await?, Outcome::Open(_)) && self.payer.taken() == 0,
            "a checkout that nobody has paid is open",
        )?;
        self.payer.pay(&handoff).await;
        let outcome = self.inspect(&payment).await?;
        require(self.inspect(&payment).await? == outcome, "inspecting changes nothing")?;
        let Outcome::Paid { amount, transaction, card } = outcome else {
            return Err("a paid checkout is reported paid".into());
        };
        require(
            amount == self.amount && self.payer.taken() == amount.minor(),
            "the amount asked, the amount taken and the amount reported are one",
        )?;
        payment.state = PaymentState::Succeeded(Receipt::new(amount, transaction, now().billing));
        Ok((payment, card))
    }

    async fn refund(&self, mut payment: Payment) -> Result<(), Breach> {
        let refund = Refund::new(self.amount, now());
        payment.refunds.push(refund.clone());
        let report = self.provider.refund(self.connection, &payment, &refund).await?;
        require(
            report.state != RefundState::Failed && report.amount == self.amount && self.payer.taken() == 0,
            "a refund gives the money back",
        )?;
        let listed = self.provider.inspect(self.connection, &payment, now().real).await?.refunds;
        require(
            listed.iter().any(|each| each.id == Some(refund.id)),
            "inspecting lists a refund under our id, so that it is not made again",
        )?;

        if !self.provider.profile().capabilities.listings {
            return Ok(());
        }

        let news = self.provider.list_announcements(self.connection, now().real - SKEW).await?;
        require(news.iter().any(|each| each.payment == payment.id), "a payment that was refunded is announced")
    }

    async fn charge(&self, card: Card) -> Result<(), Breach> {
        let (payment, before) = (self.payment(Method::Card(card.clone()))?, self.payer.taken());
        require(self.inspect(&payment).await? == Outcome::Absent, "a charge that was never made is absent")?;
        for _ in 0..2 {
            let outcome = self.provider.charge(self.connection, &payment, &card).await?.outcome;
            require(
                matches!(outcome, Outcome::Paid { amount, .. } if amount == self.amount),
                "a good card is charged",
            )?;
        }
        require(self.payer.taken() - before == self.amount.minor(), "repeating a charge takes the money once")?;
        require(
            matches!(self.inspect(&payment).await?, Outcome::Paid { .. }),
            "a charge whose answer was lost is found without its reference",
        )
    }

    /// A restored database relies on this list to charge no debt twice.
    async fn listing(&self, card: Card) -> Result<(), Breach> {
        let subscription = SubscriptionId::mint(now().real);
        let mut renewal = self.payment(Method::Card(card.clone()))?;
        renewal.debt = Some(format!("{subscription}/renewal/2027-05-01T00:00:00Z").parse()?);
        self.provider.charge(self.connection, &renewal, &card).await?;

        let later = self.provider.list_payments(self.connection, now().real + SKEW, None).await?;
        require(later.is_empty(), "nothing is listed from before the time that is asked for")?;

        for holder in [None, Some(&card)] {
            let mut listed = self.provider.list_payments(self.connection, now().real - SKEW, holder).await?;
            let newest = listed.pop().filter(|newest| newest.id == renewal.id);
            let newest = newest.ok_or("payments are listed under our ids, oldest first")?;

            let as_sent = (renewal.amount, Some(renewal.customer.id), renewal.debt);
            require(
                (newest.amount, newest.customer, newest.debt) == as_sent,
                "a payment is listed with its amount, its customer and its debt",
            )?;

            let mut stored_again = renewal.clone();
            stored_again.method = Method::Card(newest.card);
            stored_again.reference = Some(newest.reference);
            require(
                matches!(self.inspect(&stored_again).await?, Outcome::Paid { .. }),
                "a payment is found by what the list says of it",
            )?;
        }

        Ok(())
    }
}
