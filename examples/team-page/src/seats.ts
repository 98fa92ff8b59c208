// The routes that lead from the team, through a quote, to checkout and back.

import { randomUUID } from "node:crypto";
import { paginate, ProrataError, type Change, type Seat, type Subscription } from "prorata";
import { redirect, show, type App, type Reply } from "./app.js";
import { quotePage } from "./pages/quote.js";
import { MOST_SEATS_AT_ONCE, teamPage, type Notice } from "./pages/team.js";
import { troublePage } from "./pages/trouble.js";
import type { Team } from "./team.js";

export async function showTeam({ prorata, team }: App, query: URLSearchParams): Promise<Reply> {
  const path = { id: team.subscription };
  const subscription = await prorata.getSubscription({ path });

  const members: Seat[] = [];
  for await (const seat of paginate(prorata.listSeats, { path })) {
    members.push(seat);
  }

  return show(teamPage({ team, subscription, members, notice: noticeFor(team, subscription, query) }));
}

/** Anyone can type the address that checkout returns to, so it chooses only the message, and never the seats. */
function noticeFor(team: Team, subscription: Subscription, query: URLSearchParams): Notice | undefined {
  if (query.has("cancelled") && subscription.pending_change) {
    return "cancelled";
  }

  const expected = Number(query.get("expected"));
  if (!expected) {
    return undefined;
  }
  if (team.seats >= expected) {
    return "added";
  }

  const isOnItsWay = subscription.seats >= expected || subscription.pending_change?.seats === expected;
  return isOnItsWay ? "waiting" : "not-added";
}

export async function showQuote({ prorata, team }: App, query: URLSearchParams): Promise<Reply> {
  const added = Number(query.get("add"));
  if (!Number.isInteger(added) || added < 1 || added > MOST_SEATS_AT_ONCE) {
    return show(troublePage(`Enter a whole number of seats from 1 to ${MOST_SEATS_AT_ONCE}.`), 400);
  }

  const path = { id: team.subscription };
  const { seats } = await prorata.getSubscription({ path });
  const quote = await prorata.quoteChange({ path, body: { seats: seats + added } });

  // The key travels with the form, so a double click or a reload makes one change.
  return show(quotePage({ team, quote, added, key: randomUUID(), replacesStale: query.has("stale") }));
}

export async function confirmQuote(app: App, form: URLSearchParams): Promise<Reply> {
  let change: Change;
  try {
    change = await makeChange(app, form);
  } catch (error) {
    if (error instanceof ProrataError && error.code === "quote_stale") {
      return redirect(`/quote?add=${Number(form.get("add"))}&stale`);
    }
    throw error;
  }

  // There is no checkout when nothing is due.
  return redirect(change.checkout_url ?? `/?expected=${change.seats}`);
}

async function makeChange({ prorata, team, origin }: App, form: URLSearchParams): Promise<Change> {
  const { id } = await prorata.makeChange({
    path: { id: team.subscription },
    body: {
      quote: form.get("quote") ?? "",
      success_url: `${origin}/?expected=${Number(form.get("seats"))}`,
      cancel_url: `${origin}/?cancelled`,
    },
    idempotencyKey: form.get("key") ?? undefined,
  });

  // A form that is sent again gets the first reply, whose checkout may have been paid or withdrawn since.
  return prorata.getChange({ path: { id } });
}

export async function withdrawChange({ prorata, team }: App, form: URLSearchParams): Promise<Reply> {
  const { pending_change } = await prorata.getSubscription({ path: { id: team.subscription } });

  // The form's id is only compared, so that it cannot reach another team's change.
  if (pending_change?.id === form.get("change")) {
    await prorata.withdrawChange({ path: { id: pending_change.id } });
  }

  return redirect("/");
}
