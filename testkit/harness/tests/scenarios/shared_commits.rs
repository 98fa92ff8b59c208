//! Many changes at once for one merchant, which the server commits in groups.

use futures_util::future::join_all;
use prorata_testkit::{Rig, catalogs, json, scenarios};

use crate::{MID, START};

scenarios![a_rush_of_changes_costs_what_each_would_alone];

const CUSTOMERS: usize = 30;

async fn a_rush_of_changes_costs_what_each_would_alone(rig: &Rig) {
    let shop = rig.sandbox(START, catalogs::SEATS).await;
    let mut customers = Vec::new();
    for number in 0..CUSTOMERS {
        customers.push(shop.subscribed(&format!("c{number}"), json!({ "plan": "team", "seats": 10 })).await);
    }
    shop.advance_to(MID).await;

    // Everybody asks twice for the same, and once for what there is not. A token asks for somebody else.
    let token = customers[0].token(json!(["customer:seats"])).await;
    let rush = customers.iter().map(async |customer| {
        let more = || customer.change(json!({ "seats": 15, "collection": "external" }));
        let wrong = customer.change(json!({ "plan": "none", "collection": "external" }));
        let foreign = rig.deployment.request("POST", &customers[1].path("/changes")).bearer(&token);

        tokio::join!(more(), more(), wrong, foreign.json(json!({ "seats": 99 })))
    });

    for (one, other, wrong, foreign) in join_all(rush).await {
        let (made, repeat) = if one.status == 201 { (one, other) } else { (other, one) };

        made.has(json!({ "status": "applied", "net": "17.50" }));
        repeat.says("nothing_to_change");
        wrong.says("none");
        foreign.is(404);
    }

    let invoices = shop.all("invoices").await;
    assert_eq!(invoices.iter().filter(|invoice| invoice["total"] == "17.50").count(), CUSTOMERS);
    assert_eq!(invoices.len(), 2 * CUSTOMERS);
}
