//! An installation to measure: ten live merchants, their subscriptions, and the server's process.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use prorata_testkit::{Deployment, Shop, catalogs, json};
use sea_orm::{ConnectionTrait, DatabaseConnection, QueryResult, Statement};

pub(crate) const MERCHANTS: usize = 10;
const MOST_TARGETS: usize = 200_000;

pub(crate) fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("{command:?} did not start"))?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

async fn await_worker(complaint: &str, is_done: impl AsyncFn() -> Result<bool>) -> Result<()> {
    let began = Instant::now();

    while !is_done().await? {
        ensure!(began.elapsed() < Duration::from_secs(3600), "{complaint}");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    Ok(())
}

pub(crate) struct Bed {
    folder: tempfile::TempDir,
    database: DatabaseConnection,
    shops: Vec<Shop>,
    server: Option<Child>,
}

fn prorata(folder: &tempfile::TempDir, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_prorata"));
    command.args(line.split(' ')).arg("--json").current_dir(folder.path()).env_clear();
    command
}

impl Bed {
    pub(crate) async fn new(url: String) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let url = url.replace("sqlite://", &format!("sqlite://{}/", folder.path().display()));
        let keys: serde_json::Value =
            serde_json::from_str(&output(&mut prorata(&folder, &format!("init --database-url {url}")))?)?;
        let mut bed =
            Self { folder, database: sea_orm::Database::connect(url).await?, shops: Vec::new(), server: None };
        let deployment =
            Deployment::new(&bed.serve()?, keys["service_key"].as_str().context("init prints a service key")?);
        for _ in 0..MERCHANTS {
            bed.shops.push(deployment.merchant(json!({ "name": "Bench" }), catalogs::SEATS).await);
        }
        bed.stop().map(|_| bed)
    }

    /// Adopts subscriptions of 1,000 seats, shared among some of the merchants, that renew after `lead`, and says how long that took.
    pub(crate) fn import(&self, prefix: &str, count: usize, merchants: usize, lead: Duration) -> Result<Duration> {
        let (end, began) = (jiff::Timestamp::now() + lead, Instant::now());
        let rows: String =
            (0..count / merchants).map(|number| format!("{prefix}{number},team,USD,month,1000,{end}\n")).collect();
        std::fs::write(
            self.folder.path().join("rows.csv"),
            format!("customer,plan,currency,interval,seats,period_end\n{rows}"),
        )?;
        for shop in &self.shops[..merchants] {
            output(&mut prorata(&self.folder, &format!("import rows.csv --merchant {}", shop.id)))?;
        }
        Ok(began.elapsed())
    }

    /// Audits the first merchant, and says how long that took.
    pub(crate) fn audit(&self) -> Result<Duration> {
        let began = Instant::now();
        output(&mut prorata(&self.folder, &format!("audit --merchant {}", self.shops[0].id))).map(|_| began.elapsed())
    }

    async fn rows(&self, sql: &str) -> Result<Vec<QueryResult>> {
        Ok(self.database.query_all_raw(Statement::from_string(self.database.get_database_backend(), sql)).await?)
    }

    /// The first merchant, at the server's present address.
    pub(crate) fn shop(&self, url: &str) -> Shop {
        let mut shop = self.shops[0].clone();
        shop.deployment.url = url.to_owned();
        shop
    }

    /// Does what autovacuum and the checkpointer would have done long before, in a database that grew over time.
    pub(crate) async fn settle(&self) -> Result<()> {
        if self.database.get_database_backend() == sea_orm::DbBackend::Postgres {
            self.database.execute_unprepared("VACUUM ANALYZE").await?;
            self.database.execute_unprepared("CHECKPOINT").await?;
        }
        Ok(())
    }

    /// A file of `key subscription customer`, drawn at random from those of the first so many merchants.
    pub(crate) async fn targets(&self, merchants: usize) -> Result<PathBuf> {
        let join = "SELECT s.merchant_id, s.id, c.external_id FROM subscriptions s JOIN customers c ON c.merchant_id = s.merchant_id AND c.id = s.customer_id";
        let mut lines = String::new();

        for row in self.rows(&format!("{join} ORDER BY random() LIMIT {MOST_TARGETS}")).await? {
            let (merchant, id, customer): (uuid::Uuid, uuid::Uuid, String) = row.try_get_many_by_index()?;

            if let Some(shop) = self.shops[..merchants].iter().find(|shop| shop.id == merchant.to_string()) {
                lines += &format!("{} {id} {customer}\n", shop.secret_key);
            }
        }

        let file = self.folder.path().join(format!("targets-{merchants}"));
        Ok(std::fs::write(&file, lines).map(|()| file)?)
    }

    /// Keeps the server's background work from slowing what it is to be compared with.
    pub(crate) fn while_paused<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let server = self.server.as_ref().context("no server is running")?.id();
        let signal = |name: &str| output(Command::new("sh").args(["-c", &format!("kill -{name} {server}")]));

        signal("STOP")?;
        let outcome = work();
        signal("CONT").and(outcome)
    }

    pub(crate) async fn invoices(&self) -> Result<i64> {
        self.count("SELECT CAST(COALESCE(SUM(last), 0) AS BIGINT) FROM counters").await
    }

    /// Waits until the worker has issued so many invoices in all.
    pub(crate) async fn await_invoices(&self, count: i64) -> Result<()> {
        await_worker("the renewals did not finish", async || Ok(self.invoices().await? >= count)).await
    }

    /// Waits until the worker has caught up with the reports.
    pub(crate) async fn await_summed_reports(&self) -> Result<()> {
        let is_done = async || Ok(self.count("SELECT COUNT(*) FROM unsummed_entries").await? == 0);

        await_worker("the reports were not added up", is_done).await
    }

    pub(crate) async fn count(&self, sql: &str) -> Result<i64> {
        Ok(self.rows(sql).await?.first().context("a sum has a row")?.try_get_by_index(0)?)
    }

    pub(crate) async fn execute(&self, sql: &str) -> Result<()> {
        Ok(self.database.execute_unprepared(sql).await.map(drop)?)
    }

    /// With its usual settings and logging, but no rate limit.
    pub(crate) fn serve(&mut self) -> Result<String> {
        let log = std::fs::File::create(self.folder.path().join("log"))?;
        let server = self.server.insert(
            prorata(&self.folder, "serve --listen 127.0.0.1:0 --rate-limit 0")
                .stdout(Stdio::piped())
                .stderr(log)
                .spawn()?,
        );
        let ready = BufReader::new(server.stdout.take().context("it has an output")?)
            .lines()
            .next()
            .context("the server did not start")??;
        Ok(serde_json::from_str::<serde_json::Value>(&ready)?["base_url"]
            .as_str()
            .context("it prints its address")?
            .to_owned())
    }

    /// Returns the server's peak resident memory, in kB.
    pub(crate) fn stop(&mut self) -> Result<u64> {
        let mut server = self.server.take().context("no server is running")?;
        let status = std::fs::read_to_string(format!("/proc/{}/status", server.id()));
        server.kill().and_then(|()| server.wait())?;
        Ok(crate::after(&status?, "VmHWM:")?.parse()?)
    }
}

impl Drop for Bed {
    fn drop(&mut self) {
        self.stop().ok();
    }
}
