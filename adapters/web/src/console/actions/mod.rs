//! The writes that move money. Each has a page that shows its dry run, and a button that is held to that.

mod invoices;
mod money;
mod page;
mod subscriptions;

use prorata_domain::access::Scope::{InvoicesWrite, RefundsWrite, SubscriptionsWrite};

use super::rules::Pages;

pub(super) fn add_to(pages: Pages) -> Pages {
    pages
        .action::<subscriptions::Start>("/start", SubscriptionsWrite)
        .action::<subscriptions::Pause>("/subscriptions/{record}/pause", SubscriptionsWrite)
        .action::<subscriptions::Unpause>("/subscriptions/{record}/unpause", SubscriptionsWrite)
        .action::<subscriptions::Cancellation>("/subscriptions/{record}/cancel", SubscriptionsWrite)
        .action::<subscriptions::Undo>("/changes/{record}/undo", SubscriptionsWrite)
        .action::<money::Packs>("/subscriptions/{record}/packs", SubscriptionsWrite)
        .action::<invoices::OneOff>("/invoice", InvoicesWrite)
        .action::<invoices::Credit>("/invoices/{record}/credit-note", InvoicesWrite)
        .action::<invoices::Void>("/invoices/{record}/void", InvoicesWrite)
        .action::<invoices::WriteOff>("/invoices/{record}/write-off", InvoicesWrite)
        .action::<money::Adjust>("/balance", InvoicesWrite)
        .action::<money::Refunding>("/payments/{record}/refund", RefundsWrite)
}
