//! Reading what VIES replies. A failure often comes with HTTP 200, and sometimes with `valid: false` beside it.

use prorata_domain::tax::{RegistryError, VatAnswer};
use serde::Deserialize;

/// What a state sends in place of a name or an address that it does not tell.
const WITHHELD: &str = "---";
const LONGEST_TEXT: usize = 255;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Reply {
    valid: Option<bool>,
    name: Option<String>,
    address: Option<String>,
    request_identifier: Option<String>,
    action_succeed: Option<bool>,
    error_wrappers: Option<Vec<Failure>>,
}

#[derive(Deserialize)]
struct Failure {
    error: String,
}

pub(crate) fn read(status: u16, body: &[u8]) -> Result<VatAnswer, RegistryError> {
    let reply: Reply = serde_json::from_slice(body).unwrap_or_default();
    if let Some(failure) = reply.error_wrappers.iter().flatten().next() {
        return read_failure(&failure.error);
    }

    let is_valid = reply.valid.filter(|_| status == 200 && reply.action_succeed != Some(false));
    let is_valid = is_valid.ok_or_else(|| RegistryError::Unavailable(format!("HTTP {status}, with no verdict")))?;

    Ok(VatAnswer::new(is_valid)
        .name(told(reply.name))
        .address(told(reply.address))
        .consultation_number(told(reply.request_identifier)))
}

fn read_failure(code: &str) -> Result<VatAnswer, RegistryError> {
    let refused = |remedy: &str| Err(RegistryError::Refused(format!("VIES says {code}: {remedy}")));

    match code {
        "INVALID_INPUT" => Ok(VatAnswer::new(false)),
        "INVALID_REQUESTER_INFO" => refused("it does not know the seller's own VAT id; correct `seller.tax_id`"),
        "VAT_BLOCKED" => refused("it takes no requests about this id; check it by hand"),
        "IP_BLOCKED" => refused("it has blocked this server's address; tell the operator"),
        _ => Err(RegistryError::Unavailable(plain(code))),
    }
}

fn told(text: Option<String>) -> Option<String> {
    text.map(|text| plain(&text)).filter(|text| !text.is_empty() && text != WITHHELD)
}

/// It is stored and shown, so it is kept to one short line.
fn plain(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());

    words.collect::<Vec<_>>().join(" ").chars().take(LONGEST_TEXT).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn replied(status: u16, body: Value) -> Result<VatAnswer, RegistryError> {
        read(status, body.to_string().as_bytes())
    }

    fn failed(code: &str) -> Result<VatAnswer, RegistryError> {
        replied(200, json!({ "valid": false, "actionSucceed": false, "errorWrappers": [{ "error": code }] }))
    }

    #[test]
    fn an_answer_keeps_its_proof_and_drops_what_is_withheld() {
        let body = json!({ "valid": true, "name": "ACME\nSA\u{0}", "address": "---", "requestIdentifier": "WAPIAAAA" });

        let expected = VatAnswer::new(true).name(Some("ACME SA".into())).consultation_number(Some("WAPIAAAA".into()));
        assert_eq!(replied(200, body), Ok(expected));
    }

    #[test]
    fn only_a_verdict_or_bad_input_makes_an_id_invalid() {
        assert_eq!(replied(200, json!({ "valid": false })), Ok(VatAnswer::new(false)));
        assert_eq!(failed("INVALID_INPUT"), Ok(VatAnswer::new(false)));

        let undecided = [
            failed("MS_UNAVAILABLE"),
            failed("SOMETHING_NEW"),
            replied(500, json!({ "valid": false })),
            replied(200, json!({ "valid": false, "actionSucceed": false })),
            replied(200, json!({})),
            read(200, b"<html>Maintenance</html>"),
        ];
        for reply in undecided {
            assert!(matches!(reply, Err(RegistryError::Unavailable(_))), "{reply:?}");
        }
    }

    #[test]
    fn a_refusal_that_needs_a_person_says_what_to_do() {
        for code in ["INVALID_REQUESTER_INFO", "VAT_BLOCKED", "IP_BLOCKED"] {
            assert!(matches!(failed(code), Err(RegistryError::Refused(text)) if text.contains(code)));
        }
    }
}
