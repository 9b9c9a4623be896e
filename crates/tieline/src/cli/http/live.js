// Fetches the page again each second, and swaps in the sections that have changed.
"use strict";

const PAUSE_MS = 1000;
const TIMEOUT_MS = 5000;

// Each section as it was served. The reader may since have folded or unfolded its tables.
const served = new Map();
for (const section of document.querySelectorAll("section")) {
  served.set(section.id, section.innerHTML);
}

function swap(fresh) {
  if (served.get(fresh.id) === fresh.innerHTML) return;
  served.set(fresh.id, fresh.innerHTML);
  for (const details of fresh.querySelectorAll("details")) {
    details.open = (document.getElementById(details.id) ?? details).open;
  }
  document.getElementById(fresh.id)?.replaceChildren(...fresh.childNodes);
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  page.querySelectorAll("section").forEach(swap);
}

async function keepFresh() {
  if (!document.hidden) {
    document.getElementById("silent").hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(keepFresh, PAUSE_MS);
}

setTimeout(keepFresh, PAUSE_MS);
