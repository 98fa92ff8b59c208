//! The lines of a change in mid-period. Each is multiplied first, divided last and rounded once.

use jiff::Timestamp;

use super::bill::{Bill, BillEntry, Role, Sale};
use super::billing_date::ShortPeriod;
use super::component::{Component, Part, components_of, list_price, written_out};
use super::cut::Cut;
use super::discount::Reduction;
use super::grant::Turn;
use super::period::full_period_of;
use super::position::Position;
use super::release::{GivenUp, Quantity, prices_left, release};
use super::unused::{Unused, credit_lines};
use super::waiver::Waiver;
use crate::model::{Discount, Line, LineKind, Running, SwitchCredit, Terms, Treatment};
use crate::value::{Amount, Exact, Period, Refusal, Result, Share};

/// What a change leads to, and how it is to be prorated.
pub(super) struct Proration<'a> {
    pub(super) terms: &'a Terms,
    pub(super) discount: Option<&'a Discount>,
    pub(super) tax: &'a Treatment,
    pub(super) at: Timestamp,
    pub(super) share: Share,
    /// Whether a full new period starts now, in place of the rest of the present one.
    pub(super) restarts: bool,
    /// That new period, if a billing date cuts it short.
    pub(super) short: Option<ShortPeriod>,
    pub(super) credit: SwitchCredit,
    /// The merchant neither credits nor charges.
    pub(super) is_waived: bool,
}

impl<'a> Proration<'a> {
    fn turn(&self, present: &Terms) -> Option<Turn<'a>> {
        Turn::of_change(present, self.terms, self.restarts, self.credit, self.short.map(|short| short.period.end))
    }

    /// The part of a period that the new terms are sold for. There is none where that is a whole new period.
    fn part_sold(&self, rest: Period) -> Option<ShortPeriod> {
        if self.restarts { self.short } else { Some(ShortPeriod { period: rest, share: self.share }) }
    }
}

pub(super) fn prorate(position: &Position<'_>, proration: &Proration<'_>) -> Result<Bill> {
    let subscription = position.subscriber.subscription;
    let rest = Period { start: proration.at, end: subscription.running()?.period.end };

    let old = Side::new(&subscription.terms, subscription.discount.as_ref())?;
    let new = Side::new(proration.terms, proration.discount)?;
    let moved = if proration.restarts { None } else { moved_quantity(&old, &new)? };

    if proration.is_waived {
        return Ok(waive(position, &old, &new, moved, proration, rest)?);
    }

    let bill = match moved {
        Some(MovedQuantity { kind: LineKind::Charge, description, side }) => {
            Bill::of(side.sale(description, proration.tax, proration.part_sold(rest))?.into_iter().collect())
        }
        Some(MovedQuantity { description, side, .. }) => {
            let unused = Unused { description, ..side.unused(proration.share, rest) };
            credit(position, &GivenUp::Quantities(side.quantities()?), &unused)?
        }
        None => replace_terms(position, &old, &new, proration, rest)?,
    };

    Ok(bill.taxed_beside(&[])?)
}

fn replace_terms(
    position: &Position<'_>,
    old: &Side<'_>,
    new: &Side<'_>,
    proration: &Proration<'_>,
    rest: Period,
) -> Result<Bill> {
    let cut = match proration.turn(old.terms) {
        Some(turn) => Cut::for_turn(position.subscriber, turn, proration.at)?,
        None => Cut::NONE,
    };

    let unused = Unused { cut, ..old.unused(proration.share, rest) };
    let mut bill = credit(position, &GivenUp::Everything(old.price()?), &unused)?;
    if proration.credit == SwitchCredit::None {
        bill.entries.clear();
    }

    let description = match proration.restarts {
        true => full_period_of(new.terms),
        false => format!("Remaining time on {}", new.terms.label()),
    };
    bill.entries.extend(new.sale(description, proration.tax, proration.part_sold(rest))?);

    Ok(bill)
}

/// No line is billed, yet the running charges must go on standing for the terms.
fn waive(
    position: &Position<'_>,
    old: &Side<'_>,
    new: &Side<'_>,
    moved: Option<MovedQuantity<'_>>,
    proration: &Proration<'_>,
    rest: Period,
) -> Result<Bill, Refusal> {
    let charges = &position.charges;
    let difference = new.price()?.minus(old.price()?)?;
    let keeps_interval = new.terms.interval() == old.terms.interval() && new.terms.currency() == old.terms.currency();

    let waiver = match (moved, proration.short) {
        (_, Some(short)) if keeps_interval => Waiver::to_new_date(charges, new.price()?, proration.share, short.share)?,
        (_, Some(_)) => Waiver::giving_up(charges, &GivenUp::Everything(old.price()?))?.gaining(new.price()?, None),
        (Some(MovedQuantity { kind: LineKind::Charge, side, .. }), _) => {
            Waiver::default().gaining(difference, side.only_item())
        }
        (Some(MovedQuantity { side, .. }), _) => Waiver::giving_up(charges, &GivenUp::Quantities(side.quantities()?))?,
        (None, _) if difference < Exact::ZERO => {
            let lowered = Quantity { item: None, price: difference.times(-1)? };
            Waiver::giving_up(charges, &GivenUp::Quantities(vec![lowered]))?
        }
        (None, _) => Waiver::default().gaining(difference, None),
    };

    waiver.bill(new.terms, proration.tax, rest)
}

/// The one line of a first period that a billing date cuts short.
pub(super) fn short_period_bill(
    terms: &Terms,
    discount: Option<&Discount>,
    tax: &Treatment,
    short: ShortPeriod,
) -> Result<Bill, Refusal> {
    let sale = Side::new(terms, discount)?.sale(full_period_of(terms), tax, Some(short))?;

    Ok(Bill::of(sale.into_iter().collect()))
}

/// The credit for what is left of the period, for a subscription that ends now.
pub(crate) fn unused_time(position: &Position<'_>, now: Timestamp) -> Result<Bill> {
    let subscription = position.subscriber.subscription;
    let period = subscription.running()?.whole_period();
    let share = position.subscriber.remaining_share(period, now);

    let side = Side::new(&subscription.terms, subscription.discount.as_ref())?;
    let cut = Cut::for_turn(position.subscriber, Turn::End, now)?;
    let unused = Unused { separates_debt: false, cut, ..side.unused(share, Period { start: now, end: period.end }) };

    Ok(credit(position, &GivenUp::Everything(side.price()?), &unused)?)
}

/// Credits what is given up from the charges that stand for it.
fn credit(position: &Position<'_>, what: &GivenUp, unused: &Unused) -> Result<Bill, Refusal> {
    let released = release(&position.charges, what)?;

    Ok(Bill { entries: credit_lines(&released, unused)?, repriced: prices_left(&released, what)?, unshown: Vec::new() })
}

/// One side of a change: what a period costs, and how it is discounted.
#[derive(Clone)]
struct Side<'a> {
    terms: &'a Terms,
    components: Vec<Component>,
    reduction: Option<Reduction<'a>>,
}

impl<'a> Side<'a> {
    fn new(terms: &'a Terms, discount: Option<&'a Discount>) -> Result<Self, Refusal> {
        let reduction = Reduction::of(discount, terms);

        Ok(Self { terms, components: components_of(terms)?, reduction })
    }

    /// A full period's price, after the discount.
    fn price(&self) -> Result<Exact, Refusal> {
        let listed = list_price(&self.components)?;

        match self.reduction {
            Some(reduction) => listed.minus(reduction.off(listed)?),
            None => Ok(listed),
        }
    }

    /// The name of the one item that it is made of, if it is made of nothing else.
    fn only_item(&self) -> Option<String> {
        match self.components.as_slice() {
            [Component { part: Part::Item(name), .. }] => Some(name.clone()),
            _ => None,
        }
    }

    /// Each of its components, priced by itself. It must have no amount off, which belongs to no one component.
    fn quantities(&self) -> Result<Vec<Quantity>, Refusal> {
        let quantity = |component: &Component| {
            let alone = Self { components: vec![component.clone()], ..self.clone() };

            Ok(Quantity { item: alone.only_item(), price: alone.price()? })
        };

        self.components.iter().map(quantity).collect()
    }

    fn unused(&self, share: Share, rest: Period) -> Unused {
        Unused {
            description: format!("Unused time on {}", self.terms.label()),
            calculation: self.calculation(Some(share)),
            share,
            period: rest,
            separates_debt: true,
            cut: Cut::NONE,
        }
    }

    /// Sells this side for part of a period, or else for a whole one. A side that costs nothing has no line.
    fn sale(
        &self,
        description: String,
        tax: &Treatment,
        part: Option<ShortPeriod>,
    ) -> Result<Option<BillEntry>, Refusal> {
        if self.components.is_empty() {
            return Ok(None);
        }

        let price = self.price()?;
        let share = part.map(|part| part.share);
        let exact = share.map_or(Ok(price), |share| price.share(share.remaining, share.total))?;
        let net = exact.round(self.terms.currency())?;

        let line = Line::untaxed(LineKind::Charge, &description, self.calculation(share), net);
        let line = Line { period: part.map(|part| part.period), ..line }.treated(tax);
        let running = Running { price: Amount(price.to_decimal()?), item: self.only_item() };

        Ok(Some(BillEntry { line, role: Role::Sale(Sale { net, running: Some(running), credits: None }) }))
    }

    /// Such as `5 seats × $7.00/seat × (100% − 20%) × 15/30 days`.
    fn calculation(&self, share: Option<Share>) -> String {
        let currency = self.terms.currency();
        let mut price = written_out(&self.components, currency);
        let mut is_a_sum = self.components.len() > 1;
        let mut factors = Vec::new();

        match self.reduction {
            Some(reduction) if reduction.is_percentage() => {
                factors.push(format!("(100% − {})", reduction.size(currency)))
            }
            Some(reduction) => {
                price = format!("{price} − {} discount", reduction.size(currency));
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
    if old.terms.plan_id != new.terms.plan_id || !new.terms.has_rates_of(old.terms) {
        return Ok(None);
    }

    let added = beyond(&new.components, &old.components);
    let removed = beyond(&old.components, &new.components);
    let (kind, components, larger, smaller) = if added.is_empty() {
        (LineKind::Credit, removed, old, new)
    } else if removed.is_empty() {
        (LineKind::Charge, added, new, old)
    } else {
        return Ok(None);
    };

    // An amount off counts once a period, so it stays with the quantity that does not move.
    let reduction = larger.reduction.filter(|reduction| reduction.is_percentage());
    let side = Side { components, reduction, ..larger.clone() };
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
    use crate::model::builders::{discount, paid_charge, running, running_at, terms, vat};
    use crate::model::{Subscription, TierMode};
    use crate::pricing::builders::{Case, taxed_at, tiered, workings};
    use crate::value::Basis;
    use crate::value::builders::{day, usd};

    static UNTAXED: std::sync::LazyLock<Treatment> = std::sync::LazyLock::new(Treatment::default);

    /// A change to these terms halfway through April, which keeps the subscription's discount.
    fn halfway<'a>(subscription: &'a Subscription, terms: &'a Terms) -> Proration<'a> {
        let share = Share { remaining: 15, total: 30, basis: Basis::Day };
        let discount = subscription.discount.as_ref();

        Proration {
            short: None,
            is_waived: false,
            terms,
            discount,
            tax: &UNTAXED,
            at: day("2027-04-16"),
            share,
            restarts: false,
            credit: SwitchCredit::ProRata,
        }
    }

    fn prorated_lines(subscription: &Subscription, proration: &Proration<'_>) -> Result<Vec<Line>> {
        Ok(prorate(&Case::of(subscription.clone()).position(), proration)?.lines())
    }

    fn change(subscription: &Subscription, terms: &Terms) -> Vec<String> {
        workings(&prorated_lines(subscription, &halfway(subscription, terms)).unwrap())
    }

    fn with_coupon(subscription: Subscription, code: &str) -> Subscription {
        Subscription { discount: Some(discount(code, 1)), ..subscription }
    }

    #[test]
    fn added_seats_are_one_line_for_the_difference() {
        let (subscription, more) = (running("team", 10), terms("team", 15));

        let lines = prorated_lines(&subscription, &halfway(&subscription, &more)).unwrap();

        assert_eq!(workings(&lines), ["5 seats × $7.00/seat × 15/30 days = $17.50"]);
        assert_eq!(lines[0].description, "Prorated charge for 5 additional seats");
    }

    #[test]
    fn removed_seats_are_one_line_of_credit() {
        assert_eq!(change(&running("team", 10), &terms("team", 9)), ["1 seat × $7.00/seat × 15/30 days = -$3.50"]);
    }

    #[test]
    fn a_line_is_multiplied_first_and_rounded_once() {
        let (subscription, more) = (running("team", 10), terms("team", 110));
        let share = Share { remaining: 17, total: 31, basis: Basis::Day };

        let lines = prorated_lines(&subscription, &Proration { share, ..halfway(&subscription, &more) }).unwrap();

        // A seat alone would be $3.84, and a hundred of those $384.00.
        assert_eq!(lines[0].amount, usd("383.87"));
    }

    #[test]
    fn a_change_of_plan_credits_the_old_and_charges_the_new() {
        let expected = ["$10.00 × 15/30 days = -$5.00", "($150.00 + 2 seats × $12.00/seat) × 15/30 days = $87.00"];

        assert_eq!(change(&running("ten", 1), &terms("business", 12)), expected);
    }

    #[test]
    fn crossing_a_volume_tier_reprices_every_seat() {
        let subscription = Subscription { terms: tiered(TierMode::Volume, 10), ..running("team", 10) };
        let expected = ["10 seats × $10.00/seat × 15/30 days = -$50.00", "11 seats × $8.00/seat × 15/30 days = $44.00"];

        assert_eq!(change(&subscription, &tiered(TierMode::Volume, 11)), expected);
    }

    #[test]
    fn a_percentage_is_taken_inside_the_credit_and_the_charge_alike() {
        let expected = ["$10.00 × (100% − 20%) × 15/30 days = -$4.00", "$100.00 × (100% − 20%) × 15/30 days = $40.00"];

        assert_eq!(change(&with_coupon(running("ten", 1), "FIFTH"), &terms("hundred", 1)), expected);
    }

    #[test]
    fn an_amount_off_is_not_given_again_on_added_seats() {
        let subscription = with_coupon(running("team", 10), "FIVE");

        assert_eq!(change(&subscription, &terms("team", 15)), ["5 seats × $7.00/seat × 15/30 days = $17.50"]);
    }

    #[test]
    fn an_amount_off_is_prorated_with_a_change_of_plan() {
        let expected =
            ["($10.00 − $5.00 discount) × 15/30 days = -$2.50", "($100.00 − $5.00 discount) × 15/30 days = $47.50"];

        assert_eq!(change(&with_coupon(running("ten", 1), "FIVE"), &terms("hundred", 1)), expected);
    }

    #[test]
    fn a_restart_charges_a_whole_period() {
        let (subscription, new) = (running("ten", 1), terms("hundred", 1));

        let lines =
            prorated_lines(&subscription, &Proration { restarts: true, ..halfway(&subscription, &new) }).unwrap();

        assert_eq!(workings(&lines), ["$10.00 × 15/30 days = -$5.00", "$100.00 = $100.00"]);
    }

    #[test]
    fn credit_bears_the_tax_that_was_billed_and_the_charge_bears_todays() {
        let mut case = Case::of(running("ten", 1));
        case.charges = vec![running_at(paid_charge(&taxed_at("10.00", "1.90"), 1), "10")];

        let lines = prorate(&case.position(), &halfway(&case.subscription, &terms("hundred", 1))).unwrap().lines();

        assert_eq!([&lines[0].tax, &lines[1].tax], [&Some(vat()), &None]);
    }

    #[test]
    fn after_a_rise_in_tax_only_the_added_seats_bear_it() {
        let (subscription, more, rate) = (running("team", 10), terms("team", 11), Treatment::at([vat()]));

        let lines = prorated_lines(&subscription, &Proration { tax: &rate, ..halfway(&subscription, &more) }).unwrap();

        assert_eq!(workings(&lines), ["1 seat × $7.00/seat × 15/30 days = $3.50"]);
        assert_eq!(lines[0].tax_amount, Some(usd("0.67").into()));
    }

    #[test]
    fn a_switch_without_credit_still_ends_the_old_charge() {
        let (case, new) = (Case::of(running("hundred", 1)), terms("lite", 1));
        let proration = Proration { credit: SwitchCredit::None, ..halfway(&case.subscription, &new) };

        let bill = prorate(&case.position(), &proration).unwrap();

        assert_eq!((bill.lines().len(), bill.repriced), (1, vec![(case.charges[0].id, 0.into())]));
    }

    #[test]
    fn time_that_nothing_was_charged_for_earns_no_credit() {
        let mut case = Case::of(running("tried", 1));
        assert_eq!(unused_time(&case.position(), day("2027-04-16")).unwrap().lines()[0].amount, usd("-60.00"));

        case.charges.clear();
        assert_eq!(unused_time(&case.position(), day("2027-04-16")).unwrap(), Bill::default());
    }
}
