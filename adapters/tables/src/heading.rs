//! One cell of a header: what it means by the common spellings, and what it says about the values below it.

use prorata_domain::import::{AmountTax, AmountUnit};
use prorata_domain::money::Currency;

use crate::columns::Column;
use crate::dates::DateOrder;
use crate::spellings::{COMMON, Words, bare};

/// Google marks its columns so.
const NOISE: [&str; 3] = ["[required]", "[read only]", "[upload only]"];

/// What a header says of its column's values, as in `Amount (cents)` or `Period End (UTC)`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Qualifiers {
    pub(crate) unit: Option<AmountUnit>,
    pub(crate) tax: Option<AmountTax>,
    pub(crate) is_per_seat: bool,
    pub(crate) currency: Option<Currency>,
    /// An abbreviation, an offset or an IANA name.
    pub(crate) zone: Option<String>,
    pub(crate) date_order: Option<DateOrder>,
    /// Its date is the last day of a span, and not the day after it.
    pub(crate) is_last_day: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Heading {
    pub(crate) written: String,
    /// Bare, with and without what it has in brackets.
    pub(crate) names: [String; 2],
    words: Vec<String>,
    /// What it has in round brackets.
    aside: String,
}

impl Heading {
    pub(crate) fn new(written: &str) -> Self {
        let (name, aside) = written.split_once('(').unwrap_or((written, ""));
        let name = NOISE.iter().fold(name.to_lowercase(), |name, noise| name.replace(noise, ""));

        Self {
            written: written.to_owned(),
            names: [bare(written), bare(&name)],
            words: words_of(written),
            aside: aside.trim_end_matches(')').trim().to_owned(),
        }
    }

    /// Its meaning, with the rank of its spelling among that column's.
    pub(crate) fn meaning(&self) -> Option<(Column, usize)> {
        if self.aside.eq_ignore_ascii_case("metadata") {
            return Some((Column::Ignore, 0));
        }

        let name = &self.names[1];
        let (stem, qualifiers) = self.qualified();
        let is_amount = qualifiers != Qualifiers { zone: qualifiers.zone.clone(), ..Qualifiers::default() };
        let by_stem = || spelled(&stem).filter(|(it, _)| if is_amount { it.is_amount() } else { it.is_date() });

        // `Price (last year)` is some other price.
        let is_aside_known =
            self.aside.is_empty() || strip_qualifiers(&bare(&self.aside), &mut Qualifiers::default()).is_empty();
        let found = spelled(name).or_else(by_stem).or_else(|| numbered(name));
        let found = found.filter(|(column, _)| is_aside_known || !column.is_amount());

        found.or_else(|| {
            COMMON.prefixes.harmless.iter().any(|prefix| name.starts_with(prefix)).then_some((Column::Ignore, 0))
        })
    }

    pub(crate) fn qualifiers(&self) -> Qualifiers {
        let mut qualifiers = self.qualified().1;
        let aside = bare(&self.aside);

        if aside.starts_with("ddmm") || aside.starts_with("mmdd") {
            qualifiers.date_order =
                Some(if aside.starts_with('d') { DateOrder::DayFirst } else { DateOrder::MonthFirst });
        } else if is_zone(&self.aside) {
            qualifiers.zone = Some(self.aside.clone());
        }
        strip_qualifiers(&aside, &mut qualifiers);
        qualifiers.is_last_day = self.has_word_of(&COMMON.qualifiers.last_day);

        qualifiers
    }

    pub(crate) fn has_word_of(&self, words: &Words) -> bool {
        self.words.iter().any(|word| words.has(word))
    }

    /// The name without the qualifiers that are part of it, as in `unit_amount_in_cents`.
    fn qualified(&self) -> (String, Qualifiers) {
        let mut qualifiers = Qualifiers::default();
        let mut name = self.names[1].as_str();

        if let Some(stem) = name.strip_suffix("utc").or(name.strip_suffix("gmt")) {
            (name, qualifiers.zone) = (stem, Some("UTC".to_owned()));
        }

        (strip_qualifiers(name, &mut qualifiers), qualifiers)
    }
}

/// `planUnitPrice` and `plan_unit_price` have the same three.
fn words_of(written: &str) -> Vec<String> {
    let mut spaced = String::new();

    for letter in written.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }

    spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// `PST`, `UTC+2` or `Europe/Berlin`.
fn is_zone(aside: &str) -> bool {
    let is_abbreviation =
        (2..=4).contains(&aside.len()) && aside.ends_with('T') && aside.chars().all(char::is_uppercase);
    let is_offset = ["utc", "gmt"].iter().any(|start| aside.to_lowercase().starts_with(start));

    is_abbreviation || is_offset || (aside.contains('/') && jiff::tz::TimeZone::get(aside).is_ok())
}

/// Takes the words that qualify an amount off either end of a bare name, and returns the rest.
fn strip_qualifiers(name: &str, found: &mut Qualifiers) -> String {
    let words = &COMMON.qualifiers;
    let without = |name: &str, words: &Words| {
        words.iter().find_map(|word| name.strip_suffix(word).or(name.strip_prefix(word))).map(str::to_owned)
    };

    let rest = if let Some(rest) = without(name, &words.minor) {
        found.unit = Some(AmountUnit::Minor);
        rest
    } else if let Some(rest) = without(name, &words.with_tax) {
        found.tax = Some(AmountTax::Included);
        rest
    } else if let Some(rest) = without(name, &words.without_tax) {
        found.tax = Some(AmountTax::Excluded);
        rest
    } else if let Some(rest) = without(name, &words.per_seat) {
        found.is_per_seat = true;
        rest
    } else if let Some((rest, currency)) = without_currency(name) {
        found.currency = Some(currency);
        rest.to_owned()
    } else {
        return name.to_owned();
    };

    strip_qualifiers(&rest, found)
}

fn without_currency(name: &str) -> Option<(&str, Currency)> {
    let (rest, code) = name.split_at_checked(name.len().checked_sub(3)?)?;
    let is_whole_word = rest.is_empty() || spelled(rest).is_some_and(|(column, _)| column.is_amount());

    Some((rest, Currency::parse("", code).ok().filter(|_| is_whole_word)?))
}

/// A prefix only leads to a column of its own subject, so that `subscription_external_id` is no customer.
fn spelled(name: &str) -> Option<(Column, usize)> {
    let after = |prefixes: &Words, is_of_subject: fn(Column) -> bool| {
        let meanings = prefixes.iter().filter_map(|prefix| spelled(name.strip_prefix(prefix)?));
        meanings.into_iter().find(|(column, _)| is_of_subject(*column) || *column == Column::Ignore)
    };

    // An account's balance has either sign, by the system, so only a plain `balance` is taken for ours.
    let is_of_customer =
        |column: Column| column.is_about_customer() && column != Column::Balance || column == Column::Currency;
    let is_of_subscription = |column: Column| column.is_about_subscription() || column == Column::State;

    let own = COMMON.columns.get(name).copied();
    own.or_else(|| after(&COMMON.prefixes.customer, is_of_customer))
        .or_else(|| after(&COMMON.prefixes.subscription, is_of_subscription))
}

/// `price_id_2` is an item, and its number pairs it with `quantity_2`.
fn numbered(name: &str) -> Option<(Column, usize)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());

    Some((*COMMON.numbered.get(stem)?, name[stem.len()..].parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn meaning(written: &str) -> &'static str {
        Heading::new(written).meaning().map_or("unknown", |(column, _)| column.name())
    }

    #[test]
    fn a_column_is_known_however_a_system_dresses_its_name() {
        let known = [
            ("Current Period End (UTC)", "period_end"),
            ("subscriptions.current_term_end", "period_end"),
            ("currentPeriodEndsAt", "period_end"),
            ("next_payment_date_gmt", "period_end"),
            ("subscription[plan_quantity]", "seats"),
            ("customers.id", "customer"),
            ("billing_address.country", "country"),
            ("Email Address [Required]", "email"),
            ("unit_amount_in_cents", "unit_amount"),
            ("Total (incl. VAT)", "total"),
            ("price_eur", "amount"),
            ("quantity_1", "seats"),
            ("quantity_2", "item_quantity"),
            ("last_payment_date", "ignore"),
        ];

        assert_eq!(known.map(|(written, _)| (written, meaning(written))), known);
    }

    #[test]
    fn a_name_that_only_holds_a_known_one_is_unknown() {
        for written in
            ["subscription_external_id", "customers.status", "Price (last year)", "Account Balance", "next_plan"]
        {
            assert_eq!(meaning(written), "unknown", "{written}");
        }
    }

    #[test]
    fn a_header_qualifies_its_values() {
        let of = |written| Heading::new(written).qualifiers();
        let in_cents = of("Net amount in cents (EUR)");

        assert_eq!(
            (in_cents.unit, in_cents.tax, in_cents.currency.map(Currency::code)),
            (Some(AmountUnit::Minor), Some(AmountTax::Excluded), Some("EUR"))
        );
        assert_eq!([of("Renewal (UTC)").zone, of("renewal_utc").zone], [Some("UTC".into()), Some("UTC".into())]);
        assert_eq!(of("Renewal (dd/mm/yyyy)").date_order, Some(DateOrder::DayFirst));
        assert_eq!(of("Renewal (date)"), Qualifiers::default());
    }
}
