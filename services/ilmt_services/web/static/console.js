"use strict";

const REFRESH_MS = 5000;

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
  const body = JSON.stringify({ verdict: event.submitter.value, note: form.note.value });
  if (form.inert) return;
  form.inert = true;
  if (await post(form.dataset.url, { "Content-Type": "application/json" }, body)) location.reload();
  else form.inert = false;
}

async function signIn(event) {
  event.preventDefault();
  const token = document.getElementById("token").value.trim();
  if (!(await post("/login", { Authorization: `Bearer ${token}` }))) return;
  const back = document.referrer.startsWith(`${location.origin}/`) ? document.referrer : "/";
  if (location.pathname === "/login") location.assign(back);
  else location.reload();
}

function pressKey(event) {
  const typing = event.target.matches("input, select");
  // Enter in the note would press the first button, and so give a verdict that nobody chose.
  if (event.target.name === "note" && ["Enter", "Escape"].includes(event.key)) {
    event.preventDefault();
    event.target.blur();
  }
  if (typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const target = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === event.key);
  if (!target) return;
  event.preventDefault();
  target.focus();
  target.click();
}

document.addEventListener("keydown", pressKey);
document.getElementById("vet")?.addEventListener("submit", vet);
document.getElementById("login")?.addEventListener("submit", signIn);
if (document.querySelector("[data-refresh]")) setTimeout(refresh, REFRESH_MS);
