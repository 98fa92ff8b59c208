//! Reads what Stripe Billing holds, as rows in Prorata's own columns and a draft catalog. It only ever sends `GET`.

mod customers;
mod draft;
mod objects;
mod price;
mod subscriptions;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use prorata_domain::payment::{Connection, ProviderError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::objects::{Coupon, Customer, Subscription};
use self::price::Price;
use crate::Settings;
use crate::client::{Client, Failure, Form};
use crate::objects::List;

/// The metadata key that marks a subscription as stopped at Stripe only because Prorata takes it over.
pub const MOVED: &str = "moved_to_prorata";

/// A page is asked for so many times, with twice the pause each time. That comes to about two minutes by default.
const ROUNDS: u32 = 8;
const OF_PRICE: [&str; 3] = ["product", "tiers", "currency_options"];

/// One Stripe account, being read.
pub struct Account {
    client: Client,
    connection: Connection,
    first_pause: Duration,
    id_key: Option<String>,
    prices: BTreeMap<String, Price>,
    coupons: Vec<Coupon>,
}

/// Some rows of one list, each a JSON object with the same keys.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Page {
    pub rows: Vec<Value>,
    /// What to ask for the next page with, if there is one.
    pub next: Option<String>,
}

/// What the subscriptions that have been read show. It is kept with a reading that may be resumed.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seen {
    /// The prices that live subscriptions are on, each with those that are billed beside it.
    prices: BTreeMap<String, BTreeSet<String>>,
    /// How many subscriptions Stripe is still going to renew.
    pub still_renewing: u64,
}

impl Account {
    /// Reads the account's prices and coupons. With `id_key`, a customer's id is what their metadata holds under that.
    pub async fn open(
        settings: Settings,
        connection: Connection,
        id_key: Option<String>,
    ) -> Result<Self, ProviderError> {
        let mut account = Self {
            first_pause: settings.retry_pause * 2,
            client: Client::new(settings)?,
            connection,
            id_key,
            prices: BTreeMap::new(),
            coupons: Vec::new(),
        };

        let recurring = expanding("data.", &OF_PRICE).with("type", "recurring");
        let prices = account.all("prices", recurring, |price: &Price| &price.id).await?;
        account.prices = prices.into_iter().map(|price| (price.id.clone(), price)).collect();
        account.coupons = account.all("coupons", expanding("data.", &["applies_to"]), |it: &Coupon| &it.id).await?;

        Ok(account)
    }

    pub async fn customers(&self, after: Option<&str>) -> Result<Page, ProviderError> {
        let query = expanding("data.", &["invoice_settings.default_payment_method", "default_source", "tax_ids"]);
        let (customers, next) = self.page("customers", query, after, |it: &Customer| &it.id).await?;

        Ok(Page { rows: customers.iter().map(|it| customers::row(it, self.id_key.as_deref())).collect(), next })
    }

    /// Those that have ended are read too, so that an import can name any that goes on here.
    pub async fn subscriptions(&mut self, after: Option<&str>, seen: &mut Seen) -> Result<Page, ProviderError> {
        let query = expanding("data.", &["customer", "discounts", "default_payment_method", "default_source"]);
        let query = query.with("status", "all");
        let (found, next) = self.page("subscriptions", query, after, |it: &Subscription| &it.id).await?;

        let mut rows = Vec::new();
        for subscription in found.iter().filter(|it| !it.customer.deleted) {
            let ids: Vec<_> = subscription.items.data.iter().map(|item| item.price.id.clone()).collect();
            self.read_prices(&ids).await?;

            if let Some((plan, beside)) = ids.split_first().filter(|_| subscription.is_live()) {
                seen.prices.entry(plan.clone()).or_default().extend(beside.iter().cloned());
                seen.still_renewing += u64::from(subscription.renews());
            }
            rows.push(subscriptions::row(subscription, &self.prices, &self.coupons, self.id_key.as_deref()));
        }

        Ok(Page { rows, next })
    }

    /// The text of a catalog file with the prices that are on sale or in use, and the coupons.
    pub async fn draft_catalog(&mut self, seen: &Seen) -> Result<String, ProviderError> {
        let in_use: Vec<_> = seen.prices.keys().chain(seen.prices.values().flatten()).cloned().collect();
        self.read_prices(&in_use).await?;

        Ok(draft::catalog(&self.prices, &self.coupons, &seen.prices))
    }

    /// The list lacks prices that were archived, or were made for one subscription.
    async fn read_prices(&mut self, ids: &[String]) -> Result<(), ProviderError> {
        for id in ids {
            if !self.prices.contains_key(id) {
                let price = self.get(&format!("prices/{id}"), &expanding("", &OF_PRICE)).await?;
                self.prices.insert(id.clone(), price);
            }
        }

        Ok(())
    }

    async fn all<T: DeserializeOwned>(
        &self,
        path: &str,
        query: Form,
        id: fn(&T) -> &String,
    ) -> Result<Vec<T>, ProviderError> {
        let mut all = Vec::new();
        let mut after = None;

        loop {
            let (found, next) = self.page(path, query.clone(), after.as_deref(), id).await?;
            all.extend(found);

            after = next;
            if after.is_none() {
                return Ok(all);
            }
        }
    }

    async fn page<T: DeserializeOwned>(
        &self,
        path: &str,
        query: Form,
        after: Option<&str>,
        id: fn(&T) -> &String,
    ) -> Result<(Vec<T>, Option<String>), ProviderError> {
        let page: List<T> = self.get(path, &query.with("limit", 100).maybe("starting_after", after)).await?;
        let next = page.data.last().filter(|_| page.has_more).map(|last| id(last).clone());

        Ok((page.data, next))
    }

    /// Nobody waits for this as a payer does, so it outlasts a rate limit or a short outage.
    async fn get<T: DeserializeOwned>(&self, path: &str, query: &Form) -> Result<T, ProviderError> {
        let mut round = 1;

        let answer: Value = loop {
            match self.client.get(&self.connection, path, query).await {
                Err(Failure::Unknown(why)) if round < ROUNDS => {
                    let pause = self.first_pause * 2_u32.pow(round - 1);
                    tracing::warn!("{why}; asking for its {path} again in {pause:?}");

                    tokio::time::sleep(pause).await;
                    round += 1;
                }
                Err(Failure::Refused(error)) if error.is_forbidden => {
                    let needed = "customers, payment methods, products, prices, coupons and subscriptions";
                    return Err(ProviderError::Refused(format!("the key may not read {path}; let it read {needed}")));
                }
                answer => break answer?,
            }
        };

        serde_json::from_value(answer)
            .map_err(|error| ProviderError::Refused(format!("Stripe's {path} are unreadable: {error}")))
    }
}

fn expanding(within: &str, fields: &[&str]) -> Form {
    let numbered = fields.iter().enumerate();

    numbered.fold(Form::default(), |form, (index, field)| {
        form.with(&format!("expand[{index}]"), format!("{within}{field}"))
    })
}
