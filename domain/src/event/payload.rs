//! The `data` of each event: enough to act on, with ids to fetch the rest.

use serde_json::{Value, json};
use uuid::Uuid;

use super::Subject;
use crate::{Missing, Result, account::Account, money::Money, payment::Failure};

pub(super) fn describe(account: &Account, subject: &Subject) -> Result<(Uuid, Value)> {
    let text = |money: Money| money.amount().to_string();
    let customer = &account.customer;
    Ok(match subject {
        Subject::Customer => (
            customer.id.0,
            json!({ "id": customer.id, "external_id": customer.external_id, "name": customer.profile.name }),
        ),
        Subject::Credits(credits) => (
            customer.id.0,
            json!({ "pool": credits.pool, "credits": credits.remaining, "expires_at": credits.expires_at }),
        ),
        Subject::Method(method) => (method.id.0, json!({ "id": method.id, "provider": method.provider })),
        Subject::Subscription(id) => {
            let found = account.subscriptions.get(*id)?;
            let data = json!({
                "id": id, "status": found.status, "plan": found.terms.plan, "interval": found.terms.interval(),
                "currency": found.currency(), "seats": found.capacity(), "seats_used": found.seats_used,
                "period_start": found.period().map(|period| period.start), "period_end": found.period().map(|period| period.end),
                "cancel_at_period_end": found.is_ending(), "renewal_pay_url": account.renewal_pay_url(*id),
            });
            (id.0, data)
        }
        Subject::Seats(id, users) => {
            let found = account.subscriptions.get(*id)?;
            (
                id.0,
                json!({ "subscription": id, "users": users, "seats": found.capacity(), "seats_used": found.seats_used }),
            )
        }
        Subject::Change(id) => {
            let change = account.changes.get(*id)?;
            let (terms, due) = (&change.quote.terms, change.quote.settlement.due_now);
            let data = json!({
                "id": id, "subscription": change.subscription, "status": change.status(), "failure": change.failure(),
                "plan": terms.plan, "interval": terms.interval(), "seats": terms.seats,
                "due_now": text(due), "currency": due.currency(), "invoice": change.invoice,
            });
            (id.0, data)
        }
        Subject::Invoice(id) => {
            let invoice = account.invoices.get(*id)?;
            let data = json!({
                "id": id, "number": invoice.number(), "subscription": invoice.subscription, "kind": invoice.kind,
                "status": invoice.status, "total": text(invoice.totals.total), "amount_due": text(invoice.outstanding()),
                "currency": invoice.currency(), "pay_url": account.pay_url(*id),
            });
            (id.0, data)
        }
        Subject::CreditNote(id) => {
            let note = account.journal.credit_notes.iter().find(|note| note.id == *id).ok_or(Missing::CreditNote)?;
            let total = note.totals.total;
            (
                id.0,
                json!({ "id": id, "number": note.number(), "invoice": note.invoice, "total": text(total), "currency": total.currency() }),
            )
        }
        Subject::Payment(id) => {
            let payment = account.payments.get(*id)?;
            let amount = payment.receipt().map_or(payment.amount, |receipt| receipt.amount);
            let data = json!({
                "id": id, "status": payment.status(), "provider": payment.provider, "amount": text(amount),
                "currency": amount.currency(), "invoice": payment.invoice(), "subscription": payment.subscription,
                "on_balance": payment.receipt().map(|receipt| text(receipt.on_balance)), "review": payment.review,
                "failure": payment.failure().map(Failure::reason), "dispute": payment.dispute.as_ref().map(|dispute| dispute.state),
            });
            (id.0, data)
        }
        Subject::Refund(payment, id) => {
            let refund = account
                .payments
                .get(*payment)?
                .refunds
                .iter()
                .find(|refund| refund.id == *id)
                .ok_or(Missing::Payment)?;
            (
                id.0,
                json!({ "id": id, "payment": payment, "status": refund.state, "amount": text(refund.amount), "currency": refund.amount.currency() }),
            )
        }
    })
}
