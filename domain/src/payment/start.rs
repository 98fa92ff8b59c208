//! Stores a payment, so that it exists before its provider hears of it.

use super::{Method, Outcome, Payer, Paying, Payment, ProviderName, Purpose, Report, ReturnUrls, settle::settle};
use crate::{
    Error, Refusal, Result,
    account::Account,
    id::{ChangeId, InvoiceId, PaymentId, SubscriptionId},
    input::WebUrl,
    invoice::{self, InvoiceKind},
    link::Linked,
    money::{Currency, Money},
    quote::Effect,
};

impl Account {
    /// The request's return addresses, or else the merchant's.
    pub(crate) fn return_urls(&self, paying: &Paying) -> Result<ReturnUrls, Refusal> {
        let defaults = &self.merchant.preferences;
        let success = paying.success_url.clone().or(defaults.success_url.clone()).ok_or(Refusal::ReturnUrlRequired)?;
        let cancel = paying.cancel_url.clone().or(defaults.cancel_url.clone()).unwrap_or(success.clone());
        Ok(ReturnUrls { success, cancel })
    }

    /// A payment whose checkout was to be opened, or why it was not.
    pub(crate) fn opened(&self, id: PaymentId) -> Result<Payment> {
        let payment = self.payments.get(id)?;
        match payment.failure() {
            _ if payment.handoff().is_some() => Ok(payment.clone()),
            Some(failure) => Err(Error::Provider(failure.reason().to_owned())),
            None => Err(Error::Provider("it did not answer; try again".to_owned())),
        }
    }

    fn draft_payment(&self, provider: ProviderName, method: Method, amount: Money) -> Payment {
        let profile = &self.customer.profile;
        let provider_id = self.customer.provider_ids.get(&provider).cloned();
        let payer = Payer { name: profile.name.clone(), email: profile.email.clone(), provider_id };
        Payment { payer, ..Payment::new(self.customer.owner(), provider, method, amount, self.now) }
    }

    /// Without a method of its own, the payer goes to a checkout and comes back to our pay page.
    fn store_payment(&mut self, mut payment: Payment, through_pay_page: bool) -> PaymentId {
        if through_pay_page {
            let back = WebUrl::ours(self.links.pay(&self.merchant, Linked::Payment(payment.id)));
            payment.method = Method::checkout(ReturnUrls { success: back.clone(), cancel: back }, self.now);
        }
        self.calls.extend((!payment.provider.is_external()).then_some(payment.id));
        self.payments.add(payment)
    }
}

const OUTSIDE: Method = Method::External { note: None };

pub(crate) fn start_for_change(account: &mut Account, id: ChangeId, method: Method) -> Result<PaymentId> {
    let change = account.changes.get(id)?;
    let (quote, present) = (&change.quote, &account.subscriptions.get(change.subscription)?.terms);
    let (tag, description) = match quote.lines.as_slice() {
        _ if quote.effect == Effect::Start => ("subscription", quote.terms.label()),
        [only] if present.plan_id == quote.terms.plan_id && present.price == quote.terms.price => {
            ("seat_proration", only.description.clone())
        }
        _ if present.plan_id == quote.terms.plan_id && present.price == quote.terms.price => {
            ("seat_proration", format!("Change to {}", quote.terms.label()))
        }
        _ => ("plan_change", format!("Change to {}", quote.terms.label())),
    };
    let provider = change.provider.clone().unwrap_or_else(ProviderName::external);
    let payment = Payment {
        subscription: Some(change.subscription),
        purpose: Purpose::Change(id),
        carried: quote.settlement.carried,
        description,
        tag: tag.to_owned(),
        ..account.draft_payment(provider, method, quote.settlement.due_now)
    };
    Ok(account.store_payment(payment, false))
}

/// Asks for what an invoice still lacks. With no `method`, the payer comes from our pay page.
pub(crate) fn start_for_invoice(
    account: &mut Account,
    id: InvoiceId,
    provider: &ProviderName,
    method: Option<Method>,
) -> Result<PaymentId> {
    let invoice = account.invoices.get(id)?;
    let owed = invoice.outstanding();
    let amount = collectable(account, provider, owed)?;
    let tag = match invoice.kind {
        InvoiceKind::CreditPack => "addon_purchase",
        kind => kind.into(),
    };
    let through_pay_page = method.is_none();
    let payment = Payment {
        subscription: Some(invoice.subscription),
        purpose: Purpose::Invoice(id),
        carried: owed.minus(amount)?,
        description: invoice.summary().to_owned(),
        tag: tag.to_owned(),
        ..account.draft_payment(provider.clone(), method.unwrap_or(OUTSIDE), amount)
    };
    Ok(account.store_payment(payment, through_pay_page))
}

/// Asks for a renewal's amount ahead of time. It waits on the balance, which the renewal takes.
pub(super) fn start_advance(
    account: &mut Account,
    id: SubscriptionId,
    provider: &ProviderName,
    owed: Money,
) -> Result<PaymentId> {
    let payment = Payment {
        subscription: Some(id),
        description: format!("Renewal of {}", account.subscriptions.get(id)?.terms.label()),
        tag: "renewal".to_owned(),
        ..account.draft_payment(provider.clone(), OUTSIDE, collectable(account, provider, owed)?)
    };
    Ok(account.store_payment(payment, true))
}

fn collectable(account: &Account, provider: &ProviderName, owed: Money) -> Result<Money> {
    let profile = account.provider_for(Some(provider), owed.currency())?;
    match profile.limits_for(owed)?.collectable(owed)? {
        amount if amount.is_positive() => Ok(amount),
        _ => {
            Err(Refusal::ProviderUnsuitable(format!("{owed} is less than {} takes; pay it another way", profile.title))
                .into())
        }
    }
}

pub(crate) fn start_card_setup(
    account: &mut Account,
    subscription: Option<SubscriptionId>,
    paying: &Paying,
) -> Result<PaymentId> {
    let wanted =
        |profile: &&super::ProviderProfile| paying.provider.as_ref().is_none_or(|named| profile.name == *named);
    let provider =
        account.connected().filter(wanted).find(|profile| profile.capabilities.saved_cards).ok_or_else(|| {
            Refusal::ProviderUnsuitable(
                "no connected provider of that name keeps cards; connect one that does".to_owned(),
            )
        })?;
    let subscribed = account.subscriptions.iter().rev().map(|subscription| subscription.currency());
    let listed = account.catalog().on_sale().flat_map(|plan| &plan.prices).map(|price| price.currency);
    let currency = subscribed.chain(listed).next().map_or_else(|| Currency::parse("currency", "USD"), Ok)?;
    let method = Method::checkout(account.return_urls(paying)?, account.now);
    let payment = Payment {
        subscription,
        purpose: Purpose::SaveCard,
        tag: "card_setup".to_owned(),
        ..account.draft_payment(provider.name.clone(), method, Money::zero(currency))
    };
    Ok(account.store_payment(payment, false))
}

/// Records that a change's amount was paid outside Prorata.
pub(crate) fn record_for_change(account: &mut Account, id: ChangeId) -> Result<()> {
    let payment = start_for_change(account, id, OUTSIDE)?;
    account.changes.edit(id)?.payment = Some(payment);
    settle_outside(account, payment)
}

/// Records that an invoice, or part of one, was paid outside Prorata.
pub(crate) fn record_for_invoice(
    account: &mut Account,
    id: InvoiceId,
    amount: Option<Money>,
    note: Option<String>,
) -> Result<PaymentId> {
    let invoice = account.invoices.get(id)?;
    invoice.require_open()?;
    let amount = invoice::part_of(invoice.outstanding(), amount, "is still owed")?;
    if invoice.is_offer() && amount != invoice.outstanding() {
        return Err(Refusal::ExceedsRemainder(format!(
            "this invoice is paid whole or not at all; record {}",
            invoice.outstanding()
        ))
        .into());
    }
    let payment = Payment {
        subscription: Some(invoice.subscription),
        purpose: Purpose::Invoice(id),
        description: invoice.summary().to_owned(),
        ..account.draft_payment(ProviderName::external(), Method::External { note }, amount)
    };
    let payment = account.store_payment(payment, false);
    settle_outside(account, payment).map(|()| payment)
}

fn settle_outside(account: &mut Account, id: PaymentId) -> Result<()> {
    let amount = account.payments.get(id)?.amount;
    settle(account, id, Ok(Report::new(Outcome::Paid { amount, transaction: None, card: None }, None)))
}
