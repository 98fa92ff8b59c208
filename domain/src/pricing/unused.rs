//! Credit for unused time: the share of each running charge, capped by what remains of it, at its own tax rate.

use super::bill::{BillEntry, Role};
use super::cut::Cut;
use super::release::Released;
use super::take::Take;
use super::take_across::take_across;
use super::tax::{less_included_tax, share_of_tax};
use crate::model::{Charge, Line, LineKind, Treatment};
use crate::value::{Currency, Exact, Money, Period, Refusal, Share, TaxAmount};

/// How unused time is to be credited and shown.
pub(super) struct Unused {
    pub(super) description: String,
    /// The calculation for all of it, were nothing limited.
    pub(super) calculation: String,
    pub(super) share: Share,
    pub(super) period: Period,
    /// Whether credit on unpaid charges gets a line of its own, since the rest goes on another document.
    pub(super) separates_debt: bool,
    pub(super) cut: Cut,
}

/// One line for each treatment, or two where part of it only reduces a debt. A credit of nothing has none.
pub(super) fn credit_lines(released: &[Released<'_>], unused: &Unused) -> Result<Vec<BillEntry>, Refusal> {
    let mut by_treatment: Vec<Vec<Released<'_>>> = Vec::new();
    for each in released {
        match by_treatment.iter_mut().find(|alike| alike[0].charge.treatment == each.charge.treatment) {
            Some(alike) => alike.push(*each),
            None => by_treatment.push(vec![*each]),
        }
    }

    let mut cut = unused.cut;
    let mut entries = Vec::new();

    for at_one_rate in &by_treatment {
        let calculation = match by_treatment.len() {
            1 => unused.calculation.clone(),
            _ => calculation_at_rate(at_one_rate, unused.share)?,
        };
        let mut credit = Credit::of(at_one_rate, unused.share, calculation)?;
        credit.pay_for_spent_credits(&mut cut)?;

        entries.extend(credit.entries(unused)?);
    }

    Ok(entries)
}

/// Such as `$70.00 billed with VAT 20% × 15/30 days`.
fn calculation_at_rate(released: &[Released<'_>], share: Share) -> Result<String, Refusal> {
    let first = released[0].charge;
    let price = Exact::sum(released.iter().map(|each| each.price))?.to_decimal()?;

    Ok(format!("{} billed with {} × {share}", first.currency().format(price), first.treatment))
}

/// The credit from charges that were taxed alike. It is counted as they were priced, with their tax or without.
struct Credit<'a> {
    currency: Currency,
    treatment: &'a Treatment,
    calculation: String,
    /// What each charge gives, before rounding.
    parts: Vec<(&'a Charge, Exact)>,
}

impl<'a> Credit<'a> {
    fn of(released: &[Released<'a>], share: Share, mut calculation: String) -> Result<Self, Refusal> {
        let first = released[0].charge;
        let currency = first.currency();
        let one = Money::from_minor(1, currency)?;

        let mut parts = Vec::new();
        let mut is_limited = false;

        for Released { charge, price, .. } in released {
            let unused = price.share(share.remaining, share.total)?;
            let remaining = charge.remaining_as_priced()?;

            // A charge that was rounded down lacks less than a minor unit, and another may make that up.
            let has_too_little = unused >= remaining.plus(one)?.into();
            parts.push((*charge, if has_too_little { remaining.into() } else { unused }));
            is_limited |= has_too_little;
        }

        if is_limited {
            let kept = Exact::sum(parts.iter().map(|(_, part)| *part))?.round(currency)?;
            calculation = format!("{calculation}, limited to the {kept} billed and kept");
        }

        Ok(Self { currency, treatment: &first.treatment, calculation, parts })
    }

    /// Gives up as much of this credit as `cut` asks, never going below zero, and leaves the rest in `cut`.
    fn pay_for_spent_credits(&mut self, cut: &mut Cut) -> Result<(), Refusal> {
        let asked = cut.amount;

        for (_, part) in &mut self.parts {
            let paid = cut.amount.min(*part);
            *part = part.minus(paid)?;
            cut.amount = cut.amount.minus(paid)?;
        }

        if cut.amount != asked {
            let paid = asked.minus(cut.amount)?.round(self.currency)?;
            self.calculation = format!("{}, less {paid} for {} credits already spent", self.calculation, cut.credits);
        }

        Ok(())
    }

    fn entries(&self, unused: &Unused) -> Result<Vec<BillEntry>, Refusal> {
        let takes = take_across(&self.parts, self.treatment)?;
        let (on_debt, on_paid) =
            if unused.separates_debt { self.separate_debt(&takes)? } else { (Vec::new(), takes.clone()) };

        let whole = self.as_priced(&takes)?;
        let has_both = !on_debt.is_empty() && !on_paid.is_empty();
        let remark = |takes: &[Take], state: &str| -> Result<String, Refusal> {
            let part = self.as_priced(takes)?;

            Ok(if has_both { format!(" = {whole}, of which {part} was {state}") } else { String::new() })
        };

        let mut entries = Vec::new();
        if !on_debt.is_empty() {
            let line = self.line(&on_debt, &remark(&on_debt, "not billed yet")?, unused)?;
            entries.push(BillEntry { line, role: Role::DebtRelief(on_debt) });
        }
        if !on_paid.is_empty() {
            let line = self.line(&on_paid, &remark(&on_paid, "paid")?, unused)?;
            entries.push(BillEntry { line, role: Role::Credit(on_paid) });
        }

        Ok(entries)
    }

    fn sums(&self, takes: &[Take]) -> Result<(Money, TaxAmount), Refusal> {
        let net = Money::sum(self.currency, takes.iter().map(|take| take.net))?;

        Ok((net, TaxAmount::sum(self.currency, takes.iter().map(|take| take.tax))?))
    }

    fn as_priced(&self, takes: &[Take]) -> Result<Money, Refusal> {
        let (net, tax) = self.sums(takes)?;

        self.treatment.as_priced(net, tax)
    }

    fn line(&self, takes: &[Take], remark: &str, unused: &Unused) -> Result<Line, Refusal> {
        let (net, tax) = self.sums(takes)?;

        let calculation = match remark {
            _ if !self.treatment.is_included() => format!("{}{remark}", self.calculation),
            "" => less_included_tax(&self.calculation, self.as_priced(takes)?, tax.total()),
            _ => format!("{}{remark}, less {} tax", self.calculation, tax.total()),
        };
        let line = Line::untaxed(LineKind::Credit, &unused.description, calculation, -net);

        Ok(Line { period: Some(unused.period), ..line }.bearing(self.treatment, -tax))
    }

    /// Splits takes into what comes off debts and what frees money.
    fn separate_debt(&self, takes: &[Take]) -> Result<(Vec<Take>, Vec<Take>), Refusal> {
        let mut on_debt = Vec::new();
        let mut on_paid = Vec::new();

        for (charge, _) in &self.parts {
            let Some(take) = takes.iter().find(|take| take.charge == charge.id) else { continue };
            let gross = take.gross()?;
            let unpaid = charge.unpaid()?.up_to(gross);

            let tax = share_of_tax(take.tax, unpaid, gross)?;
            let net = unpaid.minus(tax.total())?;

            on_debt.extend(unpaid.is_positive().then_some(Take { net, tax, ..*take }));
            on_paid.extend((unpaid != gross).then_some(Take {
                net: take.net.minus(net)?,
                tax: take.tax.minus(tax)?,
                ..*take
            }));
        }

        Ok((on_debt, on_paid))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, owed_charge, paid_charge, running_at};
    use crate::model::{Freed, Reach, Way};
    use crate::pricing::builders::taxed_at;
    use crate::pricing::release::{GivenUp, release};
    use crate::value::Basis;
    use crate::value::builders::{april, exactly, usd};

    fn paid_time(net: &str, price: &str) -> Charge {
        running_at(paid_charge(&charge_of(net), 1), price)
    }

    fn less(mut charge: Charge, gross: &str) -> Charge {
        let take = Take::of_gross(&charge, usd(gross), Reach::Whole).unwrap();
        charge.take(take.taken_by(Way::CreditNote), Reach::Whole, &mut Freed::default()).unwrap();

        charge
    }

    /// The credit for giving up so much of the price, with so many of 30 days left.
    fn credit(charges: &[&Charge], price: &str, days: i64) -> Vec<BillEntry> {
        let unused = Unused {
            description: "Unused".to_owned(),
            calculation: "all".to_owned(),
            share: Share { remaining: days, total: 30, basis: Basis::Day },
            period: april(),
            separates_debt: true,
            cut: Cut::NONE,
        };

        credit_lines(&release(charges, &GivenUp::Everything(exactly(price).into())).unwrap(), &unused).unwrap()
    }

    fn amounts(entries: &[BillEntry]) -> Vec<Money> {
        entries.iter().map(|entry| entry.line.amount).collect()
    }

    #[test]
    fn it_is_the_share_of_the_original_charge_capped_by_what_remains() {
        let after = |gone| credit(&[&less(paid_time("100.00", "100"), gone)], "100", 15);

        assert_eq!(amounts(&after("20.00")), [usd("-50.00")]);
        assert_eq!(after("80.00")[0].line.calculation, "all, limited to the $20.00 billed and kept");
        assert_eq!(amounts(&after("100.00")), []);
    }

    #[test]
    fn what_one_charge_lacks_is_not_taken_from_another() {
        let (month, refunded_seats) = (paid_time("70.00", "70"), less(paid_time("17.50", "35"), "17.50"));

        assert_eq!(amounts(&credit(&[&month, &refunded_seats], "105", 15)), [usd("-35.00")]);
    }

    #[test]
    fn several_charges_are_rounded_as_one_line() {
        // Five seats at $1 cost $2.83 for 17 days, which is a third of a cent less than their share.
        let (month, seats) = (paid_time("10.00", "10"), paid_time("2.83", "5"));

        assert_eq!(amounts(&credit(&[&month, &seats], "15", 17)), [usd("-8.50")]);
    }

    #[test]
    fn each_rate_of_tax_has_its_own_line() {
        let seat = running_at(paid_charge(&taxed_at("7.00", "1.33"), 2), "7");

        let entries = credit(&[&paid_time("70.00", "70"), &seat], "77", 15);

        let shown: Vec<_> = entries.iter().map(|entry| (&*entry.line.calculation, entry.line.tax_amount)).collect();
        assert_eq!(
            shown,
            [
                ("$7.00 billed with VAT 19% × 15/30 days", Some(usd("-0.67").into())),
                ("$70.00 billed with no tax × 15/30 days", None)
            ]
        );
    }

    #[test]
    fn no_more_tax_goes_back_than_was_billed() {
        // Beside other lines this charge was given $1.90 of tax, where 19% of it is $1.91.
        let month = running_at(paid_charge(&taxed_at("10.03", "1.90"), 1), "10.03");

        assert_eq!(credit(&[&month], "10.03", 30)[0].line.tax_amount, Some(usd("-1.90").into()));
    }

    #[test]
    fn credit_on_an_unpaid_charge_is_kept_apart_from_credit_on_a_paid_one() {
        let deferred = running_at(owed_charge(&charge_of("35.00")), "35");

        let entries = credit(&[&paid_time("70.00", "70"), &deferred], "105", 30);

        assert_eq!(amounts(&entries), ["-35.00", "-70.00"].map(usd));
        assert!(matches!(entries[0].role, Role::DebtRelief(_)));
    }
}
