//! Credits that are bought: by hand in packs, or by the saved card when they run low.

use jiff::Timestamp;

use super::{Cause, MAIN_POOL};
use crate::{
    Invalid, Missing, Refusal, Result,
    account::Account,
    calendar::{after, days},
    catalog::CreditPack,
    event::{EventKind, Subject},
    id::{InvoiceId, SubscriptionId},
    invoice::{self, InvoiceKind, Line, LineKind},
    money::{Currency, Exact},
    payment::{self, Collection, Method, Paying},
    subscription::Subscription,
};

pub use crate::model::Expiry;

pub use crate::model::PackCredits;

pub use crate::model::PackOrder;

/// Packs to buy.
#[derive(Debug, Clone, Default)]
pub struct PackPurchase {
    /// A pack's key or id.
    pub pack: String,
    pub quantity: Option<u32>,
    /// Must be the subscription's, if given.
    pub currency: Option<Currency>,
    pub idempotency_key: Option<String>,
    pub paying: Paying,
}

impl PackPurchase {
    /// The most packs in one purchase.
    pub const MOST: u32 = 1000;
}

impl Account {
    /// The packs that fill a pool of this subscription's plan, in its currency.
    pub fn packs_for<'a>(&'a self, subscription: &'a Subscription) -> impl Iterator<Item = &'a CreditPack> {
        let plan = self.catalog().plan(&subscription.terms.plan);
        let fits = move |pack: &&CreditPack| {
            pack.currency == subscription.currency() && plan.is_some_and(|plan| plan.pool(&pack.pool).is_some())
        };
        self.catalog().credit_packs.iter().filter(fits)
    }

    /// What `credits` cost at the rate of the pool's first pack; `None` if it has no pack.
    pub(super) fn price_credits(
        &self,
        subscription: &Subscription,
        pool: &str,
        credits: i64,
        what: &str,
    ) -> Result<Option<Line>> {
        let Some(pack) = self.packs_for(subscription).find(|pack| pack.pool == pool) else { return Ok(None) };
        let amount = Exact::from(pack.amount.0).share(credits, pack.credits.into())?.round(pack.currency)?;
        let calculation =
            format!("{credits} credits × {}/{} credits", pack.currency.format(pack.amount.0), pack.credits);
        Ok(Some(Line {
            kind: LineKind::Charge,
            description: what.to_owned(),
            calculation,
            amount,
            tax: self.tax_rate(),
            period: None,
        }))
    }
}

pub(super) fn order(
    account: &mut Account,
    id: SubscriptionId,
    purchase: &PackPurchase,
    key: Option<String>,
) -> Result<InvoiceId> {
    let subscription = account.subscriptions.get(id)?;
    if let Some(other) = purchase.currency.filter(|currency| *currency != subscription.currency()) {
        return Err(Refusal::MixedCurrencies(other, subscription.currency()).into());
    }
    let named =
        |pack: &&CreditPack| pack.key.eq_ignore_ascii_case(&purchase.pack) || purchase.pack.parse() == Ok(pack.id);
    let pack = account.packs_for(subscription).find(named).ok_or(Missing::Pack)?.clone();
    let quantity = purchase.quantity.unwrap_or(1);
    if !(1..=PackPurchase::MOST).contains(&quantity) {
        return Err(Invalid::new("quantity", format!("is out of range; buy 1 to {} packs", PackPurchase::MOST)).into());
    }
    let unit_price = Exact::from(pack.amount.0).round(pack.currency)?;
    let amount = Exact::from(unit_price).times(quantity.into())?.round(pack.currency)?;
    let line = Line {
        kind: LineKind::Charge,
        description: pack.name.clone(),
        calculation: format!("{quantity} × {unit_price}"),
        amount,
        tax: account.tax_rate(),
        period: None,
    };
    let credits = i64::from(pack.credits) * i64::from(quantity);
    let order =
        PackOrder { name: pack.name, pool: pack.pool.clone(), quantity, unit_price, credits, expires: pack.expires };
    let invoice = sell(account, id, line, order, &purchase.paying)?;
    account.record_credits(id, &pack.pool, 0, Cause::Ordered(invoice), key);
    Ok(invoice)
}

fn sell(account: &mut Account, id: SubscriptionId, line: Line, order: PackOrder, paying: &Paying) -> Result<InvoiceId> {
    let invoice = invoice::issue(account, id, InvoiceKind::CreditPack, vec![line])?;
    account.invoices.edit(invoice)?.pack = Some(order);
    invoice::offer(account, invoice, paying.provider.clone(), account.return_urls(paying).ok())?;
    if invoice::take_balance(account, invoice)? {
        return Ok(invoice);
    }
    let (subscription, owed) = (account.subscriptions.get(id)?, account.invoices.get(invoice)?.outstanding());
    let card = match (paying.collection, &paying.method) {
        (Collection::External, _) => return payment::record_for_invoice(account, invoice, None, None).map(|_| invoice),
        (Collection::NextInvoice, _) => {
            return Err(Invalid::new("collection", "`next_invoice` is for changes; choose another").into());
        }
        (Collection::Invoice, _) => return Ok(invoice),
        (Collection::SavedCard, Some(named)) => Some(account.named_card(named)?),
        (Collection::SavedCard, None) => {
            Some(account.card_for(subscription.card, owed.currency()).ok_or(Refusal::CardRequired)?)
        }
        (Collection::Checkout, _) => None,
    };
    let named = card.map(|card| &card.provider).or(paying.provider.as_ref()).or(subscription.provider.as_ref());
    let profile = account.provider_for(named, owed.currency())?.clone();
    let method = match card.and_then(|card| card.card()) {
        _ if profile.limits_for(owed)?.collectable(owed)?.is_zero() => {
            return invoice::too_small_to_collect(account, invoice).map(|()| invoice);
        }
        Some(card) => Method::Card(card.clone()),
        None if profile.capabilities.withdrawable => Method::checkout(account.return_urls(paying)?, account.now),
        None => return Ok(invoice),
    };
    payment::start_for_invoice(account, invoice, &profile.name, Some(method)).map(|_| invoice)
}

/// Buys credits with the saved card, once for each fall below the trigger.
pub(super) fn recharge(account: &mut Account, id: SubscriptionId, before: i64, after: i64) -> Result<()> {
    let (policy, subscription) = (&account.customer.profile.credit_policy, account.subscriptions.get(id)?);
    let (true, Some(trigger), Some(credits @ 1..)) =
        (policy.recharge_enabled, policy.recharge_trigger, policy.recharge_credits)
    else {
        return Ok(());
    };
    let done = before < trigger.into() && subscription.pools.iter().any(|pool| pool.key == MAIN_POOL && pool.recharged);
    let under_way = account
        .invoices
        .iter()
        .any(|invoice| invoice.is_open() && invoice.pack.as_ref().is_some_and(|order| order.name == RECHARGE));
    let line = account.price_credits(subscription, MAIN_POOL, credits.into(), RECHARGE)?;
    let has_card = account.renews_by_card(subscription);
    let line = line.filter(|_| after < trigger.into() && !done && !under_way && has_card);
    let expires = account
        .packs_for(subscription)
        .find(|pack| pack.pool == MAIN_POOL)
        .map(|pack| pack.expires)
        .unwrap_or_default();
    for pool in account.subscriptions.edit(id)?.pools.iter_mut().filter(|pool| pool.key == MAIN_POOL) {
        pool.recharged = done || line.is_some();
    }
    let Some(line) = line else { return Ok(()) };
    let order = PackOrder {
        name: RECHARGE.to_owned(),
        pool: MAIN_POOL.to_owned(),
        quantity: 1,
        unit_price: line.amount,
        credits: credits.into(),
        expires,
    };
    sell(account, id, line, order, &Paying { collection: Collection::SavedCard, ..Paying::default() }).map(drop)
}

use crate::pricing::RECHARGE;

/// A declined card is not tried again for credits until the merchant turns recharging back on.
pub(crate) fn stop_recharging(account: &mut Account) {
    if account.customer.profile.credit_policy.recharge_enabled {
        account.edit_customer().profile.credit_policy.recharge_enabled = false;
        account.raise(EventKind::RechargeStopped, Subject::Customer);
    }
}

/// Hands over the credits of an invoice that has just been paid, if it sold any.
pub(crate) fn deliver_pack(account: &mut Account, id: InvoiceId) -> Result<()> {
    let invoice = account.invoices.get(id)?;
    let (Some(order), subscription) = (invoice.pack.clone(), invoice.subscription) else { return Ok(()) };
    let expires_at = match order.expires {
        Expiry::Never => None,
        Expiry::Period => account.subscriptions.get(subscription)?.period().map(|period| period.end),
        Expiry::Days(count) => Some(after(account.now.billing, days(count))),
    };
    give(
        account,
        subscription,
        PackCredits { pool: order.pool, remaining: order.credits, expires_at },
        Cause::Bought(id),
    );
    Ok(())
}

pub(super) fn give(account: &mut Account, subscription: SubscriptionId, credits: PackCredits, cause: Cause) {
    account.record_credits(subscription, &credits.pool, credits.remaining, cause, None);
    account.raise(EventKind::CreditsAdded, Subject::Credits(credits.clone()));
    let packs = &mut account.edit_customer().packs;
    packs.push(credits);
    packs.sort_by_key(|pack| pack.expires_at.unwrap_or(Timestamp::MAX));
}
