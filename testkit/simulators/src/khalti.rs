//! Khalti ePayment: initiate, the pay page, lookup and refunds. Any key is an account,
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
pub struct KhaltiState {
    links: Shelf<Link>,
    /// By account, the most paisa that one payment may be.
    limits: Shelf<i64>,
}

struct Link {
    account: String,
    order: Value,
    amount: i64,
    status: &'static str,
    expires_at: Timestamp,
    refunded: i64,
    is_from_bank: bool,
    lookups: u32,
}

impl Khalti {
    /// Refuses an account's payments above this many paisa. Until a merchant's KYC is done, that is 20,000.
    pub fn limit(&self, account: &str, paisa: i64) {
        self.state.lock().0.limits.put(account, paisa);
    }

    /// Completes a payment from a bank account. Its refund needs the payer's `mobile`.
    pub fn pay_from_bank(&self, pidx: &str) -> Result<String, String> {
        let (state, world) = &mut *self.state.lock();
        state.pay_from_bank(world, pidx)
    }

    /// How often a payment has been looked up.
    pub fn lookups(&self, pidx: &str) -> u32 {
        self.state.lock().0.links.get(pidx).map_or(0, |link| link.lookups)
    }

    /// The merchant gives a part back from Khalti's dashboard.
    pub fn refund_part(&self, pidx: &str, paisa: i64) -> Result<(), String> {
        let (state, world) = &mut *self.state.lock();
        state.refund(world, pidx, Some(paisa))
    }
}

/// A transaction's id is made from its `pidx`, so that a refund can find the link again.
const TRANSACTION: &str = "T";

impl KhaltiState {
    fn link(&mut self, world: &World, pidx: &str) -> Option<&mut Link> {
        let link = self.links.get(pidx)?;
        if link.status == "Initiated" && link.expires_at <= world.now() {
            link.status = "Expired";
        }
        Some(link)
    }

    fn pay_from_bank(&mut self, world: &mut World, pidx: &str) -> Result<String, String> {
        let back = self.act(world, pidx, Outcome::Success)?;
        self.link(world, pidx).ok_or("no such pidx")?.is_from_bank = true;

        Ok(back)
    }

    /// Gives back a part, or else all that is left.
    fn refund(&mut self, world: &mut World, pidx: &str, part: Option<i64>) -> Result<(), String> {
        let link = self.link(world, pidx).ok_or("no such pidx")?;
        if !matches!(link.status, "Completed" | "Partially refunded") {
            return Err(format!("the payment is {}", link.status));
        }

        let left = link.amount - link.refunded;
        let paisa = part.unwrap_or(left);
        if !(1..=left).contains(&paisa) {
            return Err(format!("only {left} paisa are left to refund"));
        }

        link.refunded += paisa;
        link.status = if paisa == left { "Refunded" } else { "Partially refunded" };
        world.book(pidx, &link.account, "NPR", -paisa);

        Ok(())
    }

    fn refund_by_api(&mut self, world: &mut World, pidx: &str, body: &Value) -> ResponseTemplate {
        let is_from_bank = self.links.get(pidx).is_some_and(|link| link.is_from_bank);
        if is_from_bank && body["mobile"].as_str().is_none_or(str::is_empty) {
            return reply(400, json!({ "mobile": ["This field is required."], "error_key": "validation_error" }));
        }

        // Khalti does not say clearly which unit the amount is in.
        if !body["amount"].is_null() {
            return reply(400, json!({ "detail": "Partial refunds by API are not simulated." }));
        }

        match self.refund(world, pidx, None) {
            Ok(()) => reply(200, json!({ "detail": "Transaction refund successful." })),
            Err(why) => reply(400, json!({ "detail": why })),
        }
    }

    fn initiate(&mut self, world: &World, account: &str, order: Value) -> Result<Value, (&'static str, String)> {
        for field in ["return_url", "website_url", "purchase_order_id", "purchase_order_name"] {
            match order[field].as_str().unwrap_or_default().trim() {
                "" => return Err((field, "This field may not be blank.".into())),
                url if field.ends_with("_url") && !is_web_url(url) => return Err((field, "Enter a valid URL.".into())),
                _ => {}
            }
        }
        let whole = |value: &Value| value.as_i64().or_else(|| value.as_str()?.parse().ok());
        let amount = whole(&order["amount"]).ok_or(("amount", "A valid integer is required.".into()))?;
        if amount < 1000 {
            return Err(("amount", "Amount should be greater than Rs. 10, that is 1000 paisa.".into()));
        }
        if let Some(limit) = self.limits.get(account).filter(|limit| amount > **limit) {
            return Err(("amount", format!("Amount must be less than {}.", *limit / 100)));
        }
        if order["amount_breakdown"]
            .as_array()
            .is_some_and(|parts| parts.iter().filter_map(|part| whole(&part["amount"])).sum::<i64>() != amount)
        {
            return Err(("amount", "Amount Breakdown mismatch.".into()));
        }
        let (pidx, expires_at) = (random_id("", 22), world.now() + LIFE);
        self.links.put(
            &pidx,
            Link {
                account: account.to_owned(),
                order,
                amount,
                status: "Initiated",
                expires_at,
                refunded: 0,
                is_from_bank: false,
                lookups: 0,
            },
        );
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
                link.lookups += 1;
                let transaction = matches!(link.status, "Completed" | "Refunded" | "Partially refunded")
                    .then(|| format!("{TRANSACTION}{pidx}"));
                let found = json!({ "pidx": pidx, "total_amount": link.amount, "status": link.status, "transaction_id": transaction, "fee": 0, "refunded": link.status == "Refunded" });
                reply(if matches!(link.status, "Expired" | "User canceled") { 400 } else { 200 }, found)
            }
            ["", "api", "merchant-transaction", transaction, "refund", ""] => {
                let Some(pidx) = transaction
                    .strip_prefix(TRANSACTION)
                    .filter(|pidx| self.links.get(pidx).is_some_and(|link| link.account == account))
                else {
                    return not_found;
                };
                self.refund_by_api(world, pidx, &body)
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
        if outcome == Outcome::Refund {
            return self.refund(world, pidx, None).map(|()| String::new());
        }

        let link = self.link(world, pidx).ok_or("no such pidx")?;
        link.status = match (link.status, outcome) {
            ("Initiated" | "Pending", Outcome::Success) => "Completed",
            ("Initiated" | "Pending", Outcome::Decline | Outcome::Cancel) => "User canceled",
            ("Initiated" | "Pending", Outcome::Expire) => "Expired",
            ("Initiated", Outcome::Pending) => "Pending",
            (status, _) => return Err(format!("the payment is {status}")),
        };
        if outcome == Outcome::Success {
            world.book(pidx, &link.account, "NPR", link.amount);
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

    fn control(&mut self, world: &mut World, path: &[&str], body: &Value) -> Result<(), String> {
        let paisa = || body["amount"].as_i64().ok_or("send an amount in paisa");

        match path {
            ["limits", account] => self.limits.put(account, paisa()?),
            ["bank-payments", pidx] => drop(self.pay_from_bank(world, pidx)?),
            ["refunds", pidx] => self.refund(world, pidx, Some(paisa()?))?,
            _ => {
                return Err("no such control; use charges, totals, payments/{id}/{outcome}, faults, reset, \
                    limits/{account}, bank-payments/{id} or refunds/{id}"
                    .to_owned());
            }
        }

        Ok(())
    }

    fn trouble(status: u16) -> Value {
        json!({ "detail": "Please try again later.", "status_code": status })
    }
}
