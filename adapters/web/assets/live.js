// Keeps a quote in step with its form. Every page works without this.
"use strict";

document.documentElement.classList.add("scripted");

/** @type {HTMLFormElement | null} */
const handoff = document.querySelector("form[data-send]");
handoff?.submit();

/** @type {HTMLFormElement | null} */
const choice = document.querySelector("form[data-live]");
/** @type {AbortController | undefined} */
let latest;

/**
 * @param {HTMLFormElement} form
 * @returns {Promise<void>}
 */
async function refresh(form) {
  latest?.abort();
  const { signal } = (latest = new AbortController());
  // The old quote must not be confirmed while the form says something else.
  document.querySelectorAll("#quote button").forEach((button) => button.setAttribute("disabled", ""));
  const query = new URLSearchParams([...new FormData(form)].map(([name, value]) => [name, String(value)]));
  try {
    const reply = await fetch(`?${query}`, { signal });
    if (!reply.ok) throw new Error(reply.statusText);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    for (const region of document.querySelectorAll("[data-region]")) {
      const fresh = page.getElementById(region.id);
      const inUse = region.id !== "quote" && region.contains(document.activeElement);
      if (fresh && !inUse) region.replaceChildren(...fresh.childNodes);
    }
    history.replaceState(null, "", `?${query}`);
  } catch {
    if (!signal.aborted) form.submit();
  }
}

choice?.addEventListener("input", () => refresh(choice));
