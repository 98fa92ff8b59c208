//! Finds what a script written against one help text could no longer do under another.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
struct Command {
    /// The flags and positional arguments that its usage line demands.
    required: BTreeSet<String>,
    /// By long flag, or by position for those without one.
    arguments: BTreeMap<String, Argument>,
}

struct Argument {
    /// What stands for its value, such as `URL`. A switch has none.
    value: Option<String>,
    takes_several: bool,
    short: Option<String>,
    variable: Option<String>,
    default: Option<String>,
    /// Empty where any value will do.
    choices: BTreeSet<String>,
}

/// Both texts are the short help of every command, one after another.
pub(super) fn breaks(released: &str, present: &str) -> Vec<String> {
    let present = commands(present);
    let mut found = Vec::new();

    for (name, old) in commands(released) {
        let Some(new) = present.get(&name) else {
            found.push(format!("{name}: the command is gone"));
            continue;
        };

        for input in new.required.difference(&old.required) {
            found.push(format!("{name} {input}: is now required"));
        }

        for (key, argument) in &old.arguments {
            let problem = new.arguments.get(key).map_or(Some("is gone"), |new| argument.broken_by(new));
            found.extend(problem.map(|problem| format!("{name} {key}: {problem}")));
        }
    }

    found
}

/// The commands that one page of help lists below its own.
pub(super) fn subcommands(page: &str) -> Vec<String> {
    let listed = page.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.split_whitespace().next());

    names.filter(|name| *name != "help").map(str::to_owned).collect()
}

fn commands(help: &str) -> BTreeMap<String, Command> {
    help.split("Usage: ").skip(1).map(read_page).collect()
}

fn read_page(page: &str) -> (String, Command) {
    let (usage, body) = page.split_once('\n').unwrap();
    let name: Vec<_> = usage.split(' ').take_while(|word| word.starts_with(char::is_alphabetic)).collect();

    let mut command = Command::default();
    command.required.extend(usage.split(' ').filter(|word| word.starts_with("--")).map(str::to_owned));
    if usage.ends_with("<COMMAND>") {
        command.required.insert("a subcommand".to_owned());
    }

    let mut position = 0;
    for entry in entries(body) {
        let (synopsis, about) = entry.split_once("  ").unwrap_or((&entry, ""));
        let key = match synopsis.split(' ').find(|word| word.starts_with("--")) {
            Some(flag) => flag.to_owned(),
            None => {
                position += 1;
                format!("argument {position}")
            }
        };

        if synopsis.starts_with('<') {
            command.required.insert(key.clone());
        }
        command.arguments.insert(key, Argument::read(synopsis, about));
    }

    (name.join(" "), command)
}

/// One text for each argument. Where a flag is long, its description stands on the next line.
fn entries(body: &str) -> Vec<String> {
    const CONTINUED: &str = "          ";
    let mut entries: Vec<String> = Vec::new();

    for line in body.lines().filter(|line| line.starts_with(' ')) {
        match entries.last_mut() {
            Some(last) if line.starts_with(CONTINUED) => last.push_str(line),
            _ if line.trim_start().starts_with(['-', '<', '[']) => entries.push(line.trim().to_owned()),
            _ => {}
        }
    }

    entries
}

impl Argument {
    fn read(synopsis: &str, about: &str) -> Self {
        let noted = |label: &str| Some(about.split_once(label)?.1.split(']').next()?.to_owned());
        let value = synopsis.split(' ').find(|word| word.starts_with(['<', '[']));
        let choices = noted("[possible values: ").unwrap_or_default();

        Self {
            value: value.map(|value| value.trim_matches(['<', '>', '[', ']', '.']).to_owned()),
            takes_several: synopsis.ends_with("..."),
            short: synopsis.split_once(", ").map(|(short, _)| short.to_owned()),
            variable: noted("[env: ").map(|variable| variable.trim_end_matches('=').to_owned()),
            default: noted("[default: "),
            choices: choices.split_terminator(", ").map(str::to_owned).collect(),
        }
    }

    fn broken_by(&self, new: &Self) -> Option<&'static str> {
        let lost = |old: &Option<String>, new: &Option<String>| old.is_some() && old != new;
        let takes_old_choices = !self.choices.is_empty() && self.choices.is_subset(&new.choices);

        let problems = [
            (self.value != new.value, "takes another kind of value"),
            (self.takes_several && !new.takes_several, "takes only one value"),
            (lost(&self.short, &new.short), "has lost its short form"),
            (lost(&self.variable, &new.variable), "has lost its variable"),
            (lost(&self.default, &new.default), "has another default"),
            (!new.choices.is_empty() && !takes_old_choices, "takes fewer values"),
        ];
        problems.into_iter().find(|(holds, _)| *holds).map(|(_, problem)| problem)
    }
}

mod tests {
    use super::breaks;

    const RELEASED: &str = include_str!("../released/0.1/help.txt");

    fn after_replacing(old: &str, new: &str) -> Vec<String> {
        assert!(RELEASED.contains(old), "the help does not say `{old}`");
        breaks(RELEASED, &RELEASED.replacen(old, new, 1))
    }

    #[test]
    fn each_kind_of_break_is_named() {
        let edits = [
            ("prorata backup [", "prorata copy [", "prorata backup: the command is gone"),
            ("--sandbox ", "--testing ", "prorata init --sandbox: is gone"),
            ("prorata init [OPTIONS]", "prorata init [OPTIONS] --name <NAME>", "prorata init --name: is now required"),
            ("  [TABLE]  One", "  <TABLE>  One", "prorata export argument 1: is now required"),
            ("--rate-limit <N>", "--rate-limit <RATE>", "prorata serve --rate-limit: takes another kind of value"),
            ("--sandbox ", "--sandbox <BOOL> ", "prorata init --sandbox: takes another kind of value"),
            ("-o, --output", "    --output", "prorata export --output: has lost its short form"),
            ("PRORATA_LISTEN", "PRORATA_ADDRESS", "prorata serve --listen: has lost its variable"),
            ("[default: 500]", "[default: 100]", "prorata serve --max-page-size: has another default"),
            ("values: csv, jsonl", "values: csv", "prorata export --format: takes fewer values"),
        ];

        for (old, new, expected) in edits {
            assert_eq!(after_replacing(old, new), [expected]);
        }
    }

    #[test]
    fn an_argument_may_come_to_take_several_values_and_never_one_again() {
        let several = RELEASED.replace("  <FILE>  Subscriptions", "  <FILE>...  Subscriptions");

        assert_eq!(breaks(RELEASED, &several), [""; 0]);
        assert_eq!(breaks(&several, RELEASED), ["prorata import argument 1: takes only one value"]);
    }

    #[test]
    fn additions_and_new_wording_break_nothing() {
        let edits = [
            ("values: csv, jsonl", "values: csv, jsonl, xlsx"),
            ("      --sandbox ", "      --currency <CODE>  The first currency\n      --sandbox "),
            ("The largest request body", "How large a request's body may be"),
            ("--rate-limit <N>  ", "--rate-limit <N>\n          "),
        ];

        for (old, new) in edits {
            assert_eq!(after_replacing(old, new), [""; 0], "{new}");
        }
    }
}
