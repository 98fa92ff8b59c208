//! The writes that move money. Each has a page that shows its dry run, and a button that is held to that.

mod invoices;
mod money;
mod page;
mod subscriptions;

use page::route;

use crate::Routes;

pub(super) fn routes() -> Routes {
    let of_customer = Routes::new()
        .route("/start", route::<subscriptions::Start>())
        .route("/subscriptions/{record}/pause", route::<subscriptions::Pause>())
        .route("/subscriptions/{record}/unpause", route::<subscriptions::Unpause>())
        .route("/subscriptions/{record}/cancel", route::<subscriptions::Cancellation>())
        .route("/changes/{record}/undo", route::<subscriptions::Undo>())
        .route("/invoice", route::<invoices::OneOff>())
        .route("/invoices/{record}/credit-note", route::<invoices::Credit>())
        .route("/invoices/{record}/void", route::<invoices::Void>())
        .route("/invoices/{record}/write-off", route::<invoices::WriteOff>())
        .route("/balance", route::<money::Adjust>())
        .route("/payments/{record}/refund", route::<money::Refunding>())
        .route("/subscriptions/{record}/packs", route::<money::Packs>());

    Routes::new().nest("/console/customers/{id}", of_customer)
}
