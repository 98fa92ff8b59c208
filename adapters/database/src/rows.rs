//! The row that stores each record of a commit.

use prorata_domain::StoreError;
use prorata_domain::account::Commit;
use prorata_domain::activity::Activity;
use prorata_domain::change::Change;
use prorata_domain::charge::Charge;
use prorata_domain::credit::CreditEntry;
use prorata_domain::event::{Delivery, Event};
use prorata_domain::id::SubscriptionId;
use prorata_domain::invoice::{CreditNote, Invoice};
use prorata_domain::ledger::{Entry, Transaction};
use prorata_domain::payment::Payment;
use prorata_domain::revenue::RevenueMove;
use prorata_domain::seat::Seat;
use prorata_domain::subscription::{BilledPeriod, Cover, Redemption, Subscription};
use prorata_domain::usage::MeteredSpan;
use sea_orm::ActiveValue::{NotSet, Set};

use crate::entities::{
    activity, changes, charges, credit_entries, credit_notes, customers, deliveries, events, invoices, jobs,
    ledger_entries, payments, periods, redemptions, revenue_moves, seats, subscriptions, usage_spans,
};
use crate::sql::{broken, doc, ms};
use crate::usage::{whole_and_millionths, write_turns};

type Stored<Model> = Result<Model, StoreError>;

/// An enum's stored name.
pub(crate) fn name(variant: impl Into<&'static str>) -> String {
    variant.into().to_owned()
}

pub(crate) fn customer(commit: &Commit) -> Stored<customers::Model> {
    let customer = &commit.customer;
    let profile = &customer.profile;

    Ok(customers::Model {
        merchant_id: commit.merchant.0,
        id: customer.id.0,
        external_id: customer.external_id.to_string(),
        slug: profile.slug.clone(),
        billing_owner: profile.billing_owner.as_ref().map(|owner| owner.user.to_string()),
        event_sequence: customer.event_sequence,
        is_use_watched: customer.is_use_watched(),
        turns_of_use: write_turns(&customer.turns_of_use()),
        doc: doc(customer)?,
    })
}

pub(crate) fn subscription(commit: &Commit, subscription: &Subscription) -> Stored<subscriptions::Model> {
    Ok(subscriptions::Model {
        merchant_id: commit.merchant.0,
        id: subscription.id.0,
        customer_id: commit.customer.id.0,
        is_open: subscription.is_open(),
        status: name(subscription.status),
        family: subscription.family.clone(),
        capacity: subscription.capacity().into(),
        seats_used: subscription.seats_used.into(),
        period_end: subscription.period().map(|period| ms(period.end)),
        plan_id: Some(subscription.terms.plan_id),
        price: price_of(subscription),
        doc: doc(subscription)?,
    })
}

/// Such as `USD month`.
pub(crate) fn price_of(subscription: &Subscription) -> String {
    format!("{} {}", subscription.currency(), subscription.terms.interval().name())
}

pub(crate) fn period(commit: &Commit, billed: &BilledPeriod) -> Stored<periods::Model> {
    Ok(periods::Model {
        merchant_id: commit.merchant.0,
        subscription_id: billed.subscription.0,
        sequence: billed.sequence.into(),
        starts_at: ms(billed.period.start),
        ends_at: ms(billed.period.end),
        cover: name(billed.cover),
        invoice_id: if let Cover::Invoiced(invoice) = billed.cover { Some(invoice.0) } else { None },
    })
}

pub(crate) fn redemption(commit: &Commit, redemption: &Redemption) -> Stored<redemptions::Model> {
    Ok(redemptions::Model {
        merchant_id: commit.merchant.0,
        coupon: redemption.coupon.clone(),
        customer_id: commit.customer.id.0,
        subscription_id: redemption.subscription.0,
    })
}

pub(crate) fn seat(commit: &Commit, (subscription, seat): &(SubscriptionId, Seat)) -> Stored<seats::Model> {
    Ok(seats::Model {
        merchant_id: commit.merchant.0,
        subscription_id: subscription.0,
        user_id: seat.occupant.user.to_string(),
        id: seat.order,
        status: name(if seat.removed_at.is_some() { "removed" } else { "active" }),
        doc: doc(seat)?,
    })
}

pub(crate) fn change(commit: &Commit, change: &Change) -> Stored<changes::Model> {
    let quote = &change.quote;

    Ok(changes::Model {
        merchant_id: commit.merchant.0,
        id: change.id.0,
        customer_id: commit.customer.id.0,
        is_open: change.is_open(),
        status: name(change.status()),
        subscription_id: change.subscription.0,
        invoice_id: change.invoice.map(|id| id.0),
        currency: quote.currency().to_string(),
        total: quote.invoiced().map_err(broken)?.minor(),
        balance_used: quote.settlement.balance_used.minor(),
        due_now: quote.settlement.due_now.minor(),
        carried: quote.settlement.carried.minor(),
        doc: doc(change)?,
    })
}

pub(crate) fn invoice(commit: &Commit, invoice: &Invoice) -> Stored<invoices::Model> {
    Ok(invoices::Model {
        merchant_id: commit.merchant.0,
        id: invoice.id.0,
        customer_id: commit.customer.id.0,
        is_open: invoice.is_open(),
        status: name(invoice.status),
        subscription_id: invoice.subscription.0,
        sequence: invoice.sequence,
        currency: invoice.currency().to_string(),
        total: invoice.totals.total.minor(),
        tax: invoice.totals.tax.minor(),
        paid: invoice.paid.minor(),
        outstanding: invoice.outstanding().minor(),
        due_at: ms(invoice.due_at),
        doc: doc(invoice)?,
    })
}

pub(crate) fn charge(commit: &Commit, charge: &Charge) -> Stored<charges::Model> {
    let (net_given_back, tax_given_back) = charge.given_back().map_err(broken)?;
    let references: Vec<_> = charge.references().iter().map(ToString::to_string).collect();

    Ok(charges::Model {
        merchant_id: commit.merchant.0,
        id: charge.id.0,
        customer_id: commit.customer.id.0,
        is_open: charge.is_open(),
        invoice_id: charge.invoice().map(|id| id.0),
        currency: charge.currency().to_string(),
        net: charge.net.minor(),
        tax: charge.tax().minor(),
        net_given_back: net_given_back.minor(),
        tax_given_back: tax_given_back.minor(),
        refs: references.join(" "),
        doc: doc(charge)?,
    })
}

pub(crate) fn credit_note(commit: &Commit, note: &CreditNote) -> Stored<credit_notes::Model> {
    Ok(credit_notes::Model {
        merchant_id: commit.merchant.0,
        id: note.id.0,
        customer_id: commit.customer.id.0,
        invoice_id: note.invoice.0,
        sequence: note.sequence,
        total: note.totals.total.minor(),
        doc: doc(note)?,
    })
}

pub(crate) fn payment(commit: &Commit, payment: &Payment) -> Stored<payments::Model> {
    let receipt = payment.receipt();
    let amount = receipt.map_or(payment.amount, |receipt| receipt.amount);

    Ok(payments::Model {
        merchant_id: commit.merchant.0,
        id: payment.id.0,
        customer_id: commit.customer.id.0,
        is_open: payment.is_open(),
        status: name(payment.status()),
        subscription_id: payment.subscription.map(|id| id.0),
        invoice_id: payment.invoice().map(|id| id.0),
        currency: amount.currency().to_string(),
        amount: amount.minor(),
        on_invoice: receipt.map_or(0, |receipt| receipt.on_invoice.minor()),
        on_balance: receipt.map_or(0, |receipt| receipt.on_balance.minor()),
        refunded: payment.refunded().minor(),
        reserved: payment.reserved_for_refunds().map_err(broken)?.minor(),
        lost: payment.lost().minor(),
        needs_attention: payment.needs_attention(),
        doc: doc(payment)?,
    })
}

pub(crate) fn ledger(commit: &Commit) -> impl Iterator<Item = ledger_entries::Model> {
    let row = |transaction: &Transaction, position: i64, entry: &Entry| ledger_entries::Model {
        merchant_id: commit.merchant.0,
        id: transaction.id.0,
        position,
        customer_id: commit.customer.id.0,
        kind: transaction.kind.clone(),
        reference: transaction.reference,
        at: ms(transaction.at),
        account: entry.account.clone(),
        currency: entry.amount.currency().to_string(),
        amount: entry.amount.minor(),
    };

    commit
        .ledger
        .iter()
        .flat_map(move |each| (0..).zip(&each.entries).map(move |(position, entry)| row(each, position, entry)))
}

pub(crate) fn credit_entry(commit: &Commit, entry: &CreditEntry) -> Stored<credit_entries::Model> {
    Ok(credit_entries::Model {
        merchant_id: commit.merchant.0,
        customer_id: commit.customer.id.0,
        id: entry.id.0,
        amount: entry.amount,
        idempotency_key: entry.key.clone(),
        doc: doc(entry)?,
    })
}

pub(crate) fn usage_span(commit: &Commit, metered: &MeteredSpan) -> Stored<usage_spans::Model> {
    let billed = metered.billed.as_ref();
    let (units, millionths) = billed.map_or(Ok((0, 0)), |billed| whole_and_millionths(billed.used))?;

    Ok(usage_spans::Model {
        merchant_id: commit.merchant.0,
        id: metered.id,
        customer_id: commit.customer.id.0,
        subscription_id: metered.subscription.0,
        meter: metered.meter.clone(),
        aggregate: name(metered.aggregate),
        period_key: metered.period_key,
        from_at: ms(metered.span.from.at),
        from_epoch: metered.span.from.epoch,
        to_at: ms(metered.span.to.at),
        to_epoch: metered.span.to.epoch,
        events: billed.map_or(0, |billed| billed.events).try_into().map_err(broken)?,
        units,
        millionths,
        amount: billed.map_or(0, |billed| billed.amount.minor()),
        read_at: billed.map(|billed| ms(billed.read_at)),
        is_final: metered.is_final,
    })
}

pub(crate) fn revenue_move(commit: &Commit, moved: &RevenueMove) -> Stored<revenue_moves::Model> {
    Ok(revenue_moves::Model {
        merchant_id: commit.merchant.0,
        id: moved.id.0,
        at: ms(moved.at),
        currency: moved.amount.currency().to_string(),
        amount: moved.amount.minor(),
    })
}

pub(crate) fn activity(entry: &Activity) -> Stored<activity::Model> {
    Ok(activity::Model {
        merchant_id: entry.merchant.0,
        id: entry.id.0,
        customer_id: entry.customer.as_ref().map(|customer| customer.id.0),
        at: ms(entry.at),
        actor: entry.actor.id(),
        action: entry.action.name().to_owned(),
        doc: doc(entry)?,
    })
}

pub(crate) fn event(commit: &Commit, event: &Event) -> Stored<events::Model> {
    Ok(events::Model {
        merchant_id: commit.merchant.0,
        id: event.id.0,
        customer_id: commit.customer.id.0,
        sequence: event.sequence,
        kind: event.kind.clone(),
        subject: event.subject,
        doc: doc(event)?,
    })
}

pub(crate) fn delivery(delivery: &Delivery) -> Stored<deliveries::Model> {
    Ok(deliveries::Model {
        merchant_id: delivery.merchant.0,
        id: delivery.id.0,
        customer_id: delivery.customer.id.0,
        status: name(delivery.state),
        queue: delivery.queue(),
        sequence: delivery.sequence,
        event_id: delivery.event.0,
        next_at: ms(delivery.next_at),
        doc: doc(delivery)?,
    })
}

/// The jobs that have a new time. Each starts afresh, but a worker that holds its lease keeps that.
pub(crate) fn jobs_due(commit: &Commit) -> impl Iterator<Item = jobs::ActiveModel> {
    commit.wakes.iter().filter_map(|wake| {
        Some(jobs::ActiveModel {
            merchant_id: Set(commit.merchant.0),
            customer_id: Set(commit.customer.id.0),
            kind: Set(name(wake.kind)),
            due_at: Set(ms(wake.due?)),
            on_sandbox_clock: Set(wake.on_sandbox_clock),
            leased_until: NotSet,
            failures: Set(0),
            parked: Set(false),
            error: NotSet,
        })
    })
}
