//! Takes one step of a story.

use anyhow::{Context, ensure};
use jiff::{Timestamp, ToSpan};
use prorata_domain::access::Caller;
use prorata_domain::account::{Account, Locator, Selector};
use prorata_domain::calendar::{Interval, instant};
use prorata_domain::catalog::Amount;
use prorata_domain::change::{ChangeRequest, Submitted};
use prorata_domain::customer::Profile;
use prorata_domain::history::Filter;
use prorata_domain::input::ExternalId;
use prorata_domain::invoice::{OneOffInvoice, OneOffLine};
use prorata_domain::link::Linked;
use prorata_domain::money::{Currency, decimal};
use prorata_domain::operation::Operation;
use prorata_domain::payment::{Collection, Paying, ProviderName, RefundRequest};
use prorata_domain::quote::Target;
use prorata_domain::seat::{Occupant, SeatBatch};
use prorata_domain::subscription::{Cancel, Purchase};
use prorata_domain::usage::ReportedUse;
use prorata_domain::{Error, Refusal, Services};
use prorata_simulators::{Khalti, Outcome, Stripe};

use super::stories::Step;
use super::team::Team;

pub(super) fn on(day: &str) -> anyhow::Result<Timestamp> {
    Ok(instant("day", &format!("{day}T09:00:00Z"))?)
}

/// Calls that vary from day to day, and storage that grows.
fn use_between(customer: &ExternalId, first: Timestamp, last: Timestamp) -> Vec<ReportedUse> {
    let days = first.series(24.hours()).take_while(|at| *at <= last);

    let of_day = |(day, at): (u32, Timestamp)| {
        [("calls", 40 + day * 37 % 90), ("storage", 3 + day / 5)].map(|(meter, value)| {
            let event = ReportedUse::default().id(format!("{meter}-{}", at.strftime("%F"))).customer(customer.as_str());

            event.meter(meter).value(value.to_string()).at(at.to_string())
        })
    };

    (0..).zip(days).flat_map(of_day).collect()
}

fn purchase(plan: &str, currency: &str, seats: Option<u32>) -> anyhow::Result<Purchase> {
    let paying = Paying { provider: (currency == "NPR").then(|| ProviderName::new("khalti")), ..Paying::default() };
    let currency = Some(Currency::parse("currency", currency)?);

    Ok(Purchase { plan: plan.to_owned(), currency, seats, paying, ..Purchase::default() })
}

fn paying_by(collection: Collection) -> Paying {
    Paying { collection, ..Paying::default() }
}

pub(super) struct Teller<'a> {
    pub(super) services: &'a Services,
    pub(super) stripe: &'a Stripe,
    pub(super) khalti: &'a Khalti,
    pub(super) team: Team,
}

impl Teller<'_> {
    pub(super) async fn take(&self, id: ExternalId, step: &Step) -> anyhow::Result<()> {
        match *step {
            Step::Buy(plan, currency, seats, country) => self.buy(id, country, purchase(plan, currency, seats)?).await,
            Step::BuyYear(seats, country) => {
                let yearly = Purchase { interval: Some(Interval::Year), ..purchase("team", "USD", Some(seats))? };
                self.buy(id, country, yearly).await
            }
            Step::BuyWithCoupon(seats, country) => {
                let discounted =
                    Purchase { coupon: Some("LAUNCH".to_owned()), ..purchase("team", "USD", Some(seats))? };
                self.buy(id, country, discounted).await
            }
            Step::Change(plan, seats) => self.change(id, plan, seats).await,
            Step::Seat(count) => self.seat(id, count).await,
            Step::Cancel => self.cancel(id).await,
            Step::LoseCard => self.turn_card(id, "pm_card_visa_chargeDeclinedInsufficientFunds").await,
            Step::MendCard => self.turn_card(id, "pm_card_visa").await,
            Step::Refund(amount) => self.refund(id, amount).await,
            Step::Invoice(description, price) => self.invoice(id, description, price).await,
            Step::Use(since) => self.report_use(id, since).await,
        }
    }

    async fn account(&self, id: ExternalId) -> anyhow::Result<Account> {
        Ok(self.services.customers.account(&self.team.application, &Locator::External(id)).await?)
    }

    async fn buy(&self, id: ExternalId, country: &str, purchase: Purchase) -> anyhow::Result<()> {
        let caller = &self.team.application;
        let words: Vec<_> = id.as_str().split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect();

        let mut profile = Profile::default();
        profile.name = Some(words.join(" "));
        profile.email = Some(format!("billing@{id}.example"));
        profile.country = Some(country.to_owned());

        // Some customers come back after they have left.
        match self.services.customers.create(caller, id.clone(), profile).await {
            Ok(_) | Err(Error::Refused(Refusal::CustomerExists)) => {}
            Err(other) => return Err(other.into()),
        }

        let started = self.services.subscriptions.start(caller, &Locator::External(id), &purchase).await?;
        self.pay(&started.change().context("a purchase has a change")?).await
    }

    async fn change(&self, id: ExternalId, plan: &str, seats: u32) -> anyhow::Result<()> {
        let target = Target { plan: Some(plan.to_owned()), seats: Some(seats), ..Target::default() };
        let request = ChangeRequest { target, quote: None, paying: paying_by(Collection::SavedCard) };

        self.services.changes.submit(&self.team.application, &Selector::of(id), &request).await?;
        Ok(())
    }

    async fn seat(&self, id: ExternalId, count: u32) -> anyhow::Result<()> {
        let users = (1..=count).map(|number| ExternalId::parse("user", &format!("user-{number}")).map(Occupant::new));
        let batch = SeatBatch::new(users.collect::<Result<_, _>>()?)?;

        self.services.seats.allocate(&self.team.application, &Selector::of(id), batch).await?;
        Ok(())
    }

    async fn cancel(&self, id: ExternalId) -> anyhow::Result<()> {
        let account = self.account(id).await?;
        let subscription = account.subscriptions.iter().next().context("the customer has a subscription")?;

        self.services.subscriptions.cancel(&self.team.support, subscription.id, &Cancel::default()).await?;
        Ok(())
    }

    async fn turn_card(&self, id: ExternalId, behaviour: &str) -> anyhow::Result<()> {
        let methods = self.account(id).await?.customer.methods;
        let card = methods.iter().find_map(|method| method.card()).context("the customer has a card")?;

        self.stripe.turn_card(&card.reference, behaviour).map_err(anyhow::Error::msg)
    }

    async fn refund(&self, id: ExternalId, amount: &str) -> anyhow::Result<()> {
        let caller = &self.team.finance;
        let payments =
            self.services.history.payments(caller, Filter { customer: Some(id), ..Filter::default() }).await?;
        let last = payments.records.first().context("the customer has paid")?;

        let mut request = RefundRequest::default();
        request.amount = Some(decimal("amount", amount)?);
        request.reason = Some("Service credit".to_owned());

        self.services.payments.request_refund(caller, last.id, request).await?;
        Ok(())
    }

    async fn invoice(&self, id: ExternalId, description: &str, price: &str) -> anyhow::Result<()> {
        let line = OneOffLine::new(description, 1, Amount(decimal("price", price)?));
        let invoice =
            OneOffInvoice::new(Currency::parse("currency", "USD")?, vec![line]).paying(paying_by(Collection::Invoice));

        self.services.operations.perform(&self.team.finance, &Operation::Invoice(id, invoice), None).await?;
        Ok(())
    }

    async fn report_use(&self, id: ExternalId, since: &str) -> anyhow::Result<()> {
        let today = self.account(id.clone()).await?.now.billing;
        let reported =
            self.services.meters.report(&self.team.application, &use_between(&id, on(since)?, today)).await?;

        ensure!(reported.rejected.is_empty(), "the demo's events were rejected: {:?}", reported.rejected);
        Ok(())
    }

    async fn pay(&self, submitted: &Submitted) -> anyhow::Result<()> {
        let merchant = submitted.account.merchant.id;
        let change = submitted.change()?;
        let payments = &self.services.payments;
        let payment = match (change.payment, change.invoice) {
            (Some(id), _) => submitted.account.payments.get(id)?.clone(),
            (None, invoice) => {
                payments
                    .pay(merchant, Linked::Invoice(invoice.context("a purchase is paid somehow")?), "khalti")
                    .await?
            }
        };
        let url = payment.checkout_url().context("the checkout is open")?;
        if change.payment.is_some() {
            self.stripe.act(url, Outcome::Success)
        } else {
            self.khalti.act(url, Outcome::Success)
        }
        .map_err(anyhow::Error::msg)?;
        payments.check(&Caller::of(merchant), payment.id).await?;
        Ok(())
    }
}
