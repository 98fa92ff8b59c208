//! Quotes for an account, and the token that holds us to one.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::account::Account;
use super::promise::LIFE;
use crate::model::{ChangeTarget, Line, Merchant, Quote, Subscription, Target};
use crate::pricing;
use crate::value::{Invalid, Refusal, Result, StoreError, SubscriptionId, after};

const PURPOSE: &str = "quote";

/// Prices moving `subscription` to `target` at the instant `at`. It reads, and changes nothing.
pub fn quote(account: &Account, subscription: &Subscription, target: &Target, at: Timestamp) -> Result<Quote> {
    quote_target(account, subscription, &target.into(), at)
}

/// As [`quote`], with all that a request can say.
pub fn quote_target(
    account: &Account,
    subscription: &Subscription,
    target: &ChangeTarget,
    at: Timestamp,
) -> Result<Quote> {
    pricing::quote_change(&account.position(subscription), target, at)
}

/// The lines that the next renewal would bill, as things stand; none if the subscription is ending.
pub fn upcoming_lines(account: &Account, subscription: &Subscription) -> Result<Vec<Line>> {
    Ok(account.upcoming_invoice(subscription)?.lines)
}

/// What was asked and when, with a digest of the answer. The answer itself is worked out again,
/// so the token cannot carry a price that the rules would not give.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct QuoteToken {
    subscription: SubscriptionId,
    pub(super) target: ChangeTarget,
    at: Timestamp,
    digest: String,
}

impl QuoteToken {
    pub(super) fn sign(
        account: &Account,
        subscription: SubscriptionId,
        target: &ChangeTarget,
        quote: &Quote,
    ) -> Result<String> {
        let token = Self { subscription, target: target.clone(), at: account.now.billing, digest: digest(quote)? };

        Ok(account.merchant.secrets.signing_key.sign(PURPOSE, &to_json(&token)?))
    }

    pub(super) fn read(merchant: &Merchant, text: &str) -> Result<Self, Invalid> {
        let payload = merchant.secrets.signing_key.verify(PURPOSE, text.trim());
        let token = payload.and_then(|payload| serde_json::from_slice(&payload).ok());

        token.ok_or_else(|| {
            Invalid::new("quote", "is not a token that a quote gave; send it unchanged, or ask for a new one")
        })
    }

    /// The quote that was promised, if nothing that it rests on has moved.
    pub(super) fn promised_quote(&self, account: &Account, subscription: &Subscription) -> Result<Quote> {
        if self.subscription != subscription.id {
            return Err(Invalid::new("quote", "was made for another subscription; ask for a new one").into());
        }

        let has_lapsed = account.now.billing > after(self.at, LIFE);
        match quote_target(account, subscription, &self.target, self.at) {
            Ok(again) if !has_lapsed && digest(&again)? == self.digest => Ok(again),
            _ => Err(Refusal::QuoteStale.into()),
        }
    }
}

fn digest(quote: &Quote) -> Result<String> {
    // The settlement binds the tax. Each line's part of it is left out, as it is from the tokens of format 1.
    let lines: Vec<_> = quote.lines.iter().map(|line| Line { tax_amount: None, ..line.clone() }).collect();
    let binding = (&quote.terms, quote.effect, quote.effective_at, lines, quote.settlement, quote.revision);

    let mut bound = to_json(&binding)?;
    if !quote.particulars.is_empty() {
        bound.extend(to_json(&quote.particulars)?);
    }

    Ok(hex::encode(&Sha256::digest(bound)[..12]))
}

fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|error| StoreError::Broken(error.to_string()).into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pricing::builders::to_seats;
    use crate::value::builders::{at, refusal, usd};
    use crate::workflow::builders::paid_outside;

    /// Ten seats shortly before midnight on 16 April, and a token for five more.
    fn promised_five_more() -> (Account, QuoteToken) {
        let mut account = paid_outside("team", 10);
        account.now.billing = at("2027-04-16T23:45:00Z");

        let quote = quote_target(&account, account.subscription(), &to_seats(15), account.now.billing).unwrap();
        let text = QuoteToken::sign(&account, account.subscription().id, &to_seats(15), &quote).unwrap();
        let token = QuoteToken::read(&account.merchant, &text).unwrap();

        (account, token)
    }

    #[test]
    fn a_quote_holds_for_thirty_minutes_even_into_the_next_day() {
        let (mut account, token) = promised_five_more();

        account.now.billing = at("2027-04-17T00:15:00Z");
        assert_eq!(token.promised_quote(&account, account.subscription()).unwrap().net, usd("17.50"));

        account.now.billing = at("2027-04-17T00:15:01Z");
        assert_eq!(refusal(token.promised_quote(&account, account.subscription())), Refusal::QuoteStale);
    }

    #[test]
    fn a_quote_is_stale_once_the_balance_has_moved() {
        let (account, token) = promised_five_more();

        let account = account.with_balance("1.00");

        assert_eq!(refusal(token.promised_quote(&account, account.subscription())), Refusal::QuoteStale);
    }
}
