//! The tax that each charge bears.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Model;
use crate::reference::exact::{Exact, ZERO};
use crate::reference::tally::Effect;
use crate::reference::tax::{Buyer, Category, TaxRules, Treatment};

/// What an invoice bills, where all of it was taxed in one sum.
#[derive(Debug, Clone, Copy)]
pub(in crate::reference) struct Sale {
    /// Unrounded, and with its tax only if the price includes that.
    pub(in crate::reference) listed: Exact,
    /// Overage begins where the credits end, so its price is only as exact as their count, which the server rounds.
    pub(in crate::reference) leeway: Exact,
    pub(in crate::reference) treatment: Treatment,
}

impl Model {
    /// It bills nothing. Under tax by seller, it withdraws a change at a checkout that it would have taxed otherwise.
    pub(in crate::reference) fn set_buyer(&mut self, buyer: Buyer) {
        let Some(quote) = self.quote_at_checkout().filter(|_| self.catalog.tax.by_seller).cloned() else {
            self.buyer = buyer;
            return;
        };

        let before = self.treatment_at(quote.at, quote.terms.includes_tax);
        self.buyer = buyer;
        let after = self.treatment_at(quote.at, quote.terms.includes_tax);

        if after != before && after != quote.treatment {
            self.withdraw_pending();
            self.effects.push(Effect::CheckoutWithdrawnForTax);
        }
    }

    /// What stays billed of each charge, with its tax, and how that charge is taxed.
    ///
    /// A lost dispute that is written off is the merchant's loss. It gets no credit note, so its sale stands.
    pub(in crate::reference) fn taxed_amounts(&self) -> impl Iterator<Item = (Treatment, Exact)> {
        let remaining =
            self.books.charges.iter().map(|charge| (charge, charge.remaining() - charge.billed_elsewhere()));
        let lost = self.payments.iter().flat_map(|payment| &payment.written_off);
        let lost = lost.map(|taken| (&self.books.charges[taken.charge], taken.amount));

        remaining.chain(lost).filter_map(|(charge, amount)| Some((charge.treatment?, amount)))
    }

    /// What an invoice bills, unless it has lines of several treatments, or one that was taxed before it was issued.
    pub(in crate::reference) fn sale(&self, invoice: usize) -> Option<Sale> {
        let charges = || self.books.charges.iter().filter(|it| it.invoice == Some(invoice) && it.amount > ZERO);
        let treatment = charges().next()?.treatment?;

        let is_one_sum = charges().all(|charge| charge.treatment == Some(treatment) && !charge.keeps_own_tax);
        let gross: Exact = charges().map(|charge| charge.amount).sum();

        let has_overage = charges().any(|charge| charge.is_overage);
        let leeway = if has_overage { self.credit_tolerance() * self.catalog.price_of_a_credit() } else { ZERO };

        is_one_sum.then(|| Sale { listed: gross / treatment.factor(), leeway, treatment })
    }

    /// How a pack or a one-off invoice is taxed, if it is sold now.
    pub(in crate::reference) fn treatment_of_sale(&self) -> Treatment {
        self.treatment_at(self.now, self.catalog.tax.prices_include_tax)
    }

    /// How a charge is taxed that takes effect at some time. Rates change at midnight in the catalog's time zone.
    pub(super) fn treatment_at(&self, at: Timestamp, is_included: bool) -> Treatment {
        self.treatment_under(self.catalog.tax, at, is_included)
    }

    /// Adds an unbilled charge for a listed price.
    pub(super) fn sell(&mut self, listed: Exact, treatment: Treatment) -> usize {
        if listed > ZERO {
            self.note_treatment(treatment);
        }

        self.books.charge(listed * treatment.factor(), Some(treatment))
    }

    /// Notes credit for time that would be taxed in another way today.
    pub(super) fn note_credit(&mut self, treatment: Treatment) {
        if treatment != self.treatment_at(self.now, treatment.is_included) {
            self.effects.push(Effect::CreditedAtFormerTax);
        }
    }

    fn treatment_under(&self, rules: TaxRules, at: Timestamp, is_included: bool) -> Treatment {
        let zone = TimeZone::get(self.catalog.zone).expect("the catalog's time zone exists");

        rules.treatment(self.buyer, zone.to_datetime(at).date(), is_included)
    }

    fn note_treatment(&mut self, treatment: Treatment) {
        let rules = self.catalog.tax;
        let is_included = treatment.is_included;

        let kind = treatment.category.map(|category| match category {
            Category::Standard if treatment.is_stacked() && is_included => Effect::StackedTaxIncluded,
            Category::Standard if treatment.is_stacked() => Effect::StackedTaxAdded,
            Category::Standard if is_included => Effect::TaxIncluded,
            Category::Standard => Effect::TaxAdded,
            Category::ZeroRated => Effect::SoldZeroRated,
            Category::Exempt => Effect::SoldExempt,
            Category::ReverseCharge => Effect::SoldReverseCharged,
            Category::OutOfScope => Effect::SoldOutOfScope,
        });
        self.effects.extend(kind);

        let today = self.treatment_at(self.now, is_included);
        let at_first_rates = self.treatment_under(TaxRules { new_rates_from: None, ..rules }, self.now, is_included);
        if treatment != today {
            self.effects.push(Effect::SoldAtFormerTax);
        } else if treatment != at_first_rates {
            self.effects.push(Effect::SoldAtNewRate);
        }

        if treatment.category == Some(Category::Standard) && is_included != rules.prices_include_tax {
            self.effects.push(Effect::InclusionKept);
        }
    }
}
