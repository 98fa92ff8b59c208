// What every route is given, and what it gives back.

import type { Prorata } from "prorata";
import type { Html } from "./html.js";
import type { Team } from "./team.js";

export interface App {
  prorata: Prorata;
  /** Where this application is reached, for the links that lead back to it. */
  origin: string;
  /** The signing secret of its webhook endpoint. */
  secret: string;
  team: Team;
}

export interface Reply {
  status: number;
  headers?: Record<string, string>;
  body?: string;
}

export function show(page: Html, status = 200): Reply {
  return { status, headers: { "content-type": "text/html; charset=utf-8" }, body: page.markup };
}

export function redirect(location: string): Reply {
  return { status: 303, headers: { location } };
}
