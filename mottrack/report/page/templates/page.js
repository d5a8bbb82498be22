"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function sortBy(header) {
  const table = header.closest("table");
  const firstOrder = header.dataset.first;
  const otherOrder = firstOrder === "ascending" ? "descending" : "ascending";
  const order = header.getAttribute("aria-sort") === firstOrder ? otherOrder : firstOrder;
  const sign = order === "ascending" ? 1 : -1;
  const key = (row) => row.cells[header.cellIndex].dataset.value;
  const compare = "text" in header.dataset ? new Intl.Collator(undefined, { numeric: true }).compare : (a, b) => a - b;
  const rows = [...table.tBodies[0].rows];
  const known = rows.filter((row) => key(row) !== undefined).sort((a, b) => sign * compare(key(a), key(b)));
  table.tBodies[0].append(...known, ...rows.filter((row) => key(row) === undefined));
  all("th", table.tHead).forEach((other) => other.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", order);
}

function showSequence(chosen) {
  for (const button of all("[data-shows]")) {
    button.setAttribute("aria-pressed", button === chosen);
    document.getElementById(button.dataset.shows).hidden = button !== chosen;
  }
}

function pickOut(scenes, pointedAt) {
  const targets = (path) => path.dataset.targets.split(" ").filter(Boolean);
  const wanted = pointedAt ? targets(pointedAt) : [];
  scenes.classList.toggle("picking", Boolean(pointedAt));
  for (const path of all("path", scenes)) {
    path.classList.toggle("picked", path === pointedAt || targets(path).some((one) => wanted.includes(one)));
  }
}

function setUpScenes(scenes) {
  // A thin line is hard to stay on, so the choice lasts until another is made or the pointer leaves.
  scenes.addEventListener("pointerover", ({ target }) => target.matches("path") && pickOut(scenes, target));
  scenes.addEventListener("click", ({ target }) => pickOut(scenes, target.closest("path")));
  scenes.addEventListener("mouseleave", () => pickOut(scenes, null));
}

function setUpGallery(more) {
  const PAGE = 12;
  const cards = all(".failure");
  const filters = all("[data-filter]");
  const passes = (card) => filters.every(({ value, dataset }) => !value || card.dataset[dataset.filter] === value);
  let limit = PAGE;

  function show(count) {
    limit = count;
    const passing = cards.filter(passes);
    const shown = new Set(passing.slice(0, limit));
    cards.forEach((card) => (card.hidden = !shown.has(card)));
    more.hidden = passing.length <= limit;
    document.getElementById("shown").textContent = passing.length
      ? `${shown.size} of ${passing.length} shown`
      : "No failure matches this choice.";
  }

  function reveal(id) {
    const card = cards.find((one) => one.id === id);
    if (!card) return;
    filters.forEach((filter) => (filter.value = card.dataset[filter.dataset.filter]));
    show(cards.length);
  }

  filters.forEach((filter) => filter.addEventListener("change", () => show(PAGE)));
  more.addEventListener("click", () => show(limit + 2 * PAGE));
  all(".timeline-rows a").forEach((link) => link.addEventListener("click", () => reveal(link.getAttribute("href").slice(1))));
  show(PAGE);
  reveal(location.hash.slice(1));
}

function switchTheme() {
  const root = document.documentElement;
  const current = root.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  root.dataset.theme = current === "dark" ? "light" : "dark";
}

all("[data-needs-script]").forEach((control) => (control.hidden = false));
all("th[data-first]").forEach((header) => header.addEventListener("click", () => sortBy(header)));
all("[data-shows]").forEach((button) => button.addEventListener("click", () => showSequence(button)));
showSequence(document.querySelector("[data-shows]"));
all(".scenes").forEach(setUpScenes);
all("#more").forEach(setUpGallery);
document.getElementById("theme").addEventListener("click", switchTheme);
