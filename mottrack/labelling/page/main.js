// Opens the sequence that the address names, or else the first with work left.

import {byId} from "./dom.js";
import {Editor} from "./editor.js";
import {Labels, ask} from "./labels.js";
import {View} from "./view.js";

const query = new URLSearchParams(location.search);
if (query.has("theme")) document.documentElement.dataset.theme = query.get("theme");

try {
  const {clips} = await ask("run"), wanted = query.get("clip");
  const clip = clips.find(one => one.key === wanted) ?? clips.find(one => one.confirmed < one.total) ?? clips[0];
  const labels = new Labels(clip.key);
  await labels.open();
  new View(clip, new Editor(labels));
} catch (error) {
  byId("trouble").hidden = false;
  byId("trouble-text").textContent = `The labels cannot be opened: ${error.message}`;
  byId("retry").addEventListener("click", () => location.reload());
}
