//! The rules that meters, and prices for their use, must meet.

use super::meter::{Meter, UsagePrice};
use super::mistakes::Mistakes;
use super::plan::Plan;
use super::price::Price;
use super::price_list::Catalog;
use super::tier_mode::TierMode;
use crate::value::{Invalid, input};

/// A customer's record holds a copy of each, for every period that may still get late events.
pub(super) const MOST_PRICED_METERS: usize = 20;
const MOST_TIERS: usize = 20;
const MOST_UNITS: u64 = 1_000_000_000_000_000;

pub(super) fn check_usage_price(found: &mut Mistakes, price: &UsagePrice, at: &str) {
    let field = |key: &str| format!("{at}.{key}");
    let is_tiered = !price.tiers.is_empty();
    let has_mode = matches!(price.tier_mode, Some(TierMode::Graduated | TierMode::Volume));
    let mode_fits = if is_tiered { has_mode } else { price.tier_mode.is_none() };
    let package_fits = price.package.is_none_or(|size| (1..=MOST_UNITS).contains(&size));

    match price.unit_amount {
        Some(_) if is_tiered => found.add(&field("unit_amount"), "stands beside tiers; keep one"),
        Some(amount) => drop(found.accept(amount.as_unit_price(&field("unit_amount")))),
        None => {
            found.require(is_tiered, &field("unit_amount"), "is missing; set it, to 0 if use is free, or set tiers")
        }
    }

    found.require(mode_fits, &field("tier_mode"), "goes with tiers; set both, to graduated or volume");
    found.require(package_fits, &field("package"), &format!("is out of range; use 1 to {MOST_UNITS}"));
    found.require(price.included <= MOST_UNITS, &field("included"), &format!("is too large; use at most {MOST_UNITS}"));
    found.require(price.tiers.len() <= MOST_TIERS, &field("tiers"), &format!("are too many; use at most {MOST_TIERS}"));

    check_tiers(found, price, at);
}

/// Use cannot be refused once it has happened, so the last tier must price any amount of it.
fn check_tiers(found: &mut Mistakes, price: &UsagePrice, at: &str) {
    let mut below = 0;

    for (index, tier) in price.tiers.iter().enumerate() {
        let at = format!("{at}.tiers[{index}]");
        let bound = format!("{at}.up_to");

        found.accept(tier.amount.as_unit_price(&format!("{at}.amount")));

        if index + 1 == price.tiers.len() {
            found.require(
                tier.up_to.is_none(),
                &bound,
                "leaves use beyond it without a price; add a last tier without it",
            );
        } else {
            found.require(tier.up_to > Some(below), &bound, "must rise, and only the last tier may leave it out");
        }
        below = tier.up_to.unwrap_or(below);
    }
}

/// Each price names a meter that is there, and one family prices each meter. A customer has one subscription in a
/// family, so no event can then be billed by two.
pub(super) fn check_priced_meters(found: &mut Mistakes, catalog: &mut Catalog) {
    for meter in &mut catalog.meters {
        meter.family = None;
    }

    for (index, Plan { family, prices, archived, .. }) in catalog.plans.iter_mut().enumerate() {
        for (place, price) in prices.iter_mut().enumerate() {
            for (position, priced) in price.usage.iter_mut().enumerate() {
                if found.is_full() {
                    return;
                }

                let field = format!("plans[{index}].prices[{place}].usage[{position}].meter");
                let Some(meter) = found.accept(named(&mut catalog.meters, &priced.meter, &field)) else { continue };

                priced.meter = meter.key.clone();
                if !*archived {
                    found.accept(claim(meter, family, &field));
                }
            }
        }
    }
}

fn named<'a>(meters: &'a mut [Meter], key: &str, field: &str) -> Result<&'a mut Meter, Invalid> {
    let Some(position) = meters.iter().position(|meter| meter.key.eq_ignore_ascii_case(key.trim())) else {
        let keys = meters.iter().map(|meter| meter.key.as_str());
        let remedy = input::did_you_mean(key, keys).unwrap_or("add it under [[meters]]".to_owned());

        return Err(Invalid::new(field, format!("`{key}` is not a meter in this catalog; {remedy}")));
    };

    Ok(&mut meters[position])
}

fn claim(meter: &mut Meter, family: &str, field: &str) -> Result<(), Invalid> {
    let owner = meter.family.get_or_insert_with(|| family.to_owned());

    if owner == family { Ok(()) } else { Err(priced_by_another_family(field, owner)) }
}

fn priced_by_another_family(field: &str, family: &str) -> Invalid {
    let problem = format!(
        "is priced in the family `{family}`, and its use would be billed twice; give each family its own meter"
    );

    Invalid::new(field, problem)
}

impl Catalog {
    /// Running subscriptions keep their prices, so once anything is sold, a meter that has been priced stays as it is.
    pub(super) fn keep_priced_meters(&mut self, present: &Self, has_sold: bool) -> Result<(), Invalid> {
        for kept in present.meters.iter().filter(|meter| meter.family.is_some()) {
            match self.meters.iter().position(|meter| meter.key.eq_ignore_ascii_case(&kept.key)) {
                Some(index) if has_sold => carry_over(kept, &mut self.meters[index], &format!("meters[{index}]"))?,
                Some(_) => {}
                None => self.meters.push(kept.clone()),
            }
        }

        Ok(())
    }

    /// Refuses a price from outside the catalog if this family would not bill the use that it names.
    pub(crate) fn require_meters_of(&self, price: &Price, family: &str, field: &str) -> Result<(), Invalid> {
        match price.usage.iter().find(|priced| self.meter_in(family, &priced.meter).is_none()) {
            Some(priced) => {
                let meter = &priced.meter;

                Err(Invalid::new(field, format!("prices `{meter}`, which no plan of its family does; add it to one")))
            }
            None => Ok(()),
        }
    }
}

fn carry_over(kept: &Meter, meter: &mut Meter, at: &str) -> Result<(), Invalid> {
    let is_fixed = |key: &str, was: &str| {
        let problem = format!("was `{was}`, and cannot change once anything is sold; add a meter with a new key");

        Err(Invalid::new(format!("{at}.{key}"), problem))
    };

    if meter.key != kept.key {
        return is_fixed("key", &kept.key);
    }
    if meter.aggregate != kept.aggregate {
        return is_fixed("aggregate", kept.aggregate.into());
    }
    if let Some(family) = kept.family.as_ref().filter(|_| meter.family.is_some() && meter.family != kept.family) {
        return Err(priced_by_another_family(&format!("{at}.key"), family));
    }

    meter.family = kept.family.clone();

    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::MERCHANT;
    use crate::value::builders::day;

    fn plan(key: &str, family: &str, usage: &str) -> String {
        format!(
            "{{ key = '{key}', family = '{family}', prices = [{{ currency = 'USD', interval = 'month', usage = [{usage}] }}] }}"
        )
    }

    fn read(meters: &str, plans: &[String]) -> Result<Catalog, Invalid> {
        Catalog::read(format!("meters = [{meters}]\nplans = [{}]", plans.join(", ")).as_bytes())
    }

    fn priced(keys: &str) -> Result<Catalog, Invalid> {
        read("{ key = 'calls' }", &[plan("a", "api", &format!("{{ meter = 'calls', {keys} }}"))])
    }

    fn field_at_fault(keys: &str) -> String {
        priced(keys).unwrap_err().field.replace("plans[0].prices[0].usage[0].", "")
    }

    fn after_a_sale(next: Catalog) -> Result<Catalog, Invalid> {
        let now = day("2027-04-01");
        let (present, _) = Catalog::default().revised(priced("unit_amount = 1")?, MERCHANT, now, false)?;

        Ok(present.revised(next, MERCHANT, now, true)?.0)
    }

    #[test]
    fn a_unit_price_has_up_to_twelve_decimals() {
        assert!(priced("unit_amount = '0.000000000001'").is_ok());
        assert_eq!(field_at_fault("unit_amount = '0.0000000000001'"), "unit_amount");
    }

    #[test]
    fn use_has_one_price_or_tiers_with_their_mode() {
        assert_eq!(field_at_fault("included = 5"), "unit_amount");
        assert_eq!(field_at_fault("unit_amount = 1, tier_mode = 'volume', tiers = [{ amount = 1 }]"), "unit_amount");
        assert_eq!(field_at_fault("tiers = [{ amount = 1 }]"), "tier_mode");
        assert_eq!(field_at_fault("tier_mode = 'band', tiers = [{ amount = 1 }]"), "tier_mode");
        assert_eq!(field_at_fault("unit_amount = 1, package = 0"), "package");
    }

    #[test]
    fn tiers_rise_and_the_last_has_no_end() {
        let tiers = |tiers: &str| field_at_fault(&format!("tier_mode = 'volume', tiers = [{tiers}]"));

        assert_eq!(tiers("{ up_to = 5, amount = 2 }"), "tiers[0].up_to");
        assert_eq!(tiers("{ up_to = 5, amount = 2 }, { up_to = 5, amount = 1 }, { amount = 1 }"), "tiers[1].up_to");
    }

    #[test]
    fn a_mistyped_meter_is_named_with_the_one_that_was_meant() {
        let refused = read("{ key = 'calls' }", &[plan("a", "api", "{ meter = 'cals', unit_amount = 1 }")]);

        assert!(refused.unwrap_err().problem.ends_with("did you mean `calls`?"));
    }

    #[test]
    fn two_families_cannot_price_one_meter_at_once_or_in_turn() {
        let calls = "{ meter = 'calls', unit_amount = 1 }";

        let at_once = read("{ key = 'calls' }", &[plan("a", "api", calls), plan("b", "bots", calls)]);
        let in_turn = after_a_sale(read("{ key = 'calls' }", &[plan("b", "bots", calls)]).unwrap());

        assert_eq!(at_once.unwrap_err().field, "plans[1].prices[0].usage[0].meter");
        assert_eq!(in_turn.unwrap_err().field, "meters[0].key");
    }

    #[test]
    fn a_meter_that_was_sold_outlasts_its_removal_and_keeps_its_aggregate() {
        let without = after_a_sale(read("", &[plan("a", "api", "")]).unwrap()).unwrap();
        let changed = after_a_sale(read("{ key = 'calls', aggregate = 'max' }", &[plan("a", "api", "")]).unwrap());

        assert!(without.meter_in("api", "calls").is_some());
        assert_eq!(changed.unwrap_err().field, "meters[0].aggregate");
    }
}
