//! Mail on the wire, against a server on loopback that is as particular as real ones are.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use parking_lot::Mutex;
use prorata_domain::event::{Mail, Notification, Notifier, NotifyError};
use prorata_domain::id::EventId;
use prorata_notify::Mailer;
use prorata_testkit::contract::Receiver;
use prorata_testkit::{Engine, Rig, eventually, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use crate::{FLAT, START};

const FROM: &str = "billing@shop.example";

/// Just enough of an SMTP server.
pub(crate) struct MailServer {
    url: String,
    greetings: Mutex<Vec<String>>,
    messages: Mutex<Vec<String>>,
    /// What it answers to `DATA` in place of taking the message. An empty answer is silence.
    refusal: Mutex<Option<&'static str>>,
}

impl MailServer {
    pub(crate) async fn start() -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("smtp://{}", listener.local_addr().unwrap());
        let server =
            Arc::new(Self { url, greetings: Mutex::default(), messages: Mutex::default(), refusal: Mutex::default() });

        let serving = server.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(serving.clone().converse(client));
            }
        });

        server
    }

    pub(crate) fn mailer(&self) -> Mailer {
        Mailer::smtp(&self.url, FROM).unwrap()
    }

    async fn converse(self: Arc<Self>, client: TcpStream) -> std::io::Result<()> {
        let (read, mut write) = client.into_split();
        let mut lines = BufReader::new(read).lines();
        let mut message = None;
        write.write_all(b"220 ready\r\n").await?;

        while let Some(line) = lines.next_line().await? {
            let answer = self.answer(&mut message, &line);

            if !answer.is_empty() {
                write.write_all(format!("{answer}\r\n").as_bytes()).await?;
            }
        }

        Ok(())
    }

    fn answer(&self, message: &mut Option<String>, line: &str) -> &'static str {
        match (message.as_mut(), line) {
            (Some(_), ".") => {
                self.messages.lock().extend(message.take());
                "250 kept"
            }
            (Some(text), _) => {
                text.extend([line, "\n"]);
                ""
            }
            (None, "DATA") => self.refusal.lock().unwrap_or_else(|| {
                *message = Some(String::new());
                "354 go on"
            }),
            // Google's relay turns away a client that gives a loopback address for its name.
            (None, "EHLO [127.0.0.1]") => "421 4.7.0 Try again later, closing connection. (EHLO)",
            (None, _) => {
                self.greetings.lock().extend(line.strip_prefix("EHLO ").map(str::to_owned));
                "250 ok"
            }
        }
    }

    fn refuse_with(&self, answer: &'static str) {
        *self.refusal.lock() = Some(answer);
    }
}

#[async_trait]
impl Receiver for MailServer {
    async fn accepted(&self) -> Vec<String> {
        self.messages.lock().clone()
    }

    async fn turn_away(&self) {
        self.refuse_with("451 busy");
    }
}

fn receipt() -> Notification {
    let mail = Mail {
        to: "pay@acme.example".to_owned(),
        from_name: "Shop".to_owned(),
        reply_to: None,
        subject: "Receipt".to_owned(),
        body: "Thank you for your payment of €5.00.".to_owned(),
    };

    Notification::Email { id: EventId::mint(jiff::Timestamp::now()), mail }
}

#[tokio::test]
async fn the_greeting_is_the_senders_domain_unless_the_url_names_another() {
    let server = MailServer::start().await;
    let named = Mailer::smtp(&format!("{}/node.example", server.url), FROM).unwrap();

    server.mailer().deliver(&receipt()).await.unwrap();
    named.deliver(&receipt()).await.unwrap();

    assert_eq!(*server.greetings.lock(), ["shop.example", "node.example"]);
}

#[tokio::test]
async fn a_message_declares_mime_and_its_character_set() {
    let server = MailServer::start().await;

    server.mailer().deliver(&receipt()).await.unwrap();

    let sent = &server.accepted().await[0];
    assert!(sent.contains("MIME-Version: 1.0\n") && sent.contains("charset=utf-8"), "{sent}");
    assert!(sent.contains("=E2=82=AC5.00"), "{sent}");
}

#[tokio::test]
async fn only_a_refusal_of_the_recipients_address_is_final() {
    let server = MailServer::start().await;
    let refusals = [
        ("550 5.1.1 The email account that you tried to reach does not exist.", true),
        ("553 5.1.3 The recipient address is not valid.", true),
        ("550 5.4.5 Daily user sending limit exceeded.", false),
        ("550 5.7.1 Relaying denied.", false),
        ("552 5.2.2 The mailbox is full.", false),
        ("553 5.1.8 The sender's domain does not exist.", false),
        ("550 Sending quota exceeded", false),
    ];

    for (refusal, is_final) in refusals {
        server.refuse_with(refusal);
        let error = server.mailer().deliver(&receipt()).await.unwrap_err();

        assert_eq!(matches!(error, NotifyError::Never(_)), is_final, "{refusal}");
    }
}

#[tokio::test]
async fn a_server_that_falls_silent_costs_one_attempt() {
    let server = MailServer::start().await;
    server.refuse_with("");
    let impatient = server.mailer().with_timeout(Duration::from_millis(200));
    let rig = Rig::start_with(Engine::Sqlite, |options| options.mail = Arc::new(impatient)).await;
    let shop = rig.sandbox(START, FLAT).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;

    shop.subscribe("acme", json!({ "plan": "ten", "collection": "invoice" })).await;

    eventually("the attempt is logged", async || shop.get("deliveries").await.text().contains("did not answer")).await;
    shop.get("deliveries").await.has(json!({ "data": [{ "status": "pending" }] }));
}

#[tokio::test]
async fn a_merchant_with_a_brand_sends_its_words_plain_and_dressed_with_the_logo_attached() {
    let server = MailServer::start().await;
    let rig = Rig::start_with(Engine::Sqlite, |options| options.mail = Arc::new(server.mailer())).await;
    let shop = rig.sandbox(START, FLAT).await;
    crate::console::dress(&shop).await;
    shop.customer("acme", json!({ "email": "pay@acme.example" })).await;

    shop.subscribe("acme", json!({ "plan": "ten", "collection": "invoice" })).await;

    eventually("it is sent", async || !server.accepted().await.is_empty()).await;
    let sent = server.accepted().await[0].replace("=\n", "");

    for part in ["text/plain", "text/html", "#0b7a5c", "cid:logo", "Content-ID: <logo>"] {
        assert!(sent.contains(part), "{part}: {sent}");
    }
}
