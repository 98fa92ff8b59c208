//! What an import does to one account, on 1 April 2027.

use std::sync::Arc;

use super::{ImportRequest, Run, take};
use crate::model::builders::{card, card_provider, catalog_with_rates};
use crate::model::import::{
    AmountFor, AmountTax, CustomerRows, FindingKind, HeldAt, Place, Row, Standing, StatedAmount, StatedCoupon,
    StatedSubscription,
};
use crate::model::{ChangeTarget, EventKind, Profile, Status, Timing};
use crate::pricing::builders::{to_plan, to_seats};
use crate::value::Interval;
use crate::value::builders::{currency, day, exactly, external_id, usd};
use crate::workflow::Account;
use crate::workflow::builders::new_account;
use crate::workflow::cancel::{Cancel, resume};

const ADD: ImportRequest = ImportRequest { dry_run: false, update: false };
const UPDATE: ImportRequest = ImportRequest { dry_run: false, update: true };
const DRY: ImportRequest = ImportRequest { dry_run: true, update: false };

/// Ten seats at $7.00, paid from 16 March to 16 April.
fn team() -> StatedSubscription {
    StatedSubscription {
        plan_names: vec!["team".to_owned()],
        currency: Some(currency("USD")),
        interval: Some(Interval::Month),
        seats: Some(10),
        period_end: Some(day("2027-04-16")),
        ..StatedSubscription::default()
    }
}

fn customer_row() -> Row {
    Row { place: Place::new(0, 2), profile: Some(Box::default()), ..Row::default() }
}

fn row(stated: StatedSubscription) -> Row {
    Row { subscription: Some(Box::new(stated)), ..customer_row() }
}

fn from(country: &str) -> Row {
    Row {
        profile: Some(Box::new(Profile { country: Some(country.to_owned()), ..Profile::default() })),
        ..customer_row()
    }
}

fn with_balance(amount: &str) -> Row {
    Row { balances: vec![StatedAmount::new("balance", exactly(amount))], ..row(team()) }
}

fn with_card(reference: &str, row: Row) -> Row {
    let card = card(reference);
    let provider = card_provider().name;

    Row { held_at: Some(HeldAt { provider, id: card.holder.clone(), card: Some(card) }), ..row }
}

fn import(account: &mut Account, rows: impl IntoIterator<Item = Row>, request: ImportRequest) -> Run {
    let rows = CustomerRows::new(external_id("acme"), rows.into_iter().collect());
    let ended: Vec<_> = account.subscriptions.iter().filter(|each| !each.is_open()).cloned().collect();

    let mut run = Run::new(request);
    take(account, &rows, Some(&ended), &mut run).unwrap();

    run
}

fn imported(rows: impl IntoIterator<Item = Row>) -> Account {
    let mut account = new_account();
    assert_eq!(said(&import(&mut account, rows, ADD), FindingKind::Problem), [""; 0]);

    account
}

fn said(run: &Run, kind: FindingKind) -> Vec<&str> {
    run.findings.iter().filter(|finding| finding.kind == kind).map(|finding| finding.column.as_str()).collect()
}

/// The totals of its invoices up to a date. A saved card pays each.
fn invoiced_until(mut account: Account, date: &str) -> Vec<String> {
    while let Some(end) = account.subscription().period_end().filter(|end| *end <= day(date)) {
        account = account.on(&end.strftime("%F").to_string());

        if account.invoices.iter().any(|invoice| invoice.is_open()) {
            account.pay();
        }
    }

    account.invoices.iter().map(|invoice| invoice.totals.total.to_string()).collect()
}

fn credit_on_cancelling(mut account: Account) -> String {
    account.cancel(Cancel { timing: Some(Timing::Immediately), credit_unused: true, ..Cancel::default() }).unwrap();

    account.balance().to_string()
}

#[test]
fn an_import_charges_nobody_and_a_second_one_adds_nothing() {
    let mut account = new_account();

    let first = import(&mut account, [row(team())], ADD).summary;
    let second = import(&mut account, [row(team())], ADD);

    assert_eq!((first.subscriptions, first.without_card, account.journal.ledger.len()), (1, 1, 0));
    assert_eq!((second.summary.subscriptions, second.summary.already_there, second.findings), (0, 1, vec![]));
}

#[test]
fn a_contradiction_is_named_and_wins_only_on_request() {
    let mut account = imported([row(team())]);
    let fewer = || [row(StatedSubscription { seats: Some(4), ..team() })];

    assert_eq!(said(&import(&mut account, fewer(), ADD), FindingKind::Differs), ["seats"]);
    assert_eq!(account.subscription().terms.seats, 10);

    assert_eq!(said(&import(&mut account, fewer(), UPDATE), FindingKind::Changed), ["seats"]);
    assert_eq!((account.subscription().terms.seats, account.journal.ledger.len()), (4, 0));
    // 4 seats × $7.00 × 15/31 days. Nothing is left of the ten that were adopted first.
    assert_eq!(credit_on_cancelling(account), "$13.55");
}

#[test]
fn what_has_been_changed_here_is_never_corrected() {
    let mut account = imported([row(team())]);
    account.change(to_seats(12));

    let run = import(&mut account, [row(team())], UPDATE);

    assert_eq!((said(&run, FindingKind::Differs), account.subscription().terms.seats), (vec!["seats"], 12));
}

#[test]
fn the_same_file_does_not_bring_back_somebody_who_has_left() {
    let mut account = imported([row(team())]);
    account.cancel(Cancel { timing: Some(Timing::Immediately), ..Cancel::default() }).unwrap();

    let run = import(&mut account, [row(team())], ADD);

    assert_eq!((said(&run, FindingKind::Differs), account.subscription().status), (vec!["status"], Status::Canceled));
}

#[test]
fn an_earlier_subscription_that_has_ended_contradicts_nothing() {
    let ended = |date| StatedSubscription { standing: Some(Standing::Canceled), period_end: Some(day(date)), ..team() };
    let mut account = imported([row(ended("2027-04-16")), row(team())]);

    assert_eq!(import(&mut account, [row(ended("2026-09-16"))], UPDATE).findings, []);
    assert_eq!(said(&import(&mut account, [row(ended("2027-04-16"))], UPDATE), FindingKind::Changed), ["status"]);
    assert_eq!(account.subscription().status, Status::Canceled);
}

#[test]
fn a_country_that_comes_later_taxes_the_adopted_period_too() {
    let mut account = imported([row(team())]);

    import(&mut account, [from("DE")], ADD);

    // $33.87 for 15/31 days, and $6.44 of tax on that.
    assert_eq!(credit_on_cancelling(account), "$40.31");
}

#[test]
fn an_adopted_period_is_credited_with_the_tax_of_the_day_on_which_it_began() {
    let rates = "{ country = 'DE', name = 'VAT', percent = 19 },\
        { country = 'DE', name = 'VAT', percent = 25, from = 2027-03-20 }";
    let mut account = new_account();
    Arc::make_mut(&mut account.merchant).catalog = catalog_with_rates(rates);

    import(&mut account, [from("DE"), row(team())], ADD);

    assert_eq!(credit_on_cancelling(account), "$40.31");
}

#[test]
fn rows_that_put_one_customer_in_two_countries_are_refused() {
    assert_eq!(said(&import(&mut new_account(), [from("DE"), from("FR")], ADD), FindingKind::Problem), ["country"]);
}

#[test]
fn a_balance_is_brought_once_even_after_it_is_spent() {
    let again = Row { subscription: None, ..with_balance("25") };
    let account = imported([with_card("pm_1", with_balance("25")), again]);
    assert_eq!(account.balance(), usd("25"));

    let mut account = account.on("2027-04-16");
    assert_eq!(account.last_payment().amount, usd("45"));
    account.pay();

    import(&mut account, [with_balance("25")], UPDATE);
    assert_eq!(account.balance(), usd("0"));
}

#[test]
fn a_debt_is_named_and_not_brought() {
    let mut account = new_account();

    let run = import(&mut account, [with_balance("-25")], ADD);

    assert_eq!((said(&run, FindingKind::Remark), account.balance()), (vec!["balance"], usd("0")));
}

#[test]
fn a_card_is_added_but_replaces_another_only_on_request() {
    let mut account = imported([with_card("pm_1", row(team()))]);
    let default = |account: &Account| account.cards_in_turn(None).next().unwrap().card().unwrap().reference.clone();

    let run = import(&mut account, [with_card("pm_2", customer_row())], ADD);
    assert_eq!((said(&run, FindingKind::Differs), default(&account)), (vec!["stripe_payment_method"], "pm_1".into()));

    import(&mut account, [with_card("pm_2", customer_row())], UPDATE);
    assert_eq!(default(&account), "pm_2");
}

#[test]
fn somebody_who_pays_by_hand_gets_no_card() {
    let account =
        imported([with_card("pm_1", customer_row()), row(StatedSubscription { is_paid_by_hand: true, ..team() })]);

    assert_eq!((account.customer.methods.len(), account.customer.provider_ids.len()), (0, 1));
}

#[test]
fn a_coupon_lasts_only_as_long_as_it_had_left() {
    let coupon = StatedCoupon { code: "FIFTH".to_owned(), until: Some(day("2027-05-16")), ..StatedCoupon::default() };
    let account = imported([with_card("pm_1", row(StatedSubscription { coupon: Some(coupon), ..team() }))]);

    assert_eq!(invoiced_until(account, "2027-05-16"), ["$56.00", "$70.00"]);
}

#[test]
fn a_coupons_start_settles_its_end_unless_a_pause_has_come_between() {
    let coupon = StatedCoupon { code: "FIFTH".to_owned(), since: Some(day("2027-02-16")), ..StatedCoupon::default() };
    let running = StatedSubscription { coupon: Some(coupon), ..team() };
    let paused = StatedSubscription { standing: Some(Standing::Paused), period_end: None, ..running.clone() };

    assert_eq!(said(&import(&mut new_account(), [row(running.clone())], ADD), FindingKind::Remark), [""; 0]);
    assert_eq!(said(&import(&mut new_account(), [row(paused)], ADD), FindingKind::Remark), ["coupon"]);
    assert_eq!(invoiced_until(imported([with_card("pm_1", row(running))]), "2027-05-16"), ["$56.00", "$70.00"]);
}

#[test]
fn a_subscription_renews_up_to_its_fixed_end_and_no_further() {
    let by_date = StatedSubscription { ends_at: Some(day("2027-06-16")), ..team() };
    let by_count = StatedSubscription { renewals_left: Some(2), ..team() };

    for stated in [by_date, by_count] {
        assert_eq!(invoiced_until(imported([with_card("pm_1", row(stated))]), "2027-12-31"), ["$70.00"; 2]);
    }
}

#[test]
fn resuming_takes_back_a_cancellation_before_it_takes_back_a_fixed_end() {
    let mut account = imported([row(StatedSubscription { ends_at: Some(day("2027-06-16")), ..team() })]);
    let id = account.subscription().id;
    account.cancel(Cancel::default()).unwrap();

    resume(&mut account, id).unwrap();
    assert_eq!(account.subscription().fixed_end, Some(day("2027-06-16")));

    resume(&mut account, id).unwrap();
    assert_eq!(account.subscription().fixed_end, None);
}

#[test]
fn a_pause_comes_along_and_ends_when_it_was_to() {
    let paused = |ends_at| StatedSubscription {
        standing: Some(Standing::Paused),
        resumes_at: Some(day("2027-06-01")),
        ends_at,
        ..team()
    };

    let account = imported([row(paused(None))]).on("2027-05-31");
    assert_eq!((account.subscription().has_access(), account.invoices.iter().count()), (false, 0));
    assert_eq!(account.on("2027-06-01").last_invoice().totals.total, usd("70"));

    let outlasted = imported([row(paused(Some(day("2027-05-20"))))]).on("2027-06-01");
    assert_eq!((outlasted.count(EventKind::SubscriptionCanceled), outlasted.invoices.iter().count()), (1, 0));
}

#[test]
fn a_column_is_not_read_in_two_ways_to_make_it_fit() {
    let priced = |value, row_number| {
        let amounts = vec![StatedAmount::new("amount", exactly(value))];
        let row = Row { place: Place::new(0, row_number), ..row(StatedSubscription { amounts, ..team() }) };
        CustomerRows::new(external_id("acme"), vec![row])
    };

    let mut run = Run::new(ADD);
    for rows in [priced("70", 2), priced("7", 3)] {
        take(&mut new_account(), &rows, None, &mut run).unwrap();
    }

    assert_eq!(said(&run, FindingKind::Problem), ["amount"]);
}

#[test]
fn a_dry_run_foresees_what_is_then_charged() {
    let each = StatedAmount {
        is_for: Some(AmountFor::Seat),
        tax: Some(AmountTax::Excluded),
        ..StatedAmount::new("unit_amount", exactly("5"))
    };
    let rows = [
        from("DE"),
        Row {
            subscription: row(StatedSubscription { amounts: vec![each], ..team() }).subscription,
            ..with_balance("9.50")
        },
    ];
    let mut account = new_account();

    let run = import(&mut account, rows, DRY);

    assert_eq!((run.summary.plans[0].monthly_revenue, run.summary.charges[0].amount), (usd("50"), usd("50")));
    assert_eq!(said(&run, FindingKind::OwnPrice), ["unit_amount"]);
    assert_eq!(said(&run, FindingKind::NoCard).len(), 1);
    assert_eq!(account.on("2027-04-16").last_invoice().outstanding(), usd("50"));
}

#[test]
fn a_start_that_is_to_come_is_foreseen_and_charges_nothing_until_then() {
    let start = ChangeTarget::default().effective_at(day("2027-04-20"));
    let later = StatedSubscription {
        standing: Some(Standing::Pending),
        period_end: None,
        scheduled_change: Some(start),
        ..team()
    };
    let mut account = new_account();

    let run = import(&mut account, [row(later.clone())], DRY);
    assert_eq!((run.summary.first_renewal, run.summary.charges[0].amount), (Some(day("2027-04-20")), usd("70")));
    assert_eq!(account.invoices.iter().count(), 0);
    assert_eq!(import(&mut account, [row(later)], UPDATE).findings, []);

    assert_eq!(account.on("2027-04-20").last_invoice().totals.total, usd("70"));
}

fn changing(target: ChangeTarget, date: &str) -> Row {
    row(StatedSubscription { scheduled_change: Some(target.effective_at(day(date))), ..team() })
}

fn foreseen(rows: impl IntoIterator<Item = Row>) -> Vec<String> {
    let run = import(&mut new_account(), rows, DRY);

    run.summary.charges.iter().map(|charge| format!("{} {}", charge.day, charge.amount)).collect()
}

#[test]
fn a_change_within_the_adopted_period_shows_the_credit_that_it_then_gives() {
    let account = imported([changing(to_plan("hundred"), "2027-04-06")]);
    let shown = account.scheduled_change(account.subscription().id).unwrap().quote.clone();

    // $100.00 less $70.00, each for 10 of 31 days.
    assert_eq!(shown.net, usd("9.68"));
    assert_eq!(account.on("2027-04-06").last_invoice().lines, shown.lines);
}

#[test]
fn a_dry_run_foresees_a_change_that_has_a_day_of_its_own() {
    // 5 seats × $7.00 × 10/31 days.
    assert_eq!(foreseen([changing(to_seats(15), "2027-04-06")]), ["2027-04-06 $11.29", "2027-04-16 $105.00"]);

    // 5 seats × $7.00 × 20/30 days.
    assert_eq!(foreseen([changing(to_seats(15), "2027-04-26")]), ["2027-04-16 $70.00", "2027-04-26 $23.33"]);
}

#[test]
fn a_dry_run_takes_the_credit_of_such_a_change_from_the_next_renewal() {
    let fewer = || changing(to_seats(5), "2027-04-06");

    // $35.00, less 5 seats × $7.00 × 10/31 days.
    assert_eq!(foreseen([fewer()]), ["2027-04-16 $23.71"]);
    assert_eq!(imported([fewer()]).on("2027-04-16").last_invoice().outstanding(), usd("23.71"));
}
