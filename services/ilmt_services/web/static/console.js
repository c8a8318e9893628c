"use strict";

const REFRESH_MS = 5000;
const SKY_GREY = 0.19; // of white, in the stored pictures
const NAME = "ilmt-streaks.name";

function complain(message) {
  const notice = document.getElementById("notice");
  notice.textContent = message;
  notice.hidden = !message;
}

async function post(url, headers, body) {
  try {
    const reply = await fetch(url, { method: "POST", headers, body });
    if (!reply.ok) complain((await reply.json()).detail);
    return reply.ok;
  } catch {
    complain("The console does not answer.");
    return false;
  }
}

// A reload would leave the browser's error page on the screen for good after one outage.
async function refresh() {
  if (!document.querySelector("[data-refresh]")) return;
  if (document.activeElement.matches("input")) return setTimeout(refresh, REFRESH_MS);
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(4 * REFRESH_MS) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = page.getElementById("content");
    const scrolled = [...document.querySelectorAll(".scroll")].map((each) => each.scrollLeft);
    document.getElementById("content").replaceChildren(...fresh.childNodes);
    document.querySelectorAll(".scroll").forEach((each, i) => (each.scrollLeft = scrolled[i]));
    complain("");
  } catch {
    complain("The console does not answer: this page is out of date.");
  }
  setTimeout(refresh, REFRESH_MS);
}

async function vet(event) {
  event.preventDefault();
  const form = event.target;
  const given = new FormData(form);
  const verdict = { verdict: event.submitter.value, note: given.get("note"), name: given.get("name") };
  if (form.querySelector("#all")) verdict.ids = given.getAll("id").map(Number);
  if (verdict.ids?.length === 0) return complain("Tick the detections first.");
  if (form.inert) return;
  form.inert = true;
  localStorage.setItem(NAME, verdict.name);
  const body = JSON.stringify(verdict);
  if (await post(form.dataset.url, { "Content-Type": "application/json" }, body)) location.reload();
  else form.inert = false;
}

async function click(event) {
  const { dataset, id, checked } = event.target;
  if (id === "all") document.querySelectorAll("[name=id]").forEach((each) => (each.checked = checked));
  if (dataset.post && (await post(dataset.post))) location.reload();
}

// One zoom, centre and contrast for frame, reference and difference.
function startViewer(viewer) {
  const centre = [50, 50];
  const factor = (id) => 2 ** document.getElementById(id).value;
  function draw() {
    // CSS's contrast turns about middle grey; with this brightness it turns about the sky's.
    const contrast = 1 + 2 * SKY_GREY * (factor("contrast") - 1);
    viewer.style.setProperty("--contrast", `brightness(${factor("contrast") / contrast}) contrast(${contrast})`);
    viewer.style.setProperty("--zoom", factor("zoom"));
    viewer.style.setProperty("--centre", `${centre[0]}% ${centre[1]}%`);
    viewer.classList.toggle("zoomed", factor("zoom") > 1);
  }
  viewer.addEventListener("input", draw);
  viewer.addEventListener("pointermove", (event) => {
    const view = event.target.closest(".view");
    if (!view || !event.buttons || factor("zoom") === 1) return;
    [event.movementX / view.clientWidth, event.movementY / view.clientHeight].forEach((moved, axis) => {
      centre[axis] = Math.min(Math.max(centre[axis] - (100 * moved) / (factor("zoom") - 1), 0), 100);
    });
    draw();
  });
}

// The frame is sandboxed, so it cannot renew itself while a long report is being made.
async function awaitReport(frame) {
  while ((await fetch(frame.src)).status === 202); // Each answer takes a second.
  frame.replaceWith(frame.cloneNode());
}

async function signIn(event) {
  event.preventDefault();
  const token = document.getElementById("token").value.trim();
  if (!(await post("/login", { Authorization: `Bearer ${token}` }))) return;
  const name = document.getElementById("name").value.trim();
  if (name) localStorage.setItem(NAME, name);
  const back = document.referrer.startsWith(`${location.origin}/`) ? document.referrer : "/";
  if (location.pathname === "/login") location.assign(back);
  else location.reload();
}

function pressKey(event) {
  const typing = event.target.matches("input:not([type=checkbox], [type=range]), select");
  // Enter in a field would press the first button, and so give a verdict that nobody chose.
  if (event.target.matches("#vet input") && ["Enter", "Escape"].includes(event.key)) {
    event.preventDefault();
    event.target.blur();
  }
  if (typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  // While a verdict is on its way, leaving the page could lose it.
  if (document.getElementById("vet")?.inert) return;
  for (const slider of document.querySelectorAll("[data-more]")) {
    const steps = slider.dataset.more.includes(event.key) - slider.dataset.less.includes(event.key);
    slider.stepUp(steps);
    if (steps) slider.dispatchEvent(new Event("input", { bubbles: true }));
  }
  const target = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === event.key);
  if (!target) return;
  event.preventDefault();
  target.focus();
  target.click();
}

document.addEventListener("keydown", pressKey);
document.addEventListener("click", click);
document.querySelectorAll("#vet [name=name], #name").forEach((each) => (each.value = localStorage.getItem(NAME) ?? ""));
document.querySelectorAll("#viewer:has(#zoom)").forEach(startViewer);
document.querySelectorAll("iframe[data-slow]").forEach(awaitReport);
document.getElementById("vet")?.addEventListener("submit", vet);
document.getElementById("login")?.addEventListener("submit", signIn);
setTimeout(refresh, REFRESH_MS);
