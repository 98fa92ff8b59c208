//! Replaces whatever differs from one run to the next: addresses, ids, secrets and the real time.

use prorata_testkit::Rig;
use serde_json::Value;

pub(super) fn masked(rig: &Rig, example: &Value) -> Value {
    let text = example.to_string().replace(&rig.deployment.url, "https://billing.example");
    let text = text.replace(&rig.stripe.url(), "https://checkout.example");

    let mut example = serde_json::from_str(&text).unwrap();
    mask(&mut example, "", &mut Vec::new());

    example
}

/// `ids` are those that the example has shown so far. The same id always gets the same stand-in.
fn mask(value: &mut Value, key: &str, ids: &mut Vec<String>) {
    match value {
        Value::Object(members) => members.iter_mut().for_each(|(key, member)| mask(member, key, ids)),
        Value::Array(items) => items.iter_mut().for_each(|item| mask(item, key, ids)),
        Value::String(_) if key == "of" => {}
        Value::String(text) if ["hint", "Stripe-Signature"].contains(&key) => *text = "…".to_owned(),
        Value::String(text) if key == "label" && text.contains("sk_test_") => *text = "sk_test_…".to_owned(),
        Value::String(text) if text.starts_with("http://127.0.0.1") => *text = "https://app.example/events".to_owned(),
        Value::String(text) if is_real_time(text) => *text = "2027-04-01T09:30:00Z".to_owned(),
        Value::String(text) => *text = words(text).map(|word| mask_word(word, ids)).collect(),
        _ => {}
    }
}

/// A sandbox's clock stands at midnight throughout the tour.
fn is_real_time(text: &str) -> bool {
    text.parse::<jiff::Timestamp>().is_ok_and(|time| time.as_millisecond() % 86_400_000 != 0)
}

/// The runs of characters that an id or a token is made of, each with the character that follows it.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split_inclusive(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c))
}

fn mask_word(word: &str, ids: &mut Vec<String>) -> String {
    let body = word.trim_end_matches(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
    let end = &word[body.len()..];

    if let Some((prefix, id)) = body.split_at_checked(body.len().saturating_sub(36))
        && id.len() == 36
        && id.parse::<uuid::Uuid>().is_ok()
    {
        if !ids.iter().any(|known| known == id) {
            ids.push(id.to_owned());
        }

        let number = ids.iter().position(|known| known == id).unwrap() + 1;
        return format!("{prefix}01a5c3d0-7c00-7000-8000-{number:012}{end}");
    }

    let prefixes = ["sk_test_", "pk_test_", "whsec_", "ct_", "rt_", "cs_test_", "pi_", "pm_", "re_", "cus_", "evt_"];
    let is_random = body.len() >= 26 && body.contains(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit());

    match prefixes.into_iter().find(|prefix| body.starts_with(prefix)) {
        Some(prefix) => format!("{prefix}…{end}"),
        None if is_random => format!("…{end}"),
        None => word.to_owned(),
    }
}
