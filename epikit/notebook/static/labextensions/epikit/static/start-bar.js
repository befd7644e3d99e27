// A bar above a chapter, with one button that runs it and leaves the reader where they are.
// It is written against JupyterLab's loader directly (`init` and `get`), and so needs no build.
(() => {
  const BAR = "display: flex; flex-wrap: nowrap; align-items: center; gap: 12px; box-sizing: border-box;"
    + "min-height: 44px; padding: 0 16px; background: #56b4e933; color: var(--jp-ui-font-color1);"
    + "font: 14px var(--jp-ui-font-family);";
  const BUTTON = "flex: none; padding: 6px 14px; border: 0; border-radius: 4px; background: #1f6aa5;"
    + "color: #fff; font: inherit; font-weight: 600; cursor: pointer;";

  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const codeCells = (panel) => panel.content.widgets.filter((cell) => cell.model.type === "code");
  const isChapter = (panel) =>
    codeCells(panel).some((cell) => /\bek\.(lab|exercise|check)\(/.test(cell.model.sharedModel.source));

  // The name that `epikit lab` gave to a later edition of this file, if there is one.
  async function newerEdition(app, path) {
    const folder = await app.serviceManager.contents.get(path.replace(/\/?[^/]*$/, ""));
    const edition = (name) => name.match(/^(.*?)(-new(?:-(\d+))?)?\.ipynb$/) ?? [];
    const age = (name) => Number(edition(name)[3] ?? Boolean(edition(name)[2]));
    const newer = folder.content.filter((f) => edition(f.path)[1] === edition(path)[1] && age(f.path) > age(path));
    return newer.sort((a, b) => age(b.path) - age(a.path))[0]?.path;
  }

  // A save during a run would miss outputs and pictures, so it is made again once they are there.
  function finishEarlySaves(panel) {
    const unfinished = () =>
      panel.sessionContext.session?.kernel?.status === "busy" || panel.node.querySelector(".epikit-pending");
    let waiting = false;
    panel.context.saveState.connect(async (_, state) => {
      if (state !== "started" || waiting || !unfinished()) return;
      waiting = true;
      for (let calm = 0, seconds = 0; calm < 2 && seconds < 120 && !panel.isDisposed; seconds++) {
        await new Promise((resume) => setTimeout(resume, 1000));
        calm = panel.isDisposed || unfinished() ? 0 : calm + 1;
      }
      if (!panel.isDisposed && panel.model.dirty) await panel.context.save().catch(console.warn);
      waiting = false;
    });
  }

  async function addBar(app, panel, { NotebookActions }, { Widget }) {
    await panel.context.ready;
    if (!isChapter(panel)) return;
    finishEarlySaves(panel);
    const bar = new Widget();
    bar.addClass("epikit-start");
    bar.node.style.cssText = BAR;
    const start = add(bar.node, "button", { textContent: "▶ Start this chapter", style: BUTTON });
    const why = add(bar.node, "span", { textContent: "Until then, its labs and exercises are only pictures." });
    const newer = add(bar.node, "button", { textContent: "Open the newer edition", style: BUTTON, hidden: true });
    newer.style.marginLeft = "auto";
    const setRunning = (running) => {
      start.hidden = why.hidden = running;
      bar.setHidden(running && newer.hidden);
      panel.contentHeader.node.style.minHeight = bar.isHidden ? "0" : "44px";
      panel.fit();
    };
    panel.contentHeader.addWidget(bar);
    setRunning(false);

    const session = panel.sessionContext;
    start.onclick = async () => {
      setRunning(true);
      await session.ready;
      if (session.hasNoKernel) await app.commands.execute("notebook:change-kernel");
      if (session.hasNoKernel) return setRunning(false);
      await NotebookActions.runCells(panel.content, codeCells(panel), session);
    };
    const scheduled = (_, { cell }) => cell === codeCells(panel).at(-1) && setRunning(true);
    NotebookActions.executionScheduled.connect(scheduled, panel);
    session.statusChanged.connect((_, status) => /restarting|dead/.test(status) && setRunning(false));
    session.kernelChanged.connect((_, { newValue }) => newValue || setRunning(false));

    const path = await newerEdition(app, panel.context.path);
    newer.hidden = !path;
    newer.title = `Your own file stays as it is. The newer one is ${path}.`;
    newer.onclick = () => app.commands.execute("docmanager:open", { path });
    setRunning(start.hidden);

    // After the page is reloaded, the kernel may have run the chapter already.
    await session.ready;
    const reply = await session.session?.kernel?.requestExecute({ code: "", silent: true }).done;
    if (reply?.content.execution_count >= codeCells(panel).length) setRunning(true);
  }

  let shared;
  const load = async (name) => (await Object.values(shared[name])[0].get())();

  async function plugins() {
    if (!shared["@jupyterlab/notebook"]) return [];
    const [notebook, widgets] = await Promise.all([load("@jupyterlab/notebook"), load("@lumino/widgets")]);
    const activate = (app, notebooks) => {
      notebooks?.widgetAdded.connect((_, panel) => addBar(app, panel, notebook, widgets));
    };
    return [{ id: "epikit:start-bar", autoStart: true, optional: [notebook.INotebookTracker], activate }];
  }

  (window._JUPYTERLAB ??= {}).epikit = {
    init: (scope) => void (shared = scope),
    get: () => plugins().then((found) => () => ({ __esModule: true, default: found })),
  };
})();
