//! Writing an invoice, and correcting, voiding or writing off one.

use maud::{Markup, html};
use prorata_domain::account::Locator;
use prorata_domain::id::{CustomerId, InvoiceId};
use prorata_domain::invoice::{Correction, OneOffInvoice, OneOffLine};
use prorata_domain::operation::{Operation, Performed};
use uuid::Uuid;

use super::page::{Action, Asked};
use crate::console::terms;
use crate::trouble::Trouble;

/// How many lines the form offers. The API takes more.
const LINES: usize = 5;

pub(super) struct OneOff;

impl Action for OneOff {
    const NAME: &'static str = "Issue the invoice";

    fn locator(record: Uuid) -> Locator {
        Locator::Customer(CustomerId(record))
    }

    fn form(Asked { caller, account, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        Ok(html! {
            (terms::currency_input(account, fields))
            @for number in 1..=LINES {
                div.inline.sold {
                    (fields.text_input(&format!("description_{number}"), &format!("Line {number}"), ""))
                    (fields.count_input(&format!("quantity_{number}"), "Quantity", ""))
                    (fields.amount_input(&format!("price_{number}"), "Price", ""))
                }
            }
            (terms::collection_input(caller, account, fields, false))
        })
    }

    fn operation(Asked { account, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let mut lines = Vec::new();
        for number in 1..=LINES {
            let (description, price) = (format!("description_{number}"), format!("price_{number}"));
            let quantity = fields.count(&format!("quantity_{number}"))?.unwrap_or(1);

            // A line that is half filled in holds the whole invoice back, so that it cannot be left out unseen.
            match (fields.text(&description)?, fields.amount(&price)?) {
                (Some(description), Some(price)) => lines.push(OneOffLine::new(description, quantity, price)),
                (None, None) => {}
                _ => return Ok(None),
            }
        }

        let is_filled_in = !lines.is_empty();
        let invoice =
            OneOffInvoice::new(terms::currency(account, fields)?, lines).paying(terms::paying(account, fields)?);

        Ok(is_filled_in.then(|| Operation::Invoice(account.customer.external_id.clone(), invoice)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        let invoice = performed.invoice()?;
        let state =
            if invoice.is_open() { format!("{} is owed", invoice.outstanding()) } else { "it is paid".to_owned() };

        Ok(format!("{} is issued, and {state}.", invoice.number()))
    }
}

pub(super) struct Credit;

impl Action for Credit {
    const NAME: &'static str = "Issue the credit note";

    fn locator(record: Uuid) -> Locator {
        Locator::Invoice(InvoiceId(record))
    }

    fn form(Asked { account, record, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        Ok(html! {
            p { "It corrects " (account.invoices.get(InvoiceId(*record))?.number()) ". It reduces what is unpaid, and the rest goes to the balance." }
            (fields.amount_input("amount", "Amount, with tax", "Leave it empty for all that is left"))
            (fields.text_input("reason", "Reason", "The credit note shows it"))
        })
    }

    fn operation(Asked { record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        let amount = fields.amount("amount")?.map(|amount| amount.0);
        let correction = Correction { amount, reason: fields.text("reason")?, ..Correction::default() };

        Ok(Some(Operation::CreditNote(InvoiceId(*record), correction)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        Ok(format!("A credit note corrects {}.", performed.invoice()?.number()))
    }
}

pub(super) struct Void;

impl Action for Void {
    const NAME: &'static str = "Void the invoice";

    fn locator(record: Uuid) -> Locator {
        Locator::Invoice(InvoiceId(record))
    }

    fn form(Asked { account, record, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        let number = account.invoices.get(InvoiceId(*record))?.number();

        Ok(
            html! { p { "This cancels " (number) ", as if it had never been issued. A change that waits for it is withdrawn." } },
        )
    }

    fn operation(asked: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        Ok(Some(Operation::Void(InvoiceId(asked.record))))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        Ok(format!("{} is void.", performed.invoice()?.number()))
    }
}

pub(super) struct WriteOff;

impl Action for WriteOff {
    const NAME: &'static str = "Write off the invoice";

    fn locator(record: Uuid) -> Locator {
        Locator::Invoice(InvoiceId(record))
    }

    fn form(Asked { account, record, fields, .. }: &Asked<'_>) -> Result<Markup, Trouble> {
        Ok(html! {
            p { "This gives up on what is still owed on " (account.invoices.get(InvoiceId(*record))?.number()) ". What has been paid stays paid." }
            (fields.text_input("reason", "Reason", "The credit note shows it"))
        })
    }

    fn operation(Asked { record, fields, .. }: &Asked<'_>) -> Result<Option<Operation>, Trouble> {
        Ok(Some(Operation::WriteOff(InvoiceId(*record), fields.text("reason")?)))
    }

    fn done(performed: &Performed) -> Result<String, Trouble> {
        Ok(format!("{} is written off.", performed.invoice()?.number()))
    }
}
