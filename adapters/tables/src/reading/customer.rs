//! What a row says of its customer: their details, their card and their balance.

use prorata_domain::calendar::Zone;
use prorata_domain::customer::Profile;
use prorata_domain::import::{HeldAt, Row, Standing, StatedAmount};
use prorata_domain::payment::{Card, ProviderName};
use prorata_domain::{Invalid, input};

use super::{Cell, Reading};
use crate::columns::Column;
use crate::spellings::{COMMON, bare};
use crate::values;

const CUSTOMER_IDS: [&str; 1] = ["cus_"];
const CARD_IDS: [&str; 3] = ["pm_", "card_", "src_"];

/// Whether a customer is taxed, in Stripe's three words.
#[derive(PartialEq)]
enum Exemption {
    None,
    Exempt,
    ReverseCharge,
}

impl<'a> Reading<'a> {
    pub(super) fn customer(&mut self, id: &str, row: &mut Row) {
        let mut profile = self.profile();

        let exemption = self.get(Column::TaxExempt, exemption);
        profile.tax_exempt = exemption.as_ref().is_some_and(|it| *it != Exemption::None);
        row.denies_tax_exemption = exemption == Some(Exemption::None);
        if exemption == Some(Exemption::ReverseCharge) {
            profile.tax_exempt_reason.get_or_insert("Reverse charge".to_owned());
            self.remark(Column::TaxExempt, "is a reverse charge, and is imported as an exemption with that reason");
        }

        row.profile = Some(Box::new(profile));
        row.held_at = self.held_at(id);
        row.balances = self.balances();
    }

    /// A name of one piece, or else of two.
    pub(super) fn name(&mut self, columns: &[Column]) -> Option<String> {
        columns.iter().find_map(|column| self.text(*column)).or_else(|| {
            let parts: Vec<_> =
                [Column::FirstName, Column::LastName].into_iter().filter_map(|part| self.text(part)).collect();
            input::label("name", Some(&parts.join(" "))).ok().flatten()
        })
    }

    pub(super) fn email(&mut self) -> Option<String> {
        self.get(Column::Email, |column, text| input::email(column, Some(text))).flatten()
    }

    fn profile(&mut self) -> Profile {
        let mut profile = Profile::default();
        profile.name = self.name(&[Column::Name, Column::Company, Column::FullName]);
        profile.email = self.email();

        let lines: Vec<_> = self.cells(Column::Address).into_iter().map(|cell| cell.text).collect();
        profile.address =
            input::paragraph("address", Some(&lines.join("\n"))).map_err(|it| self.problems.push(it)).ok().flatten();
        profile.postal_code = self.text(Column::PostalCode);
        profile.city = self.text(Column::City);
        profile.region = self.text(Column::Region).or_else(|| self.state_as_region());
        profile.country = self.get(Column::Country, values::country);

        profile.tax_id = self.text(Column::TaxId);
        profile.tax_exempt_reason = self.text(Column::TaxExemptReason);
        profile.timezone = self.get(Column::Timezone, Zone::parse);
        profile.metadata = self.first(Column::Metadata, values::metadata).unwrap_or_default();

        profile.overrides.seats = self.count(Column::CapacityOverride);

        let terms = self.count(Column::PaymentTermsDays).map(|days| profile.set_payment_terms(days));
        self.problems.extend(terms.and_then(Result::err));

        profile
    }

    fn state_as_region(&mut self) -> Option<String> {
        self.table.is_state_a_region().then(|| self.text(Column::State)).flatten()
    }

    fn held_at(&mut self, customer: &str) -> Option<HeldAt> {
        let loose = self.loose_ids();
        let among_loose =
            |prefixes: &[&str]| loose.iter().find(|id| is_stripes(id, prefixes)).map(|id| (*id).to_owned());

        let card = self.get(Column::StripePaymentMethod, stripe_id(&CARD_IDS)).or_else(|| among_loose(&CARD_IDS));
        let is_from_stripe = self.header().layout.is_some_and(|layout| layout.ids_are_stripes) || card.is_some();
        let own_id = (is_from_stripe && is_stripes(customer, &CUSTOMER_IDS)).then(|| customer.to_owned());
        let holder = self
            .get(Column::StripeCustomer, stripe_id(&CUSTOMER_IDS))
            .or_else(|| among_loose(&CUSTOMER_IDS))
            .or(own_id);

        if card.is_some() && holder.is_none() && self.cells(Column::StripeCustomer).is_empty() {
            self.refuse(Column::StripeCustomer, "is empty, and a card cannot be charged without it; fill it in");
        }
        if card.is_none() {
            self.remark_on_other_provider();
        }

        let mut held_at = HeldAt::new(ProviderName::new("stripe"), holder?);
        held_at.card = card.map(|reference| self.card(reference, &held_at.id));

        Some(held_at)
    }

    /// Whatever may be an id in the columns that hold any provider's.
    fn loose_ids(&self) -> Vec<&'a str> {
        let cells = [Column::PaymentMethod, Column::PaymentDetails].into_iter().flat_map(|column| self.cells(column));

        cells.flat_map(|cell| cell.text.split(['|', ':', ';', '/', '=', ' '])).collect()
    }

    fn remark_on_other_provider(&mut self) {
        let is_no_word = |cell: &Cell<'_>| !COMMON.words.by_hand.has(cell.text);

        for column in [Column::PaymentMethod, Column::PaymentDetails] {
            if self.cells(column).iter().any(is_no_word) {
                self.remark(column, "names no card that Stripe holds, so none comes along");
            }
        }
    }

    /// What a receipt shows of a card decides nothing, so it is left out where it cannot be read.
    fn card(&self, reference: String, holder: &str) -> Card {
        let text = |column| self.cells(column).first().map(|cell| cell.text);
        let number = |text: &str| text.parse::<u16>().ok();

        let apart = text(Column::CardExpYear).zip(text(Column::CardExpMonth));
        let together = text(Column::CardExpires)
            .and_then(|both| both.split_once('-').or(both.split_once('/').map(|(month, year)| (year, month))));
        let expires = apart.or(together).and_then(|(year, month)| {
            let year = number(year).map(|year| if year < 100 { year + 2000 } else { year })?;
            Some((year, month.parse().ok().filter(|month| (1..=12).contains(month))?))
        });

        Card {
            reference,
            holder: holder.to_owned(),
            brand: text(Column::CardBrand).and_then(|brand| input::text("", &brand.to_lowercase(), 32).ok()),
            last4: text(Column::CardLast4)
                .and_then(number)
                .filter(|last| *last < 10_000)
                .map(|last| format!("{last:04}")),
            expires,
        }
    }

    /// Most other systems call a debt a balance, so one that looks like a debt is asked about.
    fn as_credit(&self, amount: StatedAmount, cell: Cell<'a>) -> Result<StatedAmount, Invalid> {
        let name = cell.name(Column::Balance);
        let statuses = [Column::Status, Column::State].into_iter().flat_map(|column| self.cells(column));
        let mut standings = statuses.filter_map(|cell| self.standing_named(cell.text));

        let is_in_debt = standings.any(|it| matches!(it, Standing::PastDue | Standing::Suspended));
        let is_known = self.header().is_mapped(Column::Balance) || bare(name).contains("credit");
        let as_debt = format!("if a debt is positive there and credit negative, set --column '{name}=debt'");

        let problem = if amount.value.is_zero() {
            return Ok(amount);
        } else if amount.value.is_sign_negative() {
            format!(
                "is negative, which is a debt in some systems and credit in others; {as_debt}, and otherwise clear it"
            )
        } else if is_in_debt && !is_known {
            format!("may be what they owe; {as_debt}, and otherwise --column '{name}=balance'")
        } else if amount.unit.is_none() && self.table.has_minor_units() {
            "may be in cents, as another column is; set --amount-unit minor or major".to_owned()
        } else {
            return Ok(amount);
        };

        Err(Invalid::new(name, problem))
    }

    fn balances(&mut self) -> Vec<StatedAmount> {
        let mut balances = Vec::new();

        // An export lists several, as in `USD=5.00 EUR=3.00`.
        for cell in self.cells(Column::Balance) {
            let parts: Vec<_> = if cell.text.contains('=') { cell.text.split(' ').collect() } else { vec![cell.text] };

            for text in parts {
                let read = self.amount_in(Column::Balance, Cell { text, ..cell });
                let credit = read.and_then(|amount| self.as_credit(amount, cell));
                balances.extend(credit.map_err(|invalid| self.problems.push(invalid)));
            }
        }

        if let Some(mut debt) = self.amount(Column::Debt) {
            debt.value = -debt.value;
            balances.push(debt);
        }

        let currency = self.cells(Column::Currency).first().and_then(|cell| values::currency("", cell.text).ok());
        balances.iter_mut().for_each(|balance| balance.currency = balance.currency.or(currency));

        balances
    }
}

fn exemption(column: &str, text: &str) -> Result<Exemption, Invalid> {
    match bare(text).as_str() {
        "none" | "taxable" => Ok(Exemption::None),
        "exempt" => Ok(Exemption::Exempt),
        "reverse" | "reversecharge" => Ok(Exemption::ReverseCharge),
        _ => values::flag(column, text).map(|is_exempt| if is_exempt { Exemption::Exempt } else { Exemption::None }),
    }
}

fn is_stripes(id: &str, prefixes: &[&str]) -> bool {
    let is_plain = id.len() < 255 && id.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');

    is_plain && prefixes.iter().any(|prefix| id.starts_with(prefix))
}

fn stripe_id(prefixes: &'static [&str]) -> impl Fn(&str, &str) -> Result<String, Invalid> {
    move |column, text| {
        let problem = || format!("is not one of Stripe's ids; it should start with {}", prefixes.join(" or "));

        if is_stripes(text, prefixes) { Ok(text.to_owned()) } else { Err(Invalid::new(column, problem())) }
    }
}
