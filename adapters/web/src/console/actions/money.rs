//! Adjusting a balance, refunding a payment, and selling credit packs.

use maud::{Markup, html};
use prorata_domain::Error;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::credit::PackPurchase;
use prorata_domain::customer::Adjustment;
use prorata_domain::id::{CustomerId, PaymentId, SubscriptionId};
use prorata_domain::invoice::InvoiceStatus;
use prorata_domain::operation::{Operation, Performed};
use prorata_domain::payment::{RefundRequest, RefundState, Refunds};
use uuid::Uuid;

use super::page::{Action, Asked};
use crate::console::terms;
use crate::trouble::Trouble;

pub(super) struct Adjust;

impl Action for Adjust {
    const NAME: &'static str = "Adjust the balance";

    fn locator(record: Uuid) -> Locator {
        Locator::Customer(CustomerId(record))
    }

    fn form(Asked { account, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        Ok(html! {
            (terms::currency_input(account, fields))
            (fields.amount_input("amount", "Amount", "With a minus sign, it is taken off"))
            (fields.text_input("reason", "Reason", ""))
        })
    }

    fn operation(Asked { account, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let Some((amount, reason)) = fields.amount("amount")?.zip(fields.text("reason")?) else { return Ok(None) };
        let adjustment = Adjustment::new(terms::currency(account, fields)?, amount.0, reason);

        Ok(Some(Operation::AdjustBalance(account.customer.external_id.clone(), adjustment)))
    }

    fn done(_: &Performed) -> Result<String, Trouble> {
        Ok("The balance is adjusted.".to_owned())
    }
}

pub(super) struct Refunding;

impl Action for Refunding {
    const NAME: &'static str = "Refund";

    fn locator(record: Uuid) -> Locator {
        Locator::Payment(PaymentId(record))
    }

    fn form(Asked { services, account, record, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        let payment = account.payments.get(PaymentId(*record))?;
        let provider = services.merchants.providers().profiles().find(|profile| profile.name == payment.provider);
        let refunds_only_whole = provider.is_some_and(|profile| profile.capabilities.refunds == Refunds::FullOnly);

        Ok(html! {
            p { (payment.amount) " was paid for " (payment.description) "." }
            (fields.amount_input("amount", "Amount", "Leave it empty for all that is left"))
            (fields.text_input("reason", "Reason", "Optional"))
            @if refunds_only_whole {
                (fields.text_input("mobile", "Mobile", "If it was paid from a bank"))
                (fields.select("already_made", "Made", [("", "Now, from here"), ("yes", "Already, at the provider")]))
            }
        })
    }

    fn operation(Asked { record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let mut request = RefundRequest::default();
        request.amount = fields.amount("amount")?.map(|amount| amount.0);
        request.reason = fields.text("reason")?;
        request.already_made = fields.has("already_made");
        request.mobile = fields.text("mobile")?;

        // Only a dry run that has shown the amount may stand in for it.
        if request.amount.is_none() && fields.has("csrf") && !fields.has("quote") {
            return Ok(None);
        }

        Ok(Some(Operation::Refund(PaymentId(*record), request)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        let refund = performed.refund()?;

        match refund.state {
            RefundState::Succeeded => Ok(format!("{} is refunded.", refund.amount)),
            RefundState::Pending => Ok(format!("A refund of {} is on its way.", refund.amount)),
            RefundState::Failed => Err(Trouble(Error::Provider("the refund was refused".to_owned()))),
        }
    }
}

pub(super) struct Packs;

impl Action for Packs {
    const NAME: &'static str = "Sell credits";

    fn locator(record: Uuid) -> Locator {
        Locator::Subscription(SubscriptionId(record))
    }

    fn form(Asked { caller, account, record, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        let packs = account.packs_for(account.subscriptions.get(SubscriptionId(*record))?);
        let options = packs.map(|pack| (&pack.key, format!("{}: {}", pack.name, pack.currency.format(pack.amount.0))));

        Ok(html! {
            (fields.select("pack", "Pack", options))
            (fields.count_input("quantity", "How many", "One by default"))
            (terms::collection_input(caller, account, fields, false))
        })
    }

    fn operation(Asked { account, record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let subscription = account.subscriptions.get(SubscriptionId(*record))?;
        let first = account.packs_for(subscription).next().map(|pack| pack.key.clone());
        let Some(pack) = fields.text("pack")?.or(first) else { return Ok(None) };

        let (quantity, paying) = (fields.count("quantity")?, terms::paying(account, fields)?);
        let selector = Selector::of(account.customer.external_id.clone()).being(Some(subscription.id));

        Ok(Some(Operation::BuyPacks(selector, PackPurchase { pack, quantity, paying, ..PackPurchase::default() })))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        match performed.invoice()?.status {
            InvoiceStatus::Paid => Ok("The credits are added.".to_owned()),
            InvoiceStatus::Open => Ok("The credits arrive once their invoice is paid.".to_owned()),
            InvoiceStatus::Void => Err(Trouble::declined("The card was declined.")),
        }
    }
}
