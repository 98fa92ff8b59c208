//! Fills in an event's payload from the record that it is about.

use uuid::Uuid;

use crate::model::payload::{
    BalancePayload, ChangePayload, CreditNotePayload, CreditsPayload, CustomerPayload, Dec, ExpiringCardPayload,
    InvoicePayload, OverduePayload, PausePayload, Payload, PaymentMethodPayload, PaymentPayload, PriceChangePayload,
    RefundPayload, RenewalPayload, SeatsPayload, SubscriptionPayload, Time, UsagePayload,
};
use crate::model::{
    Change, Customer, Invoice, MeterUse, PackCredits, Payment, PaymentMethod, PriceChange, Refund, Subject,
    Subscription,
};
use crate::value::{CreditNoteId, ExternalId, Missing, Money, PaymentId, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::arrears;

/// The id of the record that an event is about, and that record as it now stands.
pub(super) fn describe(account: &Account, subject: &Subject) -> Result<(Uuid, Payload)> {
    let customer = &account.customer;

    Ok(match subject {
        Subject::Customer => (customer.id.0, of_customer(customer).into()),
        Subject::Balance(amount, reason) => (customer.id.0, of_balance(customer, *amount, reason).into()),
        Subject::Credits(credits) => (customer.id.0, of_credits(credits).into()),
        Subject::Use(id, used, percent) => (id.0, of_use(*id, used, *percent).into()),
        Subject::Method(method) => (method.id.0, of_method(method).into()),
        Subject::Subscription(id) => (id.0, of_subscription(account, account.subscriptions.get(*id)?)?.into()),
        Subject::Renewal(id) => (id.0, of_renewal(account, account.subscriptions.get(*id)?)?.into()),
        Subject::ExpiringCard(id, method) => {
            (method.id.0, of_expiring_card(account, account.subscriptions.get(*id)?, method).into())
        }
        Subject::Seats(id, users) => (id.0, of_seats(account.subscriptions.get(*id)?, users).into()),
        Subject::PriceChange(id, change) => (id.0, of_price_change(account.subscriptions.get(*id)?, *change).into()),
        Subject::Change(id) => (id.0, of_change(account.changes.get(*id)?).into()),
        Subject::Invoice(id) => (id.0, of_invoice(account, account.invoices.get(*id)?).into()),
        Subject::CreditNote(id) => (id.0, of_credit_note(account, *id)?.into()),
        Subject::Payment(id) => (id.0, of_payment(account.payments.get(*id)?).into()),
        Subject::Refund(payment, id) => {
            (id.0, of_refund(*payment, account.payments.get(*payment)?.refund(*id)?).into())
        }
    })
}

fn of_customer(customer: &Customer) -> CustomerPayload {
    CustomerPayload {
        id: customer.id.0,
        external_id: customer.external_id.to_string(),
        name: customer.profile.name.clone(),
    }
}

fn of_balance(customer: &Customer, amount: Money, reason: &str) -> BalancePayload {
    BalancePayload {
        amount: Dec(amount),
        currency: amount.currency().code(),
        reason: reason.to_owned(),
        balance: Dec(customer.balance(amount.currency())),
    }
}

fn of_credits(credits: &PackCredits) -> CreditsPayload {
    CreditsPayload { pool: credits.pool.clone(), credits: credits.remaining, expires_at: credits.expires_at.map(Time) }
}

fn of_use(subscription: SubscriptionId, used: &MeterUse, percent: Option<u32>) -> UsagePayload {
    UsagePayload {
        subscription: subscription.0,
        meter: used.meter.clone(),
        percent,
        used: used.used.to_string(),
        included: used.included.to_string(),
        amount: Dec(used.amount),
        cap: used.cap.map(Dec),
        currency: used.amount.currency().code(),
        period_start: Time(used.period.start),
        period_end: Time(used.period.end),
    }
}

fn of_method(method: &PaymentMethod) -> PaymentMethodPayload {
    PaymentMethodPayload { id: method.id.0, provider: method.provider.to_string() }
}

fn of_subscription(account: &Account, subscription: &Subscription) -> Result<SubscriptionPayload> {
    let overdue = arrears::overdue(account, subscription)?.map(|overdue| OverduePayload {
        amount_due: Dec(overdue.amount_due),
        pay_url: account.renewal_pay_url(subscription.id),
        has_access: subscription.has_access(),
        grace_ends_at: Time(overdue.grace_ends_at),
        next_retry_at: overdue.next_retry_at.map(Time),
    });

    Ok(SubscriptionPayload {
        id: subscription.id.0,
        status: subscription.status,
        plan: subscription.terms.plan.clone(),
        interval: subscription.terms.interval(),
        currency: subscription.currency().code(),
        seats: subscription.capacity(),
        seats_used: subscription.seats_used,
        period_start: subscription.period().map(|period| Time(period.start)),
        period_end: subscription.period().map(|period| Time(period.end)),
        cancel_at_period_end: subscription.is_ending(),
        renewal_pay_url: account.renewal_pay_url(subscription.id),
        overdue,
        pause: subscription
            .pause()
            .map(|pause| PausePayload { since: Time(pause.since), resumes_at: pause.resumes_at.map(Time) }),
    })
}

fn of_renewal(account: &Account, subscription: &Subscription) -> Result<RenewalPayload> {
    let upcoming = account.upcoming_invoice(subscription)?;

    Ok(RenewalPayload {
        subscription: of_subscription(account, subscription)?,
        total: Dec(upcoming.total),
        amount_due: Dec(upcoming.due),
    })
}

fn of_expiring_card(account: &Account, subscription: &Subscription, method: &PaymentMethod) -> ExpiringCardPayload {
    let card = method.card();
    let (exp_year, exp_month) = card.and_then(|card| card.expires).unzip();

    ExpiringCardPayload {
        id: method.id.0,
        provider: method.provider.to_string(),
        last4: card.and_then(|card| card.last4.clone()),
        exp_year,
        exp_month,
        subscription: subscription.id.0,
        renews_at: subscription.period_end().map(Time),
        renewal_pay_url: account.renewal_pay_url(subscription.id),
    }
}

fn of_price_change(subscription: &Subscription, change: PriceChange) -> PriceChangePayload {
    PriceChangePayload {
        subscription: subscription.id.0,
        migration: change.migration.0,
        plan: subscription.terms.plan.clone(),
        interval: subscription.terms.interval(),
        currency: subscription.currency().code(),
        old_amount: Dec(change.old_amount),
        new_amount: Dec(change.new_amount),
        old_includes_tax: change.old_includes_tax,
        new_includes_tax: change.new_includes_tax,
        changes_use: change.changes_use,
        effective_at: Time(change.effective_at),
    }
}

fn of_seats(subscription: &Subscription, users: &[ExternalId]) -> SeatsPayload {
    SeatsPayload {
        subscription: subscription.id.0,
        users: users.iter().map(ToString::to_string).collect(),
        seats: subscription.capacity(),
        seats_used: subscription.seats_used,
    }
}

fn of_change(change: &Change) -> ChangePayload {
    let terms = &change.quote.terms;
    let due = change.quote.settlement.due_now;

    ChangePayload {
        id: change.id.0,
        subscription: change.subscription.0,
        status: (&change.state).into(),
        failure: change.failure().map(str::to_owned),
        plan: terms.plan.clone(),
        interval: terms.interval(),
        seats: terms.seats,
        due_now: Dec(due),
        currency: due.currency().code(),
        invoice: change.invoice.map(|id| id.0),
    }
}

fn of_invoice(account: &Account, invoice: &Invoice) -> InvoicePayload {
    InvoicePayload {
        id: invoice.id.0,
        number: invoice.number(),
        subscription: invoice.subscription.0,
        kind: invoice.kind,
        status: invoice.status,
        total: Dec(invoice.totals.total),
        amount_due: Dec(invoice.outstanding()),
        currency: invoice.currency().code(),
        pay_url: account.pay_url(invoice.id),
        next_retry_at: invoice.dunning.next_step.filter(|_| invoice.is_overdue()).map(Time),
    }
}

fn of_credit_note(account: &Account, id: CreditNoteId) -> Result<CreditNotePayload> {
    let note = account.journal.credit_notes.iter().find(|note| note.id == id).ok_or(Missing::CreditNote)?;

    Ok(CreditNotePayload {
        id: id.0,
        number: note.number(),
        invoice: note.invoice.0,
        total: Dec(note.totals.total),
        currency: note.totals.total.currency().code(),
    })
}

fn of_payment(payment: &Payment) -> PaymentPayload {
    let amount = payment.receipt().map_or(payment.amount, |receipt| receipt.amount);

    PaymentPayload {
        id: payment.id.0,
        status: (&payment.state).into(),
        provider: payment.provider.to_string(),
        amount: Dec(amount),
        currency: amount.currency().code(),
        invoice: payment.invoice().map(|id| id.0),
        subscription: payment.subscription.map(|id| id.0),
        on_balance: payment.receipt().map(|receipt| Dec(receipt.on_balance)),
        review: payment.review.clone(),
        failure: payment.failure().map(|failure| failure.reason().to_owned()),
        dispute: payment.dispute.as_ref().map(|dispute| dispute.state),
    }
}

fn of_refund(payment: PaymentId, refund: &Refund) -> RefundPayload {
    RefundPayload {
        id: refund.id.0,
        payment: payment.0,
        status: refund.state,
        amount: Dec(refund.amount),
        currency: refund.amount.currency().code(),
    }
}
