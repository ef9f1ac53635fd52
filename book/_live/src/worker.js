// Starts Python from the files that the page hands over, and then passes it each request.
// It is loaded alone, so it can import nothing of ours.

/** @param {Blob} file */
const load = (file) =>
  import(URL.createObjectURL(new Blob([file], { type: "text/javascript" })));

/** The policy that shuts off the network also forbids eval, which is quicker to try. */
function confined() {
  try {
    new Function("");
    return false;
  } catch {
    return true;
  }
}

/** @param {Record<string, Blob>} files */
async function start(files) {
  if (!confined()) throw new Error("this browser would let the code use the network");
  // Firefox lets a worker fetch fonts whatever the policy, and so could an inner worker.
  for (const name of ["FontFace", "Worker"]) Reflect.deleteProperty(self, name);
  // Pyodide asks for its parts by address.
  self.fetch = async (address) => {
    const name = String(address).replace("file:///", "");
    if (!Object.hasOwn(files, name)) throw new TypeError("There is no network here.");
    return new Response(files[name], { headers: { "Content-Type": "application/wasm" } });
  };
  /** @type {import("pyodide").PyodideAPI} */
  const python = await (
    await load(files["pyodide.mjs"])
  ).loadPyodide({
    indexURL: "file:///",
    createPyodideModule: (await load(files["pyodide.asm.mjs"])).default,
    stdout() {},
    stderr() {},
  });
  const extractDir = python.runPython("import site; site.getsitepackages()[0]");
  for (const name of ["numpy.whl", "phenocore.zip"]) {
    python.unpackArchive(await files[name].arrayBuffer(), "zip", { extractDir });
  }
  python.pyimport("channel").post = (/** @type {string} */ text) => postMessage(text);
  const runner = python.pyimport("runner");
  runner.set_up();
  return runner.handle;
}

/** If its WebAssembly will not start, Pyodide only logs that, and waits for ever. */
function refusal() {
  const instantiate = WebAssembly.instantiateStreaming;
  return new Promise((_, reject) => {
    WebAssembly.instantiateStreaming = (...given) => {
      const started = instantiate(...given);
      started.catch(reject);
      return started;
    };
  });
}

/** @type {(request: string) => void} */
let handle;

onmessage = async ({ data }) => {
  try {
    if (handle) handle(data);
    else handle = await Promise.race([refusal(), start(data)]);
    postMessage(JSON.stringify({ kind: "done" }));
  } catch (error) {
    const text = String(/** @type {Error} */ (error)?.message ?? error);
    postMessage(JSON.stringify({ kind: "crash", text: text.slice(-200) }));
  }
};
