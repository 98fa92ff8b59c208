//! Payments: read, recorded, checked, resolved and refunded.

use axum::response::IntoResponse;
use prorata_domain::access::Caller;
use prorata_domain::account::Locator;
use prorata_domain::charge::{PaidFor, Trail};
use prorata_domain::id::{InvoiceId, PaymentId};
use prorata_domain::operation::Operation;
use prorata_domain::payment::{DisputeState, Payment, PaymentStatus, Refund, RefundRequest, RefundState, Verdict};
use prorata_domain::{Error, Missing};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::dry_run::{Either, Mode, run_dry};
use super::page::{List, Listing};
use crate::gate::Auth;
use crate::handler::{App, Created, Reply, Routes, created, mount, reply};
use crate::wire::{Body, Dec, Figure, Given, Label, Params, Path, Time};

pub(super) fn routes() -> Routes {
    mount!(list, read, record, check, resolve, refund)
}

#[derive(Serialize, ToSchema)]
#[schema(as = Payment)]
struct PaymentView {
    id: Uuid,
    customer: String,
    subscription: Option<Uuid>,
    invoice: Option<Uuid>,
    status: PaymentStatus,
    provider: String,
    /// `checkout`, `card` or `external`.
    method: &'static str,
    description: String,
    amount: Dec,
    currency: &'static str,
    /// The part that no invoice needed when it arrived.
    on_balance: Option<Dec>,
    refunded: Dec,
    refunds: Vec<RefundView>,
    /// What an open dispute holds, or a lost one has taken.
    disputed: Dec,
    /// What can still be refunded, wherever it lies.
    refundable: Dec,
    /// The part that pays for nothing now: it is on the customer's balance, or waits for their next invoice.
    unspent: Dec,
    /// The charges that its money has gone to, oldest first.
    paid_for: Vec<PaidForView>,
    /// The provider's id for the attempt.
    reference: Option<String>,
    /// The provider's id for the money.
    transaction: Option<String>,
    failure: Option<String>,
    dispute: Option<DisputeState>,
    /// Why a person should look at it.
    review: Option<String>,
    created_at: Time,
}

#[derive(Serialize, ToSchema)]
#[schema(as = PaidFor)]
struct PaidForView {
    charge: Uuid,
    description: String,
    subscription: Uuid,
    /// Absent until the charge is invoiced.
    invoice: Option<Uuid>,
    period_start: Option<Time>,
    period_end: Option<Time>,
    /// What the payment still pays of it, with tax.
    amount: Dec,
    /// What it paid beyond that, and has had back as credit or a refund.
    given_back: Dec,
}

fn paid_for_view(it: &PaidFor) -> PaidForView {
    let charge = &it.charge;

    PaidForView {
        charge: charge.id.0,
        description: charge.description.clone(),
        subscription: charge.subscription.0,
        invoice: charge.invoice().map(|id| id.0),
        period_start: charge.period.map(|period| Time(period.start)),
        period_end: charge.period.map(|period| Time(period.end)),
        amount: it.amount.into(),
        given_back: it.given_back.into(),
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Refund)]
struct RefundView {
    id: Uuid,
    status: RefundState,
    amount: Dec,
    currency: &'static str,
    reason: Option<String>,
    reference: Option<String>,
    created_at: Time,
}

fn refund_view(it: &Refund) -> RefundView {
    RefundView {
        id: it.id.0,
        status: it.state,
        amount: it.amount.into(),
        currency: it.amount.currency().code(),
        reason: it.reason.clone(),
        reference: it.reference.clone(),
        created_at: Time(it.created_at),
    }
}

fn view(it: &Payment, trail: &Trail) -> PaymentView {
    let amount = it.receipt().map_or(it.amount, |receipt| receipt.amount);
    PaymentView {
        id: it.id.0,
        customer: it.customer.external_id.to_string(),
        subscription: it.subscription.map(|id| id.0),
        invoice: it.invoice().map(|id| id.0),
        status: (&it.state).into(),
        provider: it.provider.to_string(),
        method: (&it.method).into(),
        description: it.description.clone(),
        amount: amount.into(),
        currency: amount.currency().code(),
        on_balance: it.receipt().map(|receipt| receipt.on_balance.into()),
        refunded: it.refunded().into(),
        refunds: it.refunds.iter().map(refund_view).collect(),
        disputed: it.disputed().into(),
        refundable: trail.refundable.into(),
        unspent: trail.unspent.into(),
        paid_for: trail.paid_for.iter().map(paid_for_view).collect(),
        reference: it.reference.clone(),
        transaction: it.receipt().and_then(|receipt| receipt.transaction.clone()),
        failure: it.failure().map(|failure| failure.reason().to_owned()),
        dispute: it.dispute.as_ref().map(|dispute| dispute.state),
        review: it.review.clone(),
        created_at: Time(it.created_at),
    }
}

async fn view_of(app: &App, caller: &Caller, payment: &Payment) -> Result<PaymentView, Error> {
    let trails = app.history.trails(caller, std::slice::from_ref(payment)).await?;

    Ok(view(payment, trails.first().ok_or(Missing::Payment)?))
}

/// List payments
///
/// The status `attention` finds those that need a person.
#[utoipa::path(get, path = "/payments", params(Listing), responses((status = 200, body = List<PaymentView>)))]
async fn list(app: App, Auth(caller): Auth, Params(query): Params<Listing>) -> Reply<List<PaymentView>> {
    let page = app.history.payments(&caller, query.into()).await?;
    let trails = app.history.trails(&caller, &page.records).await?;

    let views = page.records.iter().zip(&trails).map(|(payment, trail)| view(payment, trail));
    reply(List::new(views.collect(), page.next))
}

/// Read a payment
#[utoipa::path(get, path = "/payments/{id}", responses((status = 200, body = PaymentView)))]
async fn read(app: App, Auth(caller): Auth, Path(id): Path<PaymentId>) -> Reply<PaymentView> {
    let account = app.customers.account(&caller, &Locator::Payment(id)).await?;

    reply(view_of(&app, &caller, account.payments.get(id)?).await?)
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
    let payment = app.invoices.record_payment(&caller, id, body.amount.given(), body.note.given()).await?;

    created(view_of(&app, &caller, &payment).await?)
}

/// Ask the provider about a payment now
#[utoipa::path(post, path = "/payments/{id}/check", responses((status = 200, body = PaymentView)))]
async fn check(app: App, Auth(caller): Auth, Path(id): Path<PaymentId>) -> Reply<PaymentView> {
    let payment = app.payments.check(&caller, id).await?;

    reply(view_of(&app, &caller, &payment).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum PaymentOutcome {
    Paid,
    Unpaid,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ResolvePayment {
    outcome: PaymentOutcome,
    /// The provider's id for the money. It is required with `paid`.
    transaction: Option<Label>,
}

/// Resolve a payment in doubt
///
/// It says whether a flagged payment was paid, where its provider does not.
#[utoipa::path(post, path = "/payments/{id}/resolve", request_body = ResolvePayment, responses((status = 200, body = PaymentView)))]
async fn resolve(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<PaymentId>,
    Body(body): Body<ResolvePayment>,
) -> Reply<PaymentView> {
    let verdict = match body.outcome {
        PaymentOutcome::Paid => Verdict::paid(&body.transaction.given().unwrap_or_default()).map_err(Error::from)?,
        PaymentOutcome::Unpaid => Verdict::Unpaid,
    };
    let payment = app.payments.resolve(&caller, id, verdict).await?;

    reply(view_of(&app, &caller, &payment).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RequestRefund {
    /// All that is left by default.
    amount: Option<Figure>,
    reason: Option<Label>,
    /// Only record a refund that you made in Khalti's dashboard.
    already_made: Option<bool>,
    /// The payer's mobile number, which Khalti needs for a payment from a bank.
    mobile: Option<Label>,
    /// A dry run's token.
    quote: Option<String>,
}

/// Refund a payment
///
/// For eSewa and outside payments, record a refund that you made.
#[utoipa::path(post, path = "/payments/{id}/refunds", params(Mode), request_body = RequestRefund, responses((status = 201, body = RefundView)))]
async fn refund(
    app: App,
    Auth(caller): Auth,
    Path(id): Path<PaymentId>,
    Params(mode): Params<Mode>,
    Body(body): Body<RequestRefund>,
) -> Either {
    let mut request = RefundRequest::default();
    request.amount = body.amount.given();
    request.reason = body.reason.given();
    request.already_made = body.already_made.unwrap_or_default();
    request.mobile = body.mobile.given();

    let operation = Operation::Refund(id, request);
    if mode.dry_run {
        return run_dry(&app, &caller, &operation).await;
    }

    let refunded = app.operations.perform(&caller, &operation, body.quote.as_deref()).await?;
    Ok(created(refund_view(refunded.refund()?))?.into_response())
}
