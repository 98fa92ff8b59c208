//! The server that histories are played against: one in this process, another `prorata` binary, or a [`Stage`].

use std::path::Path;
use std::process::Stdio;

use prorata::SimulatorUrls;
use serde_json::Value;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use super::Stage;
use crate::simulation::send_webhooks_to;
use crate::{Deployment, Engine, Request, Rig, Shop, TestDatabase};

pub(super) struct Site {
    pub(super) deployment: Deployment,
    pub(super) simulators: SimulatorUrls,
    /// Whether its Stripe can settle a refund and reverse a lost dispute on request, as the first release's cannot.
    pub(super) has_bank_controls: bool,
    /// Whether it serves reports, as older releases do not.
    pub(super) has_reports: bool,
    host: Host,
}

enum Host {
    InProcess(Box<Rig>),
    Binary { process: Box<Child>, _database: TestDatabase, _folder: TempDir },
    Stage(Stage),
}

impl Site {
    pub(super) async fn start(engine: Engine, binary: Option<&Path>) -> Self {
        if let Some(binary) = binary {
            return Self::start_demo(engine, binary).await;
        }

        let rig = Rig::start(engine).await;
        Self {
            deployment: rig.deployment.clone(),
            simulators: rig.addresses(),
            has_bank_controls: true,
            has_reports: true,
            host: Host::InProcess(Box::new(rig)),
        }
    }

    pub(super) fn on(stage: &Stage) -> Self {
        Self {
            deployment: stage.node.clone(),
            simulators: stage.simulators.clone(),
            has_bank_controls: true,
            has_reports: true,
            host: Host::Stage(stage.clone()),
        }
    }

    /// A new sandbox, to which Stripe sends its webhooks.
    pub(super) async fn sandbox(&self, when: &str, catalog: &str) -> Shop {
        let shop = self.deployment.sandbox(when, catalog).await;

        if matches!(self.host, Host::Stage(_)) {
            send_webhooks_to(&shop, &self.simulators).await;
        }

        shop
    }

    /// Does something during which the server is not killed.
    pub(super) async fn undisturbed<T>(&self, step: impl Future<Output = T>) -> T {
        let Host::Stage(stage) = &self.host else { return step.await };
        let _under_way = stage.stillness.read().await;

        step.await
    }

    pub(super) async fn stop(self) {
        match self.host {
            Host::Stage(_) => {}
            Host::InProcess(rig) => {
                rig.stripe.webhooks_settled().await;
                rig.server.stop().await;
            }
            Host::Binary { mut process, .. } => process.kill().await.expect("the binary can be stopped"),
        }
    }

    /// It runs in an empty folder with an empty environment, so that it finds none of this machine's settings.
    async fn start_demo(engine: Engine, binary: &Path) -> Self {
        let database = TestDatabase::new(engine).await;
        let folder = tempfile::tempdir().expect("a temporary folder can be made");

        let mut process = Command::new(binary.canonicalize().expect("the binary exists"))
            .args(["demo", "--json", "--listen", "127.0.0.1:0", "--database-url", database.url()])
            .env_clear()
            .current_dir(folder.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .expect("the binary starts");

        let mut line = String::new();
        let output = process.stdout.as_mut().expect("its output is piped");
        BufReader::new(output).read_line(&mut line).await.expect("its output can be read");

        let ready: Value = serde_json::from_str(&line).expect("the demo says that it is ready");
        let text = |value: &Value| value.as_str().expect("the demo gives its addresses and its key").to_owned();
        let simulator = |name: &str| text(&ready["simulators"][name]);

        // Asked for a control that it lacks, a simulator lists those that it has.
        let controls = Request::new("GET", &format!("{}/_control/", simulator("stripe"))).await;
        let document = Request::new("GET", &format!("{}/openapi.json", text(&ready["base_url"]))).await;

        Self {
            has_bank_controls: controls.text().contains("refunds/"),
            has_reports: document.text().contains("getMrrReport"),
            deployment: Deployment::new(&text(&ready["base_url"]), &text(&ready["service_key"])),
            simulators: SimulatorUrls {
                stripe: simulator("stripe"),
                khalti: simulator("khalti"),
                esewa: simulator("esewa"),
            },
            host: Host::Binary { process: Box::new(process), _database: database, _folder: folder },
        }
    }
}
