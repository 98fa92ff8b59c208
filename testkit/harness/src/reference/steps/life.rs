//! Histories that dwell on what a support team does: coupons, prices, dates, pauses, undoing, and invoices by hand.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::{collection, option};
use strum::VariantArray;

use super::{
    Actor, Cancellation, History, Part, STARTS, Step, catalog, change, episode, failing, items, part, pick, plan,
    seats, single_step, wait,
};
use crate::reference::catalog::{Catalog, CustomPrice, Interval, Plan, Provider, Timing};
use crate::reference::model::{Collection, NewPrice, Target};

#[derive(Debug, Clone, Copy)]
pub(in crate::reference) enum LifeStep {
    Start {
        wish: Wish,
        collection: Collection,
    },
    Import(Arrival),
    Order {
        wish: Wish,
        collection: Collection,
    },
    Undo {
        refunds: bool,
    },

    /// Without a number of days, it lasts until it is ended.
    Pause {
        timing: Timing,
        days: Option<u32>,
    },
    Unpause {
        collection: Collection,
    },

    Migrate {
        notice_days: u32,
    },
    WithdrawMigration,

    InvoiceOnce {
        price: u32,
        collection: Collection,
    },
    WriteOff {
        pick: usize,
    },
    AddGoodwill {
        amount: u32,
    },
    TakeFromBalance {
        part: Part,
    },
    SetPaymentTerms {
        days: u32,
    },
}

/// A row of an import. Its amounts are in minor units.
#[derive(Debug, Clone, Copy)]
pub(in crate::reference) struct Arrival {
    pub(in crate::reference) target: Target,
    pub(in crate::reference) with_coupon: bool,
    pub(in crate::reference) renews_in_days: u32,
    /// It counts only on a plan that sells no seats.
    pub(in crate::reference) own_price: Option<u32>,
    pub(in crate::reference) balance: u32,
}

/// An order, with its times counted from whenever it is made.
#[derive(Debug, Clone, Copy)]
pub(in crate::reference) struct Wish {
    pub(in crate::reference) target: Target,
    /// It redeems the catalog's coupon, or else removes the one that is there.
    pub(in crate::reference) switches_coupon: bool,
    pub(in crate::reference) when: When,
    pub(in crate::reference) is_prorated: bool,
    pub(in crate::reference) end: Option<EndIn>,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::reference) enum When {
    Unnamed,
    Named(Timing),
    InDays(u32),
    /// This much of the way back to the last change, or to the period's start.
    BackBy {
        percent: u32,
    },
}

#[derive(Debug, Clone, Copy)]
pub(in crate::reference) enum EndIn {
    BillingDate { days: u32 },
    Trial { days: u32 },
}

/// Openings that between them bring about each effect, so that a short run sees them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub(super) enum Theme {
    Coupons,
    Prices,
    Dates,
    Trials,
    Pauses,
    Undoing,
    Migrations,
    ByHand,
    Importing,
}

const NOW: When = When::Named(Timing::Immediately);
const CUSTOM_PRICE: Option<NewPrice> = Some(NewPrice::Custom(CustomPrice { base: 1_501, per_seat: 499 }));

/// A history that opens with a theme, if it is given one, and goes on at random.
pub(super) fn history(theme: Option<Theme>) -> impl Strategy<Value = History> {
    let catalog = (catalog(), select(&[0, 0, 14][..])).prop_map(move |(catalog, trial_days)| match theme {
        Some(_) => Catalog { trial_days: 0, provider: Provider::Stripe, ..catalog },
        None => Catalog { trial_days, ..catalog },
    });

    let terms = option::weighted(0.25, payment_terms());
    let opening = match theme {
        Some(theme) => Just(theme.steps()).boxed(),
        None => (terms, prop_oneof![3 => start(), 1 => import()])
            .prop_map(|(terms, start)| terms.into_iter().chain([start]).collect())
            .boxed(),
    };
    let episodes = collection::vec(life_episode(), if theme.is_some() { 2..=4 } else { 5..=10 });

    (catalog, select(STARTS), any::<bool>(), opening, episodes).prop_map(
        |(catalog, start, postpaid, opening, episodes)| History {
            catalog,
            start,
            postpaid,
            steps: [opening, episodes.concat()].concat(),
        },
    )
}

impl Theme {
    fn steps(self) -> Vec<Step> {
        let nothing =
            Wish { target: Target::default(), switches_coupon: false, when: NOW, is_prorated: true, end: None };
        let seats = |count| Wish { target: Target { seats: Some(count), ..nothing.target }, ..nothing };
        let price = |price| Wish { target: Target { price, ..nothing.target }, ..nothing };
        let ending = |end| Wish { end: Some(end), ..nothing };
        let coupon = Wish { switches_coupon: true, ..nothing };

        let team = |wish: Wish| {
            let wish = Wish { target: Target { plan: Some(Plan::Team), seats: Some(3), ..wish.target }, ..wish };
            Step::Life(LifeStep::Start { wish, collection: Collection::Checkout })
        };
        let order = |wish| Step::Life(LifeStep::Order { wish, collection: Collection::SavedCard });
        let pause = |timing, days| Step::Life(LifeStep::Pause { timing, days });
        let unpause = Step::Life(LifeStep::Unpause { collection: Collection::SavedCard });
        let invoice = Step::Life(LifeStep::InvoiceOnce { price: 12_345, collection: Collection::Invoice });
        let migrate = Step::Life(LifeStep::Migrate { notice_days: 3 });
        let (week, renewal) = (Step::Wait { days: 7 }, Step::WaitForRenewal);

        match self {
            Self::Coupons => {
                let later = order(Wish { when: When::Unnamed, ..coupon });
                vec![team(nothing), week, later, order(coupon), week, order(coupon), renewal]
            }
            Self::Prices => {
                let waived = order(Wish { is_prorated: false, ..seats(8) });
                vec![
                    team(price(CUSTOM_PRICE)),
                    week,
                    order(price(Some(NewPrice::Latest))),
                    waived,
                    order(price(CUSTOM_PRICE)),
                    renewal,
                ]
            }
            Self::Dates => vec![
                team(Wish { when: When::InDays(3), ..ending(EndIn::BillingDate { days: 20 }) }),
                Step::SaveCard,
                week,
                order(Wish { when: When::BackBy { percent: 50 }, ..seats(5) }),
                order(Wish { when: When::InDays(2), ..seats(7) }),
                week,
                order(ending(EndIn::BillingDate { days: 17 })),
                renewal,
            ],
            Self::Trials => vec![
                team(ending(EndIn::Trial { days: 10 })),
                Step::SaveCard,
                order(ending(EndIn::Trial { days: 20 })),
                week,
                order(ending(EndIn::Trial { days: 0 })),
                renewal,
            ],
            Self::Pauses => vec![
                team(nothing),
                pause(Timing::EndOfPeriod, None),
                unpause,
                week,
                pause(Timing::Immediately, None),
                week,
                unpause,
                pause(Timing::Immediately, Some(5)),
                week,
                pause(Timing::Immediately, None),
                Step::Cancel { by: Actor::Merchant, how: Cancellation::WithCredit },
            ],
            Self::Undoing => {
                let undo = |refunds| Step::Life(LifeStep::Undo { refunds });
                vec![team(nothing), week, order(seats(6)), week, undo(true), order(seats(9)), undo(false), renewal]
            }
            Self::Migrations => {
                let withdraw = Step::Life(LifeStep::WithdrawMigration);
                vec![team(nothing), Step::SetPrices { markup: 401 }, migrate, withdraw, renewal, migrate, renewal]
            }
            Self::ByHand => vec![
                team(nothing),
                Step::Life(LifeStep::AddGoodwill { amount: 1_000 }),
                Step::Life(LifeStep::TakeFromBalance { part: Part::Percent(40) }),
                invoice,
                Step::Life(LifeStep::WriteOff { pick: 0 }),
                Step::Life(LifeStep::SetPaymentTerms { days: 5 }),
                renewal,
                week,
            ],
            Self::Importing => {
                let target = Target { plan: Some(Plan::Basic), ..nothing.target };
                let arrival =
                    Arrival { target, with_coupon: true, renews_in_days: 20, own_price: Some(1_501), balance: 700 };
                let upgrade = order(Wish { target: Target { plan: Some(Plan::Top), ..target }, ..nothing });

                vec![Step::Life(LifeStep::Import(arrival)), Step::SaveCard, week, upgrade, renewal]
            }
        }
    }
}

pub(super) fn life_episode() -> impl Strategy<Value = Vec<Step>> {
    let raise = (1..400_u32).prop_map(|markup| Step::SetPrices { markup });
    let migration = (raise, migrate(), between())
        .prop_map(|(raise, migrate, between)| [vec![raise, migrate], between, vec![Step::WaitForRenewal]].concat());

    let any_change = prop_oneof![order().boxed(), change(Actor::Merchant, COLLECTIONS).boxed()];
    let undone = (any_change, between(), undo())
        .prop_map(|(change, between, undo)| [vec![change, Step::PayChange], between, vec![undo]].concat());
    let paused = (pause(), between(), unpause())
        .prop_map(|(pause, between, unpause)| [vec![pause], between, vec![unpause]].concat());

    prop_oneof![
        14 => life_step().prop_map(|step| vec![step]),
        6 => wait().prop_map(|step| vec![step]),
        6 => undone,
        4 => paused,
        2 => migration,
        2 => start().prop_map(|step| vec![step]),
        2 => failing::unpaid_renewal(),
        6 => episode(),
    ]
}

/// Up to two steps of any kind.
fn between() -> impl Strategy<Value = Vec<Step>> {
    collection::vec(prop_oneof![2 => wait().boxed(), 2 => single_step(), 1 => life_step()], 0..=2)
}

fn life_step() -> BoxedStrategy<Step> {
    let collection =
        select(&[Collection::Invoice, Collection::Invoice, Collection::SavedCard, Collection::External][..]);
    let by_hand = prop_oneof![
        3 => (1_100..20_000_u32, collection).prop_map(|(price, collection)| LifeStep::InvoiceOnce { price, collection }),
        2 => pick().prop_map(|pick| LifeStep::WriteOff { pick }),
        2 => (1..9_000_u32).prop_map(|amount| LifeStep::AddGoodwill { amount }),
        2 => part().prop_map(|part| LifeStep::TakeFromBalance { part }),
        1 => Just(LifeStep::WithdrawMigration),
    ];

    let step = prop_oneof![
        12 => order(),
        6 => by_hand.prop_map(Step::Life),
        1 => payment_terms(),
        1 => pause(),
        2 => unpause(),
        1 => undo(),
        1 => migrate(),
    ];

    step.boxed()
}

const COLLECTIONS: &[Collection] = &[
    Collection::SavedCard,
    Collection::SavedCard,
    Collection::External,
    Collection::NextInvoice,
    Collection::Checkout,
    Collection::Invoice,
];

fn order() -> impl Strategy<Value = Step> {
    let interval = option::weighted(0.1, select(Interval::VARIANTS));
    let target = (option::weighted(0.25, plan()), interval, option::weighted(0.5, seats()));
    let target = target.prop_map(|(plan, interval, seats)| Target { plan, interval, seats, ..Target::default() });

    (wish(target), select(COLLECTIONS)).prop_map(|(wish, collection)| Step::Life(LifeStep::Order { wish, collection }))
}

fn start() -> impl Strategy<Value = Step> {
    (wish(first_terms()), first_collection())
        .prop_map(|(wish, collection)| Step::Life(LifeStep::Start { wish, collection }))
}

/// A price of its own is odd, so that it is never the catalog's.
fn import() -> impl Strategy<Value = Step> {
    let terms = first_terms().prop_filter("it is paid for", |target| target.plan != Some(Plan::Free));
    let own_price = option::weighted(0.5, (500..4_500_u32).prop_map(|half| 2 * half + 1));
    let balance = prop_oneof![Just(0), 1..9_000_u32];

    (terms, prop::bool::weighted(0.4), 1..=27_u32, own_price, balance).prop_map(
        |(target, with_coupon, renews_in_days, own_price, balance)| {
            Step::Life(LifeStep::Import(Arrival { target, with_coupon, renews_in_days, own_price, balance }))
        },
    )
}

fn first_terms() -> impl Strategy<Value = Target> {
    let interval = option::weighted(0.3, select(Interval::VARIANTS));

    (plan(), interval, seats(), items()).prop_map(|(plan, interval, seats, items)| Target {
        plan: Some(plan),
        interval,
        seats: Some(seats),
        items,
        ..Target::default()
    })
}

fn wish(target: impl Strategy<Value = Target>) -> impl Strategy<Value = Wish> {
    let custom =
        (1_000..9_000_u32, 100..690_u32).prop_map(|(base, per_seat)| NewPrice::Custom(CustomPrice { base, per_seat }));
    let price = option::weighted(0.35, prop_oneof![2 => custom, 1 => Just(NewPrice::Latest)]);

    let when = prop_oneof![
        3 => Just(When::Unnamed),
        4 => Just(NOW),
        1 => Just(When::Named(Timing::EndOfPeriod)),
        2 => (1..=40_u32).prop_map(When::InDays),
        2 => (1..=100_u32).prop_map(|percent| When::BackBy { percent }),
    ];
    let end = prop_oneof![
        4 => (1..=27_u32).prop_map(|days| EndIn::BillingDate { days }),
        1 => (1..=30_u32).prop_map(|days| EndIn::Trial { days }),
        1 => Just(EndIn::Trial { days: 0 }),
    ];

    (target, price, prop::bool::weighted(0.3), when, prop::bool::weighted(0.85), option::weighted(0.3, end)).prop_map(
        |(target, price, switches_coupon, when, is_prorated, end)| Wish {
            target: Target { price, ..target },
            switches_coupon,
            when,
            is_prorated,
            end,
        },
    )
}

fn pause() -> impl Strategy<Value = Step> {
    let timing = select(&[Timing::Immediately, Timing::Immediately, Timing::EndOfPeriod][..]);

    (timing, option::weighted(0.4, 1..=20_u32)).prop_map(|(timing, days)| Step::Life(LifeStep::Pause { timing, days }))
}

fn unpause() -> impl Strategy<Value = Step> {
    first_collection().prop_map(|collection| Step::Life(LifeStep::Unpause { collection }))
}

fn first_collection() -> impl Strategy<Value = Collection> {
    select(
        &[Collection::Checkout, Collection::Checkout, Collection::SavedCard, Collection::External, Collection::Invoice]
            [..],
    )
}

fn undo() -> impl Strategy<Value = Step> {
    prop::bool::weighted(0.3).prop_map(|refunds| Step::Life(LifeStep::Undo { refunds }))
}

fn migrate() -> impl Strategy<Value = Step> {
    (0..=40_u32).prop_map(|notice_days| Step::Life(LifeStep::Migrate { notice_days }))
}

fn payment_terms() -> impl Strategy<Value = Step> {
    select(&[0, 10, 30, 45][..]).prop_map(|days| Step::Life(LifeStep::SetPaymentTerms { days }))
}
