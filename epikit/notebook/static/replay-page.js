// Brings each recorded piece of the page to life. Figures and labs wait until they come into view.

const drawingAddress = document.currentScript?.dataset.drawing;
const library = () => (globalThis.epikitLibrary ??= Promise.withResolvers()).promise;
let drawingLoaded;
const startDrawing = () => (drawingLoaded ??= drawingAddress && loadScript(drawingAddress)) ?? null;

function replayFigure(drawing, el, still) {
  el.append(...still.childNodes);
  return async () => {
    await startDrawing();
    const { Canvas } = await library();
    const holder = add(el, "div", { className: "epikit-figure" });
    await new Canvas(holder).show(fitted(drawing, el.clientWidth));
    el.replaceChildren(holder);
  };
}

function replayPage() {
  const starts = new Map();
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        if (!isIntersecting) continue;
        watcher.unobserve(target);
        starts.get(target)();
      }
    },
    { rootMargin: "200px" },
  );
  const players = { lab: replayLab, figure: replayFigure, exercise: replayExercise, guess: replayGuess };
  for (const place of document.querySelectorAll(".epikit-replay")) {
    const data = place.lastElementChild;
    const piece = JSON.parse(data.textContent);
    const still = document.createElement("div");
    data.remove();
    still.append(...place.childNodes);
    const start = players[piece.kind](piece, add(place, "div"), still);
    if (piece.kind === "lab" || piece.kind === "figure") {
      starts.set(place, start);
      watcher.observe(place);
    }
  }
  // A single file carries its notebook once, and every link shares it.
  const notebook = document.getElementById("epikit-notebook");
  for (const link of notebook ? document.querySelectorAll("a.epikit-notebook") : []) {
    Object.assign(link, { href: notebook.href, download: notebook.download });
  }
}

if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", replayPage);
else replayPage();
