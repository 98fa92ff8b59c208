//! Checkout Sessions: opening one for a payment, reading it back, and closing it.

use prorata_domain::payment::{Connection, Method, Outcome, Payment, ProviderError, Report};

use crate::amount;
use crate::client::{Client, Failure, Form};
use crate::metadata::tagged;
use crate::objects::{Id, Session};

/// A product's name is cut to this many characters.
const LONGEST_NAME: usize = 250;

pub(crate) async fn open(client: &Client, connection: &Connection, payment: &Payment) -> Result<Report, ProviderError> {
    let form = session_form(connection, payment)?;

    match create_session(client, connection, payment, form).await {
        Ok(session) => session.report(connection, payment),
        Err(failure) => failure.report(),
    }
}

pub(crate) async fn read(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
    id: &str,
) -> Result<Report, ProviderError> {
    let expand = Form::default()
        .with("expand[0]", "payment_intent.payment_method")
        .with("expand[1]", "setup_intent.payment_method");
    let session: Session = client.get(connection, &format!("checkout/sessions/{id}"), &expand).await?;

    session.report(connection, payment)
}

pub(crate) async fn close(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
) -> Result<Report, ProviderError> {
    let Some(id) = &payment.reference else { return Ok(Report::new(Outcome::Expired, None)) };
    let path = format!("checkout/sessions/{id}/expire");

    // Expiring is safe to repeat, so it goes without a key, whose stored failure would stick.
    match client.post::<Session>(connection, &path, "", &Form::default()).await {
        Ok(session) => session.report(connection, payment),
        // A refusal may mean that it has just been paid.
        Err(_) => read(client, connection, payment, id).await,
    }
}

/// All of a session but its customer. A payment of nothing only saves a card.
fn session_form(connection: &Connection, payment: &Payment) -> Result<Form, ProviderError> {
    let Method::Checkout { returns, expires_at } = &payment.method else {
        return Err(ProviderError::Refused("this payment is not a checkout".to_owned()));
    };

    let currency = amount::currency_code(payment.amount);
    let form = tagged(Form::default(), "metadata", connection, payment)
        .with("client_reference_id", payment.id)
        .with("allowed_payment_method_types[0]", "card")
        .with("success_url", returns.success.as_str())
        .with("cancel_url", returns.cancel.as_str())
        .with("expires_at", expires_at.as_second());

    if payment.amount.is_zero() {
        let form = tagged(form, "setup_intent_data[metadata]", connection, payment);
        return Ok(form.with("mode", "setup").with("currency", currency));
    }

    let name: String = payment.description.chars().take(LONGEST_NAME).collect();
    Ok(tagged(form, "payment_intent_data[metadata]", connection, payment)
        .with("mode", "payment")
        .with("adaptive_pricing[enabled]", false)
        .with("payment_intent_data[setup_future_usage]", "off_session")
        .with("line_items[0][quantity]", 1)
        .with("line_items[0][price_data][currency]", currency)
        .with("line_items[0][price_data][unit_amount]", amount::to_stripe(payment.amount)?)
        .with("line_items[0][price_data][product_data][name]", name))
}

/// Creates the session for the payer's customer at Stripe, which is created first if there is none.
async fn create_session(
    client: &Client,
    connection: &Connection,
    payment: &Payment,
    form: Form,
) -> Result<Session, Failure> {
    let mut key = payment.id.to_string();

    if let Some(known) = &payment.payer.provider_id {
        match client.post(connection, "checkout/sessions", &key, &form.clone().with("customer", known)).await {
            // Stripe may have stored its refusal under the first key, so the second try needs another.
            Err(failure) if is_about_a_missing_customer(&failure) => key = format!("{}-anew", payment.id),
            opened => return opened,
        }
    }

    let customer = create_customer(client, connection, payment).await?;
    client.post(connection, "checkout/sessions", &key, &form.with("customer", customer)).await
}

/// The customer was deleted in the dashboard, or another Stripe account has been connected since.
fn is_about_a_missing_customer(failure: &Failure) -> bool {
    let Failure::Refused(error) = failure else { return false };

    error.code.as_deref() == Some("resource_missing") && error.param.as_deref() == Some("customer")
}

async fn create_customer(client: &Client, connection: &Connection, payment: &Payment) -> Result<String, Failure> {
    let key = format!("{}-customer", payment.id);
    let form = Form::default()
        .maybe("name", payment.payer.name.as_ref())
        .maybe("email", payment.payer.email.as_ref())
        .with("metadata[prorata_customer]", &payment.customer.external_id);

    let created: Id = client.post(connection, "customers", &key, &form).await?;
    Ok(created.id)
}
