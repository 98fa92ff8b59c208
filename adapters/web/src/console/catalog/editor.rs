//! Editing one entry of the catalog in a form. It comes to a whole new file, which is reviewed as any other.

use axum::extract::Path;
use axum::response::IntoResponse;
use maud::{Markup, html};
use prorata_domain::catalog::Catalog;
use prorata_domain::{Invalid, Missing, Refusal};
use serde_json::{Value, json};

use super::HERE;
use super::entries::{Key, LISTS, List, PRICE};
use super::review::{Draft, Verdict, to_mend};
use crate::console::{frame, heading_below};
use crate::form::Fields;
use crate::layout::{Tone, notice};
use crate::session::{Session, Signed};
use crate::trouble::Trouble;
use crate::{App, Shown};

/// One entry of the present catalog, or a new one.
struct Editor {
    list: &'static List,
    file: Value,
    revision: u32,
    /// There is none for a new entry.
    place: Option<usize>,
}

impl Editor {
    async fn open(app: &App, session: &Session, name: &str, fields: &Fields) -> Result<Self, Trouble> {
        let list = LISTS.iter().find(|list| list.name == name).ok_or(Missing::Link)?;
        let merchant = app.merchants.get(session.caller.merchant()).await?.merchant;
        let revision = merchant.catalog.revision;

        // In another revision, the same place may hold another entry.
        if fields.count("revision")?.is_some_and(|opened| opened != revision) {
            return Err(Refusal::CatalogChanged.into());
        }

        let editor = Self { list, file: merchant.catalog.as_written(), revision, place: fields.parsed("place")? };
        if editor.place.is_some() && editor.entry().is_null() { Err(Missing::Link.into()) } else { Ok(editor) }
    }

    fn entry(&self) -> &Value {
        self.place.map_or(&Value::Null, |place| &self.file[self.list.name][place])
    }

    /// A plan's key is not among them once it has one, since another key would make another plan.
    fn keys(&self, row: &'static [Key]) -> impl Iterator<Item = Key> {
        row.iter().copied().filter(|key| !(key.0 == "key" && self.is_plan() && self.place.is_some()))
    }

    fn all_keys(&self) -> impl Iterator<Item = Key> {
        self.list.rows.iter().flat_map(|row| self.keys(row))
    }

    fn is_plan(&self) -> bool {
        self.list.name == "plans"
    }

    /// Each price with the prefix of its fields, and then room for one more.
    fn prices(&self) -> Vec<(String, Value)> {
        let present = self.entry()["prices"].as_array().into_iter().flatten().cloned();
        let all = present.chain([json!({})]).filter(|_| self.is_plan());

        all.enumerate().map(|(place, price)| (format!("price_{place}_"), price)).collect()
    }

    fn filled_in(&self) -> Fields {
        let fields = self.all_keys().fold(Fields::default(), |fields, key| key.fill("", self.entry(), fields));

        self.prices().iter().fold(fields, |fields, (prefix, price)| {
            PRICE.iter().fold(fields, |fields, key| key.fill(prefix, price, fields))
        })
    }

    fn edited_entry(&self, fields: &Fields) -> Result<Value, Invalid> {
        let mut entry = if self.place.is_some() { self.entry().clone() } else { json!({}) };
        self.all_keys().try_for_each(|key| key.write("", fields, &mut entry))?;

        let mut prices = Vec::new();
        for (prefix, mut price) in self.prices() {
            PRICE.iter().try_for_each(|key| key.write(&prefix, fields, &mut price))?;

            // An amount without its currency is a mistake to point out, and no wish to withdraw the price.
            if ["currency", "base", "per_seat"].iter().any(|key| !price[key].is_null()) {
                prices.push(price);
            }
        }

        if self.is_plan() {
            entry["prices"] = prices.into();
        }

        Ok(entry)
    }

    fn edited_file(&self, fields: &Fields) -> Result<String, Invalid> {
        let mut file = self.file.clone();
        let mut entries = file[self.list.name].as_array().cloned().unwrap_or_default();

        match self.place {
            Some(place) if fields.has("remove") => drop(entries.remove(place)),
            Some(place) => entries[place] = self.edited_entry(fields)?,
            None => entries.push(self.edited_entry(fields)?),
        }

        file[self.list.name] = entries.into();
        Ok(Catalog::toml_of(&file))
    }

    async fn page(&self, app: &App, session: &Session, fields: &Fields, verdict: Markup) -> Shown {
        let title = format!("{} {}", if self.place.is_some() { "Edit the" } else { "New" }, self.list.noun);

        let form = html! {
            input type="hidden" name="revision" value=(self.revision);
            input type="hidden" name="place" value=[self.place];
            @for row in self.list.rows { div.inline { @for key in self.keys(row) { (key.input("", fields)) } } }
            @if self.is_plan() { (self.price_inputs(fields)) }
            div.actions {
                button.primary { "Show what would change" }
                @if self.place.is_some() && !self.is_plan() { button.danger name="remove" value="yes" { "Remove it" } }
            }
        };

        let content = html! {
            (heading_below(HERE, "Catalog", &title))
            (verdict)
            section.card.form { (session.form(&format!("{HERE}/{}", self.list.name), html! { div.stack { (form) } })) }
        };

        frame(app, session, "Catalog", &title, content).await
    }

    fn price_inputs(&self, fields: &Fields) -> Markup {
        html! {
            div { h2 { "Prices" } p.quiet { "Empty a row to withdraw its price. Tiers, items, use, limits and credits stay as they are, and are edited as text." } }
            @for (place, (prefix, _)) in self.prices().iter().enumerate() {
                div.inline.price role="group" aria-label={ "Price " (place + 1) } { @for key in PRICE { (key.input(prefix, fields)) } }
            }
        }
    }
}

pub(in crate::console) async fn show_form(
    app: App,
    session: Signed,
    Path(list): Path<String>,
    fields: Fields,
) -> Shown {
    let editor = Editor::open(&app, &session, &list, &fields).await?;

    editor.page(&app, &session, &editor.filled_in(), html! {}).await
}

pub(in crate::console) async fn review_form(
    app: App,
    session: Signed,
    Path(list): Path<String>,
    fields: Fields,
) -> Shown {
    let editor = Editor::open(&app, &session, &list, &fields).await?;

    let file = match editor.edited_file(&fields).map_err(Trouble::from) {
        Ok(file) => file,
        Err(trouble) => {
            let again = editor.page(&app, &session, &fields, notice(Tone::Bad, trouble.sentence())).await?;
            return Ok((trouble.status(), again).into_response());
        }
    };

    let verdict = match (Draft { file: &file, revision: Some(editor.revision) }).judge(&app, &session).await? {
        Verdict::Sound(outcome) => outcome,
        Verdict::Mistaken(mistakes) => to_mend(mistakes.iter().map(without_line)),
    };

    editor.page(&app, &session, &fields, verdict).await
}

/// Nobody has seen the file whose lines a mistake counts.
fn without_line(mistake: &Invalid) -> String {
    let after_line = mistake.problem.strip_prefix("line ").and_then(|rest| Some(rest.split_once(": ")?.1));
    let within_entry = mistake.field.split_once("].").map_or(mistake.field.as_str(), |(_, rest)| rest);

    format!("{within_entry}: {}", after_line.unwrap_or(&mistake.problem))
}
