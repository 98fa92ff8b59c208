//! Reads a catalog file, and says where it is wrong.

use encoding_rs::Encoding;
use serde_json::{Value, json};
use toml::de::DeTable;

use super::lines::{Lines, line_at};
use super::mistakes::Mistakes;
use super::price_list::Catalog;
use super::survey::survey;
use super::validate::validate;
use super::wording::Complaint;
use crate::value::{Invalid, input};

const MAX_BYTES: usize = 1024 * 1024;

/// A refusal quotes the file, but not a megabyte of it.
const LONGEST_QUOTED: usize = 300;

impl Catalog {
    /// As [`check`](Self::check), with every mistake in one error that names the first one's field.
    pub fn read(bytes: &[u8]) -> Result<Self, Invalid> {
        Ok(Self::check(bytes)?)
    }

    /// Decodes, parses and validates a file. It is JSON if it begins with `{`, and otherwise TOML.
    pub fn check(bytes: &[u8]) -> Result<Self, Mistakes> {
        if bytes.len() > MAX_BYTES {
            return Err(Invalid::new("catalog", "is larger than 1 MB; remove plans that are no longer sold").into());
        }

        let text = text_of(bytes)?;
        let is_json = text.trim_start().starts_with('{');

        let mistakes = match if is_json { from_json(&text) } else { from_toml(&text) } {
            Ok(mut catalog) => match validate(&mut catalog) {
                mistakes if mistakes.0.is_empty() => return Ok(catalog),
                mistakes => mistakes,
            },
            Err(first) => {
                let file = if is_json { json_syntax(&text) } else { toml_syntax(&text) };
                let mut found = survey(file?, text.len());

                // A key that a JSON object has twice is gone once the object has been parsed.
                found.require(!found.0.is_empty(), &first.field, &first.problem);
                found
            }
        };

        Err(with_lines(mistakes, &if is_json { Lines::of_json(&text) } else { Lines::of_toml(&text) }))
    }
}

fn text_of(bytes: &[u8]) -> Result<String, Invalid> {
    let (text, detected) = input::decode(bytes, None)?;

    // A few names are too little to tell the East Asian code pages apart.
    let detected = detected.and_then(|name| Encoding::for_label(name.as_bytes()));
    if detected.is_some_and(|page| !page.is_single_byte()) {
        return Err(Invalid::new("catalog", "is in a code page that cannot be told for certain; save it as UTF-8"));
    }

    Ok(text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn from_toml(text: &str) -> Result<Catalog, Invalid> {
    let document = toml::Deserializer::parse(text).map_err(|error| unreadable(".", error.message()))?;

    serde_path_to_error::deserialize(document)
        .map_err(|error| unreadable(&error.path().to_string(), error.inner().message()))
}

fn from_json(text: &str) -> Result<Catalog, Invalid> {
    let mut document = serde_json::Deserializer::from_str(text);
    let catalog = serde_path_to_error::deserialize(&mut document)
        .map_err(|error| unreadable(&error.path().to_string(), &without_place(error.inner())))?;

    document.end().map_err(|error| unreadable(".", &without_place(&error)))?;
    Ok(catalog)
}

fn unreadable(path: &str, message: &str) -> Invalid {
    Invalid::new(if matches!(path, "." | "?") { "catalog" } else { path }, Complaint::of(message).to_string())
}

fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();

    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
}

/// The file's keys and values, unless it is not even TOML. One slip can raise several errors, so each line gets one.
fn toml_syntax(text: &str) -> Result<Value, Mistakes> {
    if let Ok(table) = text.parse::<toml::Table>() {
        return Ok(json!(table));
    }

    let mut errors = DeTable::parse_recoverable(text).1;
    errors.extend(text.parse::<toml::Table>().err());
    errors.sort_by_key(|error| error.span().map(|span| span.start));

    let mut mistakes = Mistakes::none();
    let mut line_end = None;
    for error in errors {
        let offset = error.span().map_or(0, |span| span.start);
        if mistakes.is_full() || line_end.is_some_and(|end| offset <= end) {
            continue;
        }

        line_end = Some(offset + text.bytes().skip(offset).take_while(|byte| *byte != b'\n').count());

        let line = line_at(text, offset);
        let pasted = text.lines().nth(line - 1).and_then(pasted_character);
        let complaint = pasted.map_or_else(|| Complaint::of(error.message()).to_string(), str::to_owned);
        mistakes.add("catalog", &format!("line {line}: {complaint}"));
    }

    Err(mistakes)
}

/// A word processor puts these in unasked, and the parser's complaint does not name them. Between straight quotes they
/// do no harm.
fn pasted_character(line: &str) -> Option<&'static str> {
    let mut unquoted = line.split(['"', '\'']).step_by(2).flat_map(str::chars).take_while(|each| *each != '#');

    unquoted.find_map(|each| match each {
        '“' | '”' | '‘' | '’' => Some("has a curly quote; type a straight one"),
        '\u{a0}' => Some("has a no-break space; type a plain one"),
        _ => None,
    })
}

fn json_syntax(text: &str) -> Result<Value, Mistakes> {
    let located = |error: serde_json::Error| format!("line {}: {}", error.line(), without_place(&error));

    Ok(serde_json::from_str(text).map_err(|error| Invalid::new("catalog", located(error)))?)
}

fn with_lines(mistakes: Mistakes, lines: &Lines<'_>) -> Mistakes {
    let printable = |text: &str| text.chars().filter(|c| !c.is_control()).take(LONGEST_QUOTED).collect::<String>();

    let mut placed: Vec<_> = mistakes.0.into_iter().map(|mistake| (lines.line_of(&mistake.field), mistake)).collect();
    placed.sort_by_key(|(line, _)| *line);

    let located = |(line, mistake): (Option<usize>, Invalid)| {
        let place = line.map(|line| format!("line {line}: ")).unwrap_or_default();

        Invalid::new(printable(&mistake.field), place + &printable(&mistake.problem))
    };

    Mistakes(placed.into_iter().map(located).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::builders::CATALOG;

    #[test]
    fn a_file_from_windows_reads_like_a_clean_one() {
        let saved = format!("\u{feff}{}\u{1a}", CATALOG.replace('\n', "\r\n"));

        assert_eq!(Catalog::read(saved.as_bytes()), Catalog::read(CATALOG.as_bytes()));
    }

    #[test]
    fn a_mistyped_key_is_named_with_its_line_and_the_nearest_one() {
        let refused = Catalog::read(
            b"[[plans]]\nkey = \"a\"\ntrail_days = 3\nprices = [{ currency = \"USD\", interval = \"week\" }]",
        )
        .unwrap_err();

        assert_eq!(refused.problem, "line 3: unknown key `trail_days`; did you mean `trial_days`?");
    }

    fn mistakes_in(file: &str) -> Vec<String> {
        Catalog::check(file.as_bytes()).unwrap_err().iter().map(ToString::to_string).collect()
    }

    #[test]
    fn keys_values_and_rules_are_all_reported_at_once_in_the_order_of_their_lines() {
        let file = r#"[billing]
            grace_days = 900

            [[plans]]
            key = "team"
            trail_days = 14
            rank = "2"
            prices = [
              { currency = "USD", interval = "monthly", base = 7.5 },
              { currency = "EUR", interval = "month", base = -1 },
              { interval = "year" },
            ]

            [[coupons]]
            code = "SPRING"
            percent_off = 120
            plans = ["tema"]"#;

        assert_eq!(
            mistakes_in(file),
            [
                "billing.grace_days: line 2: is too long; use at most 730",
                "plans[0].trail_days: line 6: unknown key `trail_days`; did you mean `trial_days`?",
                "plans[0].rank: line 7: \"2\" does not fit here; write a whole number, without quotes",
                "plans[0].prices[0].base: line 9: `7.5` does not fit here; write a whole number, or a decimal in quotes such as \"12.50\"",
                "plans[0].prices[0].interval: line 9: `monthly` is not known; write one of week, month, quarter, year",
                "plans[0].prices[1].base: line 10: must lie between 0 and 100000000000, with at most 8 decimals",
                "plans[0].prices[2].currency: line 11: is missing; add it",
                "coupons[0].percent_off: line 16: must lie between 0 and 100, with at most 4 decimals",
                "coupons[0].plans: line 17: `tema` is not a plan in this catalog; did you mean `team`?",
            ]
        );
    }

    #[test]
    fn one_mistake_is_reported_once_and_not_with_all_that_follows_from_it() {
        let slips = [
            (
                "prices = [{ currency = \"USD\", interval = \"month\" }]",
                "price = [{ currency = \"USD\", interval = \"month\" }]",
            ),
            ("prices = [{ currency = \"USD\", interval = \"month\" }]", "prices = [7]"),
            ("percent_off = 20", "percent_off = 0.2"),
            ("percent_off = 20", "percent = 20"),
            ("key = \"team\"", "kye = \"team\""),
            ("key = \"ten\"", ""),
            ("amount_off = 5, currency = \"USD\"", "amount_off = 5, currency = \"dollars\""),
            ("switch_timing = \"immediately\"", "switch_timing = 1"),
            ("rank = 1", "rank = 1\ncolour = \"red\""),
            ("name = \"Free\"", "name = \"Free"),
        ];

        for (right, wrong) in slips {
            assert!(CATALOG.contains(right), "{right}");

            let mistakes = mistakes_in(&CATALOG.replacen(right, wrong, 1));
            assert_eq!(mistakes.len(), 1, "{wrong}: {mistakes:?}");
        }
    }

    #[test]
    fn json_has_its_lines_too() {
        let file = "{\"plans\": [{\n\"key\": \"a b\",\n\"rnak\": 1,\n\"prices\": []}]}";
        let lines: Vec<_> =
            mistakes_in(file).iter().map(|it| it.split(": ").take(2).collect::<Vec<_>>().join(" ")).collect();

        assert_eq!(lines, ["plans[0].key line 2", "plans[0].rnak line 3", "plans[0].prices line 4"]);
        assert_eq!(mistakes_in("{\"plans\": [{\"key\": \"a\", \"key\": \"b\", \"prices\": [{\"currency\": \"USD\", \"interval\": \"week\"}]}]}").len(), 1);
    }

    #[test]
    fn each_line_that_is_not_toml_is_named() {
        let lines = mistakes_in("[[plans]]\nkey = team\nrank = 1\nname = \"Team\nfamily = \"app\"");

        assert_eq!(lines.iter().map(|it| &it[..15]).collect::<Vec<_>>(), ["catalog: line 2", "catalog: line 4"]);
    }

    #[test]
    fn no_more_than_fifty_are_listed_and_one_error_holds_them_all() {
        let file: String = (0..500).map(|number| format!("[[plans]]\nkey = \"p{number}\"\nprices = 1\n")).collect();

        let refused = Catalog::read(file.as_bytes()).unwrap_err();

        assert_eq!((refused.field.as_str(), refused.problem.lines().count()), ("plans[0].prices", 51));
    }

    const PLAN: &str = "[[plans]]\nkey = 'a'\nprices = [{ currency = 'USD', interval = 'month' }]\n";

    fn fields_in(file: &str) -> Vec<String> {
        Catalog::check(file.as_bytes()).unwrap_err().iter().map(|mistake| mistake.field.clone()).collect()
    }

    #[test]
    fn what_only_follows_from_an_unreadable_value_is_no_mistake() {
        let prices = |list: &str| format!("[[plans]]\nkey = 'a'\nprices = [{list}]");
        let tiers = "seat_tier_mode = 'volume', seat_tiers = [{ up_to = '10', amount = 2 }, { amount = 1 }]";
        let pack = "[[credit_packs]]\nkey = 'p'\npool = 'c'\ncredits = 1\ncurrency = 'USD'\namount = 1";

        let files = [
            prices("{ currency = 'USD', interval = 'monthly' }, { currency = 'USD', interval = 'week' }"),
            prices("{ currency = 'francs', interval = 'month' }, { currency = 'CHF', interval = 'month' }"),
            prices(&format!("{{ currency = 'USD', interval = 'month', {tiers} }}")),
            PLAN.replace("'a'", "5") + "[[coupons]]\ncode = 'A'\npercent_off = 5\nplans = ['5']",
            format!("{PLAN}credit_pools = {{ key = 'c' }}\n{pack}"),
        ];

        for file in files {
            assert_eq!(fields_in(&file).len(), 1, "{file}: {:?}", mistakes_in(&file));
        }
    }

    #[test]
    fn a_mistyped_or_stray_key_hides_nothing() {
        let coupon = format!("{PLAN}[[coupons]]\ncode = 'A'\nperoids = 1\npercent_off = 500\nplans = ['b']");
        let rate = format!("{PLAN}[[tax_rates]]\nzip = 1\nname = 'VAT'\ncountry = 'Germany'\npercent = 190");

        assert_eq!(fields_in(&coupon), ["coupons[0].peroids", "coupons[0].percent_off", "coupons[0].plans"]);
        assert_eq!(fields_in(&rate), ["tax_rates[0].zip", "tax_rates[0].country", "tax_rates[0].percent"]);
        assert_eq!(
            fields_in("[[plan]]\nkey = 'a b'\nprice = [{ currency = 'USD', interval = 'month', base = -1 }]"),
            ["plan", "plan[0].key", "plan[0].price", "plan[0].price[0].base"]
        );
    }

    #[test]
    fn checking_ends_at_fifty_mistakes_within_a_mistyped_key_too() {
        let file = format!("[[plans]]\nkey = 'a'\nprics = [{}]", "{},".repeat(5000));

        assert_eq!(fields_in(&file).len(), 50);
    }

    #[test]
    fn a_number_that_toml_cannot_hold_is_called_too_large() {
        let mistakes = mistakes_in(&format!("{PLAN}rank = 99999999999999999999"));

        assert_eq!(mistakes, ["catalog: line 4: `99999999999999999999` does not fit here; write a smaller number"]);
    }

    #[test]
    fn what_a_word_processor_has_put_in_is_named() {
        let complaint = |text: &str| toml_syntax(text).unwrap_err().iter().next().unwrap().problem.clone();

        assert_eq!(complaint("a = 1\nbase = “8.00”"), "line 2: has a curly quote; type a straight one");
        assert_eq!(complaint("base\u{a0}= 8"), "line 1: has a no-break space; type a plain one");
        assert!(!complaint("name = \"Jo’s\" 1").contains("curly"));
    }
}
