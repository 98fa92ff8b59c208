//! Charges of a saved card: making one, reading it back, and cancelling it.

use prorata_domain::payment::{Card, Connection, Outcome, Payment, ProviderError, Report};

use crate::amount;
use crate::client::{Client, Failure, Form};
use crate::metadata::{PAYMENT_KEY, tagged};
use crate::objects::Intent;

/// Stripe's clock may be this many seconds behind ours.
const CLOCK_SKEW: i64 = 3600;

pub(crate) async fn charge(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
    card: &Card,
) -> Result<Report, ProviderError> {
    let form = tagged(Form::default(), "metadata", connection, payment)
        .with("amount", amount::to_stripe(payment.amount)?)
        .with("currency", amount::currency_code(payment.amount))
        .with("description", &payment.description)
        .with("customer", &card.holder)
        .with("payment_method", &card.reference)
        .with("allowed_payment_method_types[0]", "card")
        .with("off_session", true)
        .with("confirm", true);

    match client.post::<Intent>(connection, "payment_intents", &payment.id.to_string(), &form).await {
        Ok(intent) => intent.report(),
        // Stripe may refuse such a charge itself, before any bank declines it.
        Err(Failure::Refused(error)) if error.kind != "card_error" && error.asks_for_mandate() => {
            Ok(Report::new(error.decline(), None))
        }
        Err(failure) => failure.report(),
    }
}

pub(crate) async fn read_charge(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
    card: &Card,
) -> Result<Report, ProviderError> {
    let intent = match &payment.reference {
        Some(id) => Some(client.get(connection, &format!("payment_intents/{id}"), &Form::default()).await?),
        None => find_intent(client, connection, payment, card).await?,
    };

    intent.map_or(Ok(Report::new(Outcome::Absent, None)), Intent::report)
}

pub(crate) async fn cancel(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
    card: &Card,
) -> Result<Report, ProviderError> {
    let Some(id) = &payment.reference else { return read_charge(client, connection, payment, card).await };
    let form = Form::default().with("cancellation_reason", "abandoned");

    // Cancelling is safe to repeat, so it goes without a key, whose stored failure would stick.
    match client.post::<Intent>(connection, &format!("payment_intents/{id}/cancel"), "", &form).await {
        Ok(intent) => intent.report(),
        // A refusal may mean that the bank is still deciding, or has just decided.
        Err(_) => read_charge(client, connection, payment, card).await,
    }
}

/// Finds a charge whose answer was lost. Stripe's search lags, so this walks the customer's list.
async fn find_intent(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
    card: &Card,
) -> Result<Option<Intent>, Failure> {
    let earliest = payment.started_at.as_second() - CLOCK_SKEW;
    let query = Form::default().with("customer", &card.holder).with("created[gte]", earliest);
    let intents = client.list(connection, "payment_intents", query, |intent: &Intent| &intent.id).await?;

    let wanted = payment.id.to_string();
    Ok(intents.into_iter().find(|intent| intent.metadata.get(PAYMENT_KEY) == Some(&wanted)))
}
