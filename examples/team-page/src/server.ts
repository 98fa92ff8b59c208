// Turns HTTP requests into calls of the routes.

import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { ProrataError } from "prorata";
import { show, type App, type Reply } from "./app.js";
import { troublePage } from "./pages/trouble.js";
import { confirmQuote, showQuote, showTeam, withdrawChange } from "./seats.js";
import { receiveEvent, WEBHOOK_PATH } from "./webhook.js";

const LARGEST_BODY_BYTES = 65_536;
const STYLESHEET = await readFile(new URL("../../style.css", import.meta.url), "utf8");

const COMMON_HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "default-src 'none'; style-src 'self'; frame-ancestors 'none'",
};

export async function serve(app: App, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const reply = await route(app, request).catch(explain);

  response.writeHead(reply.status, { ...COMMON_HEADERS, ...reply.headers });
  response.end(reply.body);
}

async function route(app: App, request: IncomingMessage): Promise<Reply> {
  const { pathname, searchParams } = new URL(request.url ?? "/", app.origin);

  const body = await readBody(request);
  if (!body) {
    return show(troublePage("That request is too large."), 413);
  }

  // A real application also checks here who is signed in, and that they may spend the team's money.
  const site = request.headers["sec-fetch-site"] ?? "same-origin";
  if (request.method === "POST" && site !== "same-origin") {
    return show(troublePage("That form was sent from another site."), 403);
  }

  const form = new URLSearchParams(body.toString());
  switch (`${request.method ?? ""} ${pathname}`) {
    case "GET /":
      return showTeam(app, searchParams);
    case "GET /quote":
      return showQuote(app, searchParams);
    case "POST /confirm":
      return confirmQuote(app, form);
    case "POST /withdraw":
      return withdrawChange(app, form);
    case `POST ${WEBHOOK_PATH}`:
      return receiveEvent(app, body, request.headers);
    case "GET /style.css":
      return { status: 200, headers: { "content-type": "text/css" }, body: STYLESHEET };
    default:
      return show(troublePage("There is no such page."), 404);
  }
}

/** Returns nothing for a body that is too large. */
async function readBody(request: AsyncIterable<Buffer>): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;

  for await (const chunk of request) {
    size += chunk.length;
    if (size <= LARGEST_BODY_BYTES) {
      chunks.push(chunk);
    }
  }

  return size <= LARGEST_BODY_BYTES ? Buffer.concat(chunks) : undefined;
}

function explain(error: unknown): Reply {
  if (!(error instanceof ProrataError)) {
    console.error(error);
    return show(troublePage("This application failed. Its log has the cause."), 500);
  }

  if (error.status === undefined || error.status >= 500) {
    return show(troublePage("Billing is not answering. Check that the demo is running, then reload this page."), 502);
  }
  if (error.code === "unauthorized") {
    return show(troublePage("Billing no longer knows this application's key. Restart it with the present one."), 502);
  }

  return show(troublePage(`Billing refused: ${error.detail}.`), error.status);
}
