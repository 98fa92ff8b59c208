//! Stores a payment, so that it exists before its provider hears of it.

use crate::model::{
    Card, DebtKey, Effect, InvoiceKind, Linked, Method, Payer, Paying, Payment, ProviderName, Purpose, Quote,
    ReturnUrls, Subscription, Terms,
};
use crate::port::ListedPayment;
use crate::pricing;
use crate::value::{ChangeId, Currency, Invalid, InvoiceId, Money, PaymentId, Result, SubscriptionId, WebUrl};
use crate::workflow::account::Account;
use crate::workflow::arrears;

/// Asks for what a change's quote leaves due now.
pub(crate) fn start_for_change(account: &mut Account, id: ChangeId, method: Method) -> Result<PaymentId> {
    let change = account.changes.get(id)?;
    let settlement = change.quote.settlement;
    // A change names no provider when its money came outside Prorata.
    let provider = change.provider.clone().unwrap_or_else(ProviderName::external);
    let (tag, description) = describe_change(&change.quote, &account.subscriptions.get(change.subscription)?.terms);

    let payment = Payment {
        subscription: Some(change.subscription),
        purpose: Purpose::Change(id),
        carried: settlement.carried,
        description,
        tag: tag.to_owned(),
        ..draft(account, provider, method, settlement.due_now)
    };

    account.changes.edit(id)?.payment = Some(payment.id);
    Ok(add_and_queue_call(account, payment))
}

/// The tag and the description by which a provider knows a change's payment.
fn describe_change(quote: &Quote, present: &Terms) -> (&'static str, String) {
    if quote.effect == Effect::Start {
        return ("subscription", quote.terms.label());
    }

    let change_to = format!("Change to {}", quote.terms.label());
    match quote.lines.as_slice() {
        _ if !quote.terms.has_price_of(present) => ("plan_change", change_to),
        [only] => ("seat_proration", only.description.clone()),
        _ => ("seat_proration", change_to),
    }
}

/// Asks for what an invoice still lacks.
pub(crate) fn start_for_invoice(
    account: &mut Account,
    id: InvoiceId,
    provider: &ProviderName,
    method: Method,
) -> Result<PaymentId> {
    let payment = draft_for_invoice(account, id, provider, method)?;

    Ok(add_and_queue_call(account, payment))
}

/// Who is to pay, and how. Without a card, they are sent to the provider's checkout, and come back to our pay page.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub(crate) provider: &'a ProviderName,
    pub(crate) card: Option<&'a Card>,
}

impl<'a> Attempt<'a> {
    pub(crate) fn at_checkout(provider: &'a ProviderName) -> Self {
        Self { provider, card: None }
    }

    /// The payer comes back to a page about the payment itself, so its id is needed before it is made.
    fn id_and_method(self, account: &Account) -> (PaymentId, Method) {
        let id = PaymentId::mint(account.now.real);
        let back = WebUrl::ours(account.links.pay(&account.merchant, Linked::Payment(id)));
        let checkout = Method::checkout(ReturnUrls { success: back.clone(), cancel: back }, account.now);

        (id, self.card.cloned().map_or(checkout, Method::Card))
    }
}

/// Asks for what an invoice still lacks, because its payer wants to pay it now.
pub(crate) fn start_by_payer(account: &mut Account, id: InvoiceId, attempt: Attempt<'_>) -> Result<PaymentId> {
    let (payment_id, method) = attempt.id_and_method(account);
    let payment = Payment { id: payment_id, ..draft_for_invoice(account, id, attempt.provider, method)? };

    Ok(add_and_queue_call(account, payment))
}

/// Asks for a renewal's amount ahead of time. It waits on the balance, which the renewal takes.
pub(crate) fn start_advance(
    account: &mut Account,
    id: SubscriptionId,
    attempt: Attempt<'_>,
    owed: Money,
) -> Result<PaymentId> {
    let (amount, _) = pricing::amount_to_ask(owed, account.provider_for(Some(attempt.provider), owed.currency())?)?;
    let (payment_id, method) = attempt.id_and_method(account);
    let renews_at = account.subscriptions.get(id)?.period_end();

    let payment = Payment {
        id: payment_id,
        subscription: Some(id),
        purpose: Purpose::Advance,
        description: format!("Renewal of {}", account.subscriptions.get(id)?.terms.label()),
        tag: "renewal".to_owned(),
        debt: renews_at.map(|start| DebtKey::of_renewal(id, start)),
        ..draft(account, attempt.provider.clone(), method, amount)
    };

    Ok(add_and_queue_call(account, payment))
}

/// Asks for an amount to put on the balance. Nothing is owed, so nothing of it can be carried.
pub(crate) fn start_top_up(account: &mut Account, amount: Money, attempt: Attempt<'_>) -> Result<PaymentId> {
    let provider = account.provider_for(Some(attempt.provider), amount.currency())?;
    let (collectable, rest) = pricing::amount_to_ask(amount, provider)?;
    if !rest.is_zero() {
        let problem = format!("is not an amount that {} takes; send {collectable}", provider.title);
        return Err(Invalid::new("amount", problem).into());
    }

    let (id, method) = attempt.id_and_method(account);
    let payment = Payment {
        id,
        purpose: Purpose::TopUp,
        description: "Money for your balance".to_owned(),
        tag: "top_up".to_owned(),
        ..draft(account, attempt.provider.clone(), method, amount)
    };

    Ok(add_and_queue_call(account, payment))
}

/// Opens a checkout that saves a card and takes no money.
pub(crate) fn start_card_setup(
    account: &mut Account,
    subscription: Option<SubscriptionId>,
    paying: &Paying,
) -> Result<PaymentId> {
    let provider = account.connected_providers().choose_for_cards(paying.provider.as_ref())?.name.clone();
    let method = Method::checkout(account.merchant.return_urls(paying)?, account.now);
    let payment = Payment { subscription, ..draft_card_setup(account, provider, method)? };

    Ok(add_and_queue_call(account, payment))
}

/// The same, for a payer who is on our pay page.
pub(crate) fn start_card_setup_from_pay_page(account: &mut Account, subscription: SubscriptionId) -> Result<PaymentId> {
    let provider = account.connected_providers().choose_for_cards(None)?.name.clone();
    let (id, method) = Attempt::at_checkout(&provider).id_and_method(account);
    let payment = Payment { id, subscription: Some(subscription), ..draft_card_setup(account, provider, method)? };

    Ok(add_and_queue_call(account, payment))
}

fn draft_card_setup(account: &Account, provider: ProviderName, method: Method) -> Result<Payment> {
    let nothing = Money::zero(likely_currency(account)?);

    Ok(Payment {
        purpose: Purpose::SaveCard,
        tag: "card_setup".to_owned(),
        ..draft(account, provider, method, nothing)
    })
}

/// Stores money that was paid outside Prorata for an invoice. It has yet to be settled.
pub(crate) fn start_outside(
    account: &mut Account,
    id: InvoiceId,
    amount: Money,
    note: Option<String>,
) -> Result<PaymentId> {
    let invoice = account.invoices.get(id)?;
    let payment = Payment {
        subscription: Some(invoice.subscription),
        purpose: Purpose::Invoice(id),
        reinstates: Some(invoice.excess_of(amount)?).filter(|more| more.is_positive()),
        description: invoice.summary().to_owned(),
        ..draft(account, ProviderName::external(), Method::External { note }, amount)
    };

    Ok(add_and_queue_call(account, payment))
}

/// Stores a payment again that its provider has and a restored database has lost. Asking about it then settles it.
pub(crate) fn start_recovered(
    account: &mut Account,
    provider: &ProviderName,
    lost: ListedPayment,
    purpose: Purpose,
) -> Result<PaymentId> {
    let invoice = if let Purpose::Invoice(id) = purpose { Some(account.invoices.get(id)?) } else { None };
    let suspending = invoice.filter(|invoice| arrears::suspended_by(account, invoice).is_some());
    let subscription = lost.debt.map(|key| key.subscription).filter(|id| account.subscriptions.get(*id).is_ok());

    let mut payment = Payment {
        id: lost.id,
        subscription,
        purpose,
        reinstates: suspending.map(|invoice| invoice.excess_of(lost.amount)).transpose()?,
        description: lost.description.unwrap_or_else(|| "a payment by card".to_owned()),
        debt: lost.debt,
        is_recovered: true,
        reference: Some(lost.reference),
        ..draft(account, provider.clone(), Method::Card(lost.card), lost.amount)
    };

    // A payment that is merely started would be sent to its provider, and this one has been.
    payment.mark_unknown()?;

    Ok(add_and_queue_call(account, payment))
}

/// A provider wants a currency even to save a card.
fn likely_currency(account: &Account) -> Result<Currency, Invalid> {
    let subscribed = account.subscriptions.iter().rev().map(Subscription::currency);

    subscribed.chain(account.catalog().first_currency()).next().map_or_else(|| Currency::parse("currency", "USD"), Ok)
}

fn draft_for_invoice(account: &Account, id: InvoiceId, provider: &ProviderName, method: Method) -> Result<Payment> {
    let invoice = account.invoices.get(id)?;
    let profile = account.provider_for(Some(provider), invoice.currency())?;
    let (amount, carried) = pricing::amount_to_ask(arrears::amount_to_pay(account, invoice)?, profile)?;
    let reinstates = arrears::suspended_by(account, invoice).map(|_| invoice.excess_of(amount)).transpose()?;

    let tag = match invoice.kind {
        InvoiceKind::CreditPack => "addon_purchase",
        kind => kind.into(),
    };

    Ok(Payment {
        subscription: Some(invoice.subscription),
        purpose: Purpose::Invoice(id),
        carried,
        reinstates,
        debt: invoice.debt_key(),
        description: invoice.summary().to_owned(),
        tag: tag.to_owned(),
        ..draft(account, provider.clone(), method, amount)
    })
}

fn draft(account: &Account, provider: ProviderName, method: Method, amount: Money) -> Payment {
    let customer = &account.customer;
    let payer = Payer {
        name: customer.profile.name.clone(),
        email: customer.profile.email.clone(),
        provider_id: customer.provider_ids.get(&provider).cloned(),
    };

    Payment { payer, ..Payment::new(customer.owner(), provider, method, amount, account.now) }
}

/// Its provider is called only after the commit, by the service's `make_calls`, so that no payment exists there and
/// not here.
fn add_and_queue_call(account: &mut Account, payment: Payment) -> PaymentId {
    if !payment.provider.is_external() {
        account.payments_to_call.push(payment.id);
    }

    account.payments.add(payment)
}
