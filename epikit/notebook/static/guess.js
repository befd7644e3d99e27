function render({ model, el }) {
  const { question, options } = model.get("state");
  el.classList.add("epikit-guess");
  const asked = add(el, "div", { innerHTML: question }).firstChild;
  asked.prepend(add(el, "strong", { textContent: "Predict first. " }));
  const group = add(el, "div", { className: "epikit-tools", role: "group", ariaLabel: "Your guess" });
  const choices = options.map((choice) => button(group, choice, () => model.send({ choice })));
  const status = add(el, "p", { role: "status" });
  const said = add(status, "span");
  const tell = button(status, "Tell me now", () => model.send({ want: "verdict" }));

  follow(model, el, ({ choice, verdict, held }) => {
    choices.forEach((one, i) => {
      one.ariaPressed = options[i] === choice;
      one.disabled = Boolean(verdict);
    });
    const next = el.closest(".epikit-lab") ? "Now use the controls to find out. " : "";
    said.textContent = verdict ? `${held ? "✓" : "✗"} ${verdict}` : choice && `Noted. ${next}`;
    status.className = verdict && (held ? "epikit-right" : "epikit-wrong");
    tell.hidden = !choice || Boolean(verdict);
  });
}

export default { render };
