//! Payments: read, recorded, checked and refunded.

use prorata_domain::account::Locator;
use prorata_domain::id::{InvoiceId, PaymentId};
use prorata_domain::payment::{Payment, Refund};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Dec, Figure, Given, Label, Params, Path, Time};

pub(super) fn routes() -> Routes {
    mount!(list, read, record, check, refund)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Payment)]
struct PaymentView {
    id: Uuid,
    customer: String,
    subscription: Option<Uuid>,
    invoice: Option<Uuid>,
    /// `started`, `open`, `unknown`, `succeeded`, `failed` or `expired`.
    status: &'static str,
    provider: String,
    /// `checkout`, `card` or `external`.
    method: &'static str,
    description: String,
    amount: Dec,
    currency: &'static str,
    /// The part that no invoice needed.
    on_balance: Option<Dec>,
    refunded: Dec,
    refunds: Vec<RefundView>,
    /// The provider's id for the attempt.
    reference: Option<String>,
    /// The provider's id for the money.
    transaction: Option<String>,
    failure: Option<String>,
    /// `open`, `lost` or `won`.
    dispute: Option<&'static str>,
    /// Why a person should look at it.
    review: Option<String>,
    created_at: Time,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Refund)]
struct RefundView {
    id: Uuid,
    /// `pending`, `succeeded` or `failed`.
    status: &'static str,
    amount: Dec,
    currency: &'static str,
    reason: Option<String>,
    reference: Option<String>,
    created_at: Time,
}

fn refund_view(it: &Refund) -> RefundView {
    RefundView {
        id: it.id.0,
        status: it.state.into(),
        amount: it.amount.into(),
        currency: it.amount.currency().code(),
        reason: it.reason.clone(),
        reference: it.reference.clone(),
        created_at: Time(it.created_at),
    }
}

fn view(it: &Payment) -> PaymentView {
    let amount = it.receipt().map_or(it.amount, |receipt| receipt.amount);
    PaymentView {
        id: it.id.0,
        customer: it.customer.external_id.to_string(),
        subscription: it.subscription.map(|id| id.0),
        invoice: it.invoice().map(|id| id.0),
        status: it.status(),
        provider: it.provider.to_string(),
        method: (&it.method).into(),
        description: it.description.clone(),
        amount: amount.into(),
        currency: amount.currency().code(),
        on_balance: it.receipt().map(|receipt| receipt.on_balance.into()),
        refunded: it.refunded().into(),
        refunds: it.refunds.iter().map(refund_view).collect(),
        reference: it.reference.clone(),
        transaction: it.receipt().and_then(|receipt| receipt.transaction.clone()),
        failure: it.failure().map(|failure| failure.reason().to_owned()),
        dispute: it.dispute.as_ref().map(|dispute| dispute.state.into()),
        review: it.review.clone(),
        created_at: Time(it.created_at),
    }
}

/// List payments; the status `attention` finds those that need a person
#[utoipa::path(get, path = "/payments", params(Listing), responses((status = 200, body = List<PaymentView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<PaymentView>> {
    reply(List::of(app.history.payments(&caller, query.into()).await?, view))
}

/// Read a payment
#[utoipa::path(get, path = "/payments/{id}", responses((status = 200, body = PaymentView)))]
async fn read(app: App, Auth(caller): Auth, Path(id): Path<PaymentId>) -> Reply<PaymentView> {
    reply(view(app.customers.account(&caller, &Locator::Payment(id)).await?.payments.get(id)?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RecordPayment {
    /// All that is owed by default.
    amount: Option<Figure>,
    /// Such as a bank transfer's reference.
    #[serde(alias = "reference")]
    note: Option<Label>,
}

/// Record a payment made outside Prorata
#[utoipa::path(post, path = "/invoices/{id}/payments", request_body = RecordPayment, responses((status = 201, body = PaymentView)))]
async fn record(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<InvoiceId>,
    Body(body): Body<RecordPayment>,
) -> Created<PaymentView> {
    created(view(&app.invoices.record_payment(&caller, id, body.amount.given(), body.note.given()).await?))
}

/// Ask the provider about a payment now
#[utoipa::path(post, path = "/payments/{id}/check", responses((status = 200, body = PaymentView)))]
async fn check(app: App, Auth(caller): Auth, Path(id): Path<PaymentId>) -> Reply<PaymentView> {
    reply(view(&app.payments.check(&caller, id).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RequestRefund {
    /// All that is left by default.
    amount: Option<Figure>,
    reason: Option<Label>,
}

/// Refund a payment; for eSewa and outside payments, record a refund that you made
#[utoipa::path(post, path = "/payments/{id}/refunds", request_body = RequestRefund, responses((status = 201, body = RefundView)))]
async fn refund(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<PaymentId>,
    Body(body): Body<RequestRefund>,
) -> Created<RefundView> {
    created(refund_view(&app.payments.refund(&caller, id, body.amount.given(), body.reason.given()).await?))
}
