//! The `data` of each event: enough to act on, with ids to fetch the rest.

use serde_json::{Value, json};
use uuid::Uuid;

use crate::model::{Change, Customer, Failure, Invoice, PackCredits, Payment, Refund, Subject, Subscription};
use crate::value::{CreditNoteId, ExternalId, Missing, Money, PaymentId, Result};
use crate::workflow::account::Account;

/// The id of the record that an event is about, and that record as it now stands.
pub(super) fn describe(account: &Account, subject: &Subject) -> Result<(Uuid, Value)> {
    let customer = &account.customer;

    Ok(match subject {
        Subject::Customer => (customer.id.0, of_customer(customer)),
        Subject::Credits(credits) => (customer.id.0, of_credits(credits)),
        Subject::Method(method) => (method.id.0, json!({ "id": method.id, "provider": method.provider })),
        Subject::Subscription(id) => (id.0, of_subscription(account, account.subscriptions.get(*id)?)),
        Subject::Seats(id, users) => (id.0, of_seats(account.subscriptions.get(*id)?, users)),
        Subject::Change(id) => (id.0, of_change(account.changes.get(*id)?)),
        Subject::Invoice(id) => (id.0, of_invoice(account, account.invoices.get(*id)?)),
        Subject::CreditNote(id) => (id.0, of_credit_note(account, *id)?),
        Subject::Payment(id) => (id.0, of_payment(account.payments.get(*id)?)),
        Subject::Refund(payment, id) => (id.0, of_refund(*payment, account.payments.get(*payment)?.refund(*id)?)),
    })
}

fn of_customer(customer: &Customer) -> Value {
    json!({ "id": customer.id, "external_id": customer.external_id, "name": customer.profile.name })
}

fn of_credits(credits: &PackCredits) -> Value {
    json!({ "pool": credits.pool, "credits": credits.remaining, "expires_at": credits.expires_at })
}

fn of_subscription(account: &Account, subscription: &Subscription) -> Value {
    json!({
        "id": subscription.id,
        "status": subscription.status,
        "plan": subscription.terms.plan,
        "interval": subscription.terms.interval(),
        "currency": subscription.currency(),
        "seats": subscription.capacity(),
        "seats_used": subscription.seats_used,
        "period_start": subscription.period().map(|period| period.start),
        "period_end": subscription.period().map(|period| period.end),
        "cancel_at_period_end": subscription.is_ending(),
        "renewal_pay_url": account.renewal_pay_url(subscription.id),
    })
}

fn of_seats(subscription: &Subscription, users: &[ExternalId]) -> Value {
    json!({
        "subscription": subscription.id,
        "users": users,
        "seats": subscription.capacity(),
        "seats_used": subscription.seats_used,
    })
}

fn of_change(change: &Change) -> Value {
    let terms = &change.quote.terms;
    let due = change.quote.settlement.due_now;

    json!({
        "id": change.id,
        "subscription": change.subscription,
        "status": change.status(),
        "failure": change.failure(),
        "plan": terms.plan,
        "interval": terms.interval(),
        "seats": terms.seats,
        "due_now": digits(due),
        "currency": due.currency(),
        "invoice": change.invoice,
    })
}

fn of_invoice(account: &Account, invoice: &Invoice) -> Value {
    json!({
        "id": invoice.id,
        "number": invoice.number(),
        "subscription": invoice.subscription,
        "kind": invoice.kind,
        "status": invoice.status,
        "total": digits(invoice.totals.total),
        "amount_due": digits(invoice.outstanding()),
        "currency": invoice.currency(),
        "pay_url": account.pay_url(invoice.id),
    })
}

fn of_credit_note(account: &Account, id: CreditNoteId) -> Result<Value> {
    let note = account.journal.credit_notes.iter().find(|note| note.id == id).ok_or(Missing::CreditNote)?;

    Ok(json!({
        "id": id,
        "number": note.number(),
        "invoice": note.invoice,
        "total": digits(note.totals.total),
        "currency": note.totals.total.currency(),
    }))
}

fn of_payment(payment: &Payment) -> Value {
    let amount = payment.receipt().map_or(payment.amount, |receipt| receipt.amount);

    json!({
        "id": payment.id,
        "status": payment.status(),
        "provider": payment.provider,
        "amount": digits(amount),
        "currency": amount.currency(),
        "invoice": payment.invoice(),
        "subscription": payment.subscription,
        "on_balance": payment.receipt().map(|receipt| digits(receipt.on_balance)),
        "review": payment.review,
        "failure": payment.failure().map(Failure::reason),
        "dispute": payment.dispute.as_ref().map(|dispute| dispute.state),
    })
}

fn of_refund(payment: PaymentId, refund: &Refund) -> Value {
    json!({
        "id": refund.id,
        "payment": payment,
        "status": refund.state,
        "amount": digits(refund.amount),
        "currency": refund.amount.currency(),
    })
}

/// An amount as a decimal string, with its currency's digits.
fn digits(money: Money) -> String {
    money.amount().to_string()
}
