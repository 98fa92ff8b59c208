//! Tax. The seller is German and heeds who the buyer is. Germany's 19% becomes 21% on 10 April, where a test says so.

use super::{NOW, move_to, priced, shop, spend, usd, wait};
use crate::reference::catalog::{Catalog, CustomPrice, Plan, Terms};
use crate::reference::exact::{Exact, ZERO, decimal, whole};
use crate::reference::model::{Collection, FirstPeriod, Model, Order, Sums, Target, Verdict};
use crate::reference::tax::{Buyer, Category, Place, Seller, TaxRules};

const ADDED: bool = false;
const INCLUDED: bool = true;

fn selling_to(buyer: Buyer, prices_include_tax: bool) -> Model {
    let mut model = shop("2027-04-01T00:00:00Z");
    model.buyer = buyer;
    model.catalog.tax =
        TaxRules { by_seller: true, prices_include_tax, lists_foreign_rates: true, ..TaxRules::flat(19) };

    model
}

fn business_in(place: Place) -> Buyer {
    Buyer { has_tax_id: true, ..Buyer::consumer_in(place) }
}

fn with_new_rates(mut model: Model) -> Model {
    model.catalog.tax.new_rates_from = Some("2027-04-10".parse().unwrap());

    model
}

fn subscribed(mut model: Model, terms: Terms) -> Model {
    let terms = Terms { includes_tax: model.catalog.tax.prices_include_tax, ..terms };
    model.start(terms, None, FirstPeriod::default(), Collection::Checkout);

    model
}

fn halfway_through_basic(mut model: Model, dollars: u32) -> Model {
    let terms = priced(&mut model, Plan::Basic, dollars);
    let mut model = subscribed(model, terms);
    wait(&mut model, "2027-04-16");

    model
}

fn ten_seats() -> Terms {
    Terms { plan: Plan::Team, seats: 10, ..Terms::LEAST }
}

fn seats(count: u32) -> Order {
    Order::of(Target { seats: Some(count), ..Target::default() }, NOW)
}

fn switch_inclusion(model: &mut Model) {
    let tax = TaxRules { prices_include_tax: !model.catalog.tax.prices_include_tax, ..model.catalog.tax };

    model.publish(Catalog { tax, ..model.catalog });
}

fn last_payment(model: &Model) -> String {
    decimal(model.payments.last().unwrap().amount)
}

/// The lines' nets and then the taxes, as an invoice for these listed prices would show them.
fn invoice(model: &Model, cents: &[u32]) -> String {
    let listed: Vec<_> = cents.iter().map(|line| whole(*line)).collect();

    written(&Sums::of(&listed, model.treatment_of_sale()))
}

fn last_invoice(model: &Model) -> String {
    let sale = model.sale(model.invoices().len() - 1).unwrap();

    written(&Sums::of(&[sale.listed], sale.treatment))
}

fn written(sums: &Sums) -> String {
    let lines: Vec<_> = sums.lines.iter().copied().map(decimal).collect();
    let taxes: String = sums.taxes.iter().map(|(_, tax)| format!(" + {}", decimal(*tax))).collect();

    lines.join(", ") + &taxes
}

/// How the tax at the rates of one percent has moved.
fn tax_since(before: &Model, after: &Model, percent: &str) -> String {
    let tax = |model: &Model| -> Exact {
        let taxes = model.taxed_amounts().flat_map(|(treatment, gross)| {
            let rates = treatment.rates().filter(|rate| rate.percent() == percent);
            rates.map(move |rate| treatment.net_of(gross) * rate.share())
        });

        taxes.sum()
    };

    decimal(tax(after) - tax(before))
}

#[test]
fn a_business_at_home_is_taxed_despite_its_id() {
    let model = halfway_through_basic(selling_to(business_in(Place::Germany), ADDED), 49);

    assert_eq!(last_invoice(&model), "49.00 + 9.31");
    assert_eq!(last_payment(&model), "58.31");
}

#[test]
fn a_reverse_charged_buyer_pays_the_whole_of_an_inclusive_price() {
    let model = selling_to(business_in(Place::France), INCLUDED);

    assert_eq!(model.treatment_of_sale().category, Some(Category::ReverseCharge));
    assert_eq!(invoice(&model, &[999]), "9.99");
}

#[test]
fn half_a_cent_of_included_tax_is_rounded_up() {
    assert_eq!(invoice(&selling_to(Buyer::consumer_in(Place::France), INCLUDED), &[999]), "8.32 + 1.67");
}

#[test]
fn the_nets_of_inclusive_lines_add_up_to_the_net_of_their_sum() {
    assert_eq!(invoice(&selling_to(Buyer::GERMAN, INCLUDED), &[999; 3]), "8.39, 8.40, 8.39 + 4.79");
}

#[test]
fn stacked_taxes_are_each_added_to_the_same_net() {
    let model = selling_to(Buyer::consumer_in(Place::BritishColumbia), ADDED);

    assert_eq!(invoice(&model, &[1_050]), "10.50 + 0.53 + 0.74");
}

#[test]
fn stacked_taxes_are_each_taken_out_of_the_same_price() {
    let model = selling_to(Buyer::consumer_in(Place::India), INCLUDED);

    assert_eq!(invoice(&model, &[99_900]), "846.62 + 76.19 + 76.19");
}

#[test]
fn added_seats_are_prorated_with_their_tax_in_them() {
    let mut model = selling_to(Buyer::consumer_in(Place::Nepal), INCLUDED);
    model.catalog.tax.seller = Seller::Nepali;
    let custom_price = Some(CustomPrice { base: 0, per_seat: 90_000 });
    let mut model = subscribed(model, Terms { custom_price, ..ten_seats() });
    wait(&mut model, "2027-04-16");

    model.change(seats(15), Collection::SavedCard);

    assert_eq!(last_invoice(&model), "1991.15 + 258.85");
    assert_eq!(last_payment(&model), "2250.00");
}

#[test]
fn unused_time_goes_back_at_its_own_rate_and_the_new_plan_bears_the_new_one() {
    for (inclusion, expected) in [(ADDED, ["-2.76", "5.15", "12.39"]), (INCLUDED, ["-2.32", "4.25", "10.00"])] {
        let before = halfway_through_basic(with_new_rates(selling_to(Buyer::GERMAN, inclusion)), 29);
        let mut after = before.clone();

        move_to(&mut after, Plan::Team, 49, Collection::SavedCard);

        let taxes = ["19", "21"].map(|percent| tax_since(&before, &after, percent));
        assert_eq!(taxes, expected[..2]);
        assert_eq!(last_payment(&after), expected[2]);
    }
}

#[test]
fn added_seats_bear_the_rate_of_their_day() {
    let mut model = subscribed(with_new_rates(selling_to(Buyer::GERMAN, ADDED)), ten_seats());
    wait(&mut model, "2027-04-16");

    model.change(seats(15), Collection::SavedCard);

    assert_eq!(last_invoice(&model), "17.50 + 3.68");
}

#[test]
fn time_that_was_taxed_goes_back_with_its_tax_after_an_id_is_given() {
    let before = halfway_through_basic(selling_to(Buyer::consumer_in(Place::France), ADDED), 29);
    let mut after = before.clone();
    after.buyer.has_tax_id = true;

    move_to(&mut after, Plan::Team, 49, Collection::SavedCard);

    assert_eq!(tax_since(&before, &after, "20"), "-2.90");
    assert_eq!(last_payment(&after), "7.10");
}

#[test]
fn a_credit_note_takes_the_rate_of_its_invoice() {
    let before = halfway_through_basic(with_new_rates(selling_to(business_in(Place::Germany), ADDED)), 49);
    let mut after = before.clone();

    assert_eq!(after.credit_note(0, usd(20)), Verdict::Accept);

    assert_eq!(tax_since(&before, &after, "19"), "-3.19");
    assert_eq!(tax_since(&before, &after, "21"), decimal(ZERO));
}

#[test]
fn a_deferred_line_keeps_the_rate_that_was_quoted() {
    let mut model = subscribed(with_new_rates(selling_to(Buyer::GERMAN, ADDED)), ten_seats());
    model.change(seats(15), Collection::NextInvoice);

    wait(&mut model, "2027-05-01");

    // That is 35.00 at 19%, and 115.00 at 21%.
    assert_eq!(last_payment(&model), "180.80");
}

#[test]
fn a_new_address_withdraws_a_checkout_but_leaves_an_invoice_as_it_was_quoted() {
    for (collection, expected) in [(Collection::Checkout, None), (Collection::Invoice, Some("41.65"))] {
        let mut model = subscribed(selling_to(Buyer::GERMAN, ADDED), ten_seats());
        model.change(seats(15), collection);

        model.set_buyer(Buyer::consumer_in(Place::France));

        assert_eq!(model.pending_amount().map(decimal).as_deref(), expected);
    }
}

#[test]
fn a_checkout_that_is_reverse_charged_to_one_id_is_withdrawn_for_another() {
    let mut model = subscribed(selling_to(business_in(Place::France), ADDED), ten_seats());
    model.change(seats(15), Collection::Checkout);
    assert_eq!(model.pending_amount(), Some(usd(35)));

    model.set_buyer(business_in(Place::Italy));

    assert_eq!(model.pending_amount(), None);
}

#[test]
fn a_rate_changes_at_midnight_in_the_time_zone_of_the_catalog() {
    let mut model = with_new_rates(selling_to(Buyer::GERMAN, ADDED));
    model.catalog.zone = "Asia/Kathmandu";

    for (now, expected) in [("2027-04-09T18:14:59Z", "100.00 + 19.00"), ("2027-04-09T18:15:00Z", "100.00 + 21.00")] {
        model.wait_until(now.parse().unwrap());

        assert_eq!(invoice(&model, &[10_000]), expected);
    }
}

#[test]
fn a_subscription_keeps_its_inclusion_while_a_pack_follows_the_catalog() {
    let mut model = subscribed(selling_to(Buyer::GERMAN, INCLUDED), ten_seats());
    switch_inclusion(&mut model);

    wait(&mut model, "2027-05-01");
    assert_eq!(last_payment(&model), "80.00");

    assert_eq!(model.buy_pack(Collection::SavedCard), Verdict::Accept);
    assert_eq!(last_payment(&model), "47.60");
}

#[test]
fn overage_includes_tax_if_prices_did_when_it_was_used() {
    let mut model = subscribed(selling_to(Buyer::GERMAN, INCLUDED), ten_seats());
    spend(&mut model, 3_000 + 2_500);
    switch_inclusion(&mut model);
    spend(&mut model, 2_500);

    model.cancel_now(false);

    // That is 10.00 with its tax, and 10.00 + 19%.
    assert_eq!(last_payment(&model), "21.90");
}

#[test]
fn the_first_row_of_the_treatments_that_fits_decides() {
    let consumer = Buyer::consumer_in;
    let rows = [
        (Seller::Exempt, consumer(Place::France), Category::Exempt, "100.00"),
        (Seller::German, Buyer { is_exempt: true, ..business_in(Place::France) }, Category::Exempt, "100.00"),
        (Seller::Nepali, business_in(Place::Germany), Category::ReverseCharge, "100.00"),
        (Seller::SmallGerman, business_in(Place::Italy), Category::ReverseCharge, "100.00"),
        (Seller::SmallGerman, consumer(Place::France), Category::Standard, "100.00 + 19.00"),
        (Seller::German, business_in(Place::Ontario), Category::Standard, "100.00 + 13.00"),
        (Seller::German, consumer(Place::Alberta), Category::Standard, "100.00 + 5.00"),
        (Seller::Nepali, consumer(Place::UnitedStates), Category::ZeroRated, "100.00"),
        (Seller::Nepali, consumer(Place::Unknown), Category::OutOfScope, "100.00"),
        (Seller::German, consumer(Place::Italy), Category::OutOfScope, "100.00"),
    ];

    for (seller, buyer, category, expected) in rows {
        let mut model = selling_to(buyer, ADDED);
        model.catalog.tax.seller = seller;

        assert_eq!(model.treatment_of_sale().category, Some(category), "{seller:?} to {buyer:?}");
        assert_eq!(invoice(&model, &[10_000]), expected, "{seller:?} to {buyer:?}");
    }
}
