//! Each kind of record as a row. Those of customers, subscriptions and seats are what an import reads.

use prorata_domain::account::Account;
use prorata_domain::customer::Customer;
use prorata_domain::import::{OwnPrice, ScheduledTerms, StatedCoupon};
use prorata_domain::invoice::{Invoice, Totals};
use prorata_domain::ledger::Transaction;
use prorata_domain::money::Money;
use prorata_domain::payment::{Card, ProviderName};
use prorata_domain::quote::ChangeTarget;
use prorata_domain::seat::Seat;
use prorata_domain::subscription::{Status, Subscription};
use serde_json::{Value, json};

fn figure(money: Money) -> String {
    money.amount().to_string()
}

fn joined<const N: usize>(parts: [Value; N]) -> Value {
    let fields =
        parts.into_iter().filter_map(|part| if let Value::Object(fields) = part { Some(fields) } else { None });

    fields.flatten().collect()
}

pub(super) fn customer(it: &Customer) -> Value {
    let default = it.methods.iter().find(|method| Some(method.id) == it.default_method);
    let own = json!({ "id": it.id, "metadata": it.profile.metadata.as_json(), "created_at": it.created_at });

    joined([details(it), card(it, default.and_then(|method| method.card())), own])
}

fn details(it: &Customer) -> Value {
    let profile = &it.profile;
    let balances = it.balances.iter().filter(|held| !held.is_zero());
    let balances: Vec<_> = balances.map(|held| format!("{}={}", held.currency(), held.amount())).collect();

    json!({
        "customer": it.external_id,
        "name": profile.name,
        "email": profile.email,
        "address": profile.address,
        "postal_code": profile.postal_code,
        "city": profile.city,
        "region": profile.region,
        "country": profile.country,
        "tax_id": profile.tax_id,
        "tax_exempt": profile.tax_exempt,
        "tax_exempt_reason": profile.tax_exempt_reason,
        "timezone": profile.timezone,
        "payment_terms_days": profile.payment_terms_days,
        "capacity_override": profile.overrides.seats,
        "balances": balances.join(" "),
    })
}

fn card(holder: &Customer, card: Option<&Card>) -> Value {
    json!({
        "stripe_customer": card.map(|card| &card.holder).or(holder.provider_ids.get(&ProviderName::new("stripe"))),
        "stripe_payment_method": card.map(|card| &card.reference),
        "card_brand": card.and_then(|card| card.brand.as_ref()),
        "card_last4": card.and_then(|card| card.last4.as_ref()),
        "card_expires": card.and_then(|card| card.expires).map(|(year, month)| format!("{year}-{month:02}")),
    })
}

pub(super) fn subscription(account: &Account, it: &Subscription) -> Value {
    let paying = account.cards_in_turn(it.card).find_map(|method| method.card());

    joined([details(&account.customer), card(&account.customer, paying), terms(it), course(account, it)])
}

fn terms(it: &Subscription) -> Value {
    let chosen = it.terms.price.items.iter().filter(|item| item.editable);
    let items: Vec<_> = chosen.map(|item| format!("{}={}", item.key, item.quantity)).collect();
    let coupon = StatedCoupon::of(it);

    json!({
        "id": it.id,
        "plan": it.terms.plan,
        "interval": it.terms.interval(),
        "currency": it.currency(),
        "seats": it.terms.seats,
        "seats_used": it.seats_used,
        "items": items.join(" "),
        "own_price": OwnPrice::of(&it.terms),
        "coupon": coupon.as_ref().map(|coupon| &coupon.code),
        "own_coupon": coupon.as_ref().and_then(|coupon| coupon.own.as_ref()),
        "coupon_periods_left": coupon.as_ref().and_then(|coupon| coupon.periods_left).map(|left| left.to_string()),
        "coupon_share": coupon.as_ref().and_then(|coupon| coupon.present_share).map(|share| share.to_string()),
        "provider": it.provider,
        "subscription_metadata": it.metadata.as_json(),
    })
}

fn course(account: &Account, it: &Subscription) -> Value {
    let paid = it.current.as_ref().filter(|_| it.status != Status::Trialing);
    let scheduled = account.scheduled_change(it.id);
    let unbilled = Totals::of(it.currency(), &it.unbilled).ok().map(|totals| totals.total).filter(|it| !it.is_zero());

    json!({
        "status": it.status,
        "anchor": paid.map(|current| current.cycle.anchor),
        "period_start": it.period().map(|period| period.start),
        "period_end": it.period().map(|period| period.end),
        "subscription_timezone": account.zone_of(Some(it)),
        "cancel_at_period_end": it.is_ending(),
        "ends_at": it.ended_at.or(it.fixed_end),
        "paused_at": it.pause().map(|pause| pause.since),
        "resumes_at": it.pause().and_then(|pause| pause.resumes_at),
        "scheduled_change": scheduled.map(|change| ChangeTarget::scheduling(change, it)),
        "scheduled_terms": scheduled.map(ScheduledTerms::of),
        "remark": unbilled.map(|total| format!("has {total} that is not billed yet, and that an import does not bring")),
    })
}

pub(super) fn seat(subscription: &Subscription, it: &Seat) -> Value {
    let occupant = &it.occupant;

    json!({
        "customer": subscription.customer.external_id,
        "family": subscription.family,
        "user": occupant.user,
        "email": occupant.email,
        "name": occupant.name,
        "role": occupant.role,
        "invited": occupant.invited,
    })
}

pub(super) fn invoice(it: &Invoice) -> Value {
    json!({
        "number": it.number(), "id": it.id, "customer": it.customer.external_id, "subscription": it.subscription, "kind": it.kind, "status": it.status,
        "currency": it.currency(), "subtotal": figure(it.totals.subtotal), "tax": figure(it.totals.tax), "total": figure(it.totals.total),
        "balance_used": figure(it.balance_applied), "amount_paid": figure(it.paid), "amount_due": figure(it.outstanding()),
        "issued_at": it.issued_at, "closed_at": it.closed_at, "description": it.summary(),
    })
}

pub(super) fn entries(it: &Transaction) -> impl Iterator<Item = Value> {
    it.entries.iter().map(move |entry| {
        json!({
            "transaction": it.id, "at": it.at, "customer": it.customer.external_id, "kind": it.kind, "reference": it.reference,
            "account": entry.account, "currency": entry.amount.currency(), "amount": figure(entry.amount),
        })
    })
}
