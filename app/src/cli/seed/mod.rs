//! The demo's history, made through the same use cases as anyone's.

use std::sync::Arc;

use anyhow::{Context, ensure};
use jiff::{Timestamp, ToSpan};
use prorata_conformance::catalogs;
use prorata_domain::Services;
use prorata_domain::access::Caller;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::calendar::instant;
use prorata_domain::catalog::Catalog;
use prorata_domain::change::{ChangeRequest, Submitted};
use prorata_domain::customer::Profile;
use prorata_domain::input::ExternalId;
use prorata_domain::link::Linked;
use prorata_domain::merchant::{Merchant, NewMerchant};
use prorata_domain::money::Currency;
use prorata_domain::payment::{Collection, Mode, Paying, ProviderName};
use prorata_domain::quote::Target;
use prorata_domain::seat::{Occupant, SeatBatch};
use prorata_domain::subscription::Purchase;
use prorata_domain::usage::ReportedUse;
use prorata_simulators::{Khalti, Outcome, Stripe};

pub(super) const FEATURED: &str = "acme";
const TODAY: &str = "04-16";

enum Step {
    /// A plan, a currency, seats if it has them, and the customer's country.
    Buy(&'static str, &'static str, Option<u32>, &'static str),
    Change(&'static str, u32),
    Seat(u32),
    /// From now on their card is declined.
    LoseCard,
    /// They report their use of each day since this one.
    Use(&'static str),
}
use Step::{Buy, Change, LoseCard, Seat, Use};

/// On a day of 2027, a customer takes a step.
type Story = &'static [(&'static str, &'static str, Step)];

const SANDBOXES: [(&str, &str, Story); 5] = [
    (
        "seats",
        catalogs::SEATS,
        &[
            ("01-01", FEATURED, Buy("team", "USD", Some(6), "US")),
            ("01-12", "harbour-labs", Buy("starter", "USD", Some(14), "GB")),
            ("01-26", "orchard-studio", Buy("team", "USD", Some(4), "CA")),
            ("02-08", "lantern-media", Buy("team", "USD", Some(12), "US")),
            ("02-17", FEATURED, Change("team", 10)),
            ("02-17", FEATURED, Seat(9)),
            ("03-03", "harbour-labs", Change("team", 18)),
            ("03-15", "granite-systems", Buy("business", "USD", Some(16), "AU")),
            ("03-22", "himal-software", Buy("team", "NPR", Some(8), "NP")),
            ("04-02", "lantern-media", LoseCard),
            ("04-09", "orchard-studio", Change("starter", 4)),
            ("04-12", "granite-systems", Change("business", 22)),
        ],
    ),
    ("mailboxes", catalogs::MAILBOXES, &[("04-01", FEATURED, Buy("core", "KES", Some(10), "KE"))]),
    ("workspaces", catalogs::WORKSPACES, &[("04-01", FEATURED, Buy("core", "BRL", None, "BR"))]),
    ("tiers", catalogs::TIERS, &[("04-01", FEATURED, Buy("basic", "EUR", None, "DE"))]),
    (
        "usage",
        catalogs::USAGE,
        &[
            ("03-01", FEATURED, Buy("basic", "USD", Some(3), "US")),
            ("03-31", FEATURED, Use("03-01")),
            (TODAY, FEATURED, Use("04-01")),
        ],
    ),
];

/// The example sandboxes. Those that the database holds already are left as they are.
pub(super) async fn sandboxes(
    services: &Services,
    stripe: &Stripe,
    khalti: &Khalti,
) -> anyhow::Result<Vec<Arc<Merchant>>> {
    let mut stored = Vec::new();
    let mut sandboxes = Vec::new();

    for id in services.merchants.ids(Some(Mode::Test), 50).await? {
        stored.push(services.merchants.get(id).await?);
    }
    for (name, catalog, story) in SANDBOXES {
        let today = on(TODAY)?;
        if let Some(finished) = stored.iter().find(|it| it.merchant.name == name && it.clock >= Some(today)) {
            sandboxes.push(finished.merchant.clone());
            continue;
        }
        let merchant = services
            .merchants
            .create(NewMerchant { name: name.to_owned(), sandbox: true, now: Some(on(story[0].0)?) })
            .await?
            .merchant
            .merchant;
        let teller = Teller { services, stripe, khalti, caller: Caller::of(merchant.id) };
        services.merchants.apply_catalog(&teller.caller, Catalog::read(catalog.as_bytes())?).await?;
        let branded = services.merchants.configure(&teller.caller, |_, preferences| {
            preferences.seller.name = Some("Example Software".to_owned());
            Ok(())
        });
        branded.await?;
        for (day, customer, step) in story {
            services.jobs.advance_clock(&teller.caller, on(day)?).await?;
            teller.take(ExternalId::parse("customer", customer)?, step).await?;
        }
        services.jobs.advance_clock(&teller.caller, today).await?;
        sandboxes.push(merchant);
    }
    Ok(sandboxes)
}

fn on(day: &str) -> anyhow::Result<Timestamp> {
    Ok(instant("day", &format!("2027-{day}T09:00:00Z"))?)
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

struct Teller<'a> {
    services: &'a Services,
    stripe: &'a Stripe,
    khalti: &'a Khalti,
    caller: Caller,
}

impl Teller<'_> {
    async fn take(&self, id: ExternalId, step: &Step) -> anyhow::Result<()> {
        let services = self.services;
        let caller = &self.caller;
        let customer = Locator::External(id.clone());
        let selector = Selector::of(id.clone());

        match *step {
            Buy(plan, currency, seats, country) => {
                let mut profile = Profile::default();
                let words: Vec<_> = id.as_str().split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
                profile.name = Some(words.join(" "));
                profile.email = Some(format!("billing@{id}.example"));
                profile.country = Some(country.to_owned());

                services.customers.create(caller, id, profile).await?;
                let paying =
                    Paying { provider: (currency == "NPR").then(|| ProviderName::new("khalti")), ..Paying::default() };
                let purchase = Purchase {
                    plan: plan.to_owned(),
                    currency: Some(Currency::parse("currency", currency)?),
                    seats,
                    paying,
                    ..Purchase::default()
                };
                self.pay(
                    &services
                        .subscriptions
                        .start(caller, &customer, &purchase)
                        .await?
                        .change()
                        .context("a purchase has a change")?,
                )
                .await?;
            }
            Change(plan, seats) => {
                let target = Target { plan: Some(plan.to_owned()), seats: Some(seats), ..Target::default() };
                let paying = Paying { collection: Collection::SavedCard, ..Paying::default() };
                services.changes.submit(caller, &selector, &ChangeRequest { target, quote: None, paying }).await?;
            }
            Seat(count) => {
                let users =
                    (1..=count).map(|number| ExternalId::parse("user", &format!("user-{number}")).map(Occupant::new));
                services.seats.allocate(caller, &selector, SeatBatch::new(users.collect::<Result<_, _>>()?)?).await?;
            }
            LoseCard => {
                let methods = services.customers.account(caller, &customer).await?.customer.methods;
                let card = methods.iter().find_map(|method| method.card()).context("the customer has a card")?;
                self.stripe
                    .turn_card(&card.reference, "pm_card_visa_chargeDeclinedInsufficientFunds")
                    .map_err(anyhow::Error::msg)?;
            }
            Use(since) => {
                let today = services.customers.account(caller, &customer).await?.now.billing;
                let reported = services.meters.report(caller, &use_between(&id, on(since)?, today)).await?;

                ensure!(reported.rejected.is_empty(), "the demo's events were rejected: {:?}", reported.rejected);
            }
        }
        Ok(())
    }

    async fn pay(&self, submitted: &Submitted) -> anyhow::Result<()> {
        let change = submitted.change()?;
        let payments = &self.services.payments;
        let payment = match (change.payment, change.invoice) {
            (Some(id), _) => submitted.account.payments.get(id)?.clone(),
            (None, invoice) => {
                payments
                    .pay(
                        self.caller.merchant(),
                        Linked::Invoice(invoice.context("a purchase is paid somehow")?),
                        "khalti",
                    )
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
        Ok(payments.check(&self.caller, payment.id).await.map(drop)?)
    }
}
