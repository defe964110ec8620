// Keeps the page current, and says so loudly when it cannot. Everything else works without this file.
"use strict";

const period = Number(document.body.dataset.refreshMs);
const byId = (id) => document.getElementById(id);
// Each live region as the server last sent it, so that only real changes touch the page.
const served = new Map();
let touched = false;

function remember(root) {
  for (const region of root.querySelectorAll("[data-live]")) served.set(region.id, region.outerHTML);
}

// Carries over what the reader had opened, ticked, scrolled to and focused.
function swap(old, fresh) {
  const focused = old.contains(document.activeElement) ? document.activeElement.id : "";
  const find = (element) => fresh.querySelector(`#${CSS.escape(element.id)}`) ?? {};
  for (const details of old.querySelectorAll("details[id]")) find(details).open = details.open;
  for (const box of old.querySelectorAll("input[type=checkbox][id]")) find(box).checked = box.checked;
  const scrolled = [...old.querySelectorAll(".scroll")].map((table) => [table.scrollLeft, table.scrollTop]);
  old.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((table, index) => table.scrollTo(...(scrolled[index] ?? [0, 0])));
  showTickAll();
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function update(page) {
  const main = byId("main");
  const freshMain = page.getElementById("main");
  const replaced = "subject" in main.dataset && main.dataset.subject !== freshMain.dataset.subject;
  // New advice never slips in under someone who is choosing wells or typing.
  byId("newer").hidden = !(replaced && touched);
  if (replaced && !touched) {
    remember(freshMain);
    swap(main, freshMain);
  }
  for (const fresh of page.querySelectorAll(replaced ? "header [data-live], #alerts" : "[data-live]")) {
    const old = byId(fresh.id);
    if (old && served.get(fresh.id) !== fresh.outerHTML) {
      served.set(fresh.id, fresh.outerHTML);
      swap(old, fresh);
    }
  }
}

function showLost(cause) {
  document.body.classList.toggle("lost", Boolean(cause));
  byId("lost").hidden = !cause;
  if (cause && byId("lost-cause").textContent !== cause) byId("lost-cause").textContent = cause;
  byId("lost-since").textContent = byId("clock").textContent;
}

async function refresh() {
  try {
    const response = await fetch("subject" in byId("main").dataset ? location.href : document.body.dataset.liveUrl, {
      headers: { "X-Live-Refresh": "1" },
      signal: AbortSignal.timeout(Math.max(2 * period, 10000)),
    });
    if (response.ok) {
      update(new DOMParser().parseFromString(await response.text(), "text/html"));
      showLost("");
    } else {
      const causes = { 401: "You are signed out.", 503: "The advisor cannot reach its database." };
      showLost(causes[response.status] ?? "The advisor answers with an error.");
    }
  } catch {
    showLost("Connection lost.");
  }
  setTimeout(refresh, period);
}

function showTickAll() {
  byId("tick-all")?.removeAttribute("hidden");
}

document.addEventListener("input", ({ target }) => {
  touched = true;
  if (target.id !== "tick-all") return;
  for (const box of target.closest("table").querySelectorAll("tbody input")) box.checked = target.checked;
});

remember(document);
showTickAll();
setTimeout(refresh, period);
