//! Khalti ePayment: initiate, the pay page, lookup and whole refunds. Any key is an account,
//! except one that begins with `invalid`.

use jiff::{SignedDuration, Timestamp, tz::Offset};
use serde_json::{Value, json};
use wiremock::{Request, ResponseTemplate};

use crate::{
    Outcome, Simulator,
    page::{pay_page, rupees},
    server::{Provider, fields, header, is_web_url, reply, submit},
    world::{Shelf, World, random_id},
};

const LIFE: SignedDuration = SignedDuration::from_secs(1800);

/// The Khalti simulator.
pub type Khalti = Simulator<KhaltiState>;

/// What [`Khalti`] remembers.
#[derive(Default)]
pub struct KhaltiState(Shelf<Link>);

struct Link {
    account: String,
    order: Value,
    amount: i64,
    status: &'static str,
    expires_at: Timestamp,
}

/// A transaction's id is made from its `pidx`, so that a refund can find the link again.
const TRANSACTION: &str = "T";

impl KhaltiState {
    fn link(&mut self, world: &World, pidx: &str) -> Option<&mut Link> {
        let link = self.0.get(pidx)?;
        if link.status == "Initiated" && link.expires_at <= world.now() {
            link.status = "Expired";
        }
        Some(link)
    }

    fn initiate(&mut self, world: &World, account: &str, order: Value) -> Result<Value, (&'static str, &'static str)> {
        for field in ["return_url", "website_url", "purchase_order_id", "purchase_order_name"] {
            match order[field].as_str().unwrap_or_default().trim() {
                "" => return Err((field, "This field may not be blank.")),
                url if field.ends_with("_url") && !is_web_url(url) => return Err((field, "Enter a valid URL.")),
                _ => {}
            }
        }
        let whole = |value: &Value| value.as_i64().or_else(|| value.as_str()?.parse().ok());
        let amount = whole(&order["amount"]).ok_or(("amount", "A valid integer is required."))?;
        if amount < 1000 {
            return Err(("amount", "Amount should be greater than Rs. 10, that is 1000 paisa."));
        }
        if order["amount_breakdown"]
            .as_array()
            .is_some_and(|parts| parts.iter().filter_map(|part| whole(&part["amount"])).sum::<i64>() != amount)
        {
            return Err(("amount", "Amount Breakdown mismatch."));
        }
        let (pidx, expires_at) = (random_id("", 22), world.now() + LIFE);
        self.0.put(&pidx, Link { account: account.to_owned(), order, amount, status: "Initiated", expires_at });
        let nepal = expires_at.display_with_offset(Offset::from_seconds(20_700).unwrap_or(Offset::UTC)).to_string();
        Ok(
            json!({ "pidx": pidx, "payment_url": format!("{}/?pidx={pidx}", world.url), "expires_at": nepal, "expires_in": LIFE.as_secs() }),
        )
    }

    fn api(&mut self, world: &mut World, account: &str, path: &str, body: Value) -> ResponseTemplate {
        let not_found = reply(404, json!({ "detail": "Not found.", "error_key": "validation_error" }));
        match path.split('/').collect::<Vec<_>>().as_slice() {
            ["", "api", "v2", "epayment", "initiate", ""] => match self.initiate(world, account, body) {
                Ok(link) => reply(200, link),
                Err((field, message)) => reply(400, json!({ field: [message], "error_key": "validation_error" })),
            },
            ["", "api", "v2", "epayment", "lookup", ""] => {
                let pidx = body["pidx"].as_str().unwrap_or_default();
                let Some(link) = self.link(world, pidx).filter(|link| link.account == account) else {
                    return not_found;
                };
                let transaction =
                    matches!(link.status, "Completed" | "Refunded").then(|| format!("{TRANSACTION}{pidx}"));
                let found = json!({ "pidx": pidx, "total_amount": link.amount, "status": link.status, "transaction_id": transaction, "fee": 0, "refunded": link.status == "Refunded" });
                reply(if matches!(link.status, "Expired" | "User canceled") { 400 } else { 200 }, found)
            }
            ["", "api", "merchant-transaction", transaction, "refund", ""] => {
                let Some(pidx) = transaction
                    .strip_prefix(TRANSACTION)
                    .filter(|pidx| self.0.get(pidx).is_some_and(|link| link.account == account))
                else {
                    return not_found;
                };
                let refunded = if body["amount"].is_null() {
                    self.act(world, pidx, Outcome::Refund)
                } else {
                    Err("Partial refunds are not simulated.".to_owned())
                };
                refunded.map_or_else(
                    |why| reply(400, json!({ "detail": why })),
                    |_| reply(200, json!({ "detail": "Transaction refund successful." })),
                )
            }
            _ => not_found,
        }
    }
}

impl Provider for KhaltiState {
    fn is_api(path: &str) -> bool {
        path.starts_with("/api/")
    }

    fn handle(&mut self, world: &mut World, request: &Request, _fails: bool) -> ResponseTemplate {
        let path = request.url.path();
        if !Self::is_api(path) {
            let fields = fields(request);
            let pidx = fields.get("pidx").map_or("", String::as_str);
            return match self.link(world, pidx) {
                None => ResponseTemplate::new(404),
                Some(_) if request.method == "POST" => submit(&fields, |outcome| self.act(world, pidx, outcome)),
                Some(link) => pay_page(
                    "Khalti",
                    link.order["purchase_order_name"].as_str().unwrap_or_default(),
                    &rupees(link.amount),
                    maud::html! {},
                ),
            };
        }
        let unauthorized = |detail: &str| reply(401, json!({ "detail": detail, "status_code": 401 }));
        match header(request, "authorization").split_once(' ') {
            _ if !path.ends_with('/') => ResponseTemplate::new(301).insert_header("Location", format!("{path}/")),
            Some(("Key" | "key", key)) if key.starts_with("invalid") => unauthorized("Invalid token."),
            Some(("Key" | "key", _)) if request.method != "POST" => {
                reply(405, json!({ "detail": "Method not allowed." }))
            }
            Some(("Key" | "key", key)) => self.api(world, key, path, request.body_json().unwrap_or_default()),
            _ => unauthorized("Authentication credentials were not provided."),
        }
    }

    fn act(&mut self, world: &mut World, pidx: &str, outcome: Outcome) -> Result<String, String> {
        let link = self.link(world, pidx).ok_or("no such pidx")?;
        link.status = match (link.status, outcome) {
            ("Initiated" | "Pending", Outcome::Success) => "Completed",
            ("Initiated" | "Pending", Outcome::Decline | Outcome::Cancel) => "User canceled",
            ("Initiated" | "Pending", Outcome::Expire) => "Expired",
            ("Initiated", Outcome::Pending) => "Pending",
            ("Completed", Outcome::Refund) => "Refunded",
            (status, _) => return Err(format!("the payment is {status}")),
        };
        if matches!(outcome, Outcome::Success | Outcome::Refund) {
            world.book(pidx, &link.account, "NPR", if outcome == Outcome::Refund { -link.amount } else { link.amount });
        }
        let (paid, amount) = (link.status == "Completed", link.amount.to_string());
        let (transaction, mobile) =
            if paid { (format!("{TRANSACTION}{pidx}"), "98XXXXX001") } else { (String::new(), "") };
        let text = |field: &str| link.order[field].as_str().unwrap_or_default();
        let mut back = url::Url::parse(text("return_url")).map_err(|error| error.to_string())?;
        back.query_pairs_mut()
            .extend_pairs([
                ("pidx", pidx),
                ("status", link.status),
                ("transaction_id", &transaction),
                ("tidx", &transaction),
                ("amount", &amount),
                ("total_amount", &amount),
                ("mobile", mobile),
            ])
            .extend_pairs(["purchase_order_id", "purchase_order_name"].map(|field| (field, text(field))));
        Ok(back.into())
    }

    fn trouble(status: u16) -> Value {
        json!({ "detail": "Please try again later.", "status_code": status })
    }
}
