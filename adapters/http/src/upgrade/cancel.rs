//! Cancelling at the period's end.

use prorata_domain::Refusal;
use prorata_domain::access::Permission;
use prorata_domain::account::{Locator, Selector};
use prorata_domain::subscription::Cancel;
use serde::Serialize;
use utoipa::ToSchema;

use super::request::Organization;
use crate::gate::Auth;
use crate::handler::{App, Reply, Routes, mount, reply};
use crate::wire::Millis;

pub(super) fn routes() -> Routes {
    mount!(cancel)
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct AccessEnding {
    success: bool,
    /// It ends with the date of `accessUntil` in the catalog's time zone, month first.
    message: String,
    access_until: Millis,
}

/// Cancel at the period's end
///
/// A subscription that is overdue ends at once.
#[utoipa::path(post, path = "/v1/billing/cancel", responses((status = 200, body = AccessEnding)))]
async fn cancel(app: App, Auth(caller): Auth, Organization(customer): Organization) -> Reply<AccessEnding> {
    let before =
        app.customers.account_for(&caller, &Locator::External(customer.clone()), &[Permission::Cancel]).await?;
    let id = Selector::of(customer).pick(&before)?.id;

    let account = app.subscriptions.cancel(&caller, id, &Cancel::default()).await?;
    let subscription = account.subscriptions.get(id)?;
    let end = subscription.access_ends_at().ok_or(Refusal::NotStarted)?;

    let date = account.catalog().billing.timezone.to_datetime(end).strftime("%-m/%-d/%Y");
    let message = match subscription.is_ending() {
        true => format!("The subscription ends with this period. You have access until {date}."),
        false => format!("The subscription has ended. You had access until {date}."),
    };

    reply(AccessEnding { success: true, message, access_until: Millis(end) })
}
