//! The controls of a form that is shown again with what was typed into it.

use maud::{Markup, html};

use crate::form::Fields;

impl Fields {
    fn input(&self, kind: &str, name: &str, label: &str, hint: &str) -> Markup {
        let mode = (kind == "decimal").then_some("decimal");
        let kind = if mode.is_some() { "text" } else { kind };

        html! {
            label {
                (label) @if !hint.is_empty() { " " span.quiet { (hint) } }
                input type=(kind) inputmode=[mode] name=(name) value=(self.raw(name)) autocomplete="off";
            }
        }
    }

    pub(crate) fn text_input(&self, name: &str, label: &str, hint: &str) -> Markup {
        self.input("text", name, label, hint)
    }

    pub(crate) fn amount_input(&self, name: &str, label: &str, hint: &str) -> Markup {
        self.input("decimal", name, label, hint)
    }

    pub(crate) fn count_input(&self, name: &str, label: &str, hint: &str) -> Markup {
        self.input("number", name, label, hint)
    }

    pub(crate) fn date_input(&self, name: &str, label: &str, hint: &str) -> Markup {
        self.input("date", name, label, hint)
    }

    pub(crate) fn checkbox(&self, name: &str, label: &str) -> Markup {
        html! { label.option { input type="checkbox" name=(name) value="yes" checked[self.has(name)]; (label) } }
    }

    /// Each option is a value and its label. A browser takes the first where none has been chosen.
    pub(crate) fn select(
        &self,
        name: &str,
        label: &str,
        options: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Markup {
        html! {
            label {
                (label)
                select name=(name) {
                    @for (value, text) in options {
                        option value=(value.as_ref()) selected[value.as_ref() == self.raw(name)] { (text.as_ref()) }
                    }
                }
            }
        }
    }
}

/// A form beside what it would do. The form is sent again as it is filled in, or by its button without JavaScript.
pub(crate) fn beside_its_outcome(fields: Markup, outcome: Markup) -> Markup {
    html! {
        div.beside {
            form #choice .card method="get" data-live { (fields) button.without-script { "Show what it does" } }
            section #quote .card data-region aria-live="polite" aria-label="What it does" { (outcome) }
        }
    }
}
