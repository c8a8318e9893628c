// Talking to the console, and changing the page without leaving it.

const PATIENCE_MS = 20000;
const RENEW_MS = 5000;
const NAME = "ilmt-streaks.name";
const NO_ANSWER = "The console does not answer.";

export const byId = (id) => document.getElementById(id);
export const rememberName = (name) => localStorage.setItem(NAME, name);
export const isHeld = () => !byId("go-on").hidden;

// While the page is held, keys do nothing. They were meant for a page that never came.
export function complain(message, { hold = false } = {}) {
  byId("complaint").textContent = message;
  byId("notice").hidden = !message;
  byId("go-on").hidden = !hold;
}

// Return the console's reply, or throw an error that says why there is none.
export async function ask(url, options = {}) {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const reply = await fetch(url, { signal, ...options }).catch(() => null);
  if (reply?.ok) return reply;
  const text = (await reply?.text()) ?? "";
  const isJson = reply?.headers.get("Content-Type") === "application/json";
  const cause = isJson ? JSON.parse(text).detail : parse(text).getElementById("cause")?.textContent;
  throw Object.assign(new Error(cause || NO_ANSWER), { status: reply?.status });
}

const parse = (html) => new DOMParser().parseFromString(html, "text/html");

// Show the page at `url`. A real load would lose the keys that are pressed meanwhile.
// `trail` lists the detections that were left on the way here.
export async function show(url, trail = history.state?.trail ?? []) {
  const reply = await ask(url);
  const page = parse(await reply.text());
  const isSame = reply.url === location.href;
  history[isSame ? "replaceState" : "pushState"]({ trail }, "", reply.url);
  document.title = page.title;
  document.querySelector("nav").replaceWith(page.querySelector("nav"));
  byId("content").replaceWith(page.getElementById("content"));
  if (!isSame) scrollTo(0, 0);
  complain("");
  document.dispatchEvent(new Event("shown"));
}

// Bring the parts marked `data-live` up to date. Forms are not among them, so typing is safe.
async function renew() {
  const content = byId("content");
  if (content.querySelector("[data-live]") && !isHeld()) {
    try {
      const page = parse(await (await ask(location.href)).text());
      if (content.isConnected) renewParts(content, page);
    } catch (error) {
      if (error.status === 401) location.reload();
      if (content.isConnected) complain(`This page is out of date. ${error.message}`);
      content.dataset.stale = "yes";
    }
  }
  setTimeout(renew, RENEW_MS);
}

function renewParts(content, page) {
  for (const part of content.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh) return location.reload(); // An error page has become the page that was wanted.
    if (fresh.isEqualNode(part)) continue;
    const scrolled = [...part.querySelectorAll(".scroll")].map((each) => each.scrollLeft);
    part.replaceWith(fresh);
    fresh.querySelectorAll(".scroll").forEach((each, index) => (each.scrollLeft = scrolled[index]));
  }
  if (content.dataset.stale) complain("");
  delete content.dataset.stale;
}

// The report's frame is sandboxed, so it cannot renew itself while a long report is being made.
async function awaitReport(frame) {
  while ((await fetch(frame.src)).status === 202); // Each answer takes a second.
  frame.replaceWith(frame.cloneNode());
}

async function signIn(event) {
  event.preventDefault();
  try {
    const headers = { Authorization: `Bearer ${byId("token").value.trim()}` };
    await ask("/login", { method: "POST", headers });
    if (!(await ask("/login")).redirected) {
      throw new Error("The token is right, but the browser did not keep the console's cookie.");
    }
    rememberName(byId("name").value.trim());
    location.reload(); // This is the page that was wanted, or the one that leads to it.
  } catch (error) {
    complain(error.message);
  }
}

function fillNames() {
  for (const field of document.querySelectorAll("#vet [name=name], #name")) {
    field.value = localStorage.getItem(NAME) ?? "";
  }
}

document.addEventListener("shown", fillNames);
// The browser's Back must ask the console again, since the operator may have signed out.
addEventListener("popstate", () => location.reload());
addEventListener("pageshow", (event) => event.persisted && location.reload());
document.querySelectorAll("iframe[data-slow]").forEach(awaitReport);
byId("login")?.addEventListener("submit", signIn);
setTimeout(renew, RENEW_MS);
