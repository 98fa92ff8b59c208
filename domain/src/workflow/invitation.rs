//! The email that invites a member.

use crate::model::{Mail, Member, Merchant};
use crate::value::Secret;

/// How long its link works.
pub(crate) const DAYS: u32 = 7;

/// There is none for a member who has no address yet.
pub(crate) fn mail(merchant: &Merchant, member: &Member, url: &Secret) -> Option<Mail> {
    let name = &merchant.name;
    let sandbox = if merchant.is_sandbox() { "[Sandbox] " } else { "" };

    let body = format!(
        "Hello,\n\nYou are invited to the billing console of {name}, as {}.\n\n\
         Choose your password here:\n{}\n\nThe link works once, for {DAYS} days.\n",
        member.role.name(),
        url.expose(),
    );

    Some(Mail {
        to: member.email.clone()?,
        from_name: merchant.trading_name().to_owned(),
        reply_to: None,
        subject: format!("{sandbox}Your invitation to {name}"),
        body,
    })
}
