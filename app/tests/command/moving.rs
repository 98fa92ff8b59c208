//! Importing from another system, and exporting again.

use std::io::Write;

use prorata_domain::access::Caller;
use prorata_domain::import::Tally;
use prorata_tables::Hints;
use prorata_testkit::{Engine, Rig, catalogs, json};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::process::{BINARY, Folder};

const CLEAN: &str = "customer,name,plan,interval,currency,seats,period_end,stripe_customer,stripe_payment_method
1001,\"Müller, Söhne\",team,month,USD,1200,2027-04-30,cus_1,pm_1
b,=1+1,starter,month,NPR,3,2027-05-02,,
";

/// An installation with one sandbox on the seats catalog, on 16 April 2027.
async fn installed() -> (Folder, prorata_testkit::Shop) {
    let folder = Folder::new();
    let (keys, server) = (folder.json("init"), folder.start("serve --listen 127.0.0.1:0"));
    let shop = server.deployment(&keys["service_key"]).sandbox("2027-04-16", catalogs::SEATS).await;
    folder.write("prorata.toml", format!("merchant = \"{}\"", shop.id));
    assert!(server.terminate());
    (folder, shop)
}

/// The subscriptions that an import of this file leads to, without their ids.
async fn imported(file: impl AsRef<[u8]>, flags: &str) -> Vec<serde_json::Value> {
    let (folder, _) = installed().await;
    folder.write("file", file);
    folder.run(&format!("import file{flags}"));
    let mut rows: Vec<serde_json::Value> = folder
        .run("export subscriptions --format jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    rows.iter_mut().for_each(|row| row["id"] = json!(null));
    rows.sort_by_key(|row| row["customer"].to_string());
    rows
}

fn workbook() -> Vec<u8> {
    let (mut book, date) = (Workbook::new(), Format::new().set_num_format("m/d/yy"));
    book.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = book.add_worksheet().write(0, 1, "Our subscriptions").unwrap();
    sheet.write_row(2, 1, CLEAN.lines().next().unwrap().split(',')).unwrap();
    sheet
        .write_row(3, 2, ["Müller, Söhne", "team", "month", "USD", "", "", "cus_1", "pm_1"])
        .unwrap()
        .write_row(5, 1, ["b", "=1+1", "starter", "month", "NPR"])
        .unwrap();
    sheet.write(3, 1, 1001).unwrap().write(3, 6, 1200).unwrap().write(5, 6, 3.0).unwrap();
    for (row, day) in [(3, "2027-04-30"), (5, "2027-05-02")] {
        sheet.write_with_format(row, 7, ExcelDateTime::parse_from_str(day).unwrap(), &date).unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[tokio::test]
async fn a_file_saved_in_any_ordinary_way_reads_like_the_clean_one() {
    let clean = imported(CLEAN, "").await;
    assert_eq!(
        json!([clean[0]["name"], clean[0]["seats"], clean[0]["period_start"], clean[1]["period_end"]]),
        json!(["Müller, Söhne", 1200, "2027-03-30T00:00:00Z", "2027-05-02T00:00:00Z"])
    );
    let german = "sep=;\r\nAbonnements;;\r\n\r\n Customer ID ;NAME;Plan;Interval;Currency;Seats;Period End;Stripe Customer;Stripe Payment Method;\r\n\
                  1001;Müller, Söhne;Team;Monthly;usd;1.200,00;30.04.2027;cus_1;pm_1;\r\n;;;\r\nb;=1+1;starter;month;NPR;3,0;02.05.2027\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{}", german.replace(';', "\t").replace("1.200,00", "1,200"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let american = CLEAN.replace("2027-04-30", "4/30/27").replace("2027-05-02", "5/2/27");
    for file in [
        format!("\u{feff}{CLEAN}").into_bytes(),
        german.chars().map(|c| c as u8).collect(),
        utf16,
        american.into_bytes(),
        workbook(),
    ] {
        assert_eq!(imported(file, "").await, clean);
    }
    assert_eq!(imported(CLEAN.replace("2027-05-02", "02/05/2027"), " --date-order dmy").await, clean);
}

#[test]
fn a_card_is_kept_and_exported_before_its_provider_is_connected() {
    let folder = Folder::new();
    folder.run("init --sandbox");
    let header = "customer,plan,interval,seats,anchor,stripe_customer,stripe_payment_method";
    folder.write("file", format!("{header}\nacme,team,month,2,2020-01-05,cus_1,pm_1\n"));
    assert!(folder.run("import file").contains("provider is not connected: 1."));
    let row: serde_json::Value = serde_json::from_str(&folder.run("export subscriptions --format jsonl")).unwrap();
    assert_eq!(json!([row["stripe_customer"], row["stripe_payment_method"]]), json!(["cus_1", "pm_1"]));
}

#[tokio::test]
async fn every_problem_is_reported_at_once_and_nothing_is_written() {
    let (folder, _) = installed().await;
    folder.write("bad.csv", "Customer,Plan,Currency,Seats,Period End\ngood,starter,USD,1,2027-05-01\n\na,starter,USD,two,03/05/2027\nb,gold,USD,1,2027-05-01\nc,starter,,1,2027-05-01\nd,starter,USD,1,2027-04-01\n1.2E+17,starter,USD,1,2027-05-01\ne,starter,USD,1,2027-05-01,extra\n");
    let said = folder.refuses("import bad.csv", "nothing was written");
    for problem in [
        "row 4, Seats:",
        "row 4, Period End: could be 2027-05-03 or 2027-03-05; set --date-order",
        "row 5, Plan:",
        "row 6, Currency:",
        "row 7, Period End: has passed",
        "row 8, Customer:",
        "row 9,",
    ] {
        assert!(said.contains(problem), "{problem} in {said}");
    }
    folder.write("typo.csv", "customer,plan,cupon\n");
    folder.refuses("import typo.csv", "did you mean `coupon`?");
    folder.write("open.csv", "customer,name\na,\"Acme\nb,Other\n");
    folder.refuses("import open.csv", "quote in row 2");
    assert_eq!(folder.run("export customers --format jsonl"), "");
}

#[tokio::test]
async fn an_import_charges_nobody_adds_nothing_twice_and_renews_on_the_old_date() {
    let (folder, mut shop) = installed().await;
    folder.write("subscriptions.csv", CLEAN);
    folder.write("seats.csv", "Customer,User,Role\nb,u1,Admin\nb,u2,\nb,u1,\n");
    assert_eq!(folder.json("import subscriptions.csv --dry-run")["written"], false);
    assert!(folder.run("import subscriptions.csv").contains("Stop the old system's billing"));
    assert_eq!(
        folder.run("import subscriptions.csv"),
        "Added: customers 0, subscriptions 0, seats 0. Already there: 2.\n"
    );
    assert_eq!(
        [folder.json("import seats.csv")["seats"].clone(), folder.json("import seats.csv")["seats"].clone()],
        [2, 0]
    );
    folder.write("corrected.csv", CLEAN.replace("NPR,3", "NPR,4"));
    assert!(folder.run("import corrected.csv").contains("row 3 differs"));
    folder.write("more.csv", "customer,user\nb,u3\nb,u4\n");
    folder.refuses("import more.csv", "row 3, user: has no free seat");

    let server = folder.start("serve --listen 127.0.0.1:0");
    shop.deployment = server.deployment(&json!(""));
    shop.advance_to("2027-04-29").await;
    shop.get("invoices").await.has(json!({ "data": [] }));
    shop.advance_to("2027-04-30").await;
    shop.get("invoices")
        .await
        .has(json!({ "data": [{ "customer": "1001", "total": "8400.00", "period_end": "2027-05-30T00:00:00Z" }] }));
    shop.assert_books_balance().await;
    folder.run("export");
    assert!(
        folder.read("prorata-export/customers.csv").contains(",'=1+1,")
            && folder.read("prorata-export/ledger.csv").contains(",revenue,USD,-8400.00\n")
    );
    assert!(folder.read("prorata-export/invoices.csv").contains("INV-USD-2027-000001,"));
}

/// An installation whose tax goes by its seller, and by the region in Canada.
fn taxed_by_seller() -> Folder {
    let folder = Folder::new();
    folder.run("init --sandbox");

    let price = json!({ "currency": "CAD", "interval": "month", "per_seat": "7.00" });
    let catalog = json!({
        "billing": { "tax_treatment": "by_seller" },
        "tax_rates": [{ "country": "CA", "region": "BC", "name": "PST", "percent": "7" }],
        "plans": [{ "key": "team", "name": "Team", "family": "main", "rank": 1, "prices": [price] }],
    });
    folder.write("taxed.json", catalog.to_string());
    folder.run("catalog apply taxed.json");

    folder
}

fn only_customer(folder: &Folder) -> serde_json::Value {
    serde_json::from_str(&folder.run("export customers --format jsonl")).unwrap()
}

#[test]
fn a_whole_address_and_an_exemption_come_through_an_export() {
    let (first, second) = (taxed_by_seller(), taxed_by_seller());
    let header = "Customer,Postal Code,City,Region,Country,Tax Exempt,Tax Exempt Reason";
    first.write("file", format!("{header}\nacme,V8W 1P6,Victoria,BC,CA,yes,A charity\n"));
    first.run("import file");

    second.write("file", first.run("export customers"));
    second.run("import file");

    let acme = only_customer(&second);
    assert_eq!(
        json!([acme["postal_code"], acme["city"], acme["region"], acme["tax_exempt_reason"]]),
        json!(["V8W 1P6", "Victoria", "BC", "A charity"])
    );
}

#[test]
fn a_region_or_an_id_that_would_be_taxed_wrongly_is_refused_by_its_row() {
    let folder = taxed_by_seller();
    folder.write("file", "Customer,Country,Region,VAT ID\na,CA,British Columbia,\nb,FR,,FR40303265046\nc,CA,BC,\n");

    let said = folder.refuses("import file", "nothing was written");

    assert!(said.contains("row 2, Region:") && said.contains("row 3, VAT ID:") && !said.contains("row 4"), "{said}");
    assert_eq!(folder.run("export customers --format jsonl"), "");
}

#[test]
fn a_file_that_the_first_release_took_is_not_refused_for_columns_that_it_passed_over() {
    let folder = taxed_by_seller();
    folder.write("file", "Customer,Name,City (billing),City (shipping),Regions\nacme,Acme,Bonn,Kiel,EMEA\n");

    let said = folder.run("import file");

    assert!(said.contains("not read: City (billing), City (shipping), Regions."), "{said}");
    assert_eq!(only_customer(&folder)["city"], json!(null));
}

#[tokio::test]
async fn what_export_writes_import_reads() {
    let file = "customer,name,plan,currency,interval,seats,status,anchor,period_end,cancel_at_period_end\n\
                -a,@home,team,USD,month,2,active,2027-01-31T09:30:00Z,2027-04-30,yes\nb,,team,USD,year,1,trialing,,2027-04-20,\nc,,team,USD,month,1,canceled,,,\n";
    let (folder, _) = installed().await;
    folder.write("file.csv", file);
    folder.run("import file.csv");
    let (direct, through_export) = (imported(file, "").await, imported(folder.run("export subscriptions"), "").await);
    assert_eq!(
        (direct.len(), &direct[0]["period_end"], &direct[1]["status"]),
        (2, &json!("2027-04-30T09:30:00Z"), &json!("trialing"))
    );
    assert_eq!(through_export, direct);
}

#[tokio::test]
async fn a_dry_run_ends_with_the_totals_to_hold_against_the_old_system() {
    let (folder, _) = installed().await;
    folder.write("file", format!("{CLEAN}c,,team,year,USD,3,2027-09-01,,\n"));

    let output = folder.program(BINARY).args(["import", "file", "--dry-run"]).output().unwrap();

    insta::assert_snapshot!("dry_run", String::from_utf8(output.stdout).unwrap());
    assert_eq!(folder.run("export customers --format jsonl"), "");
}

#[tokio::test]
async fn flags_win_over_a_mapping_file_and_an_exports_folder_imports_whole() {
    let (first, second) = (installed().await.0, installed().await.0);
    first.write("file", "Who,Deal,Seats,Price,Until\nacme,gold,2,5,2027-05-01\n");
    first.write("map.toml", "amount_for = 'total'\n[columns]\nWho = 'customer'\nDeal = 'plan'\n");
    first.write("members", "email\nana@example.org\n");

    first.run("import file --mapping map.toml --column Until=period_end --plan gold=team/month --set currency=USD --amount-for seat");
    first.run("import members --customer acme");
    first.run("export");

    let moved = second.json(&format!("import {} --dry-run", first.path("prorata-export").display()));
    assert_eq!(json!([moved["seats"], moved["plans"][0]["monthly_revenue"]]), json!([1, "10.00"]));
}

#[test]
fn a_workbook_is_refused_by_its_unpacked_size_whatever_it_declares() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let quickly = zip::write::SimpleFileOptions::default().compression_level(Some(1));
    archive.start_file("xl/sharedStrings.xml", quickly).unwrap();
    (0..257).for_each(|_| archive.write_all(&[b' '; 1 << 20]).unwrap());
    let honest = archive.finish().unwrap().into_inner();

    let mut lying = honest.clone();
    let size = (257_u32 << 20).to_le_bytes();
    for place in (0..honest.len() - 4).filter(|place| honest[*place..][..4] == size) {
        lying[place..][..4].copy_from_slice(&100_u32.to_le_bytes());
    }
    assert_ne!(lying, honest);

    let folder = Folder::new();
    folder.run("init --sandbox");
    for workbook in [honest, lying] {
        folder.write("book.xlsx", workbook);
        folder.refuses("import book.xlsx", "unpacks to more than 256 MB");
    }
}

#[test]
fn a_mistake_in_the_settings_names_its_line() {
    let folder = Folder::new();
    let mistakes = [
        ("# Ours\n\nlisten = ", "prorata.toml: line 3:"),
        ("\nlisen = 1", "prorata.toml: line 2: `lisen` is not a setting"),
        ("role = 'api'\nrate_limit = 'lots'", "prorata.toml: line 2: `rate_limit` cannot be `lots`"),
    ];

    for (text, words) in mistakes {
        folder.write("prorata.toml", text);
        folder.refuses("serve", words);
    }
}

#[tokio::test]
async fn a_program_written_against_the_first_release_imports_as_it_did() {
    let rig = Rig::start(Engine::Sqlite).await;
    let shop = rig.sandbox("2027-04-16", catalogs::SEATS).await;
    let hints = Hints { zone: jiff::tz::TimeZone::UTC, date_order: None, encoding: None };
    let file =
        "Customer,Plan,Currency,Quantity,Period End,Discount\na,starter,USD,2,2027-05-01,5\nb,starter,USD,two,,\n";

    let sheet = prorata_tables::read(file.as_bytes(), hints).unwrap();
    let mut tally = Tally::default();
    let arrivals = sheet.arrivals(0, sheet.customers(), &mut tally.problems);
    rig.server
        .services()
        .imports
        .adopt(&Caller::of(shop.id.parse().unwrap()), &arrivals, true, &mut tally)
        .await
        .unwrap();

    assert_eq!(sheet.notes, ["These columns are not read: Discount."]);
    assert_eq!(
        (tally.subscriptions, tally.problems[0].0, sheet.column(&tally.problems[0].1.field)),
        (1, 3, "Quantity")
    );
    shop.get("subscriptions").await.has(json!({ "data": [{ "customer": "a", "seats": 2 }] }));
}
