//! Sends payers' emails over SMTP, or logs them where there is no server.

use std::time::Duration;

use async_trait::async_trait;
use lettre::{
    Address, AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{Mailbox, SinglePart},
    transport::smtp::{self, extension::ClientId},
};
use prorata_domain::{
    Invalid,
    event::{Mail, Notification, Notifier, NotifyError},
    id::EventId,
    merchant::Brand,
};
use url::{Host, Url};

use crate::letter;

/// For a whole send. It is well within the minute after which another worker may take the same delivery.
const TIMEOUT: Duration = Duration::from_secs(30);

/// The statuses of RFC 3463 and RFC 7505 which say that the recipient's address is no good.
const BAD_ADDRESS: [&str; 5] = ["5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10"];

/// Delivers email. The default one only logs it.
#[derive(Default)]
pub struct Mailer(Option<Smtp>);

#[derive(Clone)]
struct Smtp {
    server: AsyncSmtpTransport<Tokio1Executor>,
    from: Address,
    timeout: Duration,
    brand: Brand,
}

impl Mailer {
    /// `url` is `smtps://user:password@host`, `smtp://host?tls=required` or `smtp://host:port`.
    /// The server is greeted with the URL's path, such as `/mail.example.com`, or else with the domain of `from`.
    pub fn smtp(url: &str, from: &str) -> Result<Self, Invalid> {
        let mut server = AsyncSmtpTransport::<Tokio1Executor>::from_url(url)
            .map_err(|_| Invalid::new("smtp_url", "is not an SMTP URL; write it like smtps://user:password@host"))?;
        let from: Address = from
            .parse()
            .map_err(|_| Invalid::new("mail_from", "is not an email address; write it like billing@example.com"))?;

        // Left to itself, lettre would greet as [127.0.0.1], which Google's relay refuses.
        let names_greeting = Url::parse(url).is_ok_and(|url| url.path().len() > 1);
        if !names_greeting {
            server = server.hello_name(greeting_for(&from));
        }

        Ok(Self(Some(Smtp { server: server.build(), from, timeout: TIMEOUT, brand: Brand::default() })))
    }

    /// How long one message may take, from connecting to the server's last answer. It is 30 seconds by default.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self(self.0.map(|smtp| Smtp { timeout, ..smtp }))
    }
}

/// A greeting is ASCII, so a domain in another script goes as Punycode.
fn greeting_for(from: &Address) -> ClientId {
    let domain = from.domain();

    ClientId::Domain(Host::parse(domain).map_or_else(|_| domain.to_owned(), |host| host.to_string()))
}

/// SMTP calls many refusals permanent that pass, or that the operator can mend: a quota, a login, a relay's rules.
fn refusal(error: &smtp::Error) -> NotifyError {
    let said = error.to_string();
    let is_bad_address = error.is_permanent() && said.split_whitespace().any(|word| BAD_ADDRESS.contains(&word));

    if is_bad_address { NotifyError::Never(said) } else { NotifyError::Later(said) }
}

fn message(id: EventId, mail: &Mail, brand: &Brand, from: &Address) -> Result<Message, Box<dyn std::error::Error>> {
    let mut message =
        Message::builder().from(Mailbox::new(Some(mail.from_name.clone()), from.clone())).to(mail.to.parse()?);
    if let Some(reply_to) = &mail.reply_to {
        message = message.reply_to(reply_to.parse()?);
    }
    let message = message.message_id(Some(format!("<{id}@{}>", from.domain()))).subject(&mail.subject);

    Ok(match brand.is_plain() {
        true => message.singlepart(SinglePart::plain(mail.body.clone()))?,
        false => message.multipart(letter::branded(mail, brand)?)?,
    })
}

#[async_trait]
impl Notifier for Mailer {
    fn in_brand(&self, brand: &Brand) -> Option<Box<dyn Notifier>> {
        Some(Box::new(Self(self.0.clone().map(|smtp| Smtp { brand: brand.clone(), ..smtp }))))
    }

    async fn deliver(&self, notification: &Notification) -> Result<(), NotifyError> {
        let Notification::Email { id, mail } = notification else {
            return Err(NotifyError::Never("this is not an email".to_owned()));
        };
        let Some(Smtp { server, from, timeout, brand }) = &self.0 else {
            // The body holds a pay link, which is as good as a key, so it stays out of the log.
            tracing::info!(to = %mail.to, subject = %mail.subject, "email not sent: there is no SMTP server");
            return Ok(());
        };
        let message = message(*id, mail, brand, from).map_err(|error| NotifyError::Never(error.to_string()))?;

        // lettre times only the connecting, so a server that falls silent would hold this delivery for ever.
        match tokio::time::timeout(*timeout, server.send(message)).await {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(error)) => Err(refusal(&error)),
            Err(_) => Err(NotifyError::Later("the mail server did not answer; check its scheme and port".to_owned())),
        }
    }
}
