// Keys and buttons. They wait in one queue, and each acts on the page that the one before it left.

import { ask, byId, complain, isHeld, rememberName, show } from "./page.js";
import "./viewer.js";

const FIELDS = "input:not([type=checkbox], [type=range]), select";
const waiting = [];

function enqueue(step) {
  if (waiting.push(step) === 1) work();
}

async function work() {
  try {
    while (waiting.length) {
      const working = waiting[0]();
      if (working) await working; // A step that needs no reply is over before the next key comes.
      waiting.shift();
    }
  } catch (error) {
    waiting.length = 0;
    complain(`${error.message} Keys do nothing until you go on.`, { hold: true });
  }
}

const unsavedNote = () => document.querySelector("#vet [name=note]")?.value.trim();

async function vet(verdict) {
  const form = byId("vet");
  const [note, name] = [form.elements.note.value, form.elements.name.value];
  const chosen = [...form.querySelectorAll("[name=id]:is(:checked, [type=hidden])")];
  if (!chosen.length) return complain("Tick the detections first.");
  const ids = chosen.map((each) => Number(each.value));
  const shown = Object.fromEntries(chosen.map((each) => [each.value, each.dataset.verdict || null]));
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify({ ids, shown, verdict, note, name });
  rememberName(name);
  try {
    await ask("/api/verdicts", { method: "POST", headers, body });
  } catch (error) {
    if (error.status === 409) {
      await show(location.href); // Once the other verdict has been seen, it may be overruled.
      byId("vet").elements.note.value = note;
    }
    throw new Error(`"${verdict}" was not recorded: ${error.message}`);
  }
  form.elements.note.value = "";
  await show(location.href);
}

async function follow(link) {
  if (unsavedNote()) throw new Error("Your note is not saved: give a verdict with it, or delete it.");
  const trail = history.state?.trail ?? [];
  const { key } = link.dataset;
  if (key === "k" && trail.length) return show(trail.at(-1), trail.slice(0, -1));
  return show(link.href, key === "j" ? [...trail, location.href] : []);
}

async function post(button) {
  try {
    await ask(button.dataset.post, { method: "POST" });
  } catch (error) {
    return complain(error.message);
  }
  if (button.dataset.post === "/logout") location.reload();
  else await show(location.href);
}

function use(control) {
  if (control.matches("[data-post]")) return post(control);
  if (control.matches("#vet button")) return vet(control.value);
  if (control.matches("a")) return follow(control);
  if (control.matches("[type=checkbox]")) return control.click();
  control.focus();
}

function type(field, key) {
  if (key === "Enter" || key === "Escape") field.blur();
  else if (key === "Backspace") field.value = field.value.slice(0, -1);
  else if (key.length === 1) field.value += key;
}

function press(key) {
  if (document.activeElement.matches(FIELDS)) return type(document.activeElement, key);
  for (const slider of document.querySelectorAll("[data-more]")) {
    const steps = slider.dataset.more.includes(key) - slider.dataset.less.includes(key);
    slider.stepUp(steps);
    if (steps) slider.dispatchEvent(new Event("input", { bubbles: true }));
  }
  const controls = [...document.querySelectorAll("[data-key]")];
  const control = controls.find((each) => each.dataset.key === key.toLowerCase());
  // At the start of a listing there is no link back, but the trail may lead there from its end.
  if (!control && key.toLowerCase() === "k") return goBack();
  return control && use(control);
}

function goBack() {
  if (history.state?.trail.length) return follow({ dataset: { key: "k" } });
  if (document.querySelector("[data-key=j]")) throw new Error("There is no detection before this.");
}

function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  // Enter in a field would press the first button, and so give a verdict that nobody chose.
  const leavesField = target.matches("#vet input") && ["Enter", "Escape"].includes(key);
  if (leavesField) event.preventDefault();
  if (isHeld() && key === "Escape") return complain("");
  if (!waiting.length && target.matches(FIELDS)) return leavesField && target.blur();
  const isShortcut = key.length === 1 && key !== " ";
  const isTypedAhead = waiting.length && (key.length === 1 || /^(Enter|Escape|Backspace)$/.test(key));
  if (!isShortcut && !isTypedAhead) return;
  event.preventDefault();
  if (!isHeld() && !event.repeat) enqueue(() => press(key));
}

function onClick(event) {
  const { id, checked } = event.target;
  if (id === "go-on") complain("");
  if (id === "all") document.querySelectorAll("[name=id]").forEach((each) => (each.checked = checked));
  const control = event.target.closest("a[data-key], #vet button, [data-post]");
  if (!control || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (document.activeElement.matches(FIELDS)) document.activeElement.blur();
  enqueue(() => (control.dataset.key ? press(control.dataset.key) : use(control)));
}

document.addEventListener("keydown", onKey);
document.addEventListener("click", onClick);
addEventListener("beforeunload", (event) => {
  if (unsavedNote() || waiting.length > 1) event.preventDefault();
});
document.dispatchEvent(new Event("shown"));
