//! Stores a direct payment, or finds the one that an earlier try stored.

use rust_decimal::Decimal;
use uuid::Uuid;

use super::request::{Means, Order};
use super::retry;
use crate::model::{Caller, Collection, Invoice, Linked, Paying, PaymentState, Purpose};
use crate::value::{ChangeId, Invalid, InvoiceId, Missing, Money, PaymentId, Refusal, Result, SubscriptionId};
use crate::workflow::account::Account;
use crate::workflow::payment::Attempt;
use crate::workflow::purchase::Purchase;
use crate::workflow::selector::Selector;
use crate::workflow::start;
use crate::workflow::{pay_link, permission, renewal_link, repeat};

/// Returns the id of the payment, or of the change that starts a subscription.
pub(crate) fn begin(account: &mut Account, caller: &Caller, order: &Order, means: &Means) -> Result<Uuid> {
    // The same request again finds its checkout by what that is for.
    let Some(described) = retry::describe(order, means) else { return store(account, caller, order, means) };

    if let Some(earlier) = retry::earlier_try(account, caller, order, &described) {
        ask_again(account, earlier)?;
        return Ok(earlier);
    }

    let begun = repeat::once(account, caller, |account| store(account, caller, order, means))?;
    retry::remember(account, caller, described, begun);

    Ok(begun)
}

fn store(account: &mut Account, caller: &Caller, order: &Order, means: &Means) -> Result<Uuid> {
    match order {
        Order::Subscription(purchase) => match renewal_link::on_the_same_terms(account, purchase) {
            Some(running) => renew(account, running.id, means).map(|id| id.0),
            None => buy(account, caller, purchase, means),
        },
        Order::Balance(amount) => top_up(account, *amount, means).map(|id| id.0),
    }
}

/// The provider is asked about a charge whose answer was lost. One that is still being made is left to its own request.
fn ask_again(account: &mut Account, begun: Uuid) -> Result<()> {
    let mut in_flight = account.payments.iter().filter(|payment| payment.is_charge_in_flight());

    match in_flight.find(|payment| payment.id.0 == begun || payment.purpose == Purpose::Change(ChangeId(begun))) {
        Some(charge) if charge.state == PaymentState::Unknown => account.payments_to_call.push(charge.id),
        Some(_) => return Err(Refusal::ChargeInFlight.into()),
        None => {}
    }

    Ok(())
}

fn buy(account: &mut Account, caller: &Caller, purchase: &Purchase, means: &Means) -> Result<Uuid> {
    permission::permit_start(account, caller, &purchase.plan, purchase.seats)?;
    if Selector::of(account.customer.external_id.clone()).in_family_of(&purchase.plan).pick(account).is_ok() {
        return Err(Refusal::SubscriptionExists.into());
    }

    let currency =
        account.catalog().plan_on_sale(&purchase.plan)?.price(purchase.currency, purchase.interval)?.currency;
    let (provider, _) = means.resolve(account, currency)?;

    // Where the merchant has no page to return to, an invoice's pay page is one.
    let has_returns = account.merchant.return_urls(&Paying::default()).is_ok();
    let (collection, method) = match means {
        Means::SavedCard(card) => (Collection::SavedCard, Some(card.clone())),
        _ if has_returns => (Collection::Checkout, None),
        _ => (Collection::Invoice, None),
    };

    let paying = Paying { collection, method, provider: Some(provider.clone()), ..Paying::default() };
    let purchase = Purchase { paying, anchor: None, coupon: None, trial_needs_card: true, ..purchase.clone() };
    let (_, change) = start::start(account, &purchase)?;
    let change = account.changes.get(change.ok_or(Missing::Change)?)?;

    // With payment terms the subscription has started already, and its invoice is to be paid all the same.
    let is_unpaid = |id: &InvoiceId| account.invoices.get(*id).is_ok_and(Invoice::is_open);

    match change.invoice.filter(|id| is_unpaid(id) && collection != Collection::SavedCard) {
        Some(offer) => {
            let owed = account.invoices.get(offer)?.outstanding();
            let attempt = Attempt::at_checkout(&provider);

            pay_at_link(account, Linked::Invoice(offer), Purpose::Invoice(offer), owed, attempt).map(|id| id.0)
        }
        None => Ok(change.id.0),
    }
}

fn renew(account: &mut Account, id: SubscriptionId, means: &Means) -> Result<PaymentId> {
    let link = renewal_link::offer(account, id, &Paying::default())?;
    if !link.amount.is_positive() {
        return Err(Refusal::NothingToPay.into());
    }

    let (provider, card) = means.resolve(account, link.amount.currency())?;
    let purpose = link.invoice.map_or(Purpose::Advance, Purpose::Invoice);
    pay_at_link(
        account,
        Linked::Renewal(id),
        purpose,
        link.amount,
        Attempt { provider: &provider, card: card.as_ref() },
    )
}

fn pay_at_link(
    account: &mut Account,
    linked: Linked,
    purpose: Purpose,
    owed: Money,
    attempt: Attempt<'_>,
) -> Result<PaymentId> {
    let renewed = if let Linked::Renewal(id) = linked { Some(id) } else { None };

    match open_checkout(account, renewed, purpose, owed, attempt) {
        Some(standing) => Ok(standing),
        None => pay_link::start_attempt(account, linked, attempt),
    }
}

fn top_up(account: &mut Account, amount: Decimal, means: &Means) -> Result<PaymentId> {
    let subscribed = Selector::of(account.customer.external_id.clone()).about_payment().pick(account).ok();
    let currency = subscribed.map(|subscription| subscription.currency()).or(account.catalog().first_currency());
    let currency =
        currency.ok_or_else(|| Invalid::new("amount", "has no currency, as nothing is on sale; apply a catalog"))?;

    let amount = Money::from_decimal("amount", amount, currency)?;
    if !amount.is_positive() {
        return Err(Invalid::new("amount", "is not above zero; send the amount to put on the balance").into());
    }

    let (provider, card) = means.resolve(account, currency)?;
    let attempt = Attempt { provider: &provider, card: card.as_ref() };

    match open_checkout(account, None, Purpose::TopUp, amount, attempt) {
        Some(standing) => Ok(standing),
        None => pay_link::start_top_up(account, amount, attempt),
    }
}

/// The checkout that the same request has opened before. A wallet cannot withdraw one, so a second could be paid too.
fn open_checkout(
    account: &Account,
    renewed: Option<SubscriptionId>,
    purpose: Purpose,
    amount: Money,
    attempt: Attempt<'_>,
) -> Option<PaymentId> {
    let open = account.payments.iter().filter(|it| it.handoff().is_some() && !it.has_lapsed(account.now.real));
    let mut open = open.filter(|it| renewed.is_none() || it.subscription == renewed);
    let same = open.find(|it| (it.purpose, it.amount, &it.provider) == (purpose, amount, attempt.provider))?;

    attempt.card.is_none().then_some(same.id)
}
