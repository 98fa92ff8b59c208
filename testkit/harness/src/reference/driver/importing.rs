//! The step that brings a running subscription from another system, through the console.

use serde_json::json;

use super::{CUSTOMER, Checked, Driver, succeeded};
use crate::Reply;
use crate::reference::catalog::{CustomPrice, ITEMS, Plan, Provider, Terms, key};
use crate::reference::exact::{decimal, whole};
use crate::reference::model::{NewPrice, Target, days};
use crate::reference::steps::Arrival;
use crate::reference::tally::Effect;

const PAGE: &str = "/console/import";
const BOUNDARY: &str = "next-field";

impl Driver<'_> {
    /// Only a customer's first subscription is imported.
    pub(super) async fn import(&mut self, arrival: Arrival) -> Checked {
        if !self.subscription_ids.is_empty() {
            return Ok(());
        }

        let catalog = self.model.catalog;
        let own_price = arrival.own_price.filter(|_| !arrival.target.plan.is_some_and(Plan::sells_seats));
        let price = own_price.map(|base| NewPrice::Custom(CustomPrice { base, per_seat: 0 }));
        let terms = Target { price, ..arrival.target }.applied_to(Terms::LEAST, catalog.version());
        let coupon = arrival.with_coupon.then_some(catalog.coupon);
        let end = self.model.now + days(arrival.renews_in_days);

        let items = ITEMS.iter().zip(terms.items).filter(|_| terms.plan.has_items());
        let items: Vec<_> = items.map(|((item, _), quantity)| format!("{item}={quantity}")).collect();
        let row = json!({
            "customer": CUSTOMER,
            "plan": key(terms.plan),
            "interval": key(terms.interval),
            "currency": catalog.provider.currency(),
            "provider": (catalog.provider != Provider::Stripe).then(|| key(catalog.provider)),
            "seats": terms.seats,
            "items": items.join(" "),
            "list_amount": own_price.map(|base| decimal(whole(base))),
            "coupon": coupon.map(key),
            "balance": decimal(whole(arrival.balance)),
            "period_end": end.to_string(),
        });
        self.tell(format!("import {row}"));

        self.model.adopt(terms, coupon, end);
        self.model.add_goodwill(whole(arrival.balance));
        self.upload(&row.to_string()).await?;

        self.subscription = self.get("subscriptions").await?["data.0"].clone();
        self.subscription_ids.push(self.subscription["id"].clone());

        self.count(if own_price.is_some() { Effect::ImportedAtOwnPrice } else { Effect::Imported });
        Ok(())
    }

    /// Signs in, has the file checked, and presses the button that the dry run offers.
    async fn upload(&self, file: &str) -> Checked {
        let deployment = &self.site.deployment;
        let entrance = deployment.request("POST", "/console/sign-in").form(&[("key", &self.shop.secret_key)]).await;
        let cookie = entrance.header("set-cookie").split(';').next().unwrap_or_default();

        let send = async |page: Reply, button: &str| {
            let request = deployment.request("POST", PAGE).header("cookie", cookie);
            let request = request.header("content-type", &format!("multipart/form-data; boundary={BOUNDARY}"));

            succeeded(request.body(form_of(&page, file, button)).await)
        };

        let blank = succeeded(deployment.request("GET", PAGE).header("cookie", cookie).await)?;
        let dry_run = send(blank, "").await?;

        let shown = dry_run.text().into_owned();
        let button = shown.split(r#"name="import" value=""#).nth(1).and_then(|rest| rest.split('"').next());
        let button = button.ok_or_else(|| format!("the dry run must find no problem: {shown}"))?;

        send(dry_run, button).await.map(drop)
    }
}

/// The page's form, with a file chosen. Its amounts are said to be as the catalog lists them.
fn form_of(page: &Reply, file: &str, button: &str) -> String {
    let hidden = page.hidden_fields();
    let hidden = hidden.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let fields = hidden.chain([("amount_tax", "as_listed"), ("amount_unit", "major"), ("import", button)]);

    let part = |heading: String, content: &str| {
        format!("--{BOUNDARY}\r\nContent-Disposition: form-data; {heading}\r\n\r\n{content}\r\n")
    };
    let mut form: String = fields.map(|(name, value)| part(format!(r#"name="{name}""#), value)).collect();
    form += &part(r#"name="files"; filename="rows.jsonl""#.to_owned(), file);

    format!("{form}--{BOUNDARY}--\r\n")
}
