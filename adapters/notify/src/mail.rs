//! Sends payers' emails over SMTP, or logs them where there is no server.

use std::time::Duration;

use async_trait::async_trait;
use lettre::{
    Address, AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{Mailbox, header::ContentType},
};
use prorata_domain::{
    Invalid,
    event::{Mail, Notification, Notifier, NotifyError},
    id::EventId,
};

/// Delivers email. The default one only logs it.
#[derive(Default)]
pub struct Mailer(Option<(AsyncSmtpTransport<Tokio1Executor>, Address)>);

impl Mailer {
    /// `url` is `smtps://user:password@host`, `smtp://host?tls=required` or `smtp://host:port`.
    pub fn smtp(url: &str, from: &str) -> Result<Self, Invalid> {
        let server = AsyncSmtpTransport::<Tokio1Executor>::from_url(url)
            .map_err(|_| Invalid::new("smtp_url", "is not an SMTP URL; write it like smtps://user:password@host"))?;
        let from = from
            .parse()
            .map_err(|_| Invalid::new("mail_from", "is not an email address; write it like billing@example.com"))?;
        Ok(Self(Some((server.timeout(Some(Duration::from_secs(15))).build(), from))))
    }
}

fn message(id: EventId, mail: &Mail, from: &Address) -> Result<Message, Box<dyn std::error::Error>> {
    let mut message =
        Message::builder().from(Mailbox::new(Some(mail.from_name.clone()), from.clone())).to(mail.to.parse()?);
    if let Some(reply_to) = &mail.reply_to {
        message = message.reply_to(reply_to.parse()?);
    }
    Ok(message
        .message_id(Some(format!("<{id}@{}>", from.domain())))
        .subject(&mail.subject)
        .header(ContentType::TEXT_PLAIN)
        .body(mail.body.clone())?)
}

#[async_trait]
impl Notifier for Mailer {
    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError> {
        let Notification::Email { id, mail } = notification else {
            return Err(NotifyError::Never("this is not an email".to_owned()));
        };
        let Some((server, from)) = &self.0 else {
            // The body holds a pay link, which is as good as a key, so it stays out of the log.
            tracing::info!(to = %mail.to, subject = %mail.subject, "email not sent: there is no SMTP server");
            return Ok(());
        };
        let message = message(*id, mail, from).map_err(|error| NotifyError::Never(error.to_string()))?;
        match server.send(message).await {
            Ok(_) => Ok(()),
            // A refused login is permanent to SMTP, but the operator can mend it.
            Err(error) if error.status().is_some_and(|code| (550..=553).contains(&u16::from(code))) => {
                Err(NotifyError::Never(error.to_string()))
            }
            Err(error) => Err(NotifyError::Later(error.to_string())),
        }
    }
}
