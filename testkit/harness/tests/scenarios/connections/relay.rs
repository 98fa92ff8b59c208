//! A stretch of network on loopback that can be cut. Like a real one, it then says nothing, and closes nothing.

use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Open,
    /// It will be cut just before it carries this text.
    OpenUntil(&'static str),
    Cut,
}

pub(super) struct Relay {
    pub(super) address: SocketAddr,
    line: watch::Sender<Line>,
}

impl Relay {
    /// It runs until the test's runtime ends.
    pub(super) async fn to(server: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self { address: listener.local_addr().unwrap(), line: watch::Sender::new(Line::Open) };
        let line = relay.line.clone();

        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let (from_client, to_client) = client.into_split();
                let (from_server, to_server) = TcpStream::connect(&server).await.unwrap().into_split();

                tokio::spawn(carry(from_client, to_server, line.clone()));
                tokio::spawn(carry(from_server, to_client, line.clone()));
            }
        });

        relay
    }

    pub(super) fn cut(&self) {
        self.line.send_replace(Line::Cut);
    }

    pub(super) fn cut_before(&self, text: &'static str) {
        self.line.send_replace(Line::OpenUntil(text));
    }

    pub(super) fn is_cut(&self) -> bool {
        *self.line.borrow() == Line::Cut
    }

    /// Whatever was sent meanwhile now arrives, late.
    pub(super) fn mend(&self) {
        self.line.send_replace(Line::Open);
    }
}

async fn carry(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, line: watch::Sender<Line>) {
    let mut buffer = vec![0; 1 << 16];

    loop {
        let length = from.read(&mut buffer).await.unwrap_or(0);
        let bytes = &buffer[..length];

        let state = *line.borrow();
        if matches!(state, Line::OpenUntil(text) if String::from_utf8_lossy(bytes).contains(text)) {
            line.send_replace(Line::Cut);
        }
        line.subscribe().wait_for(|state| *state != Line::Cut).await.unwrap();

        if length == 0 || to.write_all(bytes).await.is_err() {
            return;
        }
    }
}
