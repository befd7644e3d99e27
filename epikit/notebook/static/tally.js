function render({ model, el }) {
  el.classList.add("epikit-tally");
  const summary = add(el, "p", { className: "epikit-question" });
  const table = add(el, "div", { className: "epikit-table" });
  const kept = add(el, "p", { className: "epikit-small" });
  const tools = add(el, "div", { className: "epikit-tools" });
  const name = add(add(tools, "label", { textContent: "Your name " }), "input", { type: "text" });
  button(tools, "Download tally", () => model.send({ name: name.value }));
  button(tools, "Download progress, to hand in", () => model.send({ name: name.value, want: "progress" }));
  follow(model, el, (state) => {
    summary.textContent = state.summary;
    kept.textContent = state.kept;
    table.innerHTML = state.table;
  });
}

export default { render };
