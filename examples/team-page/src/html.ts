// Builds HTML in which every value is escaped, unless it was built here too.

export class Html {
  constructor(readonly markup: string) {}
}

type Value = Html | Html[] | string | number | false | null | undefined;

export function html(template: TemplateStringsArray, ...values: Value[]): Html {
  return new Html(String.raw({ raw: template }, ...values.map(render)));
}

function render(value: Value): string {
  if (value instanceof Html) {
    return value.markup;
  }
  if (Array.isArray(value)) {
    return value.map(render).join("");
  }
  if (value === false || value === null || value === undefined) {
    return "";
  }

  return String(value).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
