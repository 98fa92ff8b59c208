//! One customer's data as a file that they can be handed.
//!
//! Its shape is written out here, apart from the stored records, so that those can change while it does not.

use serde_json::{Value, json};

use super::account::Account;
use crate::model::{Activity, Change, CreditNote, Event, Invoice, Line, Payment, Seat, Subscription, Totals};
use crate::value::Money;

/// All of one customer's records, each list newest first.
#[derive(Default)]
pub(crate) struct Dossier {
    pub(crate) subscriptions: Vec<(Subscription, Vec<Seat>)>,
    pub(crate) changes: Vec<Change>,
    pub(crate) invoices: Vec<Invoice>,
    pub(crate) credit_notes: Vec<CreditNote>,
    pub(crate) payments: Vec<Payment>,
    pub(crate) events: Vec<Event>,
    pub(crate) activity: Vec<Activity>,
}

impl Dossier {
    pub(crate) fn as_json(&self, account: &Account) -> Value {
        json!({
            "exported_at": account.now.billing,
            "seller": account.merchant.seller(),
            "customer": customer(account),
            "subscriptions": self.subscriptions.iter().map(subscription).collect::<Value>(),
            "changes": self.changes.iter().map(change).collect::<Value>(),
            "invoices": self.invoices.iter().map(invoice).collect::<Value>(),
            "credit_notes": self.credit_notes.iter().map(credit_note).collect::<Value>(),
            "payments": self.payments.iter().map(payment).collect::<Value>(),
            "events": self.events,
            "activity": self.activity.iter().map(activity).collect::<Value>(),
        })
    }
}

fn money(amount: Money) -> Value {
    json!({ "amount": amount.amount().to_string(), "currency": amount.currency() })
}

fn customer(account: &Account) -> Value {
    let customer = &account.customer;
    let methods = customer.methods.iter().map(|it| json!({ "id": it.id, "provider": it.provider, "card": it.card() }));
    let packs = customer
        .packs
        .iter()
        .map(|it| json!({ "pool": it.pool, "credits": it.remaining, "expires_at": it.expires_at }));

    json!({
        "id": customer.id,
        "external_id": customer.external_id,
        "details": customer.profile,
        "vat_check": customer.vat_check.as_ref().map(|check| &check.answer),
        "balances": customer.balances.iter().copied().map(money).collect::<Value>(),
        "credits": packs.collect::<Value>(),
        "payment_methods": methods.collect::<Value>(),
        "provider_ids": customer.provider_ids,
        "created_at": customer.created_at,
        "erased_at": customer.erased_at,
    })
}

fn subscription((it, seats): &(Subscription, Vec<Seat>)) -> Value {
    let seat =
        |it: &Seat| json!({ "occupant": it.occupant, "allocated_at": it.allocated_at, "removed_at": it.removed_at });

    json!({
        "id": it.id,
        "status": it.status,
        "plan": it.terms.plan,
        "interval": it.terms.interval(),
        "currency": it.currency(),
        "capacity": it.capacity(),
        "seats": seats.iter().map(seat).collect::<Value>(),
        "cancellation": it.cancellation,
        "metadata": it.metadata,
        "created_at": it.created_at,
        "ended_at": it.ended_at,
    })
}

fn change(it: &Change) -> Value {
    json!({
        "id": it.id,
        "subscription": it.subscription,
        "status": it.status(),
        "to": it.quote.terms.label(),
        "created_at": it.created_at,
    })
}

fn bill(lines: &[Line], totals: &Totals) -> Value {
    let line =
        |it: &Line| json!({ "description": it.description, "calculation": it.calculation, "net": money(it.amount) });

    json!({ "lines": lines.iter().map(line).collect::<Value>(), "tax": money(totals.tax), "total": money(totals.total) })
}

fn invoice(it: &Invoice) -> Value {
    json!({
        "id": it.id,
        "number": it.number(),
        "status": it.status,
        "buyer": it.buyer,
        "bill": bill(&it.lines, &it.totals),
        "issued_at": it.issued_at,
    })
}

fn credit_note(it: &CreditNote) -> Value {
    json!({
        "id": it.id,
        "number": it.number(),
        "corrects": it.invoice_number,
        "reason": it.reason,
        "buyer": it.buyer,
        "bill": bill(&it.lines, &it.totals),
        "issued_at": it.issued_at,
    })
}

fn payment(it: &Payment) -> Value {
    let refunds = it.refunds.iter().map(|refund| {
        json!({ "status": refund.state, "amount": money(refund.amount), "reason": refund.reason, "mobile": refund.mobile })
    });

    json!({
        "id": it.id,
        "status": it.status(),
        "provider": it.provider,
        "amount": money(it.amount),
        "description": it.description,
        "payer": it.payer,
        "refunds": refunds.collect::<Value>(),
        "created_at": it.created_at,
    })
}

/// The file may go to the customer, so it does not name the merchant's members or keys.
fn activity(it: &Activity) -> Value {
    json!({ "at": it.at, "by": <&str>::from(&it.actor), "action": it.action, "detail": it.detail })
}
