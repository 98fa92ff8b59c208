//! The page that a payer sees in place of the provider's.

use maud::{DOCTYPE, Markup, html};
use wiremock::ResponseTemplate;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;max-width:26rem;margin:4rem auto;padding:0 1rem}\
    mark{display:block;padding:.5rem}button,select{font:inherit;padding:.5rem 1rem;margin:.25rem .25rem 0 0}";

pub(crate) fn pay_page(provider: &str, what: &str, amount: &str, choices: Markup) -> ResponseTemplate {
    let page = html! {
        (DOCTYPE) html lang="en" {
            head { meta charset="utf-8"; meta name="viewport" content="width=device-width"; title { (provider) " simulation" } style { (STYLE) } }
            body {
                mark { "Simulation. This is not " (provider) ", and no money moves." }
                h1 #amount { (amount) }
                p { (what) }
                form method="post" {
                    (choices)
                    @for (outcome, label) in [("success", "Pay"), ("decline", "Decline"), ("cancel", "Cancel")] {
                        button name="outcome" value=(outcome) { (label) }
                    }
                }
            }
        }
    };
    ResponseTemplate::new(200).set_body_raw(page.into_string(), "text/html; charset=utf-8")
}

pub(crate) fn rupees(paisa: i64) -> String {
    format!("NPR {}.{:02}", paisa / 100, paisa % 100)
}
