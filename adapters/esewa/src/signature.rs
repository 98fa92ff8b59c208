//! eSewa's signatures, over values exactly as they were written.

use std::collections::HashMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, Mac};
use serde_json::value::RawValue;
use sha2::Sha256;

/// Forms and returns share one key, so a return that signs any other list may be our own form replayed.
const RETURN_FIELDS: [&str; 6] =
    ["transaction_code", "status", "total_amount", "transaction_uuid", "product_code", "signed_field_names"];

fn mac(secret: &str, fields: &[(&str, String)]) -> Hmac<Sha256> {
    let message: Vec<_> = fields.iter().map(|(name, value)| format!("{name}={value}")).collect();
    Hmac::new_from_slice(secret.as_bytes())
        .map(|mac: Hmac<Sha256>| mac.chain_update(message.join(",")))
        .expect("HMAC takes a key of any length")
}

pub(crate) fn sign(secret: &str, fields: &[(&str, String)]) -> String {
    STANDARD.encode(mac(secret, fields).finalize().into_bytes())
}

/// The `transaction_uuid` of a validly signed return that says `COMPLETE`.
pub(crate) fn completed_payment(secret: &str, query: &str) -> Option<String> {
    // eSewa adds `?data=` even after a query, and may leave a `+` unescaped.
    let query = query.replace('?', "&");
    let (_, data) = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "data")?;
    let payload: HashMap<String, Box<RawValue>> =
        serde_json::from_slice(&STANDARD.decode(data.replace(' ', "+")).ok()?).ok()?;
    let text = |name: &str| {
        payload.get(name).map(|raw| serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().to_owned()))
    };
    let mut fields =
        RETURN_FIELDS.iter().map(|name| Some((*name, text(name)?))).collect::<Option<Vec<(_, String)>>>()?;
    let given = STANDARD.decode(text("signature")?).ok()?;
    let as_written = mac(secret, &fields).verify_slice(&given).is_ok();
    // Sources disagree on whether the comma of `1,000.0` is signed.
    fields[2].1.retain(|c| c != ',');
    let valid = as_written || mac(secret, &fields).verify_slice(&given).is_ok();
    (valid && fields[1].1 == "COMPLETE" && fields[5].1 == RETURN_FIELDS.join(",")).then(|| fields.swap_remove(3).1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEY: &str = "8gBm/:&EnhH.1/q";
    const PLAIN: &str = "62GcfZTmVkzhtUeh+QJ1AqiJrjoWWGof3U+eTPTZ7fA=";

    fn form(amount: &str, uuid: &str) -> String {
        sign(
            KEY,
            &[("total_amount", amount.into()), ("transaction_uuid", uuid.into()), ("product_code", "EPAYTEST".into())],
        )
    }

    fn back(amount: &str, names: &str, signature: &str) -> Option<String> {
        let json = format!(
            r#"{{"transaction_code":"000AWEO","status":"COMPLETE","total_amount":{amount},"transaction_uuid":"250610-162413","product_code":"EPAYTEST","signed_field_names":"{names}","signature":"{signature}","pad":">>>>>>"}}"#
        );
        assert!(STANDARD.encode(&json).contains('+'));
        completed_payment(KEY, &format!("a=1?data={}", STANDARD.encode(json)))
    }

    #[test]
    fn forms_are_signed_as_the_vectors_say() {
        assert_eq!(form("110", "241028"), "i94zsd3oXF6ZsSr/kGqT4sSzYQzjj1W/waxjWyRwaME=");
        // eSewa's own page prints another value for this one, which nobody can reproduce.
        assert_eq!(form("100", "11-201-13"), "5DZywcrTKD0gia/rsSMcrRHmJl+4Tbol6S+lWgdJ94E=");
    }

    #[test]
    fn a_return_is_verified_over_its_literal_amount_and_six_fields() {
        let six = RETURN_FIELDS.join(",");
        for (amount, signature) in [
            ("1000.0", PLAIN),
            ("\"1000.0\"", PLAIN),
            ("\"1,000.0\"", PLAIN),
            ("\"1,000.0\"", "papjo8JJpF2skOaVl21DUR7k7hdectT5lWk+z5xvYIU="),
        ] {
            assert_eq!(back(amount, &six, signature).as_deref(), Some("250610-162413"), "{amount}");
        }
        assert_eq!(back("1000", &six, PLAIN), None);
        assert_eq!(
            back("1000.0", "total_amount,transaction_uuid,product_code", &form("1000.0", "250610-162413")),
            None
        );
    }
}
