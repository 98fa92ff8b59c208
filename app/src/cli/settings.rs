//! `prorata.toml`. Its values become the flags' defaults, so a flag or a variable wins over them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, anyhow, bail};
use clap::error::ContextKind;
use clap::{ArgMatches, Command};
use prorata_domain::input;

pub(super) const FILE: &str = "prorata.toml";

/// A value of the file, as it would be written after its flag.
struct Setting {
    value: String,
    /// There is none for what a variable has put in its place.
    line: Option<usize>,
}

/// Reads this process's arguments, with the file's values as their defaults. A wrong argument ends the process.
pub(super) fn parse_arguments(command: Command) -> anyhow::Result<ArgMatches> {
    let mut settings = if Path::new(FILE).exists() { read(&command).context(FILE)? } else { BTreeMap::new() };
    if let Some(value) = std::env::var("DATABASE_URL").ok().filter(|url| !url.is_empty()) {
        settings.insert("database_url".to_owned(), Setting { value, line: None });
    }

    with_defaults(command, &settings).try_get_matches().or_else(|error| match blamed_on_file(&error, &settings) {
        Some(problem) => Err(anyhow!(problem).context(FILE)),
        None => error.exit(),
    })
}

/// The parser speaks of a flag, though the value that it refuses may be the file's.
fn blamed_on_file(error: &clap::Error, settings: &BTreeMap<String, Setting>) -> Option<String> {
    let flag = error.get(ContextKind::InvalidArg)?.to_string();
    let key = flag.strip_prefix("--")?.split([' ', '=']).next()?.replace('-', "_");
    let value = error.get(ContextKind::InvalidValue)?.to_string();
    let line =
        settings.get(&key).filter(|it| it.value == value || it.value.split(',').any(|part| part == value))?.line?;

    let choices = error.get(ContextKind::ValidValue).map(|choices| format!("use one of {choices}"));
    let cause = std::error::Error::source(error).map(ToString::to_string).or(choices);

    Some(format!("line {line}: `{key}` cannot be `{value}`; {}", cause.unwrap_or("correct it".to_owned())))
}

/// The database that the file names, if there is a file and it does.
pub(super) fn database_in_file() -> anyhow::Result<Option<String>> {
    let command = <super::Cli as clap::CommandFactory>::command();
    let settings = Path::new(FILE).exists().then(|| read(&command)).transpose()?;

    Ok(settings.and_then(|mut settings| settings.remove("database_url")).map(|setting| setting.value))
}

fn read(command: &Command) -> anyhow::Result<BTreeMap<String, Setting>> {
    let bytes = super::read_file(Path::new(FILE), 1 << 20)?;
    let serve = command.find_subcommand("serve").into_iter().flat_map(Command::get_arguments);
    let known: Vec<_> =
        serve.filter(|arg| arg.get_env().is_some()).map(|arg| arg.get_id().as_str()).chain(["merchant"]).collect();

    let mut settings = BTreeMap::new();
    for (line, key, value) in input::toml_entries(&bytes)? {
        if !known.contains(&key.as_str()) {
            let nearest = input::nearest(&key, known).unwrap_or_default();
            bail!("line {line}: `{key}` is not a setting; did you mean `{nearest}`?");
        }

        settings.insert(key, Setting { value: as_flag(&value), line: Some(line) });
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
fn with_defaults(command: Command, settings: &BTreeMap<String, Setting>) -> Command {
    let command =
        command.mut_args(|arg| match settings.get(arg.get_id().as_str()).filter(|_| arg.get_env().is_some()) {
            // Help must not show a password that the file holds.
            Some(Setting { value, .. }) if arg.is_hide_env_values_set() => {
                arg.default_value(value.clone()).hide_default_value(true)
            }
            Some(Setting { value, .. }) => arg.default_value(value.clone()),
            None => arg,
        });
    command.mut_subcommands(|inner| with_defaults(inner, settings))
}
