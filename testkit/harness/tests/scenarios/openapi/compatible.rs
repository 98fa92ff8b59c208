//! The tour of the four compatible APIs.

use prorata_testkit::json;
use serde_json::Value;

use super::tour::Tour;
use crate::MID;

const BACK: &str = "https://app.example/billing";

pub(super) async fn visit(tour: &mut Tour<'_>) {
    seat_api(tour).await;
    upgrade_api(tour).await;
    workspace_api(tour).await;
    tier_api(tour).await;
}

/// These keys, and one by which the seat API names the tenant.
fn for_acme(tenant_key: &str, mut rest: Value) -> Value {
    rest[tenant_key] = "acme".into();
    rest
}

async fn seat_api(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    let tenant = |rest| for_acme("externalTenantId", rest);

    tour.read("seatApiListPlans", json!({ "productSlug": "team" })).await;
    tour.read("seatApiListProviders", json!({})).await;
    tour.send("seatApiCreateTenant", tenant(json!({ "name": "Acme", "externalUserId": "user-1" }))).await;
    tour.read("seatApiFindTenants", tenant(json!({}))).await;
    tour.send("seatApiCreateCheckoutToken", tenant(json!({ "returnUrl": BACK }))).await;
    tour.send("seatApiCreatePortalToken", tenant(json!({ "returnUrl": BACK }))).await;

    let started = tour
        .send("seatApiCheckout", tenant(json!({ "planId": "team", "totalCapacityUnits": 10, "successUrl": BACK })))
        .await;
    shop.pay(&started.str("data.checkoutUrl"), "stripe").await;
    shop.advance_to(MID).await;

    tour.read("seatApiListSubscriptions", json!({ "requestingEntityId": "acme" })).await;
    tour.read("seatApiGetStatus", json!({ "tenantId": "acme" })).await;
    tour.read("seatApiListInvoices", tenant(json!({}))).await;
    tour.send("seatApiRenew", tenant(json!({ "provider": "stripe" }))).await;
    tour.send("seatApiBuySeats", tenant(json!({ "newCapacity": 15 }))).await;

    fill_seats(tour).await;
    use_features(tour).await;

    let subscription = json!({ "id": started["data.subscriptionId"] });
    tour.call("seatApiCancel", subscription, tenant(json!({ "reason": "not_using" }))).await;
}

async fn fill_seats(tour: &mut Tour<'_>) {
    let entity = |rest| for_acme("requestingEntityId", rest);

    tour.send("seatApiAllocateMany", entity(json!({ "users": [{ "externalUserId": "user-1" }] }))).await;
    tour.send("seatApiAllocate", entity(json!({ "externalUserId": "user-2" }))).await;
    tour.send("seatApiRemoveUser", entity(json!({ "externalUserId": "user-2" }))).await;
    tour.send("seatApiCountSeats", entity(json!({}))).await;
    tour.read("seatApiCountSeatsByQuery", entity(json!({}))).await;
    tour.read("seatApiListAllocations", entity(json!({}))).await;
}

async fn use_features(tour: &mut Tour<'_>) {
    let entity = |rest| for_acme("requestingEntityId", rest);
    let tenant = |rest| for_acme("tenantId", rest);

    tour.send("seatApiCheckAccess", entity(json!({ "featureKey": "projects" }))).await;
    tour.read("seatApiCheckAccessByQuery", entity(json!({ "featureKey": "projects" }))).await;
    tour.send("seatApiRecordUsage", entity(json!({ "metric": "storage", "value": 2 }))).await;
    tour.send("seatApiCheckUsageLimit", entity(json!({ "metric": "storage" }))).await;

    tour.send(
        "seatApiConsumeCredits",
        tenant(json!({ "poolKey": "credits", "amount": 40, "idempotencyKey": "report-17" })),
    )
    .await;
    tour.read("seatApiGetCreditBalance", tenant(json!({}))).await;

    let addon = tour.read("seatApiListAvailableAddons", tenant(json!({}))).await.str("data.0.id");
    let order = json!({ "addonId": addon, "currency": "USD", "idempotencyKey": "order-3" });
    let bought = tour.call("seatApiBuyAddon", tenant(json!({})), order).await;
    tour.rig.pay_by_card(&bought.str("data.checkoutUrl")).await;
    tour.read("seatApiListActiveAddons", tenant(json!({}))).await;
}

async fn upgrade_api(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    shop.bought("acme", json!({ "plan": "team", "seats": 10 })).await;
    shop.advance_to(MID).await;
    let organization = |rest| for_acme("X-Organization-Id", rest);
    let mut target = json!({ "newPlan": "business", "newSeats": 10, "newCycle": "monthly" });

    tour.read("upgradeApiPreview", organization(target.clone())).await;
    target["paymentMethodId"] =
        tour.read("upgradeApiListMethods", organization(json!({}))).await.str("data.0.id").into();
    tour.call("upgradeApiUpgrade", organization(json!({})), target).await;
    tour.call("upgradeApiPay", organization(json!({})), json!({ "method": "card", "amount": 50 })).await;
    tour.read("upgradeApiCancel", organization(json!({}))).await;
}

async fn workspace_api(tour: &mut Tour<'_>) {
    tour.open_shop().await.subscribed("acme", json!({ "plan": "team" })).await.allocate([1]).await.is(200);
    let workspace = json!({ "workspaceId": "acme" });

    for read in
        ["workspaceApiGetWorkspace", "workspaceApiGetSubscription", "workspaceApiGetBalance", "workspaceApiGetUsage"]
    {
        tour.read(read, workspace.clone()).await;
    }
    tour.call("workspaceApiMoveToPlan", workspace, json!({ "plan": "BUSINESS", "returnUrl": BACK })).await;
}

async fn tier_api(tour: &mut Tour<'_>) {
    let shop = tour.open_shop().await;
    let subscription =
        json!({ "id": shop.subscribed("acme", json!({ "plan": "team", "seats": 10 })).await.subscription });
    shop.advance_to(MID).await;

    let pair = tour.call("tierApiAuthenticate", json!({ "id": "acme" }), json!({})).await;
    tour.send("tierApiRefresh", json!({ "refreshToken": pair["refreshToken"] })).await;

    let options = tour.read("tierApiListOptions", subscription.clone()).await;
    let choice = json!({ "planTierId": options["options.0.tier.id"] });
    tour.call("tierApiPreview", subscription.clone(), choice.clone()).await;
    tour.call("tierApiSwitch", subscription, choice).await;
}
