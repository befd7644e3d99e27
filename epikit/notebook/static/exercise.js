function render({ model, el }) {
  const { name, task, fields, has_hint } = model.get("state");
  el.classList.add("epikit-exercise");
  add(el, "p", { className: "epikit-question", textContent: `Exercise ${name}` });
  add(el, "div", { innerHTML: task });
  const form = add(el, "div", { className: "epikit-answers" });
  const check = () => model.send({ typed: boxes.map(({ input }) => input.value) });
  const boxes = fields.map((field) => {
    const row = add(form, "div");
    const label = add(row, "label");
    add(label, "span", { textContent: field.label });
    const input = add(label, field.options.length ? "select" : "input");
    if (field.options.length) {
      for (const text of ["", ...field.options]) add(input, "option", { textContent: text });
    } else {
      Object.assign(input, { type: "text", autocomplete: "off", maxLength: 80 });
      input.onkeydown = (event) => event.key === "Enter" && check();
    }
    add(label, "span", { textContent: field.unit });
    const feedback = add(row, "p");
    feedback.setAttribute("role", "status");
    return { input, feedback };
  });
  const tools = add(el, "div", { className: "epikit-tools" });
  button(tools, "Check", check).className = "epikit-run";
  button(tools, "Hint", () => model.send({ want: "hint" })).hidden = !has_hint;
  button(tools, "Show solution", () => model.send({ want: "solution" }));
  const help = add(el, "div", { ariaLive: "polite" });
  const hint = add(help, "div", { className: "epikit-hint" });
  const solution = add(help, "div", { className: "epikit-solution" });

  follow(model, el, (state) => {
    state.verdicts?.forEach(({ right, message }, i) => {
      boxes[i].feedback.className = right ? "epikit-right" : "epikit-wrong";
      boxes[i].feedback.textContent = `${right ? "✓" : "✗"} ${message}`;
    });
    for (const [box, html] of [[hint, state.hint], [solution, state.solution]]) {
      if (html && !box.innerHTML) box.innerHTML = html;
      box.hidden = !html;
    }
  });
}

export default { render };
