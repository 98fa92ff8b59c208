// What surrounds every page.

import { html, type Html } from "../html.js";

export function layout(title: string, content: Html, { reloads = false } = {}): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        ${reloads && html`<meta http-equiv="refresh" content="1" />`}
        <title>${title}</title>
        <link rel="stylesheet" href="/style.css" />
      </head>
      <body>
        <main>${content}</main>
        <footer>An example built on Prorata. It has no sign-in; a real application adds its own.</footer>
      </body>
    </html>`;
}
