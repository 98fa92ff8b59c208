//! `prorata.toml`. Its values become the flags' defaults, so a flag or a variable wins over them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, bail};
use clap::Command;
use prorata_domain::input;

pub(super) const FILE: &str = "prorata.toml";

pub(super) fn apply_file(command: Command) -> anyhow::Result<Command> {
    let mut settings = if Path::new(FILE).exists() { read(&command).context(FILE)? } else { BTreeMap::new() };
    settings.extend(
        std::env::var("DATABASE_URL").ok().filter(|url| !url.is_empty()).map(|url| ("database_url".to_owned(), url)),
    );
    Ok(with_defaults(command, &settings))
}

/// The database that the file names, if there is a file and it does.
pub(super) fn database_in_file() -> anyhow::Result<Option<String>> {
    let command = <super::Cli as clap::CommandFactory>::command();
    Ok(Path::new(FILE)
        .exists()
        .then(|| read(&command))
        .transpose()?
        .and_then(|mut settings| settings.remove("database_url")))
}

fn read(command: &Command) -> anyhow::Result<BTreeMap<String, String>> {
    let bytes = super::read_file(Path::new(FILE), 1 << 20)?;
    let table: toml::Table = input::decode(&bytes, None)?
        .0
        .parse()
        .map_err(|error: toml::de::Error| anyhow::anyhow!("{}; correct its TOML", error.message()))?;
    let serve = command.find_subcommand("serve").into_iter().flat_map(Command::get_arguments);
    let known: Vec<_> =
        serve.filter(|arg| arg.get_env().is_some()).map(|arg| arg.get_id().as_str()).chain(["merchant"]).collect();
    let mut settings = BTreeMap::new();
    for (key, value) in table {
        if !known.contains(&key.as_str()) {
            bail!("`{key}` is not a setting; did you mean `{}`?", input::nearest(&key, known).unwrap_or_default());
        }
        settings.insert(key, as_flag(&value));
    }
    Ok(settings)
}

/// A value as it would be written after its flag. A list has commas between its items.
fn as_flag(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Array(items) => items.iter().map(as_flag).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

/// A setting is a flag that has a variable. The demo's flags have none, so it never meets a real database by accident.
fn with_defaults(command: Command, settings: &BTreeMap<String, String>) -> Command {
    let command =
        command.mut_args(|arg| match settings.get(arg.get_id().as_str()).filter(|_| arg.get_env().is_some()) {
            // Help must not show a password that the file holds.
            Some(value) if arg.is_hide_env_values_set() => arg.default_value(value.clone()).hide_default_value(true),
            Some(value) => arg.default_value(value.clone()),
            None => arg,
        });
    command.mut_subcommands(|inner| with_defaults(inner, settings))
}
