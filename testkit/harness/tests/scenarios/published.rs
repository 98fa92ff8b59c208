//! Figures that other billing systems publish.

use prorata_testkit::{Rig, json, scenarios};

scenarios![changes_cost_what_others_say, periods_end_when_others_say,];

fn cases<const N: usize>(table: &'static str) -> impl Iterator<Item = [&'static str; N]> {
    table
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split(' ').collect::<Vec<_>>().try_into().unwrap())
}

async fn changes_cost_what_others_say(rig: &Rig) {
    for [
        case,
        currency,
        basis,
        start,
        end,
        at,
        old,
        old_seats,
        old_interval,
        new,
        new_seats,
        new_interval,
        credit,
        charge,
        net,
        _,
    ] in cases(include_str!("published_changes.txt"))
    {
        let plan = |key: &str, price: &str, interval: &str| json!({ "key": key, "prices": [{ "currency": currency, "interval": interval, "per_seat": price }] });
        let catalog = json!({ "billing": { "proration": basis }, "plans": [plan("old", old, old_interval), plan("new", new, new_interval)] });
        let shop = rig.sandbox(at, &catalog.to_string()).await;
        let customer = shop
            .subscribed(case, json!({ "plan": "old", "seats": old_seats.parse::<u32>().unwrap(), "anchor": start }))
            .await;
        customer.state().await.has(json!({ "period_end": end }));
        let plan = if (old, old_interval) == (new, new_interval) { "old" } else { "new" };
        let quote = customer.quote(json!({ "plan": plan, "interval": new_interval, "seats": new_seats.parse::<u32>().unwrap(), "timing": "immediately" })).await.is(200);
        for (key, figure) in
            [("credit", credit), ("charge", charge), ("net", net)].into_iter().filter(|(_, figure)| *figure != "?")
        {
            assert_eq!(quote[key], figure, "{key} of {case}");
        }
    }
}

async fn periods_end_when_others_say(rig: &Rig) {
    for [case, zone, anchor, interval, ends, _] in cases(include_str!("published_periods.txt")) {
        let catalog = json!({ "billing": { "timezone": zone }, "plans": [{ "key": "plan", "prices": [{ "currency": "USD", "interval": interval, "base": 1 }] }] });
        let shop = rig.sandbox(anchor, &catalog.to_string()).await;
        let customer = shop.bought(case, json!({ "plan": "plan" })).await;
        for end in ends.split(',') {
            assert_eq!(customer.state().await["period_end"], end, "{case}");
            shop.advance_to(end).await;
        }
    }
}
