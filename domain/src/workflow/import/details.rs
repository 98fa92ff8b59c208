//! A customer's details, gathered from all of their rows.

use super::run::{Difference, Run};
use crate::model::import::{CustomerRows, Place};
use crate::model::{Catalog, Profile};
use crate::value::{Invalid, Metadata, Result};
use crate::workflow::account::Account;
use crate::workflow::{billing_details, customer};

/// One detail: its column, how it reads unless it is blank, and how it is copied from one profile into another.
struct Field {
    name: &'static str,
    read: fn(&Profile) -> Option<String>,
    copy: fn(&Profile, &mut Profile),
}

macro_rules! field {
    ($name:ident) => {
        field!($name, |it| it.$name.clone())
    };
    ($name:ident, $read:expr) => {
        Field { name: stringify!($name), read: $read, copy: |from, to| to.$name = from.$name.clone() }
    };
}

/// The country comes before the rest of the address, which belongs with it.
const FIELDS: [Field; 14] = [
    field!(name),
    field!(email),
    field!(timezone, |it| it.timezone.as_ref().map(|zone| zone.name().to_owned())),
    field!(payment_terms_days, |it| (it.payment_terms_days > 0).then(|| it.payment_terms_days.to_string())),
    field!(metadata, |it| Some(it.metadata.as_json().to_owned()).filter(|json| json != Metadata::default().as_json())),
    Field {
        name: "capacity_override",
        read: |it| it.overrides.seats.map(|seats| seats.to_string()),
        copy: |from, to| to.overrides.seats = from.overrides.seats,
    },
    field!(country),
    field!(address),
    field!(postal_code),
    field!(city),
    field!(region),
    field!(tax_id),
    field!(tax_exempt, |it| it.tax_exempt.then(|| "true".to_owned())),
    field!(tax_exempt_reason),
];

const DECIDING_TAX: [&str; 3] = ["country", "region", "tax_id"];

/// A profile, with the row that gave each of its details.
struct Details {
    profile: Profile,
    first: Place,
    places: Vec<(&'static str, Place)>,
}

impl Details {
    /// The first row to give a detail wins. There are none in a list of members.
    fn of(rows: &CustomerRows, run: &mut Run) -> Option<Self> {
        let mut stated = rows.rows.iter().filter_map(|row| Some((row.place, row.profile.as_deref()?)));
        let (first, profile) = stated.next()?;
        let mut details = Self { profile: profile.clone(), first, places: Vec::new() };

        for (place, other) in stated {
            FIELDS.iter().for_each(|field| details.take(field, other, place, run));
        }

        Some(details)
    }

    fn take(&mut self, field: &Field, other: &Profile, place: Place, run: &mut Run) {
        let Some(stated) = (field.read)(other) else { return };

        match (field.read)(&self.profile) {
            None => {
                (field.copy)(other, &mut self.profile);
                self.places.push((field.name, place));
            }
            Some(held) if are_alike(&held, &stated) => {}
            Some(held) if DECIDING_TAX.contains(&field.name) => {
                let problem = format!("is {stated}, and another of this customer's rows has {held}; make them agree");
                run.refuse(place, Invalid::new(field.name, problem));
            }
            Some(held) => run.remark(place, field.name, format!("is passed over, since an earlier row has {held}")),
        }
    }

    fn place_of(&self, field: &str) -> Place {
        self.places.iter().find(|(name, _)| *name == field).map_or(self.first, |(_, place)| *place)
    }
}

/// Letter case and spacing make no other detail, and a stored VAT id has lost its dots and dashes.
fn are_alike(one: &str, other: &str) -> bool {
    let bare = |text: &str| text.to_lowercase().replace(|c: char| c.is_whitespace() || ".-".contains(c), "");

    bare(one) == bare(other)
}

/// The profile of a customer who is not there yet. There is none if the rows only list members.
pub(crate) fn new_profile(catalog: &Catalog, rows: &CustomerRows, run: &mut Run) -> Option<Profile> {
    let Some(mut details) = Details::of(rows, run) else {
        for row in &rows.rows {
            run.refuse(row.place, Invalid::new("customer", "is not a customer; import the subscriptions first"));
        }
        return None;
    };

    if let Err(invalid) = billing_details::check_changes(&mut details.profile, &Profile::default(), catalog) {
        run.refuse(details.place_of(&invalid.field), invalid);
    }

    Some(details.profile)
}

/// Fills in a stored customer's blanks, and says whether their profile has changed.
pub(super) fn complete(account: &mut Account, rows: &CustomerRows, run: &mut Run) -> Result<bool> {
    let Some(details) = Details::of(rows, run) else { return Ok(false) };
    let mut profile = account.customer.profile.clone();
    let mut has_changed = false;

    for field in &FIELDS {
        let Some(stated) = (field.read)(&details.profile) else { continue };
        let is_taken = match (field.read)(&profile) {
            None => true,
            Some(stored) if are_alike(&stored, &stated) => continue,
            Some(stored) => {
                run.contradict(details.place_of(field.name), &Difference::new(field.name, stated, stored), None)
            }
        };

        if is_taken {
            (field.copy)(&details.profile, &mut profile);
            has_changed = true;
        } else if field.name == "country" {
            break;
        }
    }

    let denial = rows.rows.iter().find(|row| row.denies_tax_exemption && account.customer.profile.tax_exempt);
    if denial.is_some_and(|row| run.contradict(row.place, &Difference::new("tax_exempt", false, true), None)) {
        profile.tax_exempt = false;
        has_changed = true;
    }

    if has_changed {
        run.attempt(details.first, customer::replace_profile(account, profile))?;
    }

    Ok(has_changed)
}
