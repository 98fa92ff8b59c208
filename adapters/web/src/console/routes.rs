//! Every route of the console, with the scope that it needs.

use prorata_domain::access::Scope::*;

use super::rules::Pages;
use super::rules::Rule::{Public, SignedIn};
use super::settings::{account, brand, general, keys, members, providers, seller};
use super::{
    HOME, actions, activity, catalog, change, clock, customers, import, lists, metering, overview, price_migrations,
    privacy, reports, sign_in, subscription, timeline, webhooks,
};
use crate::upload;

pub(crate) fn pages() -> Pages {
    [of_visit, of_lists, of_customer, actions::add_to, of_catalog, of_webhooks, of_settings]
        .into_iter()
        .fold(Pages::default(), |pages, add| add(pages))
}

fn of_visit(pages: Pages) -> Pages {
    pages
        .form(sign_in::HERE, Public, sign_in::show, sign_in::sign_in)
        .post(sign_in::SECOND_STEP, Public, sign_in::finish)
        .form(sign_in::JOIN, Public, sign_in::show_invitation, sign_in::join)
        .post("/console/sign-out", SignedIn, sign_in::sign_out)
        .get(account::HERE, SignedIn, account::show)
        .post("/console/account/password", SignedIn, account::change_password)
        .post("/console/account/second-step", SignedIn, account::set_second_step)
}

fn of_lists(pages: Pages) -> Pages {
    pages
        .get(HOME, SignedIn, overview::show)
        .get("/console/search", CustomersRead, lists::search)
        .get("/console/customers", CustomersRead, lists::customers)
        .get("/console/subscriptions", SubscriptionsRead, lists::subscriptions)
        .get("/console/invoices", InvoicesRead, lists::invoices)
        .get("/console/invoices/{id}", InvoicesRead, timeline::show_invoice)
        .get("/console/payments", InvoicesRead, lists::payments)
        .get("/console/payments/{id}", InvoicesRead, timeline::show_payment)
        .get("/console/reports/{name}", ReportsRead, reports::show)
        .get("/console/reports/{name}/csv", ReportsRead, reports::download)
        .get("/console/reports/{name}/customers", ReportsRead, reports::customers_behind)
        .get("/console/activity", ActivityRead, activity::show)
        // An import says that periods have been paid for, and puts money on balances.
        .form(upload::IMPORT, InvoicesWrite, import::show, import::send)
}

fn of_customer(pages: Pages) -> Pages {
    let below = |path: &str| format!("/console/customers/{{id}}{path}");

    pages
        .get(&below(""), CustomersRead, customers::show)
        .post(&below("/portal"), TokensWrite, customers::open_portal)
        .post(&below("/details"), CustomersWrite, customers::edit)
        .post(&below("/export"), CustomersExport, privacy::export)
        .form(&below("/erase"), CustomersErase, privacy::ask_to_erase, privacy::erase)
        .get(&below("/subscriptions/{subscription}"), SubscriptionsRead, subscription::show)
        .post(&below("/subscriptions/{subscription}/resume"), SubscriptionsWrite, subscription::resume)
        .form(&below("/subscriptions/{subscription}/change"), SubscriptionsWrite, change::show, change::confirm)
        .post(&below("/changes/{change}/withdraw"), SubscriptionsWrite, change::withdraw)
        .post(&below("/subscriptions/{subscription}/usage"), SubscriptionsWrite, metering::watch)
        .get(&below("/usage-events"), SubscriptionsRead, metering::events)
        .post(&below("/payments/{payment}/check"), InvoicesWrite, customers::check)
        .post(&below("/payments/{payment}/resolve"), InvoicesWrite, customers::resolve)
        .post(&below("/invoices/{invoice}/payments"), InvoicesWrite, customers::record_payment)
}

fn of_catalog(pages: Pages) -> Pages {
    pages
        .get(catalog::HERE, CatalogRead, catalog::show)
        .post(catalog::HERE, CatalogWrite, catalog::review_or_apply)
        .get("/console/catalog/text", CatalogWrite, catalog::show_text)
        .form("/console/catalog/{list}", CatalogWrite, catalog::show_form, catalog::review_form)
        .form("/console/price-migrations", CatalogWrite, price_migrations::show, price_migrations::start)
        .post("/console/price-migrations/{id}/withdraw", CatalogWrite, price_migrations::withdraw)
}

fn of_webhooks(pages: Pages) -> Pages {
    pages
        .get("/console/webhooks", EventsRead, webhooks::show)
        .post("/console/webhooks", WebhooksWrite, webhooks::add)
        .post("/console/webhooks/{id}/remove", WebhooksWrite, webhooks::remove)
        .post("/console/webhooks/{id}/enable", WebhooksWrite, webhooks::enable)
        .post("/console/webhooks/{id}/test", WebhooksWrite, webhooks::test)
        .post("/console/deliveries/{id}/replay", WebhooksWrite, webhooks::replay)
}

fn of_settings(pages: Pages) -> Pages {
    pages
        .post("/console/clock", SettingsWrite, clock::advance)
        .post("/console/jobs/retry", SettingsWrite, overview::retry_jobs)
        .get(general::HERE, SettingsRead, general::show)
        .post("/console/settings/invoices", SettingsWrite, general::number_invoices)
        .form(seller::HERE, SettingsWrite, seller::show, seller::save)
        .form(upload::BRAND, SettingsWrite, brand::show, brand::save)
        .form(keys::HERE, AccessWrite, keys::show, keys::create)
        .post("/console/keys/{id}/revoke", AccessWrite, keys::revoke)
        .get(providers::HERE, AccessWrite, providers::show)
        .post("/console/providers/{name}", AccessWrite, providers::connect)
        .form(members::HERE, AccessWrite, members::show, members::invite)
        .post("/console/members/key-sign-in", AccessWrite, members::allow_key_sign_in)
        .post("/console/members/{id}/role", AccessWrite, members::set_role)
        .post("/console/members/{id}/reset", AccessWrite, members::reset)
        .post("/console/members/{id}/remove", AccessWrite, members::remove)
}
