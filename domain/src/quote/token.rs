//! A quote's token: the promise that a change will cost what the preview showed.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Quote, Target, quote};
use crate::{
    Invalid, Refusal, Result, StoreError, account::Account, calendar::after, id::SubscriptionId, merchant::Merchant,
    subscription::Subscription,
};

const PURPOSE: &str = "quote";
const LIFE: SignedDuration = SignedDuration::from_mins(30);

/// What was asked and when, with a digest of the answer. The answer itself is worked out again,
/// so the token cannot carry a price that the rules would not give.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Promise {
    subscription: SubscriptionId,
    pub(crate) target: Target,
    at: Timestamp,
    digest: String,
}

impl Promise {
    pub(crate) fn sign(
        account: &Account,
        subscription: SubscriptionId,
        target: &Target,
        quote: &Quote,
    ) -> Result<String> {
        let promise = Self { subscription, target: target.clone(), at: account.now.billing, digest: digest(quote)? };
        Ok(account.merchant.secrets.signing_key.sign(PURPOSE, &json(&promise)?))
    }

    pub(crate) fn read(merchant: &Merchant, token: &str) -> Result<Self, Invalid> {
        let payload = merchant.secrets.signing_key.verify(PURPOSE, token.trim());
        payload.and_then(|payload| serde_json::from_slice(&payload).ok()).ok_or_else(|| {
            Invalid::new("quote", "is not a token that a quote gave; send it unchanged, or ask for a new one")
        })
    }

    /// The promised quote, if nothing that it rests on has moved.
    pub(crate) fn keep(&self, account: &Account, subscription: &Subscription) -> Result<Quote> {
        if self.subscription != subscription.id {
            return Err(Invalid::new("quote", "was made for another subscription; ask for a new one").into());
        }
        let again = quote(account, subscription, &self.target, self.at).ok();
        match again.filter(|_| account.now.billing <= after(self.at, LIFE)) {
            Some(quote) if digest(&quote)? == self.digest => Ok(quote),
            _ => Err(Refusal::QuoteStale.into()),
        }
    }
}

fn digest(quote: &Quote) -> Result<String> {
    let binding = (&quote.terms, quote.effect, quote.effective_at, &quote.lines, quote.settlement, quote.revision);
    Ok(hex::encode(&Sha256::digest(json(&binding)?)[..12]))
}

fn json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|error| StoreError::Broken(error.to_string()).into())
}
