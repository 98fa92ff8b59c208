//! Checkout Sessions, and the page on which they are paid.

use std::time::Duration;

use maud::html;
use serde_json::{Value, json};
use wiremock::ResponseTemplate;

use super::{
    Account, Answer, Refusal,
    api::{known, metadata, number, required},
    cards, explain,
    intents::{check_amount, show_amount},
    invalid, text,
};
use crate::{
    Outcome,
    page::pay_page,
    server::{Fields, is_web_url, submit},
};

/// Stripe gives a webhook a head start on the payer's browser.
const HEAD_START: Duration = Duration::from_millis(250);

impl Account<'_> {
    pub(super) fn open_session(&mut self, params: &Fields) -> Answer {
        known(
            params,
            "mode line_items currency customer customer_email customer_creation client_reference_id success_url cancel_url expires_at metadata payment_intent_data setup_intent_data allowed_payment_method_types adaptive_pricing",
        )?;
        let (mode, now) = (required(params, "mode")?, self.world.now().as_second());
        let (currency, total) = match mode {
            "payment" => total(params).map(|(currency, total)| (currency, Some(total)))?,
            "setup" if !params.contains_key("line_items[0][quantity]") => (required(params, "currency")?, None),
            _ => return Err(invalid(None, "mode", "Use payment with line_items, or setup without.")),
        };
        required(params, "success_url")?;
        if let Some(url) =
            ["success_url", "cancel_url"].into_iter().find(|url| params.get(*url).is_some_and(|url| !is_web_url(url)))
        {
            return Err(invalid(Some("url_invalid"), url, "Not a valid URL"));
        }
        let expires_at = number(params, "expires_at")?.unwrap_or(now + 86_400);
        if !(1800..=86_400).contains(&(expires_at - now)) {
            return Err(invalid(None, "expires_at", "It must be from 30 minutes to 24 hours after creation."));
        }
        params.get("customer").map(|id| self.customer(id)).transpose()?;
        let session = json!({
            "mode": mode, "status": "open", "payment_status": if total.is_some() { "unpaid" } else { "no_payment_required" },
            "amount_total": total, "currency": currency, "customer": params.get("customer"), "expires_at": expires_at,
            "success_url": params["success_url"], "cancel_url": params.get("cancel_url"), "client_reference_id": params.get("client_reference_id"),
            "metadata": metadata(params, "metadata")?, "payment_intent": null, "setup_intent": null, "payment_method_types": ["card"],
            "automatic_tax": { "enabled": false }, "custom_fields": [], "custom_text": {}, "shipping_options": [],
        });
        let mut session =
            self.create(if self.is_live() { "cs_live_" } else { "cs_test_" }, "checkout.session", session);
        self.state.orders.put(text(&session, "id"), params.clone());
        session["url"] = format!("{}/c/pay/{}", self.world.url, text(&session, "id")).into();
        Ok(self.save(session))
    }

    pub(super) fn session(&mut self, id: &str) -> Answer {
        let session = self.find("checkout.session", id)?;
        let ran_out =
            session["status"] == "open" && session["expires_at"].as_i64() <= Some(self.world.now().as_second());
        Ok(if ran_out { self.close(session, "expired") } else { session })
    }

    fn open_one(&mut self, id: &str) -> Answer {
        let session = self.session(id)?;
        if session["status"] == "open" {
            Ok(session)
        } else {
            Err(invalid(None, "session", format!("This Checkout Session is {}, not open.", text(&session, "status"))))
        }
    }

    pub(super) fn expire_session(&mut self, id: &str) -> Answer {
        self.open_one(id).map(|session| self.close(session, "expired"))
    }

    fn close(&mut self, mut session: Value, status: &str) -> Value {
        (session["status"], session["url"]) = (status.into(), Value::Null);
        self.announce(
            if status == "expired" { "checkout.session.expired" } else { "checkout.session.completed" },
            session,
        )
    }

    /// Does what a payer does, and returns where their browser goes next.
    pub(super) fn decide(&mut self, id: &str, outcome: Outcome, card: &str) -> Result<String, Refusal> {
        let mut session = self.open_one(id)?;
        let (here, order) = (text(&session, "url").to_owned(), self.state.orders.get(id).cloned().unwrap_or_default());
        let card = match outcome {
            Outcome::Success => card,
            Outcome::Decline => cards::DECLINED,
            Outcome::Expire => return self.expire_session(id).map(|_| here),
            Outcome::Cancel => return Ok(session["cancel_url"].as_str().map_or(here, str::to_owned)),
            _ => return Err(invalid(None, "outcome", "A card payment is never left pending.")),
        };
        let card = cards::named(card).ok_or_else(|| invalid(None, "card", "Use one of Stripe's test cards."))?;
        cards::check_maximum(card.name, session["amount_total"].as_i64().unwrap_or_default())?;
        let (error, is_setup) = (card.error(true), session["mode"] == "setup");
        let kept = error.is_none() && (is_setup || order.contains_key("payment_intent_data[setup_future_usage]"));
        let method = self.payment_method(card, if kept { &session["customer"] } else { &Value::Null });
        if !is_setup {
            // A second card is tried on the same intent.
            let intent = match session["payment_intent"].as_str() {
                Some(intent) => self.find("payment_intent", intent)?,
                None => self.new_intent(
                    &session["amount_total"],
                    text(&session, "currency"),
                    &session["customer"],
                    metadata(&order, "payment_intent_data[metadata]")?,
                ),
            };
            session["payment_intent"] = self.confirm(intent, &method, error.clone())["id"].clone();
            session["payment_status"] = if error.is_none() { "paid" } else { "unpaid" }.into();
        } else if error.is_none() {
            let tags = metadata(&order, "setup_intent_data[metadata]")?;
            let setup = json!({ "status": "succeeded", "usage": "off_session", "payment_method_types": ["card"], "customer": session["customer"], "payment_method": method["id"], "metadata": tags });
            let setup = self.create("seti_", "setup_intent", setup);
            session["setup_intent"] = self.announce("setup_intent.succeeded", setup)["id"].clone();
        }
        if error.is_some() {
            self.save(session);
            return Ok(here);
        }
        Ok(text(&self.close(session, "complete"), "success_url").replace("{CHECKOUT_SESSION_ID}", id))
    }

    pub(super) fn pay_page(&mut self, id: &str, posted: Option<Fields>) -> ResponseTemplate {
        if let Some(form) = posted {
            let card = form.get("card").map_or(cards::GOOD, String::as_str);
            return submit(&form, |outcome| self.decide(id, outcome, card).map_err(explain)).set_delay(HEAD_START);
        }
        let session = match self.open_one(id) {
            Ok(session) => session,
            Err(closed) => return ResponseTemplate::new(410).set_body_string(explain(closed)),
        };
        let what = self
            .state
            .orders
            .get(id)
            .and_then(|order| order.get("line_items[0][price_data][product_data][name]").cloned());
        let amount = session["amount_total"]
            .as_i64()
            .map_or("Save a card".to_owned(), |total| show_amount(total, text(&session, "currency")));
        let choices = html! {
            @if !session["payment_intent"].is_null() { p role="alert" { "The card was declined. Try another." } }
            p { label { "Test card " select name="card" { @for card in &cards::CARDS { option { (card.name) } } } } }
        };
        pay_page("Stripe", &what.unwrap_or_default(), &amount, choices)
    }
}

fn total(params: &Fields) -> Result<(&str, i64), Refusal> {
    let currency = required(params, "line_items[0][price_data][currency]")?;
    let mut total = 0_i64;
    for item in (0..100)
        .map(|index| format!("line_items[{index}]"))
        .take_while(|item| params.keys().any(|name| name.starts_with(item)))
    {
        required(params, &format!("{item}[price_data][product_data][name]"))?;
        let figure =
            |name: String| required(params, &name).and_then(|_| number(params, &name)).map(Option::unwrap_or_default);
        total = total.saturating_add(
            figure(format!("{item}[price_data][unit_amount]"))?.saturating_mul(figure(format!("{item}[quantity]"))?),
        );
    }
    check_amount(total, currency).map(|()| (currency, total))
}
