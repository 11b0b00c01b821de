"use strict";
// The daemon draws everything. This asks it for sections, and puts each in the
// place of the element with the same id.

const pollMilliseconds = 1000;

// The token moves from the address to this tab's storage, where a reload finds it.
const given = new URLSearchParams(location.search).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}
const headers = { Authorization: "Bearer " + sessionStorage.getItem("token") };

const shown = new Map(); // the markup of each section, by id
const troubles = new Map(); // by view
let refused = false;

function replace(section) {
  const old = document.getElementById(section.id);
  const unchanged = section.tagName !== "OUTPUT" && shown.get(section.id) === section.outerHTML;
  const beingCopied = section.id === "activity" && !getSelection().isCollapsed && old.contains(getSelection().anchorNode);
  if (!old || unchanged || beingCopied) return;
  shown.set(section.id, section.outerHTML);
  const { scrollLeft, scrollTop } = old.querySelector(".scroll") ?? {};
  old.replaceWith(section);
  section.querySelector(".scroll")?.scrollTo(scrollLeft, scrollTop);
}

function show(markup) {
  const parsed = document.createElement("template");
  parsed.innerHTML = markup;
  // Sections above grow and shrink, and must not move what is being read.
  const sections = () => [...document.querySelectorAll("main > *")];
  const reading = sections().findLastIndex((section) => section.offsetHeight && section.getBoundingClientRect().top < innerHeight / 3);
  const place = () => sections()[reading]?.getBoundingClientRect().top ?? 0;
  const before = place();
  [...parsed.content.children].forEach(replace);
  if (scrollY > 0 && place() !== before) scrollBy(0, place() - before);
  document.title = [...document.querySelectorAll("h1, .state")].map((part) => part.textContent + " · ").join("") + "codriver";
}

// load shows a view, and returns its response, or null after saying what is wrong.
async function load(view, query) {
  let response = null;
  try {
    response = await fetch(`view/${view}?${new URLSearchParams(query)}`, { headers });
    const text = await response.text();
    refused = response.status === 401;
    troubles.set(view, response.ok ? "" : text);
    if (response.ok) show(text);
  } catch {
    response = null;
    troubles.set(view, "The daemon has ended, or cannot be reached, so this page is out of date. codriver report works without it.");
  }
  const notice = document.getElementById("notice");
  notice.textContent = [...troubles.values()].find(Boolean) ?? "";
  notice.hidden = !notice.textContent;
  document.querySelector("main").hidden = refused && shown.size === 0;
  return response?.ok ? response : null;
}

// While a slice is on its way, only the latest position of the sliders waits.
let slicing = false;
let sliceWanted = false;
async function slice() {
  sliceWanted = true;
  if (slicing) return;
  slicing = true;
  while (sliceWanted) {
    sliceWanted = false;
    await load("slice", {
      output: document.querySelector("#controls select")?.selectedIndex ?? 0,
      steps: [...document.querySelectorAll("#controls input")].map((slider) => slider.value),
    });
  }
  slicing = false;
}
document.addEventListener("input", slice);

// A hidden tab asks for nothing, so the daemon computes nothing for it.
async function poll(step) {
  while (!refused) {
    if (!document.hidden) await step();
    await new Promise((resolve) => setTimeout(resolve, pollMilliseconds));
  }
}

let version = "";
poll(() => load("status"));
poll(async () => {
  const latest = (await load("findings", { version }))?.headers.get("Version");
  if (latest && (latest !== version || troubles.get("slice"))) {
    version = latest;
    await slice();
  }
});
