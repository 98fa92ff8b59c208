//! The design system: the frame of every page, and the pieces that pages share.

use axum::response::Html;
use maud::{DOCTYPE, Markup, Render, html};
use prorata_domain::merchant::Merchant;

use crate::brand;

#[derive(Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Tone {
    Good,
    Wait,
    Bad,
    Plain,
}

#[derive(Default)]
pub(crate) struct Shell<'a> {
    pub(crate) title: &'a str,
    pub(crate) brand: &'a str,
    /// The merchant whose logo and colour it has.
    pub(crate) dressed_as: Option<&'a Merchant>,
    pub(crate) is_wide: bool,
    /// Search engines may list it.
    pub(crate) is_public: bool,
    /// Each link's address and label; the one whose label is `section` is the present page.
    pub(crate) links: Vec<(String, &'a str)>,
    pub(crate) section: &'a str,
    pub(crate) aside: Markup,
    pub(crate) banner: Option<Markup>,
    pub(crate) notice: Option<(Tone, String)>,
    /// Reloads by itself, while something is being confirmed.
    pub(crate) refresh: bool,
}

impl<'a> Shell<'a> {
    pub(crate) fn plain(title: &'a str, brand: &'a str) -> Self {
        Self { title, brand, ..Self::default() }
    }

    /// A page for a merchant's payers.
    pub(crate) fn of_merchant(title: &'a str, merchant: &'a Merchant) -> Self {
        let banner =
            merchant.is_sandbox().then(|| html! { span { strong { "Sandbox. " } "No real money moves here." } });

        Self { dressed_as: Some(merchant), banner, ..Self::plain(title, merchant.trading_name()) }
    }

    pub(crate) fn around(self, content: Markup) -> Html<String> {
        Html(self.markup(content).into_string())
    }

    fn markup(self, content: Markup) -> Markup {
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    @if !self.is_public { meta name="robots" content="noindex"; }
                    @if self.refresh { meta http-equiv="refresh" content="3"; }
                    title { (self.title) @if !self.brand.is_empty() { " · " (self.brand) } }
                    link rel="icon" href="/assets/icon.svg";
                    link rel="stylesheet" href="/assets/style.css";
                    @if let Some(merchant) = self.dressed_as { (brand::style_link(merchant)) }
                    script src="/assets/live.js" defer {}
                }
                body.wide[self.is_wide] {
                    a.skip href="#content" { "Skip to content" }
                    @if let Some(banner) = self.banner { aside.banner aria-label="Sandbox" { div.column { (banner) } } }
                    @if !self.brand.is_empty() {
                        header.top { div.column {
                            div.spread { strong.brand { @if let Some(merchant) = self.dressed_as { (brand::logo(merchant)) } (self.brand) } (self.aside) }
                            @if !self.links.is_empty() {
                                nav aria-label="Sections" { @for (href, label) in &self.links {
                                    a href=(href) aria-current=[(*label == self.section).then_some("page")] { (label) }
                                } }
                            }
                        } }
                    }
                    main #content .column {
                        @if let Some((tone, text)) = &self.notice { (notice(*tone, text)) }
                        (content)
                    }
                }
            }
        }
    }
}

pub(crate) fn notice(tone: Tone, content: impl Render) -> Markup {
    html! { div.notice.(<&str>::from(tone)) role=(if tone == Tone::Bad { "alert" } else { "status" }) { (content) } }
}

pub(crate) fn badge(status: &str) -> Markup {
    let tone = match status {
        "active" | "paid" | "applied" | "succeeded" | "delivered" | "connected" | "completed" | "joined" | "on" => {
            Tone::Good
        }
        "open" | "pending" | "awaiting_payment" | "scheduled" | "trialing" | "incomplete" | "started" | "ending"
        | "paused" | "invited" | "running" | "withdrawing" => Tone::Wait,
        "past_due" | "suspended" | "failed" | "unknown" | "overdue" | "disputed" => Tone::Bad,
        _ => Tone::Plain,
    };
    html! { span.badge.(<&str>::from(tone)) { (capitalized(&status.replace('_', " "))) } }
}

/// A labelled figure, for a `dl.facts`.
pub(crate) fn fact(label: &str, value: impl Render) -> Markup {
    html! { div { dt { (label) } dd { (value) } } }
}

/// One entry of a `ul.rows`: what it is, a quieter line below, and what stands at its end.
pub(crate) fn row(title: impl Render, detail: impl Render, end: impl Render) -> Markup {
    html! { li { div { div { (title) } div.quiet { (detail) } } div.end { (end) } } }
}

/// Rows in a card, or a word on why there are none.
pub(crate) fn rows(entries: impl IntoIterator<Item = Markup>, if_none: &str) -> Markup {
    let entries: Vec<_> = entries.into_iter().collect();
    html! { @if entries.is_empty() { p.card.empty { (if_none) } } @else { ul.card.rows { @for entry in entries { (entry) } } } }
}

/// Links to pages that stand side by side, each with its label and whether it is the present one.
pub(crate) fn tabs<'a>(label: &str, links: impl IntoIterator<Item = (String, &'a str, bool)>) -> Markup {
    html! { nav.tabs aria-label=(label) { @for (href, text, is_present) in links { a href=(href) aria-current=[is_present.then_some("page")] { (text) } } } }
}

/// `a=1&b=2&`, of the pairs that have a value. More can be added straight after it.
pub(crate) fn query_of<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let given = pairs.into_iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();

    if query.is_empty() { query } else { query + "&" }
}

/// The link to a list's next page. `query` is what the list was filtered by, ending in `&`.
pub(crate) fn next_page(next: Option<uuid::Uuid>, query: &str) -> Markup {
    html! { @if let Some(cursor) = next { p { a.button href={ "?" (query) "cursor=" (cursor) } { "Next page" } } } }
}

pub(crate) fn capitalized(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().map(|first| first.to_uppercase().chain(letters).collect()).unwrap_or_default()
}

pub(crate) fn plural(count: impl Into<i64>, noun: &str) -> String {
    let count = count.into();
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `1,204 subscriptions`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", prorata_domain::usage::grouped(count.into()), if count == 1 { "" } else { "s" })
}
