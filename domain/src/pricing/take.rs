//! Takes: what a credit note, a void, a write-off or a refund takes from each charge, in net and in tax.

use super::tax::share_of_tax;
use crate::model::{Charge, Line, LineKind, Reach, Taking, Way};
use crate::value::{ChargeId, Money, PaymentId, Refusal, TaxAmount};

/// An amount to take from one charge.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Take {
    pub(crate) charge: ChargeId,
    pub(crate) net: Money,
    pub(crate) tax: TaxAmount,
    pub(crate) reach: Reach,
}

impl Take {
    /// Splits in the proportion of what remains of the charge, so that the last take has exactly the rest.
    pub(crate) fn of_gross(charge: &Charge, gross: Money, reach: Reach) -> Result<Self, Refusal> {
        let (net, tax) = charge.remaining()?;
        let tax = share_of_tax(tax, gross, net.plus(tax.total())?)?;

        Ok(Self { charge: charge.id, net: gross.minus(tax.total())?, tax, reach })
    }

    pub(crate) fn gross(self) -> Result<Money, Refusal> {
        self.net.plus(self.tax.total())
    }

    pub(crate) fn taken_by(self, way: Way) -> Taking {
        Taking { way, net: self.net, tax: self.tax, credits: None, at: None }
    }
}

/// Takes up to `wanted` from charges in turn, each as far as the amount beside it.
pub(super) fn take_in_turn<'a>(
    offered: impl IntoIterator<Item = (&'a Charge, Reach, Money)>,
    mut wanted: Money,
) -> Result<Vec<Take>, Refusal> {
    let mut takes = Vec::new();

    for (charge, reach, most) in offered.into_iter().filter(|(_, _, most)| most.is_positive()) {
        let gross = wanted.draw(most);

        if gross.is_positive() {
            takes.push(Take::of_gross(charge, gross, reach)?);
        }
    }

    Ok(takes)
}

/// Takes up to `wanted` of one payment's money, from the newest of its charges first. `charges` are oldest first.
pub(crate) fn take_paid_by(charges: &[&Charge], payment: PaymentId, wanted: Money) -> Result<Vec<Take>, Refusal> {
    let reach = Reach::PaidBy(payment);
    let offered = charges.iter().rev().map(|charge| Ok((*charge, reach, charge.within(reach)?)));

    take_in_turn(offered.collect::<Result<Vec<_>, Refusal>>()?, wanted)
}

/// How a document shows what was taken from a charge. Its amount is positive, as on a credit note.
pub(crate) fn line_for(charge: &Charge, taking: &Taking) -> Result<Line, Refusal> {
    let gross = taking.gross()?;
    let calculation = format!("{gross} of {}, less {} tax", charge.gross()?, taking.tax.total());
    let line = Line::untaxed(LineKind::Credit, &charge.description, calculation, taking.net);

    Ok(Line { period: charge.period, ..line }.bearing(&charge.treatment, taking.tax))
}

/// How an invoice shows what was taken from a charge: as a negative line.
pub(crate) fn negated(line: Line) -> Line {
    Line { amount: -line.amount, tax_amount: line.tax_amount.map(|tax| -tax), ..line }
}

/// The credits of a pack that go back with a take. They round up, so that no credit is kept whose money is not.
pub(crate) fn credits_going_back(charge: &Charge, take: Take) -> Result<i64, Refusal> {
    let Some(credits) = charge.credits else { return Ok(0) };

    let part = i128::from(credits) * i128::from(take.gross()?.minor());
    let rounded_up = -(-part).div_euclid(charge.gross()?.minor().max(1).into());

    i64::try_from(rounded_up).map_err(|_| Refusal::AmountTooLarge)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Freed;
    use crate::model::builders::{charge_of, owed_charge, paid_charge, payment_id};
    use crate::pricing::builders::stacked;
    use crate::pricing::builders::taxed_at;
    use crate::value::builders::{currency, usd};

    #[test]
    fn an_amount_bears_its_charges_own_tax() {
        let take = Take::of_gross(&owed_charge(&taxed_at("100.00", "19.00")), usd("11.90"), Reach::Whole).unwrap();

        assert_eq!([take.net, take.tax.total()], ["10.00", "1.90"].map(usd));
    }

    #[test]
    fn takes_one_after_another_give_back_exactly_each_stacked_rates_tax() {
        let billed = TaxAmount::of(currency("USD"), ["0.53", "0.74"].map(usd)).unwrap();
        let mut charge = owed_charge(&charge_of("10.50").bearing(&stacked(5, 7), billed));
        let mut given_back = TaxAmount::zero(currency("USD"));

        for _ in 0..11 {
            let take = Take::of_gross(&charge, usd("1.07"), Reach::Whole).unwrap();
            charge.take(take.taken_by(Way::CreditNote), Reach::Whole, &mut Freed::default()).unwrap();
            given_back = given_back.plus(take.tax).unwrap();
        }

        assert_eq!(given_back, billed);
    }

    #[test]
    fn many_small_takes_have_exactly_the_charges_tax() {
        let mut charge = owed_charge(&taxed_at("1.00", "0.19"));

        // 17 × $0.07 is the whole $1.19. Split alone, each would hold one cent of tax, and two cents would be lost.
        for _ in 0..17 {
            let take = Take::of_gross(&charge, usd("0.07"), Reach::Whole).unwrap();
            charge.take(take.taken_by(Way::CreditNote), take.reach, &mut Freed::default()).unwrap();
        }

        assert_eq!(charge.given_back(), Ok((usd("1.00"), usd("0.19"))));
    }

    #[test]
    fn a_payments_money_comes_from_its_newest_charge_first_and_from_no_other_payments() {
        let charges = [(1, "30.00"), (1, "20.00"), (2, "99.00")].map(|(by, net)| paid_charge(&charge_of(net), by));

        let takes = take_paid_by(&charges.each_ref(), payment_id(1), usd("25.00")).unwrap();

        let taken: Vec<_> = takes.iter().map(|take| (take.charge, take.net)).collect();
        assert_eq!(taken, [(charges[1].id, usd("20.00")), (charges[0].id, usd("5.00"))]);
    }

    #[test]
    fn a_third_of_a_packs_money_takes_a_third_of_its_credits_rounded_up() {
        let mut pack = paid_charge(&charge_of("30.00"), 1);
        pack.credits = Some(1000);

        let take = Take::of_gross(&pack, usd("10.00"), Reach::Whole).unwrap();

        assert_eq!(credits_going_back(&pack, take), Ok(334));
    }
}
