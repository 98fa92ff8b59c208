//! The command line.

mod catalog;
mod conformance;
#[cfg(feature = "demo")]
mod demo;
mod export;
mod import;
mod init;
mod keys;
mod maintain;
mod members;
mod provider_flags;
mod reconcile;
#[cfg(feature = "demo")]
mod seed;
mod serve;
mod settings;
#[cfg(feature = "demo")]
mod simulate;
#[cfg(feature = "demo")]
mod simulators;
mod store;
mod values;

use std::fs::File;
use std::io::{IsTerminal, Read, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use serde_json::Value;
use tracing_subscriber::EnvFilter;

/// A billing server for changing subscriptions in mid-period.
///
/// Settings come from flags, then PRORATA_* variables, then prorata.toml in this folder.
#[derive(Parser)]
#[command(name = "prorata", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Report as JSON; for a server, log as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run a server with simulated providers and example sandboxes
    #[cfg(feature = "demo")]
    Demo(demo::Demo),
    /// Create the database, the encryption key, a first merchant with its owner, and a starter catalog
    Init(init::Init),
    /// Run the APIs, the pages and the worker
    Serve(Box<serve::Serve>),
    /// Change what a merchant sells
    #[command(subcommand)]
    Catalog(catalog::Catalog),
    /// Adopt customers, running subscriptions or seats from files or from Stripe; nobody is charged
    Import(Box<import::Import>),
    /// Write customers, subscriptions, seats, invoices and the ledger as CSV or JSON Lines
    Export(export::Export),
    /// Manage API keys and the encryption key
    #[command(subcommand)]
    Keys(keys::Keys),
    /// Invite, list and reset the people who sign in to the console
    #[command(subcommand)]
    Members(members::Members),
    /// Bring the database's schema up to date; serve does so too
    Migrate(maintain::Migrate),
    /// Copy a SQLite database, even while it is in use
    Backup(maintain::Backup),
    /// After a restore, book what the providers have taken since the backup
    Reconcile(Box<reconcile::Reconcile>),
    /// Check the books against every invariant
    Audit(maintain::Audit),
    /// Run the Stripe, Khalti and eSewa simulators alone
    #[cfg(feature = "demo")]
    Simulate(simulate::Simulate),
    /// Check a running server against the contracts of its five APIs
    Conformance(conformance::Conformance),
}

/// Where a command's report goes, in the form that was asked for.
#[derive(Clone, Copy)]
struct Out {
    json: bool,
}

impl Out {
    fn say(self, data: Value, text: impl std::fmt::Display) -> anyhow::Result<()> {
        let mut stdout = std::io::stdout().lock();
        if self.json { writeln!(stdout, "{data}") } else { writeln!(stdout, "{text}") }?;
        Ok(stdout.flush()?)
    }
}

/// Runs the `prorata` command with this process's arguments.
pub fn main() -> ExitCode {
    let outcome = settings::parse_arguments(Cli::command()).and_then(|matches| {
        let cli = Cli::from_arg_matches(&matches)?;
        start_logging(&cli);
        tokio::runtime::Runtime::new()?.block_on(run(cli.command, Out { json: cli.json }))
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error)
            if error.downcast_ref::<std::io::Error>().is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::FAILURE
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn run(command: Command, out: Out) -> anyhow::Result<()> {
    match command {
        #[cfg(feature = "demo")]
        Command::Demo(demo) => demo.run(out).await,
        Command::Init(init) => init.run(out).await,
        Command::Serve(serve) => serve.run(out).await,
        Command::Catalog(catalog) => catalog.run(out).await,
        Command::Import(import) => import.run(out).await,
        Command::Export(export) => export.run(out).await,
        Command::Keys(keys) => keys.run(out).await,
        Command::Members(members) => members.run(out).await,
        Command::Migrate(migrate) => migrate.run(out).await,
        Command::Backup(backup) => backup.run(out).await,
        Command::Reconcile(reconcile) => reconcile.run(out).await,
        Command::Audit(audit) => audit.run(out).await,
        #[cfg(feature = "demo")]
        Command::Simulate(simulate) => simulate.run(out).await,
        Command::Conformance(conformance) => conformance.run(out).await,
    }
}

fn start_logging(cli: &Cli) {
    let usual = if matches!(cli.command, Command::Serve(_)) { "warn,prorata=info" } else { "warn" };
    let filter = EnvFilter::try_from_env("PRORATA_LOG").unwrap_or_else(|_| EnvFilter::new(usual));
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal());
    if cli.json { logs.json().flatten_event(true).with_span_list(false).init() } else { logs.init() }
}

/// Starts listening for Ctrl-C and SIGTERM at once, and returns the wait for either.
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;

        Ok(async move {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Opens a user's file, refusing one that declares more than `most` bytes.
fn open_file(path: &Path, most: u64) -> anyhow::Result<File> {
    let file = File::open(path).with_context(|| unreadable(path))?;
    require_within(path, file.metadata()?.len(), most)?;

    Ok(file)
}

/// Reads a user's file, refusing one past `most` bytes before it is read.
fn read_file(path: &Path, most: u64) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open_file(path, most)?.take(most + 1).read_to_end(&mut bytes).with_context(|| unreadable(path))?;
    require_within(path, bytes.len() as u64, most)?;

    Ok(bytes)
}

fn unreadable(path: &Path) -> String {
    format!("{} cannot be read; check the path", path.display())
}

fn require_within(path: &Path, size: u64, most: u64) -> anyhow::Result<()> {
    anyhow::ensure!(size <= most, "{} is larger than {} MB; split it", path.display(), most >> 20);

    Ok(())
}
