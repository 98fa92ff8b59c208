//! Histories that dwell on tax, and the rules of tax that every history is played under.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::{collection, option};
use strum::VariantArray;

use super::life::{LifeStep, When, Wish, life_episode};
use super::{
    Actor, Cancellation, History, Part, RefundRoute, STARTS, Step, TAX_PERCENTS, cancel, catalog, change, episode,
    seats, spend, start, wait,
};
use crate::reference::catalog::{Catalog, Plan, Provider, Timing};
use crate::reference::model::{Collection, NewPrice, Target};
use crate::reference::tax::{Place, Seller, TaxRules};

#[derive(Debug, Clone, Copy)]
pub(in crate::reference) enum TaxStep {
    Move(Place),
    SwitchTaxId,
    SwitchExemption,
    SwitchInclusion,
    /// The new rates apply from this many days after today. Any earlier announcement is taken back.
    AnnounceRates {
        days: u32,
    },
}

/// Openings that between them bring about each effect, so that a short run sees them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub(super) enum Theme {
    StackedAndAdded,
    StackedAndIncluded,
    InclusionEnds,
    BuyerChanges,
    OffersLapse,
}

pub(super) fn rules() -> impl Strategy<Value = TaxRules> {
    let seller = prop_oneof![
        6 => Just(Seller::German),
        2 => Just(Seller::SmallGerman),
        2 => Just(Seller::Nepali),
        1 => Just(Seller::Exempt),
    ];

    (seller, prop::bool::weighted(0.7), prop::bool::weighted(0.4), select(TAX_PERCENTS)).prop_map(
        |(seller, by_seller, prices_include_tax, percent)| TaxRules {
            seller,
            by_seller,
            prices_include_tax,
            lists_foreign_rates: true,
            ..TaxRules::flat(percent)
        },
    )
}

/// Lets a history begin with a customer from anywhere, and often with new rates to come.
///
/// The strategies here are boxed, since nested ones that are not outgrow a test thread's stack.
pub(super) fn anywhere(history: impl Strategy<Value = History> + 'static) -> BoxedStrategy<History> {
    let has_tax_id = option::weighted(0.2, Just(TaxStep::SwitchTaxId));
    let setting = (option::weighted(0.7, relocation()), has_tax_id, option::weighted(0.5, announcement()));

    let history = (history.boxed(), setting).prop_map(|(mut history, setting)| {
        history.steps.splice(..0, <[_; 3]>::from(setting).into_iter().flatten().map(Step::Tax));
        history
    });

    history.boxed()
}

/// A history that opens with a theme, if it is given one. Then a change of tax comes before each episode.
pub(super) fn history(theme: Option<Theme>) -> impl Strategy<Value = History> {
    let catalog = catalog().prop_map(move |catalog| theme.map_or(catalog, |theme| theme.prepare(catalog)));
    let opening = match theme {
        Some(theme) => Just(theme.steps()).boxed(),
        None => start(Actor::Merchant).prop_map(|start| vec![start]).boxed(),
    };

    let episode = prop_oneof![3 => episode().boxed(), 3 => life_episode().boxed(), 2 => across_inclusion().boxed()];
    let episode = (step(), episode).prop_map(|(step, episode)| [vec![step], episode].concat());
    let episodes = collection::vec(episode, if theme.is_some() { 1..=2 } else { 3..=7 });

    (catalog, select(STARTS), any::<bool>(), opening, episodes).prop_map(
        move |(catalog, start, postpaid, opening, episodes)| History {
            catalog,
            start,
            postpaid: postpaid || theme.is_some(),
            steps: [opening, episodes.concat()].concat(),
        },
    )
}

pub(super) fn step() -> BoxedStrategy<Step> {
    let step = prop_oneof![
        4 => relocation(),
        2 => Just(TaxStep::SwitchTaxId),
        1 => Just(TaxStep::SwitchExemption),
        4 => Just(TaxStep::SwitchInclusion),
        2 => announcement(),
    ];

    step.prop_map(Step::Tax).boxed()
}

/// Prices gain or lose their tax, and then a step meets amounts of both kinds: it credits spent credits, bills overage,
/// or moves to the new price.
fn across_inclusion() -> impl Strategy<Value = Vec<Step>> {
    let latest = Target { price: Some(NewPrice::Latest), ..Target::default() };
    let wish = (option::of(seats()), select(&[When::Unnamed, When::Named(Timing::Immediately)][..]), any::<bool>());
    let to_latest_price = wish.prop_map(move |(seats, when, is_prorated)| {
        let wish = Wish { target: Target { seats, ..latest }, switches_coupon: false, when, is_prorated, end: None };

        Step::Life(LifeStep::Order { wish, collection: Collection::External })
    });
    let migration = Just(Step::Life(LifeStep::Migrate { notice_days: 0 }));
    let meeting = prop_oneof![3 => to_latest_price, 1 => migration, 1 => cancel(), 1 => spend()];

    let then = change(Actor::Merchant, &[Collection::External, Collection::NextInvoice]);
    (spend(), meeting, wait(), then)
        .prop_map(|(spend, meeting, wait, then)| vec![spend, Step::Tax(TaxStep::SwitchInclusion), meeting, wait, then])
}

/// Stacked rates and reverse charge have the most rules, so their places come up most.
fn relocation() -> impl Strategy<Value = TaxStep> {
    let favoured = &[Place::BritishColumbia, Place::India, Place::Quebec, Place::France, Place::France][..];

    prop_oneof![select(favoured), select(Place::VARIANTS)].prop_map(TaxStep::Move)
}

fn announcement() -> impl Strategy<Value = TaxStep> {
    prop_oneof![3 => 0..=16_u32, 1 => 17..=70_u32].prop_map(|days| TaxStep::AnnounceRates { days })
}

impl Theme {
    fn prepare(self, catalog: Catalog) -> Catalog {
        let prices_include_tax = matches!(self, Self::StackedAndIncluded | Self::InclusionEnds);
        let tax =
            TaxRules { seller: Seller::German, by_seller: true, prices_include_tax, german_percent: 19, ..catalog.tax };

        Catalog { provider: Provider::Stripe, trial_days: 0, tax, ..catalog }
    }

    fn steps(self) -> Vec<Step> {
        let (by, timing) = (Actor::Merchant, Some(Timing::Immediately));
        let terms = |plan, seats| Target { plan: Some(plan), seats: Some(seats), ..Target::default() };
        let change = |plan, seats, collection| Step::Change { by, target: terms(plan, seats), timing, collection };
        let by_card = |plan, seats| change(plan, seats, Collection::SavedCard);
        let move_to = |place| Step::Tax(TaxStep::Move(place));

        let team =
            Step::Start { by, target: terms(Plan::Team, 3), with_coupon: false, collection: Collection::Checkout };
        let invoice = Step::Life(LifeStep::InvoiceOnce { price: 2_997, collection: Collection::Invoice });
        let pack = |collection| Step::BuyPack { collection };
        let overage = Step::Spend { part: Part::TooMuch };
        let (week, renewal) = (Step::Wait { days: 7 }, Step::WaitForRenewal);
        let (announce, tax_id) = (Step::Tax(TaxStep::AnnounceRates { days: 10 }), Step::Tax(TaxStep::SwitchTaxId));

        match self {
            Self::StackedAndAdded | Self::StackedAndIncluded => vec![
                move_to(if self == Self::StackedAndAdded { Place::BritishColumbia } else { Place::India }),
                announce,
                team,
                week,
                change(Plan::Team, 6, Collection::Checkout),
                week,
                Step::PayChange,
                by_card(Plan::Volume, 7),
                Step::CreditNote { pick: 0, part: Part::Percent(35) },
                invoice,
                Step::Void { pick: 0 },
                Step::Refund { pick: 0, part: Part::Percent(50), route: RefundRoute::LeftPending },
                Step::SettleRefund { pick: 0, succeeds: self == Self::StackedAndAdded },
            ],
            Self::InclusionEnds => vec![
                team,
                overage,
                Step::Tax(TaxStep::SwitchInclusion),
                overage,
                pack(Collection::SavedCard),
                renewal,
                week,
                Step::Spend { part: Part::All },
                by_card(Plan::Tiny, 4),
            ],
            Self::BuyerChanges => vec![
                team,
                week,
                move_to(Place::France),
                tax_id,
                by_card(Plan::Team, 5),
                tax_id,
                by_card(Plan::Team, 7),
                change(Plan::Team, 9, Collection::Checkout),
                move_to(Place::UnitedStates),
                renewal,
                Step::Tax(TaxStep::SwitchExemption),
                by_card(Plan::Team, 8),
                Step::Cancel { by, how: Cancellation::WithCredit },
            ],
            Self::OffersLapse => {
                vec![team, pack(Collection::Invoice), change(Plan::Volume, 9, Collection::Invoice), week]
            }
        }
    }
}
