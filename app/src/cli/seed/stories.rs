//! What has happened in each of the demo's sandboxes.

use Step::*;
use prorata_conformance::catalogs;

pub(in crate::cli) const FEATURED: &str = "acme";
pub(super) const TODAY: &str = "2027-04-16";

pub(super) enum Step {
    /// A plan, a currency, seats if it has them, and the customer's country.
    Buy(&'static str, &'static str, Option<u32>, &'static str),
    /// These two buy seats of `team` in dollars.
    BuyYear(u32, &'static str),
    BuyWithCoupon(u32, &'static str),
    Change(&'static str, u32),
    Seat(u32),
    /// At the end of their period.
    Cancel,
    /// From now on their card is declined.
    LoseCard,
    MendCard,
    /// This much of their last payment.
    Refund(&'static str),
    /// They are sent an invoice for this, at this price, and have not paid it.
    Invoice(&'static str, &'static str),
    /// They report their use of each day since this one.
    Use(&'static str),
}

/// On a day, a customer takes a step.
pub(super) type Story = &'static [(&'static str, &'static str, Step)];

const A_YEAR_OF_SEATS: Story = &[
    ("2026-05-04", "northwind-tools", Buy("team", "USD", Some(12), "US")),
    ("2026-05-19", "alder-clinic", Buy("team", "USD", Some(8), "US")),
    ("2026-06-02", "bluefin-data", BuyYear(15, "CA")),
    ("2026-06-16", "kiefer-werke", Buy("business", "USD", Some(14), "DE")),
    ("2026-06-16", "kiefer-werke", Seat(11)),
    ("2026-07-07", "meadow-school", Buy("team", "USD", Some(20), "US")),
    ("2026-07-21", "northwind-tools", Change("team", 18)),
    ("2026-08-10", "polder-design", BuyWithCoupon(9, "NL")),
    ("2026-08-24", "summit-legal", Buy("starter", "USD", Some(25), "US")),
    ("2026-09-08", "alder-clinic", Cancel),
    ("2026-09-14", "tidewater-freight", Buy("business", "USD", Some(12), "US")),
    ("2026-09-28", "summit-legal", Change("team", 25)),
    ("2026-10-05", "meadow-school", LoseCard),
    ("2026-10-09", "meadow-school", MendCard),
    ("2026-10-13", "everest-travel", Buy("team", "NPR", Some(5), "NP")),
    ("2026-10-20", "copperline", BuyYear(8, "US")),
    ("2026-11-03", "quartz-analytics", Buy("team", "USD", Some(7), "GB")),
    ("2026-11-17", "kiefer-werke", Change("business", 20)),
    ("2026-11-24", "tidewater-freight", Refund("60.00")),
    ("2026-12-01", "quartz-analytics", LoseCard),
    ("2026-12-08", "meadow-school", Change("team", 14)),
    ("2026-12-15", "northwind-tools", Invoice("Onboarding workshop", "450.00")),
    ("2027-01-01", FEATURED, Buy("team", "USD", Some(6), "US")),
    ("2027-01-12", "harbour-labs", Buy("starter", "USD", Some(14), "GB")),
    ("2027-01-19", "alder-clinic", Buy("team", "USD", Some(11), "US")),
    ("2027-01-26", "orchard-studio", Buy("team", "USD", Some(4), "CA")),
    ("2027-02-03", "polder-design", Cancel),
    ("2027-02-08", "lantern-media", Buy("team", "USD", Some(12), "US")),
    ("2027-02-17", FEATURED, Change("team", 10)),
    ("2027-02-17", FEATURED, Seat(9)),
    ("2027-02-24", "summit-legal", Invoice("Data migration", "300.00")),
    ("2027-03-03", "harbour-labs", Change("team", 18)),
    ("2027-03-09", "northwind-tools", Change("business", 24)),
    ("2027-03-15", "granite-systems", Buy("business", "USD", Some(16), "AU")),
    ("2027-03-22", "himal-software", Buy("team", "NPR", Some(8), "NP")),
    ("2027-03-30", "summit-legal", Refund("25.00")),
    ("2027-04-02", "lantern-media", LoseCard),
    ("2027-04-09", "orchard-studio", Change("starter", 4)),
    ("2027-04-12", "granite-systems", Change("business", 22)),
    ("2027-04-14", "copperline", Change("team", 12)),
];

const TWO_MONTHS_OF_USE: Story = &[
    ("2027-03-01", FEATURED, Buy("basic", "USD", Some(3), "US")),
    ("2027-03-31", FEATURED, Use("2027-03-01")),
    (TODAY, FEATURED, Use("2027-04-01")),
];

/// Each sandbox's name, the parts of its catalog, and its story. The first is the one whose console is opened.
pub(super) const SANDBOXES: [(&str, &[&str], Story); 5] = [
    ("seats", &[catalogs::SEATS, include_str!("extras.toml")], A_YEAR_OF_SEATS),
    ("mailboxes", &[catalogs::MAILBOXES], &[("2027-04-01", FEATURED, Buy("core", "KES", Some(10), "KE"))]),
    ("workspaces", &[catalogs::WORKSPACES], &[("2027-04-01", FEATURED, Buy("core", "BRL", None, "BR"))]),
    ("tiers", &[catalogs::TIERS], &[("2027-04-01", FEATURED, Buy("basic", "EUR", None, "DE"))]),
    ("usage", &[catalogs::USAGE], TWO_MONTHS_OF_USE),
];
