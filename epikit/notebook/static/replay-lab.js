// A lab with no kernel: native controls, above the notebook's own panel. See frames.py.

function loadScript(src) {
  return new Promise((onload, onerror) => add(document.head, "script", { src, onload, onerror }));
}

// A script tag also works from disk, where fetch does not.
async function loadFrames({ frames, address }) {
  const packed = frames ?? (await loadScript(address)).target.frames;
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function unpack({ texts, frames }, key) {
  if (!frames[key]) return null;
  const part = (place) => JSON.parse(texts[place]);
  const [drawing, sheet, words, call] = frames[key].map(part);
  const rows = (columns) => {
    const values = Object.entries(columns).map(([name, place]) => [name, part(place)]);
    return (values[0]?.[1] ?? []).map((_, i) => Object.fromEntries(values.map(([name, all]) => [name, all[i]])));
  };
  const tables = () => Object.fromEntries(Object.entries(drawing.tables).map(([name, t]) => [name, rows(t)]));
  const csv = () => {
    const [header, ...columns] = sheet.map(part);
    const cell = (value) => (/[",\r\n]/.test(value ?? "") ? `"${value.replaceAll('"', '""')}"` : (value ?? ""));
    const lines = (columns[0] ?? []).map((_, i) => columns.map((column) => column[i]));
    return [header, ...lines].map((line) => `${line.map(cell).join(",")}\r\n`).join("");
  };
  return {
    ...words,
    call,
    csv,
    has_table: Boolean(sheet),
    drawing: drawing && { spec: part(drawing.spec), alt: part(drawing.alt), tables: tables() },
  };
}

// On a phone, panels go one under another, and are drawn narrower rather than shrunk.
function fitted(drawing, room) {
  if (!drawing || room > 480) return drawing;
  const fit = ({ hconcat, vconcat, ...spec }) => {
    if (hconcat ?? vconcat) return { ...spec, vconcat: (hconcat ?? vconcat).map(fit) };
    const [x, y] = ["x", "y"].map((channel) => spec.layer?.[0]?.encoding?.[channel]);
    if (!x || x.axis === null || x.type === "nominal") return spec;
    for (const encoding of spec.layer.flatMap((layer) => Object.values(layer.encoding ?? {}))) {
      if (encoding.legend?.columns) encoding.legend.columns = 1;
    }
    if (x.axis?.tickCount) x.axis.tickCount = 4;
    return { ...spec, width: Math.min(spec.width, room - (y?.type === "nominal" ? 110 : 55)) };
  };
  return { ...drawing, spec: JSON.stringify(fit(JSON.parse(drawing.spec))) };
}

// Returns how to read and to set its place among the stops.
function nativeControl(parent, { label, kind, words, from, by }, moved) {
  const box = add(parent, "label", { className: `epikit-control epikit-${kind}` });
  const name = add(box, "span", { textContent: label });
  if (kind === "slider") {
    const max = Number((from + by * (words.length - 1)).toPrecision(12));
    const input = add(box, "input", { type: "range", min: from, max, step: by, ariaLabel: label });
    const readout = add(box, "span", { className: "epikit-readout", ariaHidden: true });
    const get = () => Math.round((input.value - from) / by);
    const say = () => (readout.textContent = input.ariaValueText = words[get()]);
    input.oninput = input.onchange = () => (say(), moved());
    return { get, set: (place) => ((input.value = Number((from + by * place).toPrecision(12))), say()) };
  }
  if (kind === "toggle") {
    const input = add(box, "input", { type: "checkbox", onchange: moved });
    box.append(name);
    return { get: () => Number(input.checked), set: (place) => (input.checked = Boolean(place)) };
  }
  const select = add(box, "select", { onchange: moved, disabled: kind === "fixed", ariaLabel: label });
  for (const textContent of words) add(select, "option", { textContent });
  return { get: () => select.selectedIndex, set: (place) => (select.selectedIndex = place) };
}

// `still` is the opening picture and reading. They stay until the frames have come, or a control moves.
function replayLab(lab, el, still) {
  el.className = "epikit-lab epikit-piece";
  add(el, "div", { className: "epikit-question", innerHTML: lab.question });
  const guesses = lab.guesses.map((guess) => replayGuess(guess, add(el, "div")));
  const row = add(el, "div", { className: "epikit-controls" });
  const controls = lab.controls.map((control) => nativeControl(row, control, () => show(true)));
  const reset = () => controls.forEach((control, i) => control.set(lab.opening[i]));
  button(add(row, "div", { className: "epikit-actions" }), "Reset", () => (reset(), show(false)));
  reset();
  if (lab.limits) add(el, "p", { className: "epikit-small epikit-limits", textContent: lab.limits });
  const waiting = add(el, "div");
  waiting.append(...still.querySelectorAll("img"), ...still.querySelectorAll("p:has(small) ~ p"));

  const blank = { drawing: null, reading: "", cautions: [], notice: "", error: "", table: "", call: "", has_table: false };
  const model = localModel({ ...blank, ...lab.panel }, ({ want }) => {
    if (want === "table") model.offer(`${lab.panel.name}.csv`, model.get("state").csv());
  });
  panelWidget.render({ model, el: add(el, "div") });

  let recording, loading, shown;
  function show(byLearner) {
    const places = controls.map((control) => control.get());
    if (!recording) {
      waiting.remove();
      model.update({ ...blank, notice: "Loading this lab's settings…" });
      return load().then(() => recording && show(byLearner));
    }
    const frame = unpack(recording, places.join());
    if (shown !== places.join()) {
      const absent = { notice: "This page does not hold these settings. Press Reset, or use the notebook." };
      model.update({ ...blank, ...(frame ? { ...frame, drawing: fitted(frame.drawing, el.clientWidth) } : absent) });
    }
    shown = places.join();
    if (byLearner && frame) guesses.forEach((tell) => tell(places));
  }
  function load() {
    loading ??= Promise.all([loadFrames(lab), startDrawing()]).then(
      ([frames]) => {
        recording = frames;
        show(false);
        waiting.remove();
      },
      () => {
        loading = null;
        model.update({ ...blank, error: "This lab's settings could not be loaded. Move a control to try again." });
      },
    );
    return loading;
  }
  return load;
}
