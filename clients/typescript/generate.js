// Writes src/generated from the OpenAPI document.

import { copyFile, readFile, rm, writeFile } from "node:fs/promises";
import { createClient } from "@hey-api/openapi-ts";

/**
 * @typedef {object} Operation
 * @property {string} operationId
 * @property {string} [summary]
 * @property {{ name: string }[]} [parameters]
 * @property {Record<string, unknown>} responses
 * @typedef {{ paths: Record<string, Record<string, Operation>>, components: { schemas: object } }} Document
 */

const documentPath = "../openapi.json";
const output = "src/generated";

/**
 * Gives each write that has a dry run a second operation for it, such as `dryRunCancelSubscription`, so that both have
 * one type of reply.
 * @param {Document} document
 * @returns {void}
 */
function separateDryRuns(document) {
  for (const [path, { post: write }] of Object.entries(document.paths)) {
    if (write === undefined || !("x-dry-run" in write)) continue;

    write.parameters = (write.parameters ?? []).filter(({ name }) => name !== "dry_run");

    const refusals = Object.entries(write.responses).filter(([status]) => !status.startsWith("2"));
    const post = {
      ...write,
      operationId: `dryRun${capitalized(write.operationId)}`,
      summary: `Says what \`${write.operationId}\` would do, and writes nothing.`,
      responses: { 200: write["x-dry-run"], ...Object.fromEntries(refusals) },
    };
    document.paths[`${path}?dry_run=true`] = { post };
  }
}

/**
 * @param {string} name
 * @returns {string}
 */
function capitalized(name) {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/**
 * Lists every schema of the document, so that the compiler fails on one that the generator skipped.
 * @param {Document} document
 * @returns {string}
 */
function schemasModule(document) {
  const names = Object.keys(document.components.schemas);

  return `export type { ${names.join(", ")} } from "./types.gen.js";\n`;
}

/**
 * Lists every operation of the document, for the same reason. It also keeps the generator's own options out of the
 * public types, so that the generator can be replaced.
 * @param {Document} document
 * @returns {string}
 */
function operationsModule(document) {
  const operations = Object.values(document.paths).flatMap((methods) => Object.values(methods));

  return [
    'import type { Operation } from "../operation.js";',
    'import type * as types from "./types.gen.js";',
    "export interface Operations {",
    ...operations.map(operationMember),
    "}\n",
  ].join("\n");
}

/**
 * @param {Operation} operation
 * @returns {string}
 */
function operationMember({ operationId, summary }) {
  const name = capitalized(operationId);

  return `  /** ${summary ?? ""} */\n  ${operationId}: Operation<types.${name}Data, types.${name}Response>;`;
}

await rm("dist", { recursive: true, force: true });
await rm(output, { recursive: true, force: true });
await copyFile("../../LICENSE", "LICENSE");

/** @type {unknown} */
const parsed = JSON.parse(await readFile(documentPath, "utf8"));
const document = /** @type {Document} */ (parsed);
separateDryRuns(document);

await createClient({
  input: structuredClone(document),
  output: { path: output, module: { extension: ".js" } },
  plugins: ["@hey-api/client-fetch", "@hey-api/typescript", "@hey-api/sdk"],
  logs: { level: "warn", file: false },
});

await writeFile(`${output}/schemas.ts`, schemasModule(document));
await writeFile(`${output}/operations.ts`, operationsModule(document));
