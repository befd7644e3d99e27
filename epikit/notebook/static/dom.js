// Put before each widget's own script. Text always goes in as text; `html` is escaped in Python.

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function button(parent, label, onclick) {
  return add(parent, "button", { type: "button", textContent: label, onclick });
}

function saveFile(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Otherwise JupyterLab takes keys meant for a control as commands: "d d" deletes the cell.
// It looks for the mark on the focused element itself.
function keepKeys(el) {
  if (el.dataset.lmSuppressShortcuts) return;
  el.dataset.lmSuppressShortcuts = "true";
  el.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
}

// Calls `draw` with the state, now and whenever it changes, and saves the files that Python offers.
function follow(model, el, draw) {
  el.classList.add("epikit-piece", "mathjax_ignore");
  keepKeys(el);
  model.on("change:state", () => draw(model.get("state")));
  model.on("msg:custom", (message) => {
    // The mark tells Excel that the file is UTF-8.
    if (message.download) saveFile(message.download, `\ufeff${message.text}`);
  });
  draw(model.get("state"));
}
