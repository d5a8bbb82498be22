// Text enters the page only as text nodes, so a name can never become markup.

export const byId = id => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Steps of the golden angle keep the colours of nearby ids far apart.
export const colourBy = (node, id) => node.style.setProperty("--hue", (id * 137.508 + 100) % 360);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const TOAST_MS = 3500;
let toastTimer;

export function toast(message) {
  byId("toast").textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), TOAST_MS);
}
