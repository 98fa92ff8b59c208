//! Runs every check, and says how each went.

use futures_util::{StreamExt, stream};
use maud::html;
use serde_json::{Value, json};

use crate::checks::{self, Check};
use crate::{Deployment, catalogs};

const AT_ONCE: usize = 4;
const NO_SIMULATORS: &str = "the server does not connect its sandboxes to simulators";
const NO_RECEIVER: &str = "the server is not on loopback, or runs without --allow-private-webhooks";

#[derive(Debug, Clone, PartialEq, Eq)]
enum Verdict {
    Passed,
    Skipped(&'static str),
    Failed(String),
}

/// How each check went: its API, its name, its verdict.
#[derive(Debug, Clone)]
pub struct Report(Vec<(&'static str, String, Verdict)>);

/// Checks a server in sandboxes of its own.
pub async fn run(deployment: &Deployment) -> Report {
    let offered = match caught(probe(deployment.clone())).await {
        Ok(offered) => offered,
        Err(why) => {
            return Report(vec![(
                "server",
                "makes a sandbox for this URL and service key".to_owned(),
                Verdict::Failed(why),
            )]);
        }
    };
    let judge = async |check: Check| {
        let verdict = if check.needs_simulators && !offered.simulators {
            Verdict::Skipped(NO_SIMULATORS)
        } else if check.needs_receiver && !offered.receiver {
            Verdict::Skipped(NO_RECEIVER)
        } else {
            caught((check.run)(deployment.clone())).await.map_or_else(Verdict::Failed, |()| Verdict::Passed)
        };
        (check.api, check.name.replace('_', " "), verdict)
    };
    Report(stream::iter(checks::all()).map(judge).buffered(AT_ONCE).collect().await)
}

/// What a server has that some checks need.
struct Offered {
    simulators: bool,
    receiver: bool,
}

async fn probe(server: Deployment) -> Offered {
    let shop = server.sandbox("2027-04-01", catalogs::SEATS).await;
    let simulators = shop.get("merchant").await["providers"].as_array().is_some_and(|all| all.len() >= 3);

    // A server elsewhere would post to its own loopback. This sandbox has no customers, so it is sent nothing.
    let host = reqwest::Url::parse(&server.url).ok().and_then(|url| url.host_str().map(str::to_owned));
    let is_here = host.is_some_and(|host| ["localhost", "127.0.0.1", "[::1]"].contains(&host.as_str()));
    let receiver = is_here && shop.post("webhook-endpoints", json!({ "url": server.url })).await.status == 201;

    Offered { simulators, receiver }
}

async fn caught<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> Result<T, String> {
    tokio::spawn(work).await.map_err(|error| match error.try_into_panic() {
        Ok(panic) => panic
            .downcast_ref::<String>()
            .cloned()
            .or(panic.downcast_ref::<&str>().map(|text| (*text).to_owned()))
            .unwrap_or_default(),
        Err(error) => error.to_string(),
    })
}

impl Report {
    pub fn failed(&self) -> usize {
        self.0.len() - self.passed() - self.skipped()
    }

    pub fn passed(&self) -> usize {
        self.0.iter().filter(|(.., verdict)| *verdict == Verdict::Passed).count()
    }

    pub fn skipped(&self) -> usize {
        self.0.iter().filter(|(.., verdict)| matches!(verdict, Verdict::Skipped(_))).count()
    }

    pub fn json(&self) -> Value {
        let check = |(api, name, verdict): &(&str, String, Verdict)| match verdict {
            Verdict::Passed => json!({ "api": api, "name": name, "status": "passed" }),
            Verdict::Skipped(why) => json!({ "api": api, "name": name, "status": "skipped", "reason": why }),
            Verdict::Failed(why) => json!({ "api": api, "name": name, "status": "failed", "reason": why }),
        };
        json!({ "passed": self.passed(), "failed": self.failed(), "skipped": self.skipped(), "checks": self.0.iter().map(check).collect::<Vec<_>>() })
    }

    pub fn junit(&self) -> String {
        let suite = html! { testsuites { testsuite name="prorata conformance" tests=(self.0.len()) failures=(self.failed()) skipped=(self.skipped()) {
            @for (api, name, verdict) in &self.0 { testcase classname=(api) name=(name) { @match verdict {
                Verdict::Passed => {},
                Verdict::Skipped(why) => skipped message=(why) {},
                Verdict::Failed(why) => failure message=(why.replace(char::is_control, " ")) {},
            } } }
        } } };
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n", suite.into_string())
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (api, name, verdict) in &self.0 {
            match verdict {
                Verdict::Passed => writeln!(f, "ok       {api}: {name}"),
                Verdict::Skipped(why) => writeln!(f, "skipped  {api}: {name} ({why})"),
                Verdict::Failed(why) => writeln!(f, "FAILED   {api}: {name}\n         {why}"),
            }?;
        }
        write!(f, "\n{} passed, {} failed, {} skipped", self.passed(), self.failed(), self.skipped())
    }
}
