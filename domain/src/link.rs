//! Addresses of our own pages. Their tokens are signed, so they need no table and cannot be guessed.

use std::sync::Arc;

use uuid::Uuid;

use crate::{
    Missing, Result,
    id::{CreditNoteId, InvoiceId, MerchantId, PaymentId, SubscriptionId},
    merchant::{Merchant, Merchants, Secret},
};

const PURPOSE: &str = "link";

pub use crate::model::Linked;

pub use crate::model::Links;

impl Merchants {
    /// The merchant and the record that a link's token stands for.
    pub async fn follow_link(&self, token: &str) -> Result<(Arc<Merchant>, Linked)> {
        let (merchant, linked) = Secret::unverified(token).as_deref().and_then(read).ok_or(Missing::Link)?;
        let merchant = self.store.find(merchant).await?.ok_or(Missing::Link)?.merchant;
        merchant.secrets.signing_key.verify(PURPOSE, token).ok_or(Missing::Link)?;
        Ok((merchant, linked))
    }
}

fn read(payload: &[u8]) -> Option<(MerchantId, Linked)> {
    let id = Uuid::from_slice(payload.get(17..)?).ok()?;
    let linked = match payload.first()? {
        1 => Linked::Invoice(InvoiceId(id)),
        2 => Linked::CreditNote(CreditNoteId(id)),
        3 => Linked::Renewal(SubscriptionId(id)),
        4 => Linked::Payment(PaymentId(id)),
        _ => return None,
    };
    Some((MerchantId(Uuid::from_slice(payload.get(1..17)?).ok()?), linked))
}
