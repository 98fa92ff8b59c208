//! What is not understood is refused by its name, and a mapping answers it.

use prorata_domain::import::FindingKind;
use prorata_tables::Table;
use prorata_testkit::{Engine, Rig};

use super::Desk;

const START: &str = "customer,plan,interval,seats,period_end";

/// Four seats of `crew`, which are $34.00 in the catalog, with one more column.
fn with(column: &str, value: &str) -> String {
    format!("{START},{column}\nacme,crew,month,4,2027-05-01,{value}\n")
}

#[tokio::test(flavor = "multi_thread")]
async fn a_column_or_a_value_that_may_bear_on_money_is_never_passed_over() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;

    let doubtful = [
        ("Discount %", "15", "row 1, Discount %: is not understood, and may bear on what is charged (row 2 has `15`)"),
        ("Nachlass", "5.00", "row 1, Nachlass: is not understood"),
        ("Next Plan", "solo", "row 1, Next Plan: is not understood"),
        ("Account Balance", "25", "row 1, Account Balance: is not understood"),
        ("Active", "FALSE", "row 1, Active: is not understood"),
        ("Quantity", "1", "row 2, Quantity: is 1, and seats is 4"),
        ("Status", "dormant", "row 2, Status: `dormant` is not known"),
        ("Interval Count", "6", "row 2, interval: is 6 × month"),
        ("Period Start", "2027-02-01", "row 2, Period Start: is more than a month before"),
        ("Country", "XX", "row 2, Country: `XX` is not a country"),
        ("Balance", "-25", "row 2, Balance: is negative"),
        ("Price", "€8.50", "row 2, currency:"),
        ("Status,Balance", "past due,25", "row 2, Balance: may be what they owe"),
        ("amount_in_cents,Balance", "3400,2500", "row 2, Balance: may be in cents"),
        ("Lifetime Discount", "20%", "row 1, Lifetime Discount: is not understood"),
        ("Country,State", "US,failed", "row 2, State: `failed` is not known"),
        ("Billing Cycle", "12", "row 2, Billing Cycle: is a number"),
        ("Total", "#N/A", "row 2, Total: is not an amount"),
        ("Auto Renew,Expires At", "yes,2027-05-01", "row 2, Expires At: may be a renewal or an end"),
        ("Country,Total", "FR,34\nbolt,crew,month,4,2027-05-01,FR,40.80", "otherwise than in row 2. Has it tax in it?"),
        ("Amount", "30", "Set --amount-for seat or total."),
        ("Unit Price", "850", "Set --amount-unit minor or major."),
    ];
    for (column, value, words) in doubtful {
        desk.import(&with(column, value)).await.refused(words);
    }

    assert_eq!(desk.rows(Table::Customers).await.len(), 0);
    let harmless = with("Discount %,Account Manager,Account Number,Country,State,Ends At", "0,Sam,7,US,OK,9999-12-31");
    desk.import(&harmless).await.written();
    assert_eq!(desk.rows(Table::Customers).await[0]["region"], "OK");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_answer_settles_an_amount() {
    let rig = Rig::start(Engine::Sqlite).await;
    let in_france = "Country,Total";
    Desk::open(&rig).await.import(&with(in_france, "FR,36")).await.refused("Set --amount-tax included or excluded.");

    let answered = [
        (with("Amount", "30"), "amount_for = 'total'", "30.00"),
        (with("Amount", "30"), "amount_for = 'seat'", "120.00"),
        (with("Unit Price", "850"), "amount_unit = 'minor'", "34.00"),
        (with("unit_amount_in_cents", "600"), "", "24.00"),
        (with(in_france, "FR,36"), "amount_tax = 'included'", "36.00"),
        (with(in_france, "FR,36"), "amount_tax = 'excluded'", "43.20"),
        (with("Country,Total (incl. VAT)", "FR,36"), "", "36.00"),
    ];
    for (file, mapping, total) in answered {
        let desk = Desk::open(&rig).await;
        desk.import_with(&file, mapping).await.written();

        assert_eq!(desk.standing().await, [format!("acme active crew month 4 2027-04-30T22:00:00Z {total}")], "{file}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_mapping_names_columns_plans_and_statuses() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;
    let file =
        "Kunde;Tarif;Anzahl;Lage;Bis\nacme;Groß;3;läuft;20.07.2027\nbolt;Groß;1;läuft aus;21.07.2027\ntest;x;;;\n";
    let mapping = "leave_out = ['test']\nplans = { 'Groß' = 'crew/year' }\n\
        statuses = { 'läuft' = 'active', 'läuft aus' = 'ending' }\n\
        columns = { Kunde = 'customer', Tarif = 'plan', Anzahl = 'seats', Lage = 'status', Bis = 'period_end' }";

    desk.import(file).await.refused("`Kunde` in row 1 is not known");
    desk.import_with(file, &mapping.replace("Lage", "Lag"))
        .await
        .refused("`Lag` is mapped, and no file has such a column");
    desk.import_with(file, mapping).await.written();

    assert_eq!(
        desk.standing().await,
        ["acme active crew year 3 2027-07-19T22:00:00Z 255.00", "bolt ending crew year 1 2027-07-20T22:00:00Z 0.00",]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn every_fault_of_a_row_is_listed_and_a_late_one_stops_all_writing() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;
    let good: String = (0..450).map(|number| format!("c{number},solo,month,1,2027-05-01,\n")).collect();

    let said = desk.import(&format!("{START},email\n{good}bad,gold,month,two,soon,nobody\n")).await;

    assert_eq!(said.named(FindingKind::Problem), ["452 email", "452 seats", "452 period_end", "452 plan"]);
    assert_eq!(desk.rows(Table::Customers).await.len(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_row_without_end_is_refused_and_not_read_whole() {
    let rig = Rig::start(Engine::Sqlite).await;
    let endless = format!("customer,name\na,Acme\nb,\"{}", "and so on\n".repeat(200_000));

    Desk::open(&rig).await.import(&endless).await.refused("has more than 1 MB in row 3");
}
