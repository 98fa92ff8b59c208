//! Prorata's notifiers: webhooks in the Standard Webhooks format, and email over SMTP.

mod address;
mod letter;
mod mail;
mod signing;
mod webhook;

pub use mail::Mailer;
pub use webhook::Webhooks;
