//! Erases what one customer's records hold of people, in the transaction that has locked them.

use prorata_domain::StoreError;
use prorata_domain::charge::Charge;
use prorata_domain::event::Event;
use prorata_domain::id::{CustomerId, MerchantId};
use prorata_domain::payment::Payment;
use prorata_domain::subscription::Subscription;
use serde::Serialize;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use crate::connection::Transaction;
use crate::sql::{broken, doc, sql};
use crate::usage::PRUNED;

const THEIRS: &str = "merchant_id = ? AND customer_id = ?";

pub(crate) async fn erase(on: &Transaction, merchant: MerchantId, customer: CustomerId) -> Result<(), StoreError> {
    let rows = Rows { on, merchant, customer };

    rows.rewrite("events", |event: &mut Event| event.erase_personal_data().map_err(broken)).await?;
    rows.rewrite("charges", infallibly(Charge::erase_personal_data)).await?;
    rows.rewrite("payments", infallibly(Payment::erase_personal_data)).await?;
    rows.rewrite("subscriptions", infallibly(Subscription::erase_personal_data)).await?;

    let seats = format!(
        "DELETE FROM seats WHERE merchant_id = ? AND subscription_id IN (SELECT id FROM subscriptions WHERE {THEIRS})"
    );
    sql!(seats, merchant.0, merchant.0, customer.0).run(on).await?;
    rows.run("UPDATE subscriptions SET seats_used = 0").await?;
    rows.run("DELETE FROM deliveries").await?;

    // An event of use can name a user. The totals stay, as they do when old events are pruned.
    rows.run("DELETE FROM usage_events").await?;
    rows.run("DELETE FROM usage_texts").await?;
    rows.run(&format!("UPDATE usage_totals SET pruning = {PRUNED}")).await
}

fn infallibly<T>(edit: fn(&mut T)) -> impl Fn(&mut T) -> Result<(), StoreError> {
    move |record| {
        edit(record);
        Ok(())
    }
}

struct Rows<'a> {
    on: &'a Transaction,
    merchant: MerchantId,
    customer: CustomerId,
}

impl Rows<'_> {
    async fn run(&self, statement: &str) -> Result<(), StoreError> {
        sql!(format!("{statement} WHERE {THEIRS}"), self.merchant.0, self.customer.0).run(self.on).await.map(drop)
    }

    async fn rewrite<T: Serialize + DeserializeOwned>(
        &self,
        table: &str,
        edit: impl Fn(&mut T) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let select = format!("SELECT id, doc FROM {table} WHERE {THEIRS}");
        let update = format!("UPDATE {table} SET doc = ? WHERE merchant_id = ? AND id = ?");

        for row in sql!(select, self.merchant.0, self.customer.0).rows(self.on).await? {
            let mut record = row.doc(1)?;
            edit(&mut record)?;

            sql!(&update, doc(&record)?, self.merchant.0, row.get::<Uuid>(0)?).run(self.on).await?;
        }

        Ok(())
    }
}
