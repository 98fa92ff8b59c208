//! The demo's history, made through the same use cases as anyone's.

mod stories;
mod team;
mod teller;

use std::sync::Arc;

use prorata_domain::Services;
use prorata_domain::access::Caller;
use prorata_domain::catalog::Catalog;
use prorata_domain::input::{ExternalId, WebUrl};
use prorata_domain::merchant::{Colour, Logo, Merchant, NewMerchant, Preferences};
use prorata_domain::payment::Mode;
use prorata_simulators::{Khalti, Stripe};
pub(super) use stories::FEATURED;
use stories::{SANDBOXES, Story, TODAY};
use team::Team;
pub(super) use team::{PASSWORD, sign_in};
use teller::{Teller, on};

/// The example sandboxes. Those that the database holds already are left as they are.
pub(super) async fn sandboxes(
    services: &Services,
    stripe: &Stripe,
    khalti: &Khalti,
) -> anyhow::Result<Vec<Arc<Merchant>>> {
    let mut stored = Vec::new();
    for id in services.merchants.ids(Some(Mode::Test), 50).await? {
        stored.push(services.merchants.get(id).await?);
    }

    let today = on(TODAY)?;
    let mut sandboxes = Vec::new();

    for (name, catalog, story) in SANDBOXES {
        if let Some(finished) = stored.iter().find(|it| it.merchant.name == name && it.clock >= Some(today)) {
            sandboxes.push(finished.merchant.clone());
            continue;
        }

        let merchant = open(services, name, &catalog.join("\n"), story).await?;
        let operator = Caller::of(merchant.id);

        // An email that is a member of several sandboxes would have to choose one at each sign-in.
        let team = if sandboxes.is_empty() { Team::hire(services, &operator).await? } else { Team::of_one(&operator) };
        let teller = Teller { services, stripe, khalti, team };

        for (day, customer, step) in story {
            services.jobs.advance_clock(&operator, on(day)?).await?;
            teller.take(ExternalId::parse("customer", customer)?, step).await?;
        }

        services.jobs.advance_clock(&operator, today).await?;
        sandboxes.push(merchant);
    }

    Ok(sandboxes)
}

/// A sandbox on the first day of its story.
async fn open(services: &Services, name: &str, catalog: &str, story: Story) -> anyhow::Result<Arc<Merchant>> {
    let new = NewMerchant { name: name.to_owned(), sandbox: true, now: Some(on(story[0].0)?) };
    let merchant = services.merchants.create(new).await?.merchant.merchant;
    let operator = Caller::of(merchant.id);

    let dress = |_: &mut String, preferences: &mut Preferences| {
        preferences.seller.name = Some("Example Software".to_owned());
        preferences.brand.colour = Some(Colour::parse("colour", "#0f766e")?);
        preferences.brand.logo = Some(Logo::parse("logo", include_bytes!("logo.png"))?);
        preferences.signup_url = Some(WebUrl::parse("signup_url", &format!("{}/pay/done", services.links.base()))?);
        Ok(())
    };

    services.merchants.apply_catalog(&operator, Catalog::read(catalog.as_bytes())?).await?;
    services.merchants.configure(&operator, dress).await?;

    Ok(merchant)
}
