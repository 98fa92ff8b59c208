//! Holds a row's amounts against its terms. Where they differ, the payer goes on paying what the row says.

use rust_decimal::{Decimal, RoundingStrategy};

use super::component::{components_of, list_price};
use super::position::Subscriber;
use crate::model::import::{AmountFor, AmountTax, StatedAmount, StatedSubscription};
use crate::model::{CustomPrice, Discount, Recurring, Terms, TierMode};
use crate::value::{Amount, Exact, Interval, Invalid, Money, Refusal, Result};

/// A whole number that is this many times the catalog's price is more likely to be in cents than to be a price.
const LIKELY_CENTS: i64 = 5;

const FOR_EACH_SEAT: &str = "Is it for each seat? Set --amount-for seat or total.";
const IN_CENTS: &str = "Is it in cents? Set --amount-unit minor or major.";
const WITH_TAX: &str = "Has it tax in it? Set --amount-tax included or excluded.";
const BEFORE_COUPON: &str = "What is the price before the coupon? Give it in a column `unit_amount` or `list_amount`.";
const OF_PERIOD: &str = "What is a whole period's price? Give it in a column `total`.";

/// The terms at the price that a row states.
pub(crate) struct Kept {
    pub(crate) terms: Terms,
    pub(crate) assumptions: Vec<Assumption>,
}

/// An open question about a column, with the answer that made one row's amount the catalog's price.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Assumption {
    pub(crate) field: &'static str,
    pub(crate) question: &'static str,
    pub(crate) answer: bool,
}

/// The subscriber's terms, or failing that the `listed` ones, if the row's amounts are theirs. Otherwise they get a
/// custom price, and whatever is unclear about that is asked.
pub(crate) fn keep_amounts(
    subscriber: Subscriber<'_>,
    listed: &Terms,
    stated: &StatedSubscription,
    is_billed: bool,
) -> Result<Kept> {
    let held = &subscriber.subscription.terms;
    let mut amounts = stated.amounts.iter().map(|each| each.plain(held.currency())).collect::<Result<Vec<_>, _>>()?;
    amounts.sort_by_key(StatedAmount::rank);

    // A trial, a pause, a last period or an unpaid one is often shown as bringing nothing, which is not its price.
    amounts.retain(|amount| is_billed || !amount.value.is_zero() || amount.rank() <= AmountFor::Seat);

    let Some((deciding, others)) = amounts.split_first() else {
        return Ok(Kept { terms: held.clone(), assumptions: Vec::new() });
    };
    let reading = Reading { subscriber, stated, seats: stated.seats.unwrap_or(held.seats).max(1) };

    let kept = match (reading.fit(deciding, held)?, reading.fit(deciding, listed)?) {
        (Some(assumptions), _) => Kept { terms: held.clone(), assumptions },
        (None, Some(assumptions)) => Kept { terms: listed.clone(), assumptions },
        (None, None) => Kept { terms: reading.negotiated(deciding, listed)?, assumptions: Vec::new() },
    };

    // Systems round a month's share in their own ways, so that is no check on a price which is given outright.
    for other in others.iter().filter(|other| other.rank() < AmountFor::Month) {
        if reading.fit(other, &kept.terms)?.is_none() {
            return Err(reading.unexplained(other, &kept.terms)?.into());
        }
    }

    Ok(kept)
}

/// One way to show a price.
struct StatedFigure {
    money: Money,
    is_for_seat: bool,
    has_tax: bool,
    /// There is no answer where no coupon could have come off it.
    is_discounted: Option<bool>,
}

struct Reading<'a> {
    subscriber: Subscriber<'a>,
    stated: &'a StatedSubscription,
    /// The row's own quantity, which the plan's included seats may exceed.
    seats: u32,
}

impl Reading<'_> {
    fn discount(&self) -> Option<&Discount> {
        self.subscriber.subscription.discount.as_ref()
    }

    fn recurring(&self, terms: &Terms, discount: Option<&Discount>) -> Result<Recurring, Refusal> {
        Recurring::under(terms, discount, &self.subscriber.treatment_of(terms, self.subscriber.now))
    }

    /// What must be assumed for the amount to be the price of these terms, if any reading that the row allows makes it so.
    fn fit(&self, amount: &StatedAmount, terms: &Terms) -> Result<Option<Vec<Assumption>>> {
        let readings = amount.is_for.map_or(vec![AmountFor::Period, AmountFor::Seat], |known| vec![known]);
        let mut fitting = Vec::new();

        for is_for in readings {
            let quantity = if is_for == AmountFor::Seat { self.seats } else { 1 };
            let stated = Exact::from(amount.value).times(quantity.into())?.round(terms.currency())?;

            fitting
                .extend(self.figures(terms, is_for, amount.tax)?.into_iter().filter(|figure| figure.money == stated));
        }

        // An answer is assumed only if no fitting figure has the other one.
        let assumed = |question, answer_of: fn(&StatedFigure) -> Option<bool>| {
            let answer = answer_of(fitting.first()?)?;
            let is_only_answer = fitting.iter().all(|figure| answer_of(figure) == Some(answer));

            is_only_answer.then_some(Assumption { field: amount.field, question, answer })
        };
        let assumptions = [
            assumed(FOR_EACH_SEAT, |figure| Some(figure.is_for_seat)).filter(|_| amount.is_for.is_none()),
            assumed(WITH_TAX, |figure| Some(figure.has_tax)).filter(|_| amount.tax.is_none()),
            assumed(BEFORE_COUPON, |figure| figure.is_discounted),
        ];

        Ok((!fitting.is_empty()).then(|| assumptions.into_iter().flatten().collect()))
    }

    /// Every figure that another system could show for these terms in such a column.
    fn figures(&self, terms: &Terms, is_for: AmountFor, tax: Option<AmountTax>) -> Result<Vec<StatedFigure>> {
        let per_year = terms.interval().per_year();
        let (terms, discount, (part, whole)) = match is_for {
            AmountFor::Seat => (without_items(terms), None, (1, 1)),
            AmountFor::PeriodAsListed => (terms.clone(), None, (1, 1)),
            AmountFor::Period => (terms.clone(), self.discount(), (1, 1)),
            AmountFor::Month => (terms.clone(), self.discount(), (per_year, 12)),
            AmountFor::Year => (terms.clone(), self.discount(), (per_year, 1)),
        };
        let with_tax = includes_tax(tax, &terms).map_or(vec![false, true], |known| vec![known]);

        let mut figures = Vec::new();
        for applied in [None].into_iter().chain(discount.map(Some)) {
            let recurring = self.recurring(&terms, applied)?;

            for has_tax in with_tax.iter().copied() {
                let shown = if has_tax { recurring.gross } else { recurring.net };
                let money = Exact::from(shown).share(part, whole)?.round(terms.currency())?;
                let is_discounted = discount.filter(|it| it.is_in_use()).map(|_| applied.is_some());

                figures.push(StatedFigure { money, is_for_seat: is_for == AmountFor::Seat, has_tax, is_discounted });
            }
        }

        Ok(figures)
    }

    fn negotiated(&self, amount: &StatedAmount, listed: &Terms) -> Result<Terms> {
        Amount(amount.value).as_price(amount.field)?;
        self.require_clear(amount, listed)?;

        let mut terms = listed.clone();
        terms.price.includes_tax = includes_tax(amount.tax, listed).unwrap_or(listed.price.includes_tax);

        let items = price_of(listed)?.minus(price_of(&without_items(listed))?)?;
        let for_plan = match amount.is_for {
            Some(AmountFor::Seat) => Exact::from(amount.value).times(self.seats.into())?,
            _ => Exact::from(amount.value).minus(items)?,
        };

        let custom = spread(for_plan, listed)?.ok_or_else(|| {
            Invalid::new(amount.field, "is less than the plan's items alone cost; correct it, or the items")
        })?;
        terms.negotiate(custom).map_err(|invalid| Invalid::new(amount.field, invalid.problem))?;

        Ok(terms)
    }

    /// Asks all the open questions at once, so that one more run answers them.
    fn require_clear(&self, amount: &StatedAmount, listed: &Terms) -> Result<()> {
        let currency = listed.currency();
        let is_for_seat = amount.is_for == Some(AmountFor::Seat);
        let whole_price = price_of(listed)?;
        let price = if is_for_seat || amount.is_for.is_none() {
            price_of(&without_items(listed))?.share(1, self.seats.into())?
        } else {
            whole_price
        };

        let is_large = Exact::from(amount.value) >= price.times(LIKELY_CENTS)?;
        let may_be_cents = currency.digits() > 0 && amount.value.fract().is_zero() && is_large;
        let is_taxed = self.recurring(listed, None)?.tax.is_positive() || self.stated.was_taxed == Some(true);
        let is_discounted = self.discount().is_some() && amount.rank() > AmountFor::Seat;
        let is_share = match amount.is_for {
            Some(AmountFor::Month) => listed.interval() != Interval::Month,
            Some(AmountFor::Year) => listed.interval() != Interval::Year,
            _ => false,
        };

        let questions = [
            (amount.is_for.is_none() && self.seats > 1, FOR_EACH_SEAT),
            (amount.unit.is_none() && may_be_cents, IN_CENTS),
            (amount.tax.is_none() && is_taxed, WITH_TAX),
            (is_discounted, BEFORE_COUPON),
            (is_share, OF_PERIOD),
        ];
        let open: Vec<_> = questions.into_iter().filter(|(is_open, _)| *is_open).map(|(_, asked)| asked).collect();
        if open.is_empty() || amount.value.is_zero() && !is_discounted {
            return Ok(());
        }

        let catalogs = format!("{} for {}", whole_price.round(currency)?, listed.label());
        let problem = format!("is {}, where the catalog has {catalogs}. {}", amount.value.normalize(), open.join(" "));

        Err(Invalid::new(amount.field, problem).into())
    }

    fn unexplained(&self, amount: &StatedAmount, terms: &Terms) -> Result<Invalid> {
        let expected = self.recurring(terms, self.discount())?;
        let cause = format!("is {}, and the rest of the row comes to {} before tax", amount.value, expected.net);

        Ok(Invalid::new(amount.field, format!("{cause}; add the item or the coupon that makes the difference")))
    }
}

fn includes_tax(tax: Option<AmountTax>, terms: &Terms) -> Option<bool> {
    tax.map(|tax| match tax {
        AmountTax::Included => true,
        AmountTax::Excluded => false,
        AmountTax::AsListed => terms.price.includes_tax,
    })
}

fn without_items(terms: &Terms) -> Terms {
    let mut bare = terms.clone();
    bare.price.items.clear();

    bare
}

fn price_of(terms: &Terms) -> Result<Exact, Refusal> {
    list_price(&components_of(terms)?)
}

/// A base and a seat price that come to exactly `total`. The seats take the difference from the catalog, so that a seat
/// which is added later costs what the others do. There is none for a negative total.
fn spread(total: Exact, listed: &Terms) -> Result<Option<CustomPrice>, Refusal> {
    if total < Exact::ZERO {
        return Ok(None);
    }

    let total = total.to_decimal()?;
    let billable = Decimal::from(listed.seats.saturating_sub(listed.included_seats));
    if !listed.price.is_per_seat() || billable.is_zero() {
        let is_banded = listed.price.seat_tier_mode == Some(TierMode::Band);
        return Ok(Some(CustomPrice { base: Some(Amount(total)), per_seat: is_banded.then(Amount::default) }));
    }

    // What does not divide among the seats goes into the base.
    let for_seats = total - listed.price.base.0.min(total);
    let exact = (for_seats / billable).normalize();
    let digits = listed.currency().digits();
    let per_seat = if exact.scale() <= digits + 2 {
        exact
    } else {
        exact.round_dp_with_strategy(digits, RoundingStrategy::ToZero)
    };

    let base = (total - per_seat * billable).normalize();
    Ok(Some(CustomPrice { base: Some(Amount(base)), per_seat: Some(Amount(per_seat)) }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{discount, running};
    use crate::model::import::AmountUnit;
    use crate::pricing::builders::Case;
    use crate::value::Error;
    use crate::value::builders::exactly;

    fn team(seats: u32) -> Case {
        Case::of(running("team", seats))
    }

    fn german(mut case: Case) -> Case {
        case.customer.profile.country = Some("DE".to_owned());
        case
    }

    fn amount(value: &str, is_for: Option<AmountFor>) -> StatedAmount {
        StatedAmount { is_for, ..StatedAmount::new("amount", exactly(value)) }
    }

    fn each(value: &str) -> StatedAmount {
        amount(value, Some(AmountFor::Seat))
    }

    fn total(value: &str) -> StatedAmount {
        amount(value, Some(AmountFor::Period))
    }

    /// `listed`, or the custom price as `base + per_seat`, or the refusal.
    fn outcome(case: &Case, amounts: &[StatedAmount]) -> String {
        let stated = StatedSubscription { amounts: amounts.to_vec(), ..Default::default() };

        match keep_amounts(case.subscriber(), &case.subscription.terms, &stated, true) {
            Ok(Kept { terms, .. }) if !terms.has_custom_price => "listed".to_owned(),
            Ok(Kept { terms: Terms { price, .. }, .. }) => {
                let tax = if price.includes_tax { " with tax" } else { "" };
                format!("{} + {}{tax}", price.base.0, price.per_seat.unwrap_or_default().0)
            }
            Err(Error::Invalid(invalid)) => invalid.problem,
            Err(other) => panic!("{other}"),
        }
    }

    #[test]
    fn any_plain_reading_that_gives_the_catalogs_price_keeps_that() {
        let case = german(team(10));

        for stated in [each("7"), total("70"), total("83.30"), amount("7", None), amount("70", None)] {
            assert_eq!(outcome(&case, &[stated]), "listed");
        }
    }

    #[test]
    fn another_amount_is_kept_to_the_cent() {
        assert_eq!(outcome(&team(10), &[each("5")]), "0 + 5");
        assert_eq!(outcome(&team(3), &[total("50")]), "0.02 + 16.66");
        assert_eq!(outcome(&team(10), &[each("0.125")]), "0 + 0.125");
        assert_eq!(outcome(&Case::of(running("business", 12)), &[total("170")]), "150 + 10");
        assert_eq!(outcome(&Case::of(running("business", 12)), &[total("120")]), "120 + 0");
        assert_eq!(outcome(&Case::of(running("hundred", 1)), &[amount("80", None)]), "80 + 0");
    }

    #[test]
    fn what_is_unclear_about_another_amount_is_asked() {
        assert!(outcome(&team(10), &[amount("5", None)]).ends_with("Set --amount-for seat or total."));
        assert!(outcome(&team(10), &[each("700")]).ends_with("Set --amount-unit minor or major."));
        assert!(outcome(&german(team(10)), &[total("59.50")]).ends_with("Set --amount-tax included or excluded."));
    }

    #[test]
    fn the_answers_settle_it() {
        let in_cents = |value| StatedAmount { unit: Some(AmountUnit::Minor), ..each(value) };
        let with_tax = StatedAmount { tax: Some(AmountTax::Included), ..total("59.50") };

        assert_eq!(outcome(&team(10), &[in_cents("700")]), "listed");
        assert_eq!(outcome(&team(10), &[in_cents("500")]), "0 + 5");
        assert_eq!(outcome(&german(team(10)), &[with_tax]), "0 + 5.95 with tax");
    }

    #[test]
    fn a_coupon_is_never_taken_off_twice() {
        let mut case = team(10);
        case.subscription.discount = Some(discount("FIFTH", 1));

        assert_eq!(outcome(&case, &[total("56")]), "listed");
        assert_eq!(outcome(&case, &[each("5"), total("40")]), "0 + 5");
        assert!(outcome(&case, &[total("40")]).contains("before the coupon"));
    }

    #[test]
    fn a_total_that_the_rest_of_the_row_does_not_explain_is_refused() {
        assert!(outcome(&team(10), &[total("85"), each("7")]).contains("comes to $70.00"));
    }
}
