//! Telling when a new id is only another spelling of a customer who is there, and who would be billed twice.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::run::Run;
use crate::model::Customer;
use crate::model::import::{CustomerRows, Place};
use crate::value::{CustomerId, ExternalId, Invalid};

/// Another id by which a stored customer could be meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Alias<'a> {
    /// An id that a spreadsheet takes for a number, and may write in another way.
    Number(u128),
    AtProvider(&'a str),
}

impl<'a> Alias<'a> {
    /// What a new id could be an alias of. Providers' ids have an underscore.
    pub(crate) fn of_id(id: &'a ExternalId) -> Option<Self> {
        let id = id.as_str();

        if id.contains('_') { Some(Self::AtProvider(id)) } else { Self::number(id) }
    }

    /// `1042`, `001042`, `1,042` and `1042.00` are one number.
    fn number(id: &str) -> Option<Self> {
        let whole = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| id.strip_suffix(zeros)).unwrap_or(id);
        let groups: Vec<_> = whole.split([',', '.', ' ']).collect();
        let is_grouped = groups[1..].iter().all(|group| group.len() == 3);

        groups.concat().parse().ok().filter(|_| is_grouped && !id.starts_with('+')).map(Self::Number)
    }

    pub(crate) fn all_of(customer: &'a Customer) -> impl Iterator<Item = Self> {
        let own = customer.external_id.as_str();
        let at_providers = customer.provider_ids.values().filter(move |id| *id != own);

        at_providers.map(|id| Self::AtProvider(id)).chain(Self::number(own))
    }

    /// The customer whom a new id means, among those who have this alias. There is none if nobody has.
    pub(crate) fn choose(self, holders: &[Customer]) -> Result<Option<CustomerId>, Invalid> {
        let names: Vec<_> = holders.iter().map(|holder| format!("`{}`", holder.external_id)).collect();
        let names = names.join(" and ");

        let problem = match (self, holders) {
            (_, []) => return Ok(None),
            (Self::AtProvider(_), [only]) => return Ok(Some(only.id)),
            (Self::AtProvider(_), _) => format!("is the provider's id for both {names}; write which of them is meant"),
            (Self::Number(_), _) => format!(
                "differs from the customer {names} only as a spreadsheet changes a number, such as by dropping its zeros. Write it as \
                 it is stored; or, if this is somebody else, create them through the API first"
            ),
        };

        Err(Invalid::new("customer", problem))
    }
}

/// Stands for a value, where there may be millions to keep.
pub(crate) fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// The stored customers by their aliases. It holds only digests, so whoever it finds must be looked at.
#[derive(Debug, Default)]
pub(crate) struct KnownIds(Vec<(u64, CustomerId)>);

impl KnownIds {
    pub(crate) fn add(&mut self, customer: &Customer) {
        self.0.extend(Alias::all_of(customer).map(|alias| (digest(alias), customer.id)));
    }

    pub(crate) fn sorted(mut self) -> Self {
        self.0.sort_unstable();
        self
    }

    pub(crate) fn candidates(&self, alias: Alias<'_>) -> impl Iterator<Item = CustomerId> {
        let wanted = digest(alias);
        let first = self.0.partition_point(|(each, _)| *each < wanted);

        self.0[first..].iter().take_while(move |(each, _)| *each == wanted).map(|(_, id)| *id)
    }
}

/// A new subscriber's id at their provider, if that is not their own id. Somebody else may be stored under it.
pub(crate) fn other_id(rows: &CustomerRows) -> Option<(Place, ExternalId)> {
    let (place, held) = rows.held_at().filter(|_| rows.subscriptions().next().is_some())?;
    let id = ExternalId::parse("customer", &held.id).ok()?;

    (id != rows.customer).then_some((place, id))
}

pub(crate) fn listed_twice(id: &str) -> Invalid {
    let cause = format!("`{id}` is also a customer's own id, so one payer would be billed as two customers");

    Invalid::new("stripe_customer", format!("{cause}; use one id for them, or import one file after the other"))
}

/// Two customers may share a payer, and one who has two ids looks the same.
pub(crate) fn shared_payer(id: &str) -> String {
    format!("`{id}` pays for another customer too; if the two are one, they will be billed twice")
}

/// The aliases of an import's new customers.
#[derive(Debug, Default)]
pub(crate) struct Newcomers {
    /// The ids that are or may be a provider's, each with whether it is the customer's own id.
    holders: HashSet<u64>,
    /// The file in which each number was first an id.
    numbers: HashMap<u64, usize>,
}

impl Newcomers {
    /// Refuses somebody whom one import brings under two ids.
    pub(crate) fn admit(&mut self, rows: &CustomerRows, run: &mut Run) {
        let file = rows.place().file;
        let number = Alias::number(rows.customer.as_str());
        if number.is_some_and(|number| *self.numbers.entry(digest(number)).or_insert(file) != file) {
            let problem = "is written in another way in another of the files, as with leading zeros; make them agree";
            run.refuse(rows.place(), Invalid::new("customer", problem));
        }

        let own_id = rows.customer.as_str();
        if let Some(Alias::AtProvider(_)) = Alias::of_id(&rows.customer) {
            self.admit_holder(own_id, true, rows.place(), run);
        }
        if let Some((place, held)) = rows.held_at().filter(|(_, held)| held.id != own_id) {
            self.admit_holder(&held.id, false, place, run);
        }
    }

    fn admit_holder(&mut self, id: &str, is_own_id: bool, place: Place, run: &mut Run) {
        if self.holders.contains(&digest((id, !is_own_id))) {
            run.refuse(place, listed_twice(id));
        } else if !self.holders.insert(digest((id, is_own_id))) {
            run.remark(place, "stripe_customer", shared_payer(id));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ProviderName;
    use crate::model::builders::customer;
    use crate::model::import::{FindingKind, HeldAt, Row};
    use crate::value::builders::external_id;

    fn rows(id: &str, at_provider: Option<&str>) -> CustomerRows {
        let held_at = at_provider.map(|id| HeldAt::new(ProviderName::new("cards"), id));

        CustomerRows::new(external_id(id), vec![Row { held_at, ..Row::default() }])
    }

    fn meant_by(rows: &CustomerRows, stored: &Customer) -> Result<Option<CustomerId>, Invalid> {
        let mut known_ids = KnownIds::default();
        known_ids.add(stored);

        let Some(alias) = Alias::of_id(&rows.customer) else { return Ok(None) };
        let holders: Vec<_> = known_ids.sorted().candidates(alias).map(|_| stored.clone()).collect();

        alias.choose(&holders)
    }

    #[test]
    fn a_number_that_has_lost_its_zeros_is_refused_by_the_stored_id() {
        let mut stored = customer();
        stored.external_id = external_id("0042");

        assert!(meant_by(&rows("42", None), &stored).unwrap_err().problem.contains("`0042`"));
        assert!(meant_by(&rows("42.0", None), &stored).is_err());
        assert_eq!(meant_by(&rows("420", None), &stored), Ok(None));
    }

    #[test]
    fn a_providers_id_means_the_customer_who_has_it() {
        let mut stored = customer();
        stored.provider_ids.insert(ProviderName::new("cards"), "cus_1".to_owned());

        assert_eq!(meant_by(&rows("cus_1", Some("cus_1")), &stored), Ok(Some(stored.id)));
        assert_eq!(meant_by(&rows("branch", Some("cus_1")), &stored), Ok(None));
    }

    #[test]
    fn one_import_cannot_bring_a_payer_under_two_kinds_of_id() {
        let mut newcomers = Newcomers::default();
        let mut run = Run::default();

        for id in ["acme", "branch", "cus_1"] {
            newcomers.admit(&rows(id, Some("cus_1")), &mut run);
        }

        let kinds: Vec<_> = run.findings.iter().map(|finding| finding.kind).collect();
        assert_eq!(kinds, [FindingKind::Remark, FindingKind::Problem]);
    }
}
