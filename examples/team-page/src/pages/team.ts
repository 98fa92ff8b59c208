// The page that shows a team, its seats and its members.

import type { Change, Seat, Subscription } from "prorata";
import { html, type Html } from "../html.js";
import type { Team } from "../team.js";
import { layout } from "./layout.js";
import { money } from "./money.js";

export const MOST_SEATS_AT_ONCE = 100;

const NOTICES = {
  waiting: "Waiting for billing to confirm the new seats. This page updates by itself.",
  added: "The new seats are ready to use.",
  "not-added": "The seats were not added, because their payment was not completed.",
  cancelled: "Checkout was cancelled, and nothing was charged.",
};

export type Notice = keyof typeof NOTICES;

interface TeamView {
  team: Team;
  subscription: Subscription;
  members: Seat[];
  notice: Notice | undefined;
}

export function teamPage({ team, subscription, members, notice }: TeamView): Html {
  const isWaiting = notice === "waiting";
  const pending = subscription.pending_change;

  const content = html`<p class="above">Team</p>
    <h1>${team.name}</h1>
    ${notice && html`<p role="status" class="notice ${notice}">${NOTICES[notice]}</p>`}
    <section>
      <h2>Seats</h2>
      <p class="count"><strong>${members.length} of ${team.seats}</strong> in use</p>
      <progress value="${members.length}" max="${team.seats}" aria-label="Seats in use"></progress>
      ${!isWaiting && (pending ? pendingChange(pending) : addSeatsForm())}
    </section>
    <section>
      <h2>Members</h2>
      <ul>
        ${members.map(member)}
      </ul>
      ${members.length === 0 && html`<p class="quiet">Nobody has a seat yet.</p>`}
    </section>`;

  return layout(team.name, content, { reloads: isWaiting });
}

function addSeatsForm(): Html {
  return html`<form action="/quote" class="actions">
    <label for="add">Seats to add</label>
    <input id="add" name="add" type="number" value="5" min="1" max="${MOST_SEATS_AT_ONCE}" required />
    <button>Add seats</button>
  </form>`;
}

function pendingChange({ id, seats, due_now, currency, checkout_url }: Change): Html {
  return html`<p>A change to ${seats} seats is waiting for a payment of ${money(due_now, currency)}.</p>
    <form action="/withdraw" method="post" class="actions">
      <input type="hidden" name="change" value="${id}" />
      <button class="plain">Withdraw the change</button>
      ${checkout_url && html`<a class="button" href="${checkout_url}">Return to checkout</a>`}
    </form>`;
}

function member({ user, name, role, invited }: Seat): Html {
  return html`<li><span>${name ?? user}</span> <span class="quiet">${invited ? "invited" : role}</span></li>`;
}
