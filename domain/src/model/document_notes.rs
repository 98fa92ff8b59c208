//! The sentences that stand below a document's sums.

use super::formalities::Formalities;
use super::line::{Line, LineKind, Totals};
use super::party::Party;
use super::treatment::{TaxCategory, Treatment};
use crate::value::Money;

pub(super) fn notes_on(lines: &[Line], totals: &Totals, buyer: &Party, formalities: &Formalities) -> Vec<String> {
    let mut notes = Vec::new();

    if formalities.nepali_dates.is_some() {
        notes.push(format!("Total in words: {}.", totals.total.in_words()));
    }

    for notice in lines.iter().filter_map(|line| notice_in_full(&line.treatment(), buyer)) {
        if !notes.contains(&notice) {
            notes.push(notice);
        }
    }

    if let Some(at_home) = formalities.tax_at_home.filter(|_| !totals.tax.is_zero()) {
        let (own, home) = (totals.tax.currency(), at_home.tax.currency());
        notes.push(format!("Tax in {home}: {}, at 1 {own} = {} {home}.", at_home.tax, at_home.exchange_rate.0));
    }

    notes.extend(brought_forward(lines, totals));
    notes
}

fn notice_in_full(treatment: &Treatment, buyer: &Party) -> Option<String> {
    let notice = treatment.notice()?;
    let Some(id) = treatment.reverse_charged_to() else {
        // A merchant's reason may be no more than the number of a law.
        let is_unexplained =
            treatment.category() == Some(TaxCategory::Exempt) && !notice.to_lowercase().contains("exempt");
        return Some(if is_unexplained { format!("Exempt from tax: {notice}") } else { notice.to_owned() });
    };

    // The buyer may have given up the id since the sale was priced.
    let under = if buyer.vat_id().as_ref() == Some(id) { String::new() } else { format!(", under the VAT ID {id}") };

    Some(format!("{notice}: the buyer accounts for the VAT{under} (Article 196 of Directive 2006/112/EC)."))
}

/// What comes from an earlier invoice was supplied and taxed there. An accountant must not book it again.
fn brought_forward(lines: &[Line], totals: &Totals) -> Option<String> {
    let brought = lines.iter().filter(|line| line.kind == LineKind::BroughtForward).map(|line| line.amount);
    let brought = Money::sum(totals.total.currency(), brought).ok().filter(|brought| !brought.is_zero())?;
    let billed_here = totals.total.minus(brought).ok()?;

    Some(format!("{brought} is brought forward, and is no new supply. Without it, the total is {billed_here}."))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::{charge_of, untaxed};
    use crate::model::treatment::Relief;
    use crate::value::VatId;
    use crate::value::builders::usd;

    fn notes(lines: &[Line], total: &str) -> Vec<String> {
        notes_on(lines, &untaxed(usd(total)), &Party::default(), &Formalities::default())
    }

    #[test]
    fn a_notice_stands_once_and_names_an_id_that_the_buyer_no_longer_has() {
        let reversed = Relief::ReverseCharge(VatId::parse("tax_id", "FR40303265045", "FR").unwrap());
        let line = charge_of("10.00").treated(&Treatment::relieved(reversed));

        assert_eq!(
            notes(&[line.clone(), line], "20.00"),
            [
                "Reverse charge: the buyer accounts for the VAT, under the VAT ID FR40303265045 (Article 196 of Directive 2006/112/EC)."
            ]
        );
    }

    #[test]
    fn what_is_brought_forward_is_told_apart_from_what_is_supplied() {
        let lines = [charge_of("10.00"), Line { kind: LineKind::BroughtForward, ..charge_of("0.30") }];

        assert_eq!(
            notes(&lines, "10.30"),
            ["$0.30 is brought forward, and is no new supply. Without it, the total is $10.00."]
        );
    }
}
