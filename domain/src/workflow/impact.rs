//! Whom a new catalog affects, and how.

use std::collections::BTreeSet;

use crate::model::{Catalog, Plan, Price};
use crate::port::Subscribers;

/// One thing that a new catalog means for running subscriptions.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Impact {
    /// The id of the plan whose subscribers it concerns. There is none where it concerns everybody.
    pub plan: Option<uuid::Uuid>,
    pub subscriptions: u64,
    /// A sentence about them.
    pub what: String,
}

/// `revised` is the catalog as it would be once applied. What affects nobody is left out.
pub(crate) fn impacts(present: &Catalog, revised: &Catalog, subscribers: &[Subscribers]) -> Vec<Impact> {
    let mut impacts = Vec::new();

    for old in &present.plans {
        if let Some(new) = revised.plans.iter().find(|new| new.id == old.id) {
            impacts.extend(on_plan(old, new, subscribers));
        }
    }

    let everybody = subscribers.iter().map(|each| each.count).sum();
    let places = retaxed_places(present, revised);
    let general = [
        (
            !places.is_empty(),
            format!("Of all who subscribe, those in {places} pay the new tax from their next invoice."),
        ),
        (present.billing != revised.billing, "The new billing settings hold for everybody from now on.".to_owned()),
    ];
    for (_, what) in general.into_iter().filter(|(applies, _)| *applies) {
        impacts.push(Impact { plan: None, subscriptions: everybody, what });
    }

    impacts.retain(|impact| impact.subscriptions > 0);
    impacts
}

/// Such as `DE, FR`.
fn retaxed_places(present: &Catalog, revised: &Catalog) -> String {
    let (old, new) = (&present.tax_rates, &revised.tax_rates);
    let changed = old.iter().chain(new).filter(|rate| !(old.contains(rate) && new.contains(rate)));

    changed.map(|rate| rate.place()).collect::<BTreeSet<_>>().into_iter().collect::<Vec<_>>().join(", ")
}

fn on_plan(old: &Plan, new: &Plan, subscribers: &[Subscribers]) -> Vec<Impact> {
    let own = || subscribers.iter().filter(|each| each.plan == old.id);
    let impact =
        |subscriptions, what: &str| Impact { plan: Some(old.id), subscriptions, what: format!("{}: {what}", old.name) };

    let all = own().map(|each| each.count).sum();
    let mut impacts: Vec<_> = at_once(old, new).iter().map(|what| impact(all, what)).collect();

    for each in own() {
        let version =
            |plan: &Plan| plan.price(Some(each.currency), Some(each.interval)).ok().map(|it: &Price| it.version);
        let price = format!("{} {} price", each.currency, each.interval.adverb());

        match (version(old), version(new)) {
            (before, after) if before == after => {}
            (_, None) => {
                impacts.push(impact(each.count, &format!("they keep the {price} that nobody else can choose.")))
            }
            _ => impacts
                .push(impact(each.count, &format!("they keep their {price}, until you move them to the new one."))),
        }
    }

    impacts
}

/// What is read from the plan whenever it is needed, and so is not kept by a subscription.
fn at_once(old: &Plan, new: &Plan) -> Vec<String> {
    let only_in = |one: &Plan, other: &Plan| {
        one.features.iter().filter(|feature| !other.features.contains(feature)).cloned().collect::<Vec<_>>().join(", ")
    };
    let (lost, gained) = (only_in(old, new), only_in(new, old));

    let effects = [
        (!lost.is_empty(), format!("they lose {lost} at once.")),
        (!gained.is_empty(), format!("they gain {gained} at once.")),
        (old.limits != new.limits, "the new limits hold for them at once.".to_owned()),
        (old.credit_pools != new.credit_pools, "their credits follow the new pools from their next refill.".to_owned()),
        (old.seat_range() != new.seat_range(), "the new range of seats holds at their next change.".to_owned()),
        (new.archived && !old.archived, "they go on renewing, and nobody else can choose the plan.".to_owned()),
    ];

    effects.into_iter().filter_map(|(applies, what)| applies.then_some(what)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{catalog, merchant};
    use crate::value::builders::{currency, day, exactly};
    use crate::value::{Amount, Interval};

    /// What an edit of the plan `team` means for its three monthly subscribers.
    fn of_edit(edit: impl FnOnce(&mut Plan)) -> Vec<(u64, String)> {
        let id = merchant().id;
        let revised = |from: &Catalog, to| from.revised(to, id, day("2027-04-01"), true).unwrap().0;
        let present = revised(&Catalog::default(), catalog());

        let mut wanted = present.clone();
        let team = wanted.plans.iter_mut().find(|plan| plan.key == "team").unwrap();
        let subscribers = [Subscribers::new(team.id, currency("USD"), Interval::Month, 3)];
        edit(team);

        let found = impacts(&present, &revised(&present, wanted), &subscribers);
        found.into_iter().map(|impact| (impact.subscriptions, impact.what)).collect()
    }

    #[test]
    fn a_new_price_leaves_subscribers_on_theirs_and_a_feature_reaches_them_at_once() {
        let impacts = of_edit(|plan| {
            plan.prices[0].per_seat = Some(Amount(exactly("9")));
            plan.features.push("sso".to_owned());
        });

        let gained = "Team: they gain sso at once.";
        let kept = "Team: they keep their USD monthly price, until you move them to the new one.";
        assert_eq!(impacts, [(3, gained.to_owned()), (3, kept.to_owned())]);
    }

    #[test]
    fn a_longer_trial_affects_nobody_who_has_subscribed() {
        assert_eq!(of_edit(|plan| plan.trial_days += 7), []);
    }

    #[test]
    fn a_place_whose_rate_has_changed_is_named_once() {
        let present = catalog();
        let mut revised = present.clone();
        assert_eq!(retaxed_places(&present, &revised), "");

        revised.tax_rates[0].percent = Amount(exactly("33"));
        assert_eq!(retaxed_places(&present, &revised), present.tax_rates[0].place());
    }
}
