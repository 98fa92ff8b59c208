//! The seller, and the numbers of invoices.

use maud::html;
use prorata_domain::access::Scope;
use prorata_domain::invoice::Invoice;
use prorata_domain::merchant::Preferences;

use super::{frame, seller};
use crate::form::Fields;
use crate::layout::fact;
use crate::session::{Signed, tell};
use crate::trouble::Trouble;
use crate::{App, Shown};

pub(in crate::console) const HERE: &str = "/console/settings";

pub(in crate::console) async fn show(app: App, session: Signed) -> Shown {
    let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
    let prefix = merchant.preferences.invoice_prefix.as_deref().unwrap_or(Invoice::DEFAULT_PREFIX);
    let next_number = app.merchants.next_invoice_number(&session.caller).await?;
    let may_write = session.may(Scope::SettingsWrite);

    let numbering = html! {
        div.inline {
            label { "Prefix" input name="invoice_prefix" maxlength="12" value=(prefix); }
            label { "Skip ahead to" input type="number" name="next_invoice_number" min=[next_number] placeholder=[next_number]; }
            button { "Save" }
        }
    };

    let content = html! {
        section.card.form {
            div.spread { h2 { "Seller and tax" } @if may_write { a.button href=(seller::HERE) { "Change" } } }
            div { (merchant.trading_name()) @for detail in merchant.seller().details() { div.quiet { (detail) } } }
        }
        section.card.form {
            h2 { "Invoice numbers" }
            @if may_write { (session.form("/console/settings/invoices", numbering)) } @else {
                dl.facts { (fact("Prefix", prefix)) @if let Some(number) = next_number { (fact("Next number", number)) } }
            }
            p.quiet { "Numbers only go up, and those that are skipped are never used." }
        }
    };

    frame(&app, &session, "General", content).await
}

pub(in crate::console) async fn number_invoices(app: App, session: Signed, fields: Fields) -> Shown {
    let prefix = fields.text("invoice_prefix")?;
    let edit = |_: &mut String, preferences: &mut Preferences| {
        preferences.invoice_prefix = prefix.clone();
        Ok(())
    };

    let saved = match fields.parsed("next_invoice_number")? {
        Some(next) => app.merchants.configure_from_invoice(&session.caller, next, edit).await,
        None => app.merchants.configure(&session.caller, edit).await,
    };

    Ok(tell(HERE, saved.map(|_| "New invoices are numbered so.").map_err(Trouble)))
}
