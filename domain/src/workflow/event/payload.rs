//! The `data` of each event: enough to act on, with ids to fetch the rest.

use serde_json::{Value, json};
use uuid::Uuid;

use crate::model::{
    Change, Customer, Failure, Invoice, PackCredits, Payment, PaymentMethod, Refund, Subject, Subscription,
};
use crate::value::{CreditNoteId, ExternalId, Missing, Money, PaymentId, Result};
use crate::workflow::account::Account;
use crate::workflow::arrears;

/// The id of the record that an event is about, and that record as it now stands.
pub(super) fn describe(account: &Account, subject: &Subject) -> Result<(Uuid, Value)> {
    let customer = &account.customer;

    Ok(match subject {
        Subject::Customer => (customer.id.0, of_customer(customer)),
        Subject::Credits(credits) => (customer.id.0, of_credits(credits)),
        Subject::Method(method) => (method.id.0, json!({ "id": method.id, "provider": method.provider })),
        Subject::Subscription(id) => (id.0, of_subscription(account, account.subscriptions.get(*id)?)?),
        Subject::Renewal(id) => (id.0, of_renewal(account, account.subscriptions.get(*id)?)?),
        Subject::ExpiringCard(id, method) => {
            (method.id.0, of_expiring_card(account, account.subscriptions.get(*id)?, method))
        }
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

fn of_subscription(account: &Account, subscription: &Subscription) -> Result<Value> {
    let overdue = arrears::overdue(account, subscription)?.map(|overdue| {
        json!({
            "amount_due": digits(overdue.amount_due),
            "pay_url": account.renewal_pay_url(subscription.id),
            "has_access": subscription.has_access(),
            "grace_ends_at": overdue.grace_ends_at,
            "next_retry_at": overdue.next_retry_at,
        })
    });

    Ok(json!({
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
        "overdue": overdue,
    }))
}

fn of_renewal(account: &Account, subscription: &Subscription) -> Result<Value> {
    let upcoming = account.upcoming_invoice(subscription)?;

    let mut data = of_subscription(account, subscription)?;
    data["total"] = digits(upcoming.total).into();
    data["amount_due"] = digits(upcoming.due).into();

    Ok(data)
}

fn of_expiring_card(account: &Account, subscription: &Subscription, method: &PaymentMethod) -> Value {
    let card = method.card();
    let expires = card.and_then(|card| card.expires);

    json!({
        "id": method.id,
        "provider": method.provider,
        "last4": card.and_then(|card| card.last4.as_ref()),
        "exp_year": expires.map(|(year, _)| year),
        "exp_month": expires.map(|(_, month)| month),
        "subscription": subscription.id,
        "renews_at": subscription.period_end(),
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
        "next_retry_at": invoice.dunning.next_step.filter(|_| invoice.is_overdue()),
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
