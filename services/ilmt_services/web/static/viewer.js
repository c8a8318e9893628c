// One zoom, centre and contrast for a detection's frame, reference and difference.

import { byId } from "./page.js";

const SKY_GREY = 0.19; // of white, in the stored pictures

const factor = (id) => 2 ** byId(id).value;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function draw(viewer) {
  const { width, height, x, y } = viewer.dataset;
  const [shownWidth, shownHeight] = [width / factor("zoom"), height / factor("zoom")];
  const left = clamp(x - shownWidth / 2, 0, width - shownWidth);
  const top = clamp(y - shownHeight / 2, 0, height - shownHeight);
  for (const view of viewer.querySelectorAll(".view")) {
    view.setAttribute("viewBox", `${left} ${top} ${shownWidth} ${shownHeight}`);
  }
  // CSS's contrast turns about middle grey; with this brightness it turns about the sky's.
  const contrast = 1 + 2 * SKY_GREY * (factor("contrast") - 1);
  const brightness = factor("contrast") / contrast;
  viewer.style.setProperty("--contrast", `brightness(${brightness}) contrast(${contrast})`);
  viewer.classList.toggle("zoomed", factor("zoom") > 1);
}

function drag(event) {
  const view = event.target.closest?.(".view");
  if (!view || !event.buttons || factor("zoom") === 1) return;
  const [viewer, box, scale] = [byId("viewer"), view.viewBox.baseVal, view.getScreenCTM().a];
  viewer.dataset.x = box.x + box.width / 2 - event.movementX / scale;
  viewer.dataset.y = box.y + box.height / 2 - event.movementY / scale;
  draw(viewer);
}

document.addEventListener("pointermove", drag);
document.addEventListener("input", (event) => event.target.closest("#viewer") && draw(byId("viewer")));
