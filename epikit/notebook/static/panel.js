// ipywidgets leaves a slider's handle and readout unnamed for screen readers.
function nameControls(lab) {
  keepKeys(lab);
  for (const slider of lab.querySelectorAll(".widget-slider")) {
    const label = slider.querySelector(".widget-label").textContent;
    const readout = slider.querySelector(".widget-readout");
    readout.setAttribute("role", "textbox");
    readout.setAttribute("aria-label", `${label}, value`);
    for (const handle of slider.querySelectorAll(".noUi-handle")) {
      handle.setAttribute("aria-label", label);
      handle.setAttribute("aria-valuetext", readout.textContent);
    }
  }
}

function render({ model, el }) {
  const progress = add(el, "progress", { hidden: true, ariaLabel: "Working" });
  const figure = add(el, "div", { className: "epikit-figure" });
  const words = add(el, "div", { className: "epikit-words" });
  words.setAttribute("role", "status");
  words.setAttribute("aria-live", "polite");
  const table = add(el, "div", { className: "epikit-table", tabIndex: 0 });
  const tools = add(el, "div", { className: "epikit-tools" });
  const details = add(el, "details", { open: model.get("state").show_call });
  add(details, "summary", { textContent: "The same in Python" });
  const call = add(details, "pre", { className: "epikit-call" });
  const source = add(details, "pre", { className: "epikit-source" });

  let canvas;
  const name = () => model.get("state").name;
  const svg = button(tools, "Save SVG", async () => saveFile(`${name()}.svg`, await canvas.svg()));
  const png = button(tools, "Save PNG", async () => saveFile(`${name()}.png`, await canvas.png()));
  const csv = button(tools, "Save table", () => model.send({ want: "table" }));

  const label = () => el.closest(".epikit-lab") && nameControls(el.closest(".epikit-lab"));
  follow(model, el, (state) => {
    canvas?.show(state.drawing);
    words.replaceChildren();
    const say = (className, text) => text && add(words, "p", { className, textContent: text });
    say("epikit-reading", state.reading);
    state.cautions.forEach((caution) => say("epikit-caution", `Warning: ${caution}`));
    say("epikit-notice", state.notice);
    say("epikit-error", state.error);
    table.innerHTML = state.table;
    call.textContent = state.call;
    source.textContent = state.source;
    figure.hidden = svg.hidden = png.hidden = !state.drawing;
    csv.hidden = !state.has_table;
    table.hidden = !state.table;
    details.hidden = !state.call;
    source.hidden = !state.source;
    label();
  });
  model.on("change:progress", () => {
    const share = model.get("progress");
    progress.hidden = share === null;
    if (share) progress.value = share;
    else progress.removeAttribute("value");
  });
  // The controls are not on the page yet; the first resize comes once they are.
  const placed = new ResizeObserver(label);
  placed.observe(el);
  let resting;
  const sendPicture = async () => {
    const [scale, { turn }] = [model.get("picture_scale"), model.get("state")];
    if (!scale || canvas.busy) return;
    const png = canvas.view && (await (await canvas.png(scale)).arrayBuffer());
    model.send({ picture: turn }, undefined, png ? [png] : []);
  };
  library(model).then(({ Canvas }) => {
    canvas = new Canvas(figure);
    canvas.ondrawn = () => {
      const wait = resting ? 600 : 0;
      clearTimeout(resting);
      resting = setTimeout(sendPicture, wait);
    };
    canvas.show(model.get("state").drawing);
  });
  return () => {
    placed.disconnect();
    clearTimeout(resting);
    canvas?.clear();
  };
}

export default { render };
