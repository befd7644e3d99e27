// Resolves to draw.js, with Vega inside it. At 0.9 MB it is fetched from the kernel once for each
// page. Later widgets wait for the first one's request, and ask too if that comes to nothing.
function library(model) {
  const first = !globalThis.epikitLibrary;
  const shared = (globalThis.epikitLibrary ??= Promise.withResolvers());
  model.on("msg:custom", (message, buffers) => {
    if (message.library) import(URL.createObjectURL(new Blob(buffers, { type: "text/javascript" })));
  });
  const ask = setTimeout(() => model.send({ want: "library" }), first ? 0 : 3000);
  return shared.promise.finally(() => clearTimeout(ask));
}
