//! `prorata conformance`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use prorata_conformance::Deployment;
use prorata_domain::input::WebUrl;

use super::Out;
use super::values::web_url;

#[derive(clap::Args)]
pub(super) struct Conformance {
    /// The server to check; it gains a few dozen sandboxes
    #[arg(long, value_parser = web_url)]
    url: WebUrl,
    /// Its service key; one limited to sandboxes is enough
    #[arg(long, env = "PRORATA_SERVICE_KEY", hide_env_values = true, value_name = "KEY")]
    service_key: String,
    /// Also write the report as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

impl Conformance {
    pub(super) async fn run(self, out: Out) -> anyhow::Result<()> {
        // A check fails by panicking, and the report says it better than a backtrace would.
        std::panic::set_hook(Box::new(|_| {}));
        let report = prorata_conformance::run(&Deployment::new(self.url.as_str(), &self.service_key)).await;
        if let Some(file) = &self.junit {
            std::fs::write(file, report.junit()).with_context(|| format!("{} cannot be written", file.display()))?;
        }
        out.say(report.json(), &report)?;
        ensure!(report.failed() == 0, "the server does not conform");
        Ok(())
    }
}
