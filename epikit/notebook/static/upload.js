const PIECE = 2 ** 20;
const SETTINGS = {
  decimal: ["Decimal mark", [["point: 1.5", "."], ["comma: 1,5", ","]]],
  dayfirst: ["Dates", [["day first", true], ["month first", false]]],
  encoding: [
    "Encoding",
    [
      ["UTF-8", "utf-8"],
      ["Western", "cp1252"],
      ["Central European", "cp1250"],
      ["Cyrillic", "cp1251"],
      ["Greek", "cp1253"],
      ["Turkish", "cp1254"],
      ["Baltic", "cp1257"],
      ["Japanese", "cp932"],
      ["Chinese", "gb18030"],
      ["Korean", "cp949"],
    ],
  ],
};

async function sendFile(model, file) {
  const about = { name: file.name, size: file.size };
  if (file.size > model.get("state").limit) return model.send({ ...about, piece: 0, last: true });
  const pieces = Math.max(1, Math.ceil(file.size / PIECE));
  for (let piece = 0; piece < pieces; piece++) {
    const bytes = await file.slice(piece * PIECE, (piece + 1) * PIECE).arrayBuffer();
    model.send({ ...about, piece, last: piece === pieces - 1 }, undefined, [bytes]);
  }
}

function drawSettings(model, parent, { sheets, options }) {
  const sheet = sheets.length > 1 ? { sheet: ["Sheet", sheets.map((name) => [name, name])] } : {};
  parent.replaceChildren();
  for (const [key, [label, known]] of Object.entries({ ...sheet, ...SETTINGS })) {
    const choices = [["automatic", undefined], ...known];
    const select = add(add(parent, "label", { textContent: `${label} ` }), "select");
    for (const [text, value] of choices) {
      add(select, "option", { textContent: text, selected: value === options[key] });
    }
    select.onchange = () => {
      model.send({ options: { ...options, [key]: choices[select.selectedIndex][1] } });
    };
  }
}

function render({ model, el }) {
  const label = add(el, "label", { textContent: "Your file (CSV, Excel, Stata, SAS, SPSS, Parquet) " });
  const input = add(label, "input", { type: "file" });
  // Emptied first, so that choosing the same file again, after mending it, counts as a change.
  input.onclick = () => (input.value = "");
  input.onchange = () => input.files[0] && sendFile(model, input.files[0]);
  add(el, "p", {
    className: "epikit-small",
    textContent:
      "It stays in the memory of the computer that runs this notebook. " +
      "Never upload patient data to a public server such as Binder.",
  });
  const preview = add(el, "div", { className: "epikit-table epikit-preview", tabIndex: 0 });
  const details = add(el, "details");
  add(details, "summary", { textContent: "How the file was read" });
  const settings = add(details, "div", { className: "epikit-tools" });
  const inferred = add(details, "div", { className: "epikit-table epikit-inferred", tabIndex: 0 });
  follow(model, el, (state) => {
    preview.innerHTML = state.preview;
    inferred.innerHTML = state.inferred;
    details.hidden = !state.own;
    details.open ||= state.failed;
    drawSettings(model, settings, state);
  });
}

export default { render };
