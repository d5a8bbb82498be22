// Everything that a key or a button can do. The help is made from the same table.

import {byId, element, toast} from "./dom.js";
import {middleOf} from "./stage.js";

const ARROWS = {"←": [-1, 0], "→": [1, 0], "↑": [0, -1], "↓": [0, 1]};
const KEY_NAMES = {ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", " ": "Space", Escape: "Esc"};
const LONG_STEP = 10;
const PAN_STEP = 80;
const ZOOM_STEP = 1.5;

const arrows = (...prefixes) => prefixes.flatMap(prefix => Object.keys(ARROWS).map(arrow => prefix + arrow));

// By topic and name. Of the commands that have a key, the first runs whose `when` holds.
function commandsOf({editor, stage, player, targets, view}) {
  const hasBox = () => view.canEdit && Boolean(editor.box);
  const canEdit = () => view.canEdit;
  const play = step => {
    const other = editor.neighbour(step) ?? editor.neighbour(-step);
    if (other === undefined) toast("There is only one frame to label.");
    else view.play(Math.min(other, editor.number), Math.max(other, editor.number));
  };
  const nudge = (key, first, second) => {
    const [right, down] = ARROWS[key.at(-1)], {box} = editor, step = key.includes("Alt") ? LONG_STEP : 1;
    const shape = {...box, [first]: box[first] + right * step, [second]: box[second] + down * step};
    editor.reshape(shape, `${editor.number} ${box.id} ${first}`);
  };
  const selectNext = step => {
    editor.selectNext(step);
    if (editor.box) stage.reveal(editor.box);
  };
  const add = () => {
    const sizes = editor.frame.boxes.toSorted((one, other) => one.h - other.h), {x, y} = stage.centre;
    const {w, h} = sizes[sizes.length >> 1] ?? {w: stage.height / 10, h: stage.height / 5};
    editor.add({x: x - w / 2, y: y - h / 2, w, h});
  };
  const nextClass = key => {
    const all = view.classOrder, step = key.includes("Shift") ? -1 : 1;
    editor.classify(all.at((all.indexOf(editor.box.class_id) + step) % all.length));
  };
  const zoom = factor => stage.zoom(factor, editor.box && middleOf(editor.box));
  const isPlaying = () => player.isOpen;

  return {
    "While playing": {
      pause: {keys: ["Space"], help: "Pause, or go on", when: isPlaying, run: () => player.toggle()},
      stepClip: {
        keys: ["←", "→"], help: "One picture back or on",
        when: isPlaying, run: key => player.step(ARROWS[key][0]),
      },
      closeClip: {keys: ["Esc"], help: "Back to the frame", when: isPlaying, run: () => player.close()},
    },
    "Boxes": {
      draw: {shown: ["Drag"], help: "Move, resize or draw a box"},
      drawOver: {shown: ["Shift+Drag"], help: "Draw over another box"},
      select: {
        keys: ["S", "W"], help: "Select the next or previous box",
        when: canEdit, run: key => selectNext(key === "S" ? 1 : -1),
      },
      deselect: {keys: ["Esc"], help: "Select none", run: () => editor.select(null)},
      move: {
        keys: arrows("", "Alt+"), shown: ["Arrows"], help: "Move it; with Alt, by 10 pixels",
        when: hasBox, run: key => nudge(key, "x", "y"),
      },
      resize: {
        keys: arrows("Shift+", "Alt+Shift+"), shown: ["Shift+Arrows"], help: "Resize it; with Alt, by 10 pixels",
        when: hasBox, run: key => nudge(key, "w", "h"),
      },
      add: {keys: ["B"], help: "Add a box in the middle", when: canEdit, once: true, run: add},
      remove: {
        keys: ["X", "Delete", "Backspace"], shown: ["X", "Delete"], help: "Delete it",
        when: hasBox, run: () => editor.remove(false),
      },
      removeOnward: {
        keys: ["Shift+X", "Shift+Delete", "Shift+Backspace"], shown: ["Shift+X"],
        help: "Delete it up to the next confirmed frame",
        when: hasBox, run: () => editor.remove(true),
      },
      nextClass: {
        keys: ["C", "Shift+C"], help: "Next or previous class",
        when: () => hasBox() && editor.labels.classes.size > 0, run: nextClass,
      },
      undo: {keys: ["Ctrl+Z"], help: "Undo", when: () => editor.past.length > 0, run: () => editor.undo()},
      redo: {
        keys: ["Ctrl+Y", "Ctrl+Shift+Z"], shown: ["Ctrl+Y"], help: "Redo",
        when: () => editor.future.length > 0, run: () => editor.redo(),
      },
    },
    "Who is who": {
      point: {shown: ["Click"], help: "An earlier picture gives the selected box its id, from here onward"},
      pointThrough: {shown: ["Shift+Click"], help: "The same, without stopping at a confirmed frame"},
      identify: {keys: ["I"], help: "Choose the picture with the keys", when: hasBox, run: () => targets.focus()},
      newTarget: {
        keys: ["N"], help: "This is a new target",
        when: hasBox, once: true, run: () => editor.identify(null),
      },
      playFromPrevious: {keys: ["Space"], help: "Play from the previous frame", once: true, run: () => play(-1)},
      playToNext: {keys: ["Shift+Space"], help: "Play to the next frame", once: true, run: () => play(1)},
    },
    "Frames": {
      confirm: {
        keys: ["Enter"], help: "Confirm, and go to the next to do",
        when: canEdit, once: true, run: () => view.confirm(),
      },
      unconfirm: {
        keys: ["U"], help: "Reopen: it no longer counts",
        when: () => editor.frame.confirmed, run: () => editor.setConfirmed(false),
      },
      previous: {
        keys: ["A", "←", "PageUp"], shown: ["A", "←"], help: "Previous frame",
        run: () => editor.show(editor.neighbour(-1)),
      },
      next: {
        keys: ["D", "→", "PageDown"], shown: ["D", "→"], help: "Next frame",
        run: () => editor.show(editor.neighbour(1)),
      },
      otherClip: {
        keys: ["[", "]"], help: "Previous or next sequence",
        once: true, run: key => view.stepClip(key === "]" ? 1 : -1),
      },
    },
    "View": {
      zoomIn: {keys: ["+", "="], shown: ["+", "Wheel"], help: "Zoom in", run: () => zoom(ZOOM_STEP)},
      zoomOut: {keys: ["-"], help: "Zoom out", run: () => zoom(1 / ZOOM_STEP)},
      zoomToBox: {keys: ["F"], help: "Zoom to the selected box", when: hasBox, run: () => stage.zoomTo(editor.box)},
      fit: {keys: ["0"], help: "Fit the frame", run: () => stage.fit()},
      drag: {shown: ["Right drag"], help: "Pan; so does Ctrl+Drag"},
      pan: {
        keys: arrows("Shift+"), shown: ["Shift+Arrows"], help: "Pan, if no box is selected",
        run: key => stage.pan(...ARROWS[key.at(-1)].map(way => -way * PAN_STEP)),
      },
      hide: {keys: ["H"], help: "Hide or show the boxes", once: true, run: () => view.toggleBoxes()},
      theme: {keys: ["T"], help: "Light or dark", once: true, run: () => view.toggleTheme()},
      help: {keys: ["?"], help: "This help", run: () => byId("help").showModal()},
    },
  };
}

// Such as "Ctrl+Shift+Z". A sign like "?" stands alone, whatever it takes to type it.
function keyOf(event) {
  const name = KEY_NAMES[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  const isSign = /^[!-@[-`{-~]$/.test(name), hasCtrl = event.ctrlKey || event.metaKey;
  if (isSign) return hasCtrl && !event.altKey ? `Ctrl+${name}` : name;
  return `${hasCtrl ? "Ctrl+" : ""}${event.altKey ? "Alt+" : ""}${event.shiftKey ? "Shift+" : ""}${name}`;
}

function writeHelp(topics) {
  const row = ({keys, shown = keys, help}) =>
    [element("dt", "", ...shown.flatMap(key => [element("kbd", "", key), " "])), element("dd", "", help)];
  const order = ["Frames", "Boxes", "Who is who", "While playing", "View"];
  byId("keys").replaceChildren(...order.map(topic => element(
    "section", "", element("h3", "", topic), element("dl", "", ...Object.values(topics[topic]).flatMap(row)),
  )));
}

// Returns a function that greys out the buttons which cannot be used now.
export function bindCommands(parts) {
  const topics = commandsOf(parts), commands = Object.assign({}, ...Object.values(topics));
  const isReady = command => command.when?.() ?? true;
  writeHelp(topics);

  addEventListener("keydown", event => {
    const key = keyOf(event), control = event.target.closest("button, select, input");
    if (event.repeat && key === "Enter") return event.preventDefault();  // a held key must confirm nothing
    if (document.querySelector("dialog[open]")) return;
    if (control && key === "Esc") return control.blur();
    if (control && (control.tagName !== "BUTTON" || /(Enter|Space)$/.test(key))) return;
    if (parts.pointer.isDragging) return key === "Esc" && parts.pointer.cancel();
    const command = Object.values(commands).find(one => one.keys?.includes(key) && isReady(one));
    if (!command) return;
    event.preventDefault();
    if (!(command.once && event.repeat)) command.run(key);
  });
  // A clicked button does not take the keyboard, so that Enter and Space keep their meaning.
  addEventListener("mousedown", event => event.target.closest("button") && event.preventDefault());

  const buttons = [...document.querySelectorAll("[data-command]")];
  for (const button of buttons) {
    const command = commands[button.dataset.command], [key] = command.keys;
    button.title = `${command.help} (${key})`;
    if (!button.ariaLabel) button.append(element("kbd", "", key));
    button.addEventListener("click", () => isReady(command) && command.run(key));
  }
  return () => buttons.forEach(button => { button.disabled = !isReady(commands[button.dataset.command]); });
}
