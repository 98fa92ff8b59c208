// The page that shows what more seats cost, and how that was worked out.

import type { Line, SignedQuote } from "prorata";
import { html, type Html } from "../html.js";
import type { Team } from "../team.js";
import { layout } from "./layout.js";
import { isZero, money } from "./money.js";

interface QuoteView {
  team: Team;
  quote: SignedQuote;
  added: number;
  key: string;
  replacesStale: boolean;
}

const STALE = "That quote was out of date, so nothing was charged. This is the present price.";

export function quotePage({ team, quote, added, key, replacesStale }: QuoteView): Html {
  const title = added === 1 ? "Add 1 seat" : `Add ${added} seats`;
  const recurring = money(quote.recurring.gross, quote.currency);

  const content = html`<p class="above">${team.name}</p>
    <h1>${title}</h1>
    ${replacesStale && html`<p role="status" class="notice">${STALE}</p>`}
    <section>
      ${working(quote)}
      <p class="quiet">From the next renewal, ${quote.seats} seats cost ${recurring} a ${quote.interval}.</p>
      <form action="/confirm" method="post" class="actions">
        <input type="hidden" name="quote" value="${quote.token}" />
        <input type="hidden" name="key" value="${key}" />
        <input type="hidden" name="add" value="${added}" />
        <input type="hidden" name="seats" value="${quote.seats}" />
        <a href="/">Back to the team</a>
        <button>${isZero(quote.due_now) ? "Confirm, with nothing to pay" : "Continue to checkout"}</button>
      </form>
    </section>`;

  return layout(title, content);
}

function working({ lines, tax, balance_used, carried, due_now, currency }: SignedQuote): Html {
  return html`<table>
    <tbody>
      ${lines.map((line) => row(describe(line), money(line.amount, currency)))}
      ${!isZero(tax) && row("Tax", money(tax, currency))}
      ${!isZero(balance_used) && row("Paid from your balance", money(`-${balance_used}`, currency))}
      ${!isZero(carried) && row("Left for your next invoice", money(`-${carried}`, currency))}
    </tbody>
    <tfoot>
      ${row("Due now", money(due_now, currency))}
    </tfoot>
  </table>`;
}

function describe({ description, calculation }: Line): Html {
  return html`${description} <small>${calculation}</small>`;
}

function row(label: Html | string, amount: string): Html {
  return html`<tr>
    <th scope="row">${label}</th>
    <td>${amount}</td>
  </tr>`;
}
