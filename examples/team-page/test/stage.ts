// Starts the demo, the application beside it and a browser, for one test.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, type TestContext } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium, type Page } from "playwright-core";
import { createClient, type Prorata } from "prorata";

export const MAIN = fileURLToPath(new URL("../src/main.js", import.meta.url));

export interface Demo {
  url: string;
  key: string;
  prorata: Prorata;
  subscription: string;
  stop: () => Promise<void>;
}

interface Announcement {
  base_url: string;
  merchants: { name: string; secret_key: string }[];
}

interface Running {
  firstLine: string;
  stop: () => Promise<void>;
}

const browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-quic"] });
after(() => browser.close());

function findChromium(): string {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const found = candidates.find(existsSync);
  assert(found, "chromium is not on PATH");

  return found;
}

export async function startDemo(context: TestContext): Promise<Demo> {
  const binary = process.env.PRORATA;
  assert(binary, "set PRORATA to the server's binary");

  const { firstLine, stop } = await run(context, binary, ["demo", "--listen", "127.0.0.1:0", "--json"]);
  const { base_url: url, merchants } = JSON.parse(firstLine) as Announcement;
  const key = merchants.find(({ name }) => name === "seats")?.secret_key;
  assert(key);

  const prorata = createClient({ url, key });
  const [subscription] = (await prorata.listSubscriptions({ query: { customer: "acme" } })).data;
  assert(subscription);

  return { url, key, prorata, subscription: subscription.id, stop };
}

/** Returns the application's origin. */
export async function startApp(context: TestContext, { url, key }: Demo): Promise<string> {
  const { firstLine } = await run(context, process.execPath, [MAIN], { PRORATA_URL: url, PRORATA_KEY: key, PORT: "0" });

  return firstLine.replace("The team page is at ", "");
}

export async function openPage(context: TestContext, url: string): Promise<Page> {
  const page = await browser.newPage();
  context.after(() => page.close());

  await page.goto(url);
  return page;
}

/** Runs a server until the test ends. It is ready when it has printed a line. */
async function run(context: TestContext, program: string, args: string[], env?: NodeJS.ProcessEnv): Promise<Running> {
  const server = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  const ended = once(server, "close");
  const stop = async (): Promise<void> => {
    server.kill();
    await ended;
  };
  context.after(stop);

  let log = "";
  server.stderr.on("data", (chunk: Buffer) => (log += chunk.toString()));

  for await (const firstLine of createInterface(server.stdout)) {
    return { firstLine, stop };
  }
  throw new Error(`${program} ended before it was ready: ${log}`);
}
