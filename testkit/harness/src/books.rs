//! Holds a merchant's ledger against the simulators' own record of money taken.

use std::collections::BTreeMap;

use prorata::SimulatorUrls;

use crate::{Request, Shop};

/// Amounts are compared in minor units, so it suits currencies in which Stripe's are ISO's.
pub(crate) async fn assert_agree(shop: &Shop, simulators: &SimulatorUrls) {
    shop.assert_books_balance().await;
    let ledger = shop.all("ledger").await;
    for (provider, url) in
        [("stripe", &simulators.stripe), ("khalti", &simulators.khalti), ("esewa", &simulators.esewa)]
    {
        let (mut booked, totals) =
            (BTreeMap::new(), Request::new("GET", &format!("{url}/_control/totals")).await.is(200));
        let entries = ledger.iter().flat_map(|transaction| transaction["entries"].as_array().into_iter().flatten());
        for entry in entries.filter(|entry| entry["account"] == format!("cash:{provider}")) {
            *booked.entry(entry["currency"].to_string()).or_insert(0) += minor(&entry["amount"]);
        }
        let own = totals["data"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|total| total["account"].as_str().is_some_and(|account| account.ends_with(&shop.id)));
        let mut taken: BTreeMap<_, _> = own
            .map(|total| (total["currency"].to_string(), total["amount"].as_i64().expect("a total is whole")))
            .collect();

        // Money that came and went before the server heard of it leaves a total of zero, and no entry.
        booked.retain(|_, total| *total != 0);
        taken.retain(|_, total| *total != 0);
        assert_eq!(booked, taken, "the ledger (left) differs from what {provider} took (right)");
    }
}

pub(crate) fn minor(amount: &serde_json::Value) -> i64 {
    amount
        .as_str()
        .and_then(|text| text.replace('.', "").parse().ok())
        .unwrap_or_else(|| panic!("{amount} is not an amount"))
}
