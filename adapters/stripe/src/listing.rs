//! Stripe's lists of payments, refunds and disputes, by which a restored database learns what it has missed.

use std::collections::BTreeSet;

use jiff::Timestamp;
use prorata_domain::payment::{Announcement, Card, Connection, ProviderError};
use prorata_domain::recovery::ListedPayment;

use crate::client::{Client, Failure, Form};
use crate::dispute::StripeDispute;
use crate::objects::{Intent, Refund};
use crate::webhook::payment_of_intent;

/// Stripe's search lags, so this walks the list.
pub(crate) async fn payments(
    client: &Client,
    connection: &Connection,
    since: Timestamp,
    card: Option<&Card>,
) -> Result<Vec<ListedPayment>, ProviderError> {
    let query = created_since(since).maybe("customer", card.map(|card| &card.holder));
    let intents = client.list(connection, "payment_intents", query, |intent: &Intent| &intent.id).await?;

    intents.into_iter().rev().filter_map(|intent| intent.listed(connection).transpose()).collect()
}

pub(crate) async fn announcements(
    client: &Client,
    connection: &Connection,
    since: Timestamp,
) -> Result<Vec<Announcement>, ProviderError> {
    let mut news = Vec::new();

    let refunds = client.list(connection, "refunds", created_since(since), |refund: &Refund| &refund.id).await?;
    let refunded: BTreeSet<_> = refunds.into_iter().filter_map(|refund| refund.payment_intent).collect();
    for intent in refunded {
        news.extend(payment_of_intent(client, connection, Some(&intent)).await?.map(Announcement::new));
    }

    for dispute in disputes(client, connection, since).await?.into_iter().rev() {
        if let Some(payment) = payment_of_intent(client, connection, dispute.payment_intent.as_deref()).await? {
            news.push(dispute.announcement(payment)?);
        }
    }

    Ok(news)
}

async fn disputes(client: &Client, connection: &Connection, since: Timestamp) -> Result<Vec<StripeDispute>, Failure> {
    match client.list(connection, "disputes", created_since(since), |dispute: &StripeDispute| &dispute.id).await {
        Err(Failure::Refused(error)) if error.is_forbidden => {
            tracing::warn!(merchant = %connection.merchant, "the Stripe key may not read disputes, so none were looked for");

            Ok(Vec::new())
        }
        listed => listed,
    }
}

fn created_since(since: Timestamp) -> Form {
    Form::default().with("created[gte]", since.as_second().max(0))
}
