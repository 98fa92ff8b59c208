//! `/api/v1`: snake_case JSON, decimal strings, problem documents.

mod catalog;
mod changes;
mod credits;
mod customers;
mod entitlements;
mod history;
mod invoices;
mod keys;
mod merchants;
mod methods;
mod page;
mod payments;
mod seats;
mod subscriptions;
mod webhooks;

pub(crate) use invoices::LineView;

pub(crate) fn routes() -> crate::Routes {
    let subjects = [
        merchants::routes(),
        keys::routes(),
        catalog::routes(),
        customers::routes(),
        methods::routes(),
        subscriptions::routes(),
        changes::routes(),
        seats::routes(),
        entitlements::routes(),
        credits::routes(),
        invoices::routes(),
        payments::routes(),
        history::routes(),
        webhooks::routes(),
    ];
    subjects.into_iter().fold(crate::Routes::new(), crate::Routes::merge)
}
