//! Sends a payer to the page at which a subscription is renewed: what is overdue, or else the next period.

use super::account::Account;
use super::arrears;
use super::purchase::Purchase;
use crate::model::{InvoiceKind, Paying, Subscription};
use crate::value::{Invalid, InvoiceId, Money, Refusal, Result, SubscriptionId};

/// Where a subscription is renewed, and for how much.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RenewalLink {
    pub subscription: Subscription,
    /// The oldest that is overdue. Without one, the page pays the next renewal ahead.
    pub invoice: Option<InvoiceId>,
    pub pay_url: String,
    /// What the page asks for. For a suspended subscription, that includes its new period.
    pub amount: Money,
}

/// `paying` says where the payer goes afterwards, and may name a provider, which must be able to take the amount.
pub(crate) fn offer(account: &mut Account, id: SubscriptionId, paying: &Paying) -> Result<RenewalLink> {
    let link = link_for(account, account.subscriptions.get(id)?)?;
    if let Some(named) = &paying.provider {
        account.provider_for(Some(named), link.amount.currency())?;
    }

    if let Ok(returns) = account.merchant.return_urls(paying) {
        match link.invoice {
            Some(invoice) => account.invoices.edit(invoice)?.returns = Some(returns),
            None => account.subscriptions.edit(id)?.edit_period()?.returns = Some(returns),
        }
    }

    Ok(link)
}

fn link_for(account: &Account, subscription: &Subscription) -> Result<RenewalLink> {
    subscription.running()?;

    let (invoice, pay_url, amount) = match arrears::oldest_debt(account, subscription.id) {
        Some(debt) => (Some(debt.id), account.pay_url(debt.id), arrears::amount_to_pay(account, debt)?),
        None if subscription.is_paused() => return Err(Refusal::Paused.into()),
        None if subscription.is_ending() => return Err(Refusal::SubscriptionEnding.into()),
        None if subscription.terms.price.is_free() => return Err(Refusal::NothingToPay.into()),
        None => (None, account.renewal_pay_url(subscription.id), account.upcoming_invoice(subscription)?.due),
    };

    Ok(RenewalLink { subscription: subscription.clone(), invoice, pay_url, amount })
}

/// A renewal is for one period, however many months a request asks for.
pub(crate) fn require_one_period(subscription: &Subscription, months: u32) -> Result<(), Invalid> {
    let interval = subscription.terms.interval();
    if interval.months() == Some(months.into()) {
        return Ok(());
    }

    Err(Invalid::new("months", format!("is not one period, which is a {}; leave it out", interval.name())))
}

/// The running subscription whose terms a purchase asks for again. What the purchase leaves open may be anything.
pub(super) fn on_the_same_terms<'a>(account: &'a Account, purchase: &Purchase) -> Option<&'a Subscription> {
    let plan = account.catalog().plan(&purchase.plan)?;

    account.subscriptions.iter().filter(|each| each.running().is_ok()).find(|each| {
        let terms = &each.terms;
        let has_seats = |seats: u32| [terms.seats, each.capacity()].contains(&seats.max(terms.included_seats));

        terms.plan_id == plan.id
            && purchase.currency.is_none_or(|currency| currency == terms.currency())
            && purchase.interval.is_none_or(|interval| interval == terms.interval())
            && purchase.seats.is_none_or(has_seats)
    })
}

/// The subscription that a purchase would only renew, since it has those terms and a renewal that is overdue.
pub(crate) fn renewed_by(account: &Account, purchase: &Purchase) -> Option<SubscriptionId> {
    let id = on_the_same_terms(account, purchase)?.id;

    arrears::dunned_debts(account, id).any(|debt| debt.kind == InvoiceKind::Renewal).then_some(id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Collection, Linked};
    use crate::value::builders::{refusal, usd, web_url};
    use crate::workflow::builders::{paid_outside, purchase};
    use crate::workflow::cancel::Cancel;
    use crate::workflow::pay_link;

    fn link(account: &mut Account) -> Result<RenewalLink> {
        let paying = Paying { success_url: Some(web_url("https://app.example/renewed")), ..Paying::default() };

        offer(account, account.subscription().id, &paying)
    }

    #[test]
    fn the_link_asks_for_what_is_overdue_or_else_the_next_period_and_issues_nothing() {
        for (date, is_overdue) in [("2027-04-20", false), ("2027-05-03", true)] {
            let mut account = paid_outside("team", 10).on(date);
            let invoices = account.invoices.iter().count();

            let link = link(&mut account).unwrap();

            assert_eq!((link.invoice.is_some(), link.amount), (is_overdue, usd("70.00")));
            assert_eq!(account.invoices.iter().count(), invoices);

            let page = pay_link::page(account, Linked::Renewal(link.subscription.id)).unwrap();
            assert_eq!(page.returns.unwrap().success.as_str(), "https://app.example/renewed");
        }
    }

    #[test]
    fn what_is_free_or_ending_has_no_renewal_to_pay() {
        let mut ending = paid_outside("team", 10);
        ending.cancel(Cancel::default()).unwrap();

        assert_eq!(refusal(link(&mut ending)), Refusal::SubscriptionEnding);
        assert_eq!(refusal(link(&mut paid_outside("free", 1))), Refusal::NothingToPay);
    }

    #[test]
    fn a_purchase_renews_only_the_same_terms_and_only_while_their_renewal_is_overdue() {
        let renews = |date, plan, seats| {
            renewed_by(&paid_outside("team", 10).on(date), &purchase(plan, seats, Collection::Checkout)).is_some()
        };

        assert!(renews("2027-05-03", "team", 10));
        assert!(!renews("2027-04-20", "team", 10));
        assert!(!renews("2027-05-03", "team", 11));
        assert!(!renews("2027-05-03", "business", 10));
    }
}
