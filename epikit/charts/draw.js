// Bundled with Vega, and fetched by library.js.

// Draws into one element. It embeds a spec once and afterwards swaps only the tables.
class Canvas {
  constructor(element) {
    this.element = element;
    element.setAttribute("role", "img");
  }

  // While a drawing is under way only the newest request is kept, so no backlog builds up.
  async show(drawing) {
    this.next = { drawing };
    if (this.busy) return;
    this.busy = true;
    while (this.next) {
      const { drawing } = this.next;
      this.next = null;
      try {
        await this.draw(drawing);
      } catch (error) {
        this.clear();
        const message = this.element.appendChild(document.createElement("p"));
        message.className = "epikit-error";
        message.textContent = `The figure could not be drawn: ${error.message}`;
      }
    }
    this.busy = false;
    this.ondrawn?.();
  }

  async draw(drawing) {
    if (!drawing) return this.clear();
    const parsed = (rows) => (typeof rows === "string" ? JSON.parse(rows) : rows);
    const tables = Object.entries(drawing.tables).map(([name, rows]) => [name, parsed(rows)]);
    if (drawing.spec === this.spec) {
      for (const [name, rows] of tables) this.view.data(name, rows);
      await this.view.resize().runAsync();
    } else {
      const spec = JSON.parse(drawing.spec);
      spec.datasets = { ...spec.datasets, ...Object.fromEntries(tables) };
      // The height is held so that the page does not jump while the figure is rebuilt.
      this.element.style.minHeight = `${this.element.offsetHeight}px`;
      this.clear();
      const holder = this.element.appendChild(document.createElement("div"));
      const options = { renderer: "svg", actions: false, mode: "vega-lite" };
      ({ view: this.view, finalize: this.finalize } = await vegaEmbed(holder, spec, options));
      this.spec = drawing.spec;
      this.element.style.minHeight = "";
      holder.style.maxWidth = "100%";
    }
    this.renameClips();
    Object.assign(this.element.querySelector("svg").style, { maxWidth: "100%", height: "auto" });
    this.element.setAttribute("aria-label", drawing.alt);
    this.element.dataset.drawn = Number(this.element.dataset.drawn ?? 0) + 1;
  }

  // JupyterLab has a Vega of its own, whose clipping paths have the same ids as ours.
  renameClips() {
    for (const path of this.element.querySelectorAll('clipPath[id^="clip"]')) path.id = `epikit-${path.id}`;
    for (const mark of this.element.querySelectorAll('[clip-path^="url(#clip"]')) {
      mark.setAttribute("clip-path", mark.getAttribute("clip-path").replace("#", "#epikit-"));
    }
  }

  clear() {
    this.finalize?.();
    this.spec = this.view = this.finalize = null;
    this.element.replaceChildren();
    this.element.removeAttribute("aria-label");
  }

  // A saved figure has a white page, whatever the theme.
  async svg() {
    const text = await this.view.toSVG();
    return text.replace(/<svg([^>]*)>/, '<svg$1><rect width="100%" height="100%" fill="white"/>');
  }

  async png(scale = 2) {
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(await this.svg())}`;
    await image.decode();
    const canvas = document.createElement("canvas");
    Object.assign(canvas, { width: scale * image.width, height: scale * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new Promise((resolve) => canvas.toBlob(resolve));
  }
}

(globalThis.epikitLibrary ??= Promise.withResolvers()).resolve({ Canvas });
