export default {
  render({ model, el }) {
    el.classList.add("epikit-figure", "mathjax_ignore");
    el.style.color = "var(--jp-content-font-color1, inherit)";
    let canvas;
    library(model).then(({ Canvas }) => {
      canvas = new Canvas(el);
      canvas.show(model.get("drawing"));
    });
    return () => canvas?.clear();
  },
};
