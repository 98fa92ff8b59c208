//! No input makes a parser panic, and none but the right one is accepted.

use base64::{Engine as _, engine::general_purpose};
use jiff::Timestamp;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use prorata_domain::calendar::Now;
use prorata_domain::catalog::Catalog;
use prorata_domain::id::MerchantId;
use prorata_domain::money::{Currency, Money};
use prorata_domain::payment::{Connection, Method, Mode, Payment, ProviderError, ProviderName};
use prorata_testkit::{Engine, Rig, catalogs, json};

fn samples<S: Strategy>(strategy: S, count: usize) -> Vec<S::Value> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

fn connection() -> Connection {
    Connection {
        merchant: MerchantId::mint(Timestamp::now()),
        mode: Mode::Test,
        credentials: [("webhook_secret", "whsec_1"), ("secret_key", "key")].into_iter().collect(),
    }
}

#[tokio::test]
async fn no_made_up_stripe_signature_or_esewa_return_passes() {
    let (rig, now) = (Rig::start(Engine::Sqlite).await, Now { billing: Timestamp::now(), real: Timestamp::now() });
    let (stripe, esewa) = (&rig.options.providers[0], &rig.options.providers[2]);
    for header in samples(prop_oneof!["\\PC*", "((t|v0|v1|)=(-?[0-9]{0,22}|[0-9a-f]{0,64}|é), ?){0,5}"], 2000) {
        assert!(
            matches!(stripe.read_notice(&connection(), &header, b"{}", now.real).await, Err(ProviderError::Refused(_))),
            "{header}"
        );
    }
    let payment = Payment::detached(
        ProviderName::new("esewa"),
        Method::External { note: None },
        Money::zero(Currency::parse("", "NPR").unwrap()),
        now,
    )
    .unwrap();
    let fields = r#"\{("(transaction_code|status|total_amount|transaction_uuid|product_code|signed_field_names|signature)":("COMPLETE"|"\PC{0,4}"|1e999|null|\[\]),){0,12}"a":1\}"#;
    for query in samples(
        prop_oneof![
            "\\PC*",
            "data=\\PC*",
            fields.prop_map(|json| format!("data={}", general_purpose::STANDARD.encode(json)))
        ],
        2000,
    ) {
        assert!(!esewa.return_claims_payment(&connection(), &payment, &query), "{query}");
    }
}

#[tokio::test]
async fn a_quote_token_with_any_character_changed_is_refused() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (_, acme) = crate::ten_seats_at_mid(&rig).await;
    let token = acme.quote(json!({ "seats": 11 })).await.str("token");
    for (place, other) in samples((0..token.len(), "[A-Za-z0-9_-]|\\PC{2,5}|"), 150) {
        let altered = format!("{}{other}{}", &token[..place], &token[place + 1..]);
        if altered.trim() != token {
            acme.change(json!({ "quote": altered, "collection": "external" })).await.is(422);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn an_amount_is_read_exactly_or_refused(text in "\\PC{0,12}|-?[0-9]{0,32}(\\.[0-9]{0,32})?|[0-9]{1,6}\\.[0-9]{2}") {
        if let Ok(money) = Money::parse("amount", &text, Currency::parse("", "USD").unwrap()) {
            let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
            prop_assert_eq!(format!("{whole}{:0<2}", fraction.trim_end_matches('0')).parse::<i64>(), Ok(money.minor()));
        }
    }

    #[test]
    fn a_damaged_catalog_is_read_or_refused_with_a_reason(place in 0..catalogs::TIERS.len(), noise in proptest::collection::vec(any::<u8>(), 0..6)) {
        let (before, after) = catalogs::TIERS.as_bytes().split_at(place);
        match Catalog::read(&[before, &noise, &after[1..]].concat()) {
            Ok(catalog) => prop_assert!(!catalog.plans.is_empty()),
            Err(invalid) => prop_assert!(!invalid.field.is_empty() && !invalid.problem.is_empty()),
        }
    }
}
