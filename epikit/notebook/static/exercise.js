function answerBoxes(model, form, fields) {
  const values = () => boxes.map(({ input }) => input.value);
  const check = () => model.send({ typed: values() });
  let resting;
  const keepDraft = (wait) => {
    clearTimeout(resting);
    resting = setTimeout(() => model.send({ draft: values() }), wait);
  };
  form.replaceChildren();
  const boxes = fields.map((field) => {
    const row = add(form, "div");
    const label = add(row, "label");
    add(label, "span", { textContent: field.label });
    const input = add(label, field.options.length ? "select" : "input");
    if (field.options.length) {
      for (const value of ["", ...field.options]) add(input, "option", { textContent: value, value });
    } else {
      Object.assign(input, { type: "text", autocomplete: "off", maxLength: 80 });
      // An onkeydown handler that returned false would cancel the key.
      input.addEventListener("keydown", (event) => event.key === "Enter" && check());
    }
    input.oninput = () => {
      input.dataset.edited = true;
      keepDraft(400);
    };
    add(label, "span", { textContent: field.unit });
    return { input, feedback: add(row, "p", { role: "status" }) };
  });
  return { boxes, check, stop: () => clearTimeout(resting) };
}

function writingBox(model, parent, written) {
  const label = add(parent, "label", { className: "epikit-writing" });
  add(label, "span", { textContent: "In your own words (kept, and not marked)" });
  const box = add(label, "textarea", { rows: 4, maxLength: 4000, value: written });
  let resting;
  const keep = (wait) => {
    clearTimeout(resting);
    resting = setTimeout(() => model.send({ written: box.value }), wait);
  };
  box.oninput = () => keep(600);
  box.onchange = () => keep(0);
}

function render({ model, el }) {
  const { name, fields, has_hint, has_another, has_solution = true, written } = model.get("state");
  el.classList.add("epikit-exercise");
  add(el, "p", { className: "epikit-question", textContent: `Exercise ${name}` });
  const task = add(el, "div");
  const form = add(el, "div", { className: "epikit-answers" });
  if (written !== undefined) writingBox(model, el, written);
  const report = add(el, "div", { className: "epikit-report", role: "status" });
  const tools = add(el, "div", { className: "epikit-tools" });
  let answers, variant;
  Object.assign(button(tools, "Check", () => answers.check()), { className: "epikit-run", hidden: !fields.length });
  button(tools, "Hint", () => model.send({ want: "hint" })).hidden = !has_hint;
  button(tools, "Show solution", () => model.send({ want: "solution" })).hidden = !has_solution;
  button(tools, "Another like it", () => {
    answers.stop();
    model.send({ want: "another" });
  }).hidden = !has_another;
  const help = add(el, "div", { ariaLive: "polite" });
  const extras = { hint: "epikit-hint", solution: "epikit-solution", trouble: "epikit-caution" };
  for (const [key, className] of Object.entries(extras)) extras[key] = add(help, "div", { className });

  follow(model, el, (state) => {
    if (!answers || state.variant !== variant) {
      variant = state.variant;
      task.innerHTML = state.task;
      report.innerHTML = state.report ?? "";
      answers = answerBoxes(model, form, state.fields);
      extras.hint.innerHTML = extras.solution.innerHTML = "";
    }
    answers.boxes.forEach(({ input, feedback }, i) => {
      // What is being typed is newer than anything that the kernel has.
      if (!input.dataset.edited) input.value = state.typed[i];
      const verdict = state.verdicts[i];
      feedback.className = verdict ? (verdict.right ? "epikit-right" : "epikit-wrong") : "";
      feedback.textContent = verdict ? `${verdict.right ? "✓" : "✗"} ${verdict.message}` : "";
    });
    for (const key of ["hint", "solution"]) extras[key].innerHTML ||= state[key] ?? "";
    extras.trouble.textContent = state.trouble;
    for (const box of Object.values(extras)) box.hidden = !box.innerHTML;
  });
}

export default { render };
