// The page for a request that could not be carried out.

import { html, type Html } from "../html.js";
import { layout } from "./layout.js";

export function troublePage(message: string): Html {
  return layout(
    "That did not work",
    html`<h1>That did not work</h1>
      <section>
        <p role="alert">${message}</p>
        <div class="actions"><a href="/">Back to the team</a></div>
      </section>`,
  );
}
