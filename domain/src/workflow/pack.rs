//! Credits that are bought: by hand in packs, or by the saved card when they run low.

use super::account::Account;
use super::sale::collect;
use super::selector::Selector;
use super::{credit, invoice};
use crate::model::{Cause, Collection, InvoiceKind, MAIN_POOL, Paying};
use crate::pricing::{self, CreditSale};
use crate::value::{Currency, InvoiceId, Refusal, Result, SubscriptionId};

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
    pub const MOST: u32 = pricing::MAX_PACKS;
}

/// Invoices packs, and starts collecting for them. `key` lets a repeat of the request find this order.
pub(crate) fn order(
    account: &mut Account,
    selector: &Selector,
    purchase: &PackPurchase,
    key: Option<String>,
) -> Result<InvoiceId> {
    let subscription = selector.pick_with_access(account, |_| true)?;
    let id = subscription.id;
    if let Some(other) = purchase.currency.filter(|currency| *currency != subscription.currency()) {
        return Err(Refusal::MixedCurrencies(other, subscription.currency()).into());
    }

    let sale = pricing::price_packs(account.subscriber(subscription), &purchase.pack, purchase.quantity.unwrap_or(1))?;
    let pool = sale.order.pool.clone();

    let offer = sell(account, id, sale, &purchase.paying)?;
    credit::record(account, id, &pool, 0, Cause::Ordered(offer), key);

    Ok(offer)
}

/// Buys credits with the saved card, once for each fall below the trigger. `before` and `after` are a spend's.
pub(super) fn recharge_if_low(account: &mut Account, id: SubscriptionId, before: i64, after: i64) -> Result<()> {
    let Some((trigger, credits)) = account.customer.profile.credit_policy.recharge() else { return Ok(()) };
    let subscription = account.subscriptions.get(id)?;

    let was_recharged =
        before < trigger && subscription.pools.iter().any(|pool| pool.key == MAIN_POOL && pool.recharged);
    let is_due = after < trigger && !was_recharged && !is_recharging(account) && account.renews_by_card(subscription);
    let sale = if is_due { pricing::price_recharge(account.subscriber(subscription), credits)? } else { None };

    for pool in account.subscriptions.edit(id)?.pools.iter_mut().filter(|pool| pool.key == MAIN_POOL) {
        pool.recharged = was_recharged || sale.is_some();
    }
    if let Some(sale) = sale {
        sell(account, id, sale, &Paying { collection: Collection::SavedCard, ..Paying::default() })?;
    }

    Ok(())
}

fn is_recharging(account: &Account) -> bool {
    let mut unpaid_orders =
        account.invoices.iter().filter(|invoice| invoice.is_open()).flat_map(|invoice| &invoice.pack);

    unpaid_orders.any(|order| order.name == pricing::RECHARGE)
}

fn sell(account: &mut Account, subscription: SubscriptionId, sale: CreditSale, paying: &Paying) -> Result<InvoiceId> {
    let id = invoice::issue_bill(account, subscription, InvoiceKind::CreditPack, &sale.bill)?;
    let returns = account.merchant.return_urls(paying).ok();

    let offer = account.invoices.edit(id)?;
    offer.pack = Some(sale.order);
    offer.offer(paying.provider.clone(), returns);

    collect(account, id, paying)?;

    Ok(id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{CreditPolicy, InvoiceStatus, Status};
    use crate::value::builders::{day, external_id, usd};
    use crate::workflow::builders::{declined, paid_month};

    fn recharging_below_500() -> Account {
        let mut account = paid_month("core", 1);
        account.customer.profile.credit_policy = CreditPolicy {
            recharge_enabled: true,
            recharge_trigger: Some(500),
            recharge_credits: Some(5000),
            ..CreditPolicy::default()
        };

        account
    }

    #[test]
    fn a_packs_credits_arrive_when_it_is_paid_and_expire_as_the_catalog_says() {
        let mut account = paid_month("core", 1);
        let two = PackPurchase { pack: "thousand".to_owned(), quantity: Some(2), ..PackPurchase::default() };

        order(&mut account, &Selector::of(external_id("acme")), &two, None).unwrap();
        assert_eq!((account.last_payment().amount, account.credits()), (usd("80.00"), 2000));

        account.pay();
        assert_eq!((account.credits(), account.customer.packs[0].expires_at), (4000, Some(day("2027-05-01"))));
    }

    #[test]
    fn a_rest_below_the_providers_minimum_is_carried_however_the_pack_is_collected() {
        for collection in [Collection::Checkout, Collection::SavedCard, Collection::Invoice] {
            let mut account = paid_month("core", 1).with_balance("39.98");
            let paying = Paying { collection, ..Paying::default() };
            let one = PackPurchase { pack: "thousand".to_owned(), paying, ..PackPurchase::default() };

            order(&mut account, &Selector::of(external_id("acme")), &one, None).unwrap();

            assert_eq!((account.credits(), account.book("carried")), (3000, usd("0.02")), "{collection:?}");
        }
    }

    #[test]
    fn one_fall_below_the_trigger_buys_one_recharge() {
        let mut account = recharging_below_500();

        for amount in [1500, 1, 1] {
            account.spend(amount);
        }
        account.pay();

        assert_eq!((account.book("cash:cards"), account.credits()), (usd("220.00"), 5498));
    }

    #[test]
    fn a_declined_recharge_is_voided_and_turns_recharging_off() {
        let mut account = recharging_below_500();
        account.spend(1600);

        account.answer(declined(true));

        assert_eq!(
            (account.last_invoice().status, account.subscription().status),
            (InvoiceStatus::Void, Status::Active)
        );
        assert_eq!(account.customer.profile.credit_policy.recharge(), None);
    }
}
