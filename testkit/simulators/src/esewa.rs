//! eSewa ePay v2: the signed form, the pay page, the signed return and the status call. Any
//! product code is an account, and all share eSewa's published sandbox key.

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, Mac};
use serde_json::{Value, json};
use sha2::Sha256;
use wiremock::{Request, ResponseTemplate};

use crate::{
    Outcome, Simulator,
    page::{pay_page, rupees},
    server::{Fields, Provider, fields, header, is_web_url, reply, submit},
    world::{Shelf, World, random_id},
};

const PARTS: [&str; 4] = ["amount", "tax_amount", "product_service_charge", "product_delivery_charge"];
const OTHERS: [&str; 7] = [
    "total_amount",
    "transaction_uuid",
    "product_code",
    "success_url",
    "failure_url",
    "signed_field_names",
    "signature",
];

const NOT_POSTED: &str = "no form with that transaction_uuid has been posted";

/// The eSewa simulator. A payment's id is its `transaction_uuid`.
pub type Esewa = Simulator<EsewaState>;

impl Esewa {
    /// The sandbox key that eSewa publishes.
    pub const SECRET_KEY: &str = "8gBm/:&EnhH.1/q";

    /// The merchant gives a part back from eSewa's dashboard.
    pub fn refund_part(&self, uuid: &str, paisa: i64) -> Result<(), String> {
        let (state, world) = &mut *self.state.lock();
        state.refund(world, uuid, Some(paisa))
    }
}

/// What [`Esewa`] remembers.
#[derive(Default)]
pub struct EsewaState(Shelf<Booking>);

struct Booking {
    form: Fields,
    paisa: i64,
    status: &'static str,
    code: String,
    refunded: i64,
}

fn sign(message: &str) -> String {
    let mac = Hmac::<Sha256>::new_from_slice(Esewa::SECRET_KEY.as_bytes()).expect("HMAC takes a key of any length");
    STANDARD.encode(mac.chain_update(message).finalize().into_bytes())
}

fn paisa(rupees: &str) -> Option<i64> {
    let (whole, fraction) = rupees.split_once('.').unwrap_or((rupees, ""));
    (fraction.len() <= 2 && whole.len() <= 12)
        .then(|| format!("{whole}{fraction:0<2}").parse::<u64>().ok()?.try_into().ok())
        .flatten()
}

/// As eSewa writes amounts back: `1000.0`, whatever was posted.
fn echo(paisa: i64) -> String {
    if paisa % 10 == 0 {
        format!("{}.{}", paisa / 100, paisa % 100 / 10)
    } else {
        format!("{}.{:02}", paisa / 100, paisa % 100)
    }
}

impl EsewaState {
    fn book(&mut self, form: Fields) -> Result<String, Value> {
        let refuse = |code: &str, message: &str| json!({ "code": code, "message": message });
        if let Some(missing) = PARTS.iter().chain(&OTHERS).find(|field| form.get(**field).is_none_or(String::is_empty))
        {
            return Err(refuse("ES200", &format!("{missing} field is required.")));
        }
        let message = format!(
            "total_amount={},transaction_uuid={},product_code={}",
            form["total_amount"], form["transaction_uuid"], form["product_code"]
        );
        if form["signed_field_names"] != "total_amount,transaction_uuid,product_code"
            || form["signature"] != sign(&message)
        {
            return Err(refuse("ES104", "Invalid payload signature."));
        }
        let parts: Option<i64> = PARTS.iter().map(|part| paisa(&form[*part])).sum();
        let (parts, total) =
            parts.zip(paisa(&form["total_amount"])).ok_or(refuse("ES705", "Invalid transaction amount."))?;
        let uuid = form["transaction_uuid"].clone();
        if parts != total {
            return Err(refuse("ES704", "Invalid total transaction amount."));
        }
        if !uuid.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
            || !is_web_url(&form["success_url"])
            || !is_web_url(&form["failure_url"])
        {
            return Err(refuse("ES200", "transaction_uuid or a URL is invalid."));
        }
        if self.0.get(&uuid).is_some() {
            return Err(json!({ "error_message": "Duplicate transaction UUID.", "code": 0 }));
        }
        self.0.put(
            &uuid,
            Booking { form, paisa: total, status: "PENDING", code: random_id("", 7).to_uppercase(), refunded: 0 },
        );
        Ok(uuid)
    }

    /// Gives back a part, or else all that is left.
    fn refund(&mut self, world: &mut World, uuid: &str, part: Option<i64>) -> Result<(), String> {
        let booking = self.0.get(uuid).ok_or(NOT_POSTED)?;
        if !matches!(booking.status, "COMPLETE" | "PARTIAL_REFUND") {
            return Err(format!("the payment is {}", booking.status));
        }

        let left = booking.paisa - booking.refunded;
        let paisa = part.unwrap_or(left);
        if !(1..=left).contains(&paisa) {
            return Err(format!("only {left} paisa are left to refund"));
        }

        booking.refunded += paisa;
        booking.status = if paisa == left { "FULL_REFUND" } else { "PARTIAL_REFUND" };
        world.book(uuid, &booking.form["product_code"], "NPR", -paisa);

        Ok(())
    }

    fn status(&mut self, query: &Fields) -> ResponseTemplate {
        let asked = |field: &str| query.get(field).map_or("", String::as_str);
        let amount = paisa(asked("total_amount"));
        let booking = self
            .0
            .get(asked("transaction_uuid"))
            .filter(|booking| Some(booking.paisa) == amount && booking.form["product_code"] == asked("product_code"));
        let (status, code) = booking.map_or(("NOT_FOUND", None), |booking| {
            (booking.status, Some(&booking.code).filter(|_| !matches!(booking.status, "PENDING" | "NOT_FOUND")))
        });
        let (product, uuid, total) =
            (json!(asked("product_code")), json!(asked("transaction_uuid")), echo(amount.unwrap_or(0)));
        let body = format!(
            r#"{{"product_code":{product},"transaction_uuid":{uuid},"total_amount":{total},"status":"{status}","ref_id":{}}}"#,
            json!(code)
        );
        ResponseTemplate::new(200).set_body_raw(body, "application/json")
    }
}

impl Provider for EsewaState {
    fn is_api(path: &str) -> bool {
        path.starts_with("/api/epay/transaction/")
    }

    fn handle(&mut self, world: &mut World, request: &Request, _fails: bool) -> ResponseTemplate {
        let fields = fields(request);
        let id = fields.get("bookingId").cloned().unwrap_or_default();
        match (request.method.as_str(), request.url.path(), self.0.get(&id)) {
            ("GET", "/api/epay/transaction/status/", _) => self.status(&fields),
            ("POST", "/api/epay/main/v2/form", _) if header(request, "content-type").contains("json") => {
                reply(409, json!({ "error_message": "Send a form.", "code": 0 }))
            }
            ("POST", "/api/epay/main/v2/form", _) => match self.book(fields) {
                Ok(uuid) => {
                    ResponseTemplate::new(302).insert_header("Location", format!("{}/epay?bookingId={uuid}", world.url))
                }
                Err(refusal) => reply(400, refusal),
            },
            ("GET", "/epay", Some(booking)) => {
                pay_page("eSewa", &booking.form["product_code"], &rupees(booking.paisa), maud::html! {})
            }
            ("POST", "/epay", Some(_)) => submit(&fields, |outcome| self.act(world, &id, outcome)),
            _ => ResponseTemplate::new(404),
        }
    }

    fn act(&mut self, world: &mut World, uuid: &str, outcome: Outcome) -> Result<String, String> {
        if outcome == Outcome::Refund {
            return self.refund(world, uuid, None).map(|()| String::new());
        }

        let booking = self.0.get(uuid).ok_or(NOT_POSTED)?;
        booking.status = match (booking.status, outcome) {
            ("PENDING" | "AMBIGUOUS", Outcome::Success) => "COMPLETE",
            ("PENDING" | "AMBIGUOUS", Outcome::Decline) => "CANCELED",
            // A payer's own cancel leaves no trace.
            ("PENDING", Outcome::Cancel | Outcome::Expire) => "NOT_FOUND",
            ("PENDING", Outcome::Pending) => "AMBIGUOUS",
            (status, _) => return Err(format!("the payment is {status}")),
        };
        let (product, code, total) = (&booking.form["product_code"], &booking.code, echo(booking.paisa));
        if outcome != Outcome::Success {
            return Ok(booking.form["failure_url"].clone());
        }

        world.book(uuid, product, "NPR", booking.paisa);
        let names = "transaction_code,status,total_amount,transaction_uuid,product_code,signed_field_names";
        let signature = sign(&format!(
            "transaction_code={code},status=COMPLETE,total_amount={total},transaction_uuid={uuid},product_code={product},signed_field_names={names}"
        ));
        let data = json!({ "transaction_code": code, "status": "COMPLETE", "total_amount": total, "transaction_uuid": uuid, "product_code": product, "signed_field_names": names, "signature": signature });
        // As eSewa does: `?data=` even after a query, and nothing escaped.
        Ok(format!("{}?data={}", booking.form["success_url"], STANDARD.encode(data.to_string())))
    }

    fn control(&mut self, world: &mut World, path: &[&str], body: &Value) -> Result<(), String> {
        let ["refunds", uuid] = path else {
            return Err("no such control; use charges, totals, payments/{id}/{outcome}, faults, reset or refunds/{id}"
                .to_owned());
        };

        self.refund(world, uuid, Some(body["amount"].as_i64().ok_or("send an amount in paisa")?))
    }

    fn trouble(_status: u16) -> Value {
        json!({ "code": 0, "error_message": "Service is currently unavailable" })
    }
}
