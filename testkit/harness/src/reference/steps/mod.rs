//! What can happen in a history, and how histories are drawn at random.
//!
//! A step names no id and no amount, so it keeps a meaning when shrinking removes the steps before it.

mod failing;
mod life;
mod taxes;
mod themes;
mod usage;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::{collection, option};
use strum::{IntoStaticStr, VariantArray};

pub(super) use self::life::{Arrival, EndIn, LifeStep, When, Wish};
pub(super) use self::taxes::TaxStep;
use self::themes::Theme;
pub(super) use self::usage::UseStep;
use super::catalog::{Catalog, Interval, Plan, Provider, Refill, Revisions, Timing};
use super::coupon::Coupon;
use super::model::{Collection, Decline, Target};
use super::tax::TaxRules;
use super::token::Trespass;

const ZONES: &[&str] = &["UTC", "America/Los_Angeles", "Asia/Kathmandu"];
const TAX_PERCENTS: &[u32] = &[0, 20, 13];
/// They include a month's last day, a leap year, and hours at which the zones disagree about the date.
const STARTS: &[&str] =
    &["2027-04-01T00:00:00Z", "2027-01-31T12:00:00Z", "2027-03-01T02:00:00Z", "2028-01-30T20:00:00Z"];

#[derive(Debug, Clone)]
pub(super) struct History {
    pub(super) catalog: Catalog,
    pub(super) start: &'static str,
    pub(super) postpaid: bool,
    pub(super) steps: Vec<Step>,
}

/// Who sends a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Actor {
    Merchant,
    Token,
}

/// How much of what is available a step asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    All,
    Percent(u32),
    TooMuch,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RefundRoute {
    Api,
    LeftPending,
    AtProvider,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cancellation {
    WithCredit,
    WithoutCredit,
    AtPeriodEnd,
}

/// A `pick` chooses among the payments, invoices or refunds that suit the step, counting back from the newest.
#[derive(Debug, Clone, Copy, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Step {
    Start { by: Actor, target: Target, with_coupon: bool, collection: Collection },
    Wait { days: u32 },
    WaitForRenewal,
    WaitOutGrace,
    Change { by: Actor, target: Target, timing: Option<Timing>, collection: Collection },
    PayChange,
    PayAbandonedLink,
    Withdraw,
    Cancel { by: Actor, how: Cancellation },
    Resume,
    SaveCard,
    TopUp { amount: u32, by_saved_card: bool },
    CardsDecline(Decline),
    CardsRecover,
    PayDebt { pick: usize, part: Part, outside: bool },
    Refund { pick: usize, part: Part, route: RefundRoute },
    SettleRefund { pick: usize, succeeds: bool },
    Dispute { pick: usize },
    CloseDispute { pick: usize, won: bool },
    CreditNote { pick: usize, part: Part },
    Void { pick: usize },
    Spend { part: Part },
    BuyPack { collection: Collection },
    ClosePackOffer { pays: bool },
    SetTax { percent: u32 },
    SetPrices { markup: u32 },
    SetZone { zone: &'static str },
    SwitchAccessPolicy,
    SwitchTier { plan: Plan, items: [Option<u32>; 2] },
    Trespass(Trespass),

    Life(LifeStep),
    Tax(TaxStep),
    Use(UseStep),
}

/// Every second hundred seeds have metered use woven through their histories.
pub(super) fn histories(seed: u64) -> BoxedStrategy<History> {
    let is_metered = seed.saturating_sub(1) / 100 % 2 == 1;

    if is_metered { usage::in_histories(seed, unmetered_histories(seed)) } else { unmetered_histories(seed) }
}

/// Of every hundred seeds, the first take one theme each. The others draw a history of any kind.
fn unmetered_histories(seed: u64) -> BoxedStrategy<History> {
    let place = (seed % 100) as usize;
    let themes = Theme::all();

    if let Some(theme) = themes.get(place) {
        return taxes::anywhere(failing::history(Some(*theme)));
    }

    let place = place - themes.len();
    if let Some(theme) = life::Theme::VARIANTS.get(place) {
        return taxes::anywhere(life::history(Some(*theme)));
    }

    let place = place - life::Theme::VARIANTS.len();
    if let Some(theme) = taxes::Theme::VARIANTS.get(place) {
        return taxes::history(Some(*theme)).boxed();
    }

    let history = prop_oneof![
        8 => taxes::anywhere(mixed_history()),
        2 => taxes::anywhere(failing::history(None)),
        4 => taxes::anywhere(life::history(None)),
        3 => taxes::anywhere(taxes::history(None)),
        2 => token_history().boxed(),
    ];

    history.boxed()
}

fn mixed_history() -> impl Strategy<Value = History> {
    let steps = (start(Actor::Merchant), collection::vec(episode(), 5..=11));

    (catalog(), select(STARTS), any::<bool>(), steps).prop_map(|(catalog, start, postpaid, (first, episodes))| {
        History { catalog, start, postpaid, steps: [vec![first], episodes.concat()].concat() }
    })
}

/// It has no tax, which would hide a shortfall in what was paid.
fn token_history() -> impl Strategy<Value = History> {
    let episode = prop_oneof![
        4 => wait().prop_map(|step| vec![step]),
        4 => spend().prop_map(|step| vec![step]),
        9 => token_episode(),
    ];
    let steps = (start(Actor::Token), collection::vec(episode, 6..=13));

    (catalog(), select(STARTS), any::<bool>(), steps).prop_map(|(catalog, start, postpaid, (first, episodes))| {
        History {
            catalog: Catalog { tax: TaxRules::flat(0), ..catalog },
            start,
            postpaid,
            steps: [vec![first], episodes.concat()].concat(),
        }
    })
}

fn catalog() -> impl Strategy<Value = Catalog> {
    let provider = prop_oneof![4 => Just(Provider::Stripe), 1 => Just(Provider::Khalti)];

    let calendar = (prop::bool::weighted(0.15), select(ZONES));
    let trial_days = select(&[0, 0, 0, 0, 14][..]);
    let refill = select(&[Refill::Month, Refill::Month, Refill::Period][..]);

    (provider, calendar, taxes::rules(), trial_days, select(Coupon::VARIANTS), refill, failing::policy()).prop_map(
        |(provider, (by_second, zone), tax, trial_days, coupon, refill, policy)| Catalog {
            provider,
            by_second,
            zone,
            tax,
            markup: 0,
            revisions: Revisions::NONE,
            trial_days,
            coupon,
            refill,
            policy,
            meter: None,
        },
    )
}

/// A step, or a few that belong together, so that the later ones have something to act on.
fn episode() -> impl Strategy<Value = Vec<Step>> {
    prop_oneof![
        24 => single_step().prop_map(|step| vec![step]),
        5 => awaited_change(),
        3 => overtaken_change(),
        3 => quantity_changes(),
        2 => pending_refund(),
        3 => dispute(),
        1 => pack_offer(),
        2 => around(cancel(), start(Actor::Merchant)),
        1 => around(Just(Step::Cancel { by: Actor::Merchant, how: Cancellation::AtPeriodEnd }), Just(Step::Resume)),
        2 => failing::unpaid_renewal(),
        3 => token_episode(),
    ]
}

fn awaited_change() -> impl Strategy<Value = Vec<Step>> {
    let change = change(Actor::Merchant, &[Collection::Checkout, Collection::Invoice]);
    let ending = prop_oneof![5 => Just(Step::PayChange), 1 => Just(Step::Withdraw), 2 => Just(Step::PayAbandonedLink)];

    around(change, ending)
}

/// A dear change, whose credit may move before its link is paid. Only Khalti has links to abandon.
fn overtaken_change() -> impl Strategy<Value = Vec<Step>> {
    let target = Target { plan: Some(Plan::Volume), seats: Some(9), ..Target::default() };
    let change = Step::Change { by: Actor::Merchant, target, timing: None, collection: Collection::Checkout };
    let refund = (pick(), part()).prop_map(|(pick, part)| Step::Refund { pick, part, route: RefundRoute::Api });

    prop_oneof![3 => refund, 1 => spend()]
        .prop_map(move |between| vec![change, between, Step::PayAbandonedLink, Step::PayChange])
}

/// Moves to the plan with items, and then changes them or its seats.
fn quantity_changes() -> impl Strategy<Value = Vec<Step>> {
    let change = || {
        let collection = select(&[Collection::SavedCard, Collection::External, Collection::NextInvoice][..]);

        (option::weighted(0.3, seats()), items(), collection).prop_map(|(seats, items, collection)| Step::Change {
            by: Actor::Merchant,
            target: Target { plan: Some(Plan::Team), seats, items, ..Target::default() },
            timing: Some(Timing::Immediately),
            collection,
        })
    };

    around(change(), change())
}

fn pending_refund() -> impl Strategy<Value = Vec<Step>> {
    let refund = (pick(), part()).prop_map(|(pick, part)| Step::Refund { pick, part, route: RefundRoute::LeftPending });
    let ending = prop::bool::weighted(0.3).prop_map(|succeeds| Step::SettleRefund { pick: 0, succeeds });

    around(refund, ending)
}

/// Most are lost, and some of those are won after all.
fn dispute() -> impl Strategy<Value = Vec<Step>> {
    let opening = pick().prop_map(|pick| Step::Dispute { pick });
    let closing = prop::bool::weighted(0.2).prop_map(|won| Step::CloseDispute { pick: 0, won });
    let late_win = option::weighted(0.3, (single_step(), Just(Step::CloseDispute { pick: 0, won: true })));

    (around(opening, closing), late_win).prop_map(|(mut steps, late_win)| {
        steps.extend(late_win.into_iter().flat_map(<[Step; 2]>::from));
        steps
    })
}

fn pack_offer() -> impl Strategy<Value = Vec<Step>> {
    let ending = prop::bool::weighted(0.6).prop_map(|pays| Step::ClosePackOffer { pays });

    around(Just(Step::BuyPack { collection: Collection::Invoice }), ending)
}

/// Two steps, with up to two others between them.
fn around(first: impl Strategy<Value = Step>, last: impl Strategy<Value = Step>) -> impl Strategy<Value = Vec<Step>> {
    (first, collection::vec(single_step(), 0..=2), last)
        .prop_map(|(first, between, last)| [vec![first], between, vec![last]].concat())
}

fn single_step() -> BoxedStrategy<Step> {
    use Collection::{Checkout, External, Invoice, NextInvoice, SavedCard};

    let route = select(&[RefundRoute::Api, RefundRoute::Api, RefundRoute::AtProvider][..]);
    let pack = select(&[SavedCard, External, Checkout][..]);

    let step = prop_oneof![
        16 => wait(),
        18 => change(Actor::Merchant, &[SavedCard, SavedCard, External, NextInvoice, NextInvoice, Checkout, Invoice]),
        8 => (pick(), part(), route).prop_map(|(pick, part, route)| Step::Refund { pick, part, route }),
        5 => (pick(), part()).prop_map(|(pick, part)| Step::CreditNote { pick, part }),
        7 => spend(),
        2 => pack.prop_map(|collection| Step::BuyPack { collection }),
        1 => cancel(),
        2 => settle_debt(),
        2 => top_up(),
        1 => Just(Step::Withdraw),
        1 => Just(Step::PayAbandonedLink),
        2 => pick().prop_map(|pick| Step::SettleRefund { pick, succeeds: false }),
        2 => select(TAX_PERCENTS).prop_map(|percent| Step::SetTax { percent }),
        5 => taxes::step(),
        2 => (1..400_u32).prop_map(|markup| Step::SetPrices { markup }),
        2 => select(ZONES).prop_map(|zone| Step::SetZone { zone }),
    ];

    step.boxed()
}

fn token_episode() -> impl Strategy<Value = Vec<Step>> {
    let by = Actor::Token;
    let switch = (select(Plan::VARIANTS), items()).prop_map(|(plan, items)| Step::SwitchTier { plan, items });
    let cancel = Step::Cancel { by, how: Cancellation::AtPeriodEnd };

    prop_oneof![
        6 => switch.prop_map(|step| vec![step]),
        4 => change(by, &[Collection::SavedCard, Collection::Checkout]).prop_map(|step| vec![step, Step::PayChange]),
        3 => select(Trespass::VARIANTS).prop_map(|trespass| vec![Step::Trespass(trespass)]),
        2 => start(by).prop_map(move |start| vec![cancel, Step::WaitForRenewal, start]),
        1 => failing::decline().prop_map(|step| vec![step]),
        1 => failing::unpaid_renewal_of_token(),
    ]
}

fn start(by: Actor) -> impl Strategy<Value = Step> {
    let collections: &[_] = match by {
        Actor::Merchant => &[Collection::Checkout, Collection::Checkout, Collection::SavedCard, Collection::External],
        Actor::Token => &[Collection::Checkout],
    };
    let with_coupon = prop::bool::weighted(0.35);
    let interval = option::weighted(0.3, select(Interval::VARIANTS));

    (plan(), interval, seats(), items(), with_coupon, select(collections)).prop_map(
        move |(plan, interval, seats, items, with_coupon, collection)| Step::Start {
            by,
            target: Target { plan: Some(plan), interval, seats: Some(seats), items, ..Target::default() },
            with_coupon: with_coupon && by == Actor::Merchant,
            collection,
        },
    )
}

fn change(by: Actor, collections: &'static [Collection]) -> impl Strategy<Value = Step> {
    let nothing = Target::default();
    let interval = || select(Interval::VARIANTS);
    let target = prop_oneof![
        4 => plan().prop_map(move |plan| Target { plan: Some(plan), ..nothing }),
        4 => seats().prop_map(move |seats| Target { seats: Some(seats), ..nothing }),
        2 => interval().prop_map(move |interval| Target { interval: Some(interval), ..nothing }),
        2 => items().prop_map(move |items| Target { plan: Some(Plan::Team), items, ..nothing }),
        2 => (option::of(plan()), option::of(interval()), option::of(seats()), items())
            .prop_map(|(plan, interval, seats, items)| Target { plan, interval, seats, items, ..Target::default() }),
    ];
    let timing =
        prop_oneof![6 => Just(Some(Timing::Immediately)), 3 => Just(None), 1 => Just(Some(Timing::EndOfPeriod))];

    (target, timing, select(collections)).prop_map(move |(target, timing, collection)| Step::Change {
        by,
        target,
        timing: timing.filter(|_| by == Actor::Merchant),
        collection,
    })
}

fn cancel() -> impl Strategy<Value = Step> {
    let how = prop_oneof![3 => Just(Cancellation::WithCredit), 1 => Just(Cancellation::WithoutCredit)];

    how.prop_map(|how| Step::Cancel { by: Actor::Merchant, how })
}

fn settle_debt() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => (pick(), part(), any::<bool>()).prop_map(|(pick, part, outside)| Step::PayDebt { pick, part, outside }),
        3 => pick().prop_map(|pick| Step::Void { pick }),
        2 => Just(Step::SaveCard),
    ]
}

/// In whole dollars or rupees, from the least that Khalti takes.
fn top_up() -> impl Strategy<Value = Step> {
    (11..400_u32, any::<bool>()).prop_map(|(amount, by_saved_card)| Step::TopUp { amount, by_saved_card })
}

fn wait() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => (1..=15_u32).prop_map(|days| Step::Wait { days }),
        1 => (16..=45_u32).prop_map(|days| Step::Wait { days }),
        1 => Just(Step::WaitForRenewal),
    ]
}

fn spend() -> impl Strategy<Value = Step> {
    prop_oneof![3 => part(), 1 => Just(Part::TooMuch)].prop_map(|part| Step::Spend { part })
}

/// The plan with seats and items has the most rules, so it comes up most.
fn plan() -> impl Strategy<Value = Plan> {
    prop_oneof![1 => Just(Plan::Team), 4 => select(Plan::VARIANTS)]
}

fn seats() -> impl Strategy<Value = u32> {
    1..=9_u32
}

fn items() -> impl Strategy<Value = [Option<u32>; 2]> {
    [option::weighted(0.7, 0..=6_u32), option::weighted(0.3, 0..=3_u32)]
}

fn pick() -> impl Strategy<Value = usize> {
    0..4_usize
}

fn part() -> impl Strategy<Value = Part> {
    prop_oneof![4 => Just(Part::All), 5 => (5..=95_u32).prop_map(Part::Percent), 1 => Just(Part::TooMuch)]
}

fn joined((first, second): (Vec<Step>, Vec<Step>)) -> Vec<Step> {
    [first, second].concat()
}
