//! The lines of a change in mid-period. Each is multiplied first, divided last and rounded once.

use jiff::Timestamp;

use super::component::{Component, Part, components_of, list_price, written_out};
use super::discount::amount_off;
use super::period::full_period_of;
use crate::model::{
    Billing, Coupon, Cover, Current, Discount, Line, LineKind, Subscription, SwitchCredit, TaxRate, Terms,
};
use crate::value::{Exact, Period, Refusal, Share};

/// What a change leads to, and how it is to be prorated.
pub(super) struct Proration<'a> {
    pub(super) terms: &'a Terms,
    pub(super) discount: Option<&'a Discount>,
    pub(super) tax: Option<&'a TaxRate>,
    pub(super) at: Timestamp,
    pub(super) share: Share,
    /// Whether a full new period starts now, in place of the rest of the present one.
    pub(super) restarts: bool,
    pub(super) credit: SwitchCredit,
}

pub(super) fn prorated_lines(subscription: &Subscription, proration: &Proration<'_>) -> Result<Vec<Line>, Refusal> {
    let current = subscription.running()?;
    let rest = Some(Period { start: proration.at, end: current.period.end });
    let old = Side::new(&subscription.terms, subscription.discount.as_ref(), current.tax.as_ref(), rest)?;
    let new = Side::new(proration.terms, proration.discount, proration.tax, rest)?;

    let moved = if proration.restarts { None } else { moved_quantity(&old, &new)? };
    let lines = match moved {
        Some(moved) => [moved.side.line(moved.kind, moved.description, Some(proration.share))?, None],
        None => [credit_for_old(&old, proration)?, charge_for_new(new, proration)?],
    };

    Ok(lines.into_iter().flatten().filter_map(|line| capped(line, current)).collect())
}

fn credit_for_old(old: &Side<'_>, proration: &Proration<'_>) -> Result<Option<Line>, Refusal> {
    match proration.credit {
        SwitchCredit::ProRata => old.unused(proration.share),
        SwitchCredit::None => Ok(None),
    }
}

fn charge_for_new(new: Side<'_>, proration: &Proration<'_>) -> Result<Option<Line>, Refusal> {
    if proration.restarts {
        return Side { period: None, ..new }.line(LineKind::Charge, full_period_of(proration.terms), None);
    }

    new.line(LineKind::Charge, format!("Remaining time on {}", proration.terms.label()), Some(proration.share))
}

/// The credit for what is left of the period, for a subscription that ends now.
pub(crate) fn unused_time(
    subscription: &Subscription,
    billing: &Billing,
    now: Timestamp,
) -> Result<Option<Line>, Refusal> {
    let current = subscription.running()?;
    if current.cover == Cover::Trial {
        return Ok(None);
    }

    let rest = Some(Period { start: now, end: current.period.end });
    let side = Side::new(&subscription.terms, subscription.discount.as_ref(), current.tax.as_ref(), rest)?;
    let line = side.unused(billing.remaining_share(current.period, now))?;

    Ok(line.and_then(|line| capped(line, current)))
}

/// Holds a credit to what is still charged for the period, and drops one that comes to nothing.
fn capped(mut line: Line, current: &Current) -> Option<Line> {
    if line.kind != LineKind::Credit {
        return Some(line);
    }

    if (-line.amount).exceeds(current.creditable) {
        line.amount = -current.creditable;
        line.calculation = format!("{}, limited to the {} billed and kept", line.calculation, current.creditable);
    }

    (!line.amount.is_zero()).then_some(line)
}

/// One side of a change: what a period costs, and how it is discounted and taxed.
#[derive(Clone)]
struct Side<'a> {
    terms: &'a Terms,
    components: Vec<Component>,
    coupon: Option<&'a Coupon>,
    tax: Option<&'a TaxRate>,
    period: Option<Period>,
}

impl<'a> Side<'a> {
    fn new(
        terms: &'a Terms,
        discount: Option<&'a Discount>,
        tax: Option<&'a TaxRate>,
        period: Option<Period>,
    ) -> Result<Self, Refusal> {
        let coupon = discount.map(|discount| &discount.coupon);

        Ok(Self { terms, components: components_of(terms)?, coupon, tax, period })
    }

    /// A full period's price, after the discount.
    fn price(&self) -> Result<Exact, Refusal> {
        let listed = list_price(&self.components)?;

        match self.coupon {
            Some(coupon) => listed.minus(amount_off(coupon, listed)?),
            None => Ok(listed),
        }
    }

    fn unused(&self, share: Share) -> Result<Option<Line>, Refusal> {
        self.line(LineKind::Credit, format!("Unused time on {}", self.terms.label()), Some(share))
    }

    /// The line for a share of a period, or with no share for a whole one. A side that costs nothing has none.
    fn line(&self, kind: LineKind, description: String, share: Option<Share>) -> Result<Option<Line>, Refusal> {
        if self.components.is_empty() {
            return Ok(None);
        }

        let exact = match share {
            Some(share) => self.price()?.share(share.remaining, share.total)?,
            None => self.price()?,
        };
        let rounded = exact.round(self.terms.currency())?;

        Ok(Some(Line {
            kind,
            description,
            calculation: self.calculation(share),
            amount: if kind == LineKind::Credit { -rounded } else { rounded },
            tax: self.tax.cloned(),
            period: self.period,
        }))
    }

    /// Such as `5 seats × $7.00/seat × (100% − 20%) × 15/30 days`.
    fn calculation(&self, share: Option<Share>) -> String {
        let currency = self.terms.currency();
        let mut price = written_out(&self.components, currency);
        let mut is_a_sum = self.components.len() > 1;
        let mut factors = Vec::new();

        match self.coupon {
            Some(coupon) if coupon.percent_off.is_some() => factors.push(format!("(100% − {})", coupon.size(currency))),
            Some(coupon) => {
                price = format!("{price} − {} discount", coupon.size(currency));
                is_a_sum = true;
            }
            None => {}
        }
        factors.extend(share.map(|share| share.to_string()));

        if is_a_sum && !factors.is_empty() {
            price = format!("({price})");
        }
        factors.insert(0, price);

        factors.join(" × ")
    }
}

/// The seats and items that a change adds or removes, priced by themselves.
struct MovedQuantity<'a> {
    kind: LineKind,
    description: String,
    side: Side<'a>,
}

/// Finds the difference alone, where only quantities move, all one way and at unchanged unit prices.
fn moved_quantity<'a>(old: &Side<'a>, new: &Side<'a>) -> Result<Option<MovedQuantity<'a>>, Refusal> {
    if old.terms.plan_id != new.terms.plan_id {
        return Ok(None);
    }

    let added = beyond(&new.components, &old.components);
    let removed = beyond(&old.components, &new.components);
    let (kind, components, larger, smaller) = if added.is_empty() {
        (LineKind::Credit, removed, old, new)
    } else if removed.is_empty() && old.tax == new.tax {
        (LineKind::Charge, added, new, old)
    } else {
        return Ok(None);
    };

    // An amount off counts once a period, so it stays with the quantity that does not move.
    let coupon = larger.coupon.filter(|coupon| coupon.percent_off.is_some());
    let side = Side { components, coupon, ..larger.clone() };
    if side.price()? != larger.price()?.minus(smaller.price()?)? {
        return Ok(None);
    }

    let seats = larger.terms.seats.saturating_sub(smaller.terms.seats);
    let description = describe_move(kind, seats, &side.components);

    Ok(Some(MovedQuantity { kind, description, side }))
}

fn describe_move(kind: LineKind, seats: u32, components: &[Component]) -> String {
    let (noun, adjective) = if kind == LineKind::Charge { ("charge", "additional") } else { ("credit", "removed") };
    let mut things = Vec::new();

    match seats {
        0 => {}
        1 => things.push(format!("1 {adjective} seat")),
        _ => things.push(format!("{seats} {adjective} seats")),
    }
    for component in components {
        if let Part::Item(name) = &component.part {
            things.push(format!("{} {adjective} × {name}", component.quantity));
        }
    }

    format!("Prorated {noun} for {}", things.join(" and "))
}

/// What `these` hold beyond `those`, unit price by unit price.
fn beyond(these: &[Component], those: &[Component]) -> Vec<Component> {
    let mut left = these.to_vec();

    for other in those {
        let mut unmatched = other.quantity;

        for each in left.iter_mut().filter(|each| each.part == other.part && each.unit == other.unit) {
            let matched = unmatched.min(each.quantity);
            each.quantity -= matched;
            unmatched -= matched;
        }
    }

    left.retain(|each| each.quantity > 0);
    left
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::TierMode;
    use crate::model::builders::{discount, running, terms, vat};
    use crate::pricing::builders::{tiered, workings};
    use crate::value::Basis;
    use crate::value::builders::{day, usd};

    /// A change to these terms halfway through April, which keeps the subscription's discount.
    fn halfway<'a>(subscription: &'a Subscription, terms: &'a Terms) -> Proration<'a> {
        let share = Share { remaining: 15, total: 30, basis: Basis::Day };
        let discount = subscription.discount.as_ref();

        Proration {
            terms,
            discount,
            tax: None,
            at: day("2027-04-16"),
            share,
            restarts: false,
            credit: SwitchCredit::ProRata,
        }
    }

    fn change(subscription: &Subscription, terms: &Terms) -> Vec<String> {
        workings(&prorated_lines(subscription, &halfway(subscription, terms)).unwrap())
    }

    fn with_coupon(subscription: Subscription, code: &str) -> Subscription {
        Subscription { discount: Some(discount(code, 1)), ..subscription }
    }

    #[test]
    fn added_seats_are_one_line_for_the_difference() {
        let (subscription, more) = (running("team", 10, "70.00"), terms("team", 15));

        let lines = prorated_lines(&subscription, &halfway(&subscription, &more)).unwrap();

        assert_eq!(workings(&lines), ["5 seats × $7.00/seat × 15/30 days = $17.50"]);
        assert_eq!(lines[0].description, "Prorated charge for 5 additional seats");
    }

    #[test]
    fn removed_seats_are_one_line_of_credit() {
        assert_eq!(
            change(&running("team", 10, "70.00"), &terms("team", 9)),
            ["1 seat × $7.00/seat × 15/30 days = -$3.50"]
        );
    }

    #[test]
    fn a_line_is_multiplied_first_and_rounded_once() {
        let (subscription, more) = (running("team", 10, "70.00"), terms("team", 110));
        let share = Share { remaining: 17, total: 31, basis: Basis::Day };

        let lines = prorated_lines(&subscription, &Proration { share, ..halfway(&subscription, &more) }).unwrap();

        // A seat alone would be $3.84, and a hundred of those $384.00.
        assert_eq!(lines[0].amount, usd("383.87"));
    }

    #[test]
    fn a_change_of_plan_credits_the_old_and_charges_the_new() {
        let expected = ["$10.00 × 15/30 days = -$5.00", "($150.00 + 2 seats × $12.00/seat) × 15/30 days = $87.00"];

        assert_eq!(change(&running("ten", 1, "10.00"), &terms("business", 12)), expected);
    }

    #[test]
    fn crossing_a_volume_tier_reprices_every_seat() {
        let subscription = Subscription { terms: tiered(TierMode::Volume, 10), ..running("team", 10, "100.00") };
        let expected = ["10 seats × $10.00/seat × 15/30 days = -$50.00", "11 seats × $8.00/seat × 15/30 days = $44.00"];

        assert_eq!(change(&subscription, &tiered(TierMode::Volume, 11)), expected);
    }

    #[test]
    fn a_percentage_is_taken_inside_the_credit_and_the_charge_alike() {
        let expected = ["$10.00 × (100% − 20%) × 15/30 days = -$4.00", "$100.00 × (100% − 20%) × 15/30 days = $40.00"];

        assert_eq!(change(&with_coupon(running("ten", 1, "8.00"), "FIFTH"), &terms("hundred", 1)), expected);
    }

    #[test]
    fn an_amount_off_is_not_given_again_on_added_seats() {
        let subscription = with_coupon(running("team", 10, "65.00"), "FIVE");

        assert_eq!(change(&subscription, &terms("team", 15)), ["5 seats × $7.00/seat × 15/30 days = $17.50"]);
    }

    #[test]
    fn an_amount_off_is_prorated_with_a_change_of_plan() {
        let expected =
            ["($10.00 − $5.00 discount) × 15/30 days = -$2.50", "($100.00 − $5.00 discount) × 15/30 days = $47.50"];

        assert_eq!(change(&with_coupon(running("ten", 1, "5.00"), "FIVE"), &terms("hundred", 1)), expected);
    }

    #[test]
    fn a_restart_charges_a_whole_period() {
        let (subscription, new) = (running("ten", 1, "10.00"), terms("hundred", 1));

        let lines =
            prorated_lines(&subscription, &Proration { restarts: true, ..halfway(&subscription, &new) }).unwrap();

        assert_eq!(workings(&lines), ["$10.00 × 15/30 days = -$5.00", "$100.00 = $100.00"]);
    }

    #[test]
    fn credit_bears_the_tax_that_was_billed_and_the_charge_bears_todays() {
        let (mut subscription, new) = (running("ten", 1, "10.00"), terms("hundred", 1));
        subscription.edit_period().unwrap().tax = Some(vat());

        let lines = prorated_lines(&subscription, &halfway(&subscription, &new)).unwrap();

        assert_eq!([&lines[0].tax, &lines[1].tax], [&Some(vat()), &None]);
    }

    #[test]
    fn credit_never_exceeds_what_is_still_charged() {
        let credit =
            |charged| unused_time(&running("hundred", 1, charged), &Billing::default(), day("2027-04-16")).unwrap();

        assert_eq!(credit("80.00").unwrap().amount, usd("-50.00"));
        assert_eq!(credit("20.00").unwrap().amount, usd("-20.00"));
        assert_eq!(credit("0.00"), None);
    }

    #[test]
    fn a_trial_has_no_unused_time() {
        let mut subscription = running("tried", 1, "120.00");
        subscription.edit_period().unwrap().cover = Cover::Trial;

        assert_eq!(unused_time(&subscription, &Billing::default(), day("2027-04-05")), Ok(None));
    }
}
