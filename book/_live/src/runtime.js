// Fetches the files that Python is made of, once for a page.

/** @typedef {Record<string, {address: string, size: number}>} Parts */

/** @type {Record<string, Blob>} */
const files = {};

/**
 * @param {Parts} parts @param {AbortSignal} signal
 * @param {(done: number, total: number) => void} report
 */
export async function fetchRuntime(parts, signal, report) {
  const total = Object.values(parts).reduce((sum, part) => sum + part.size, 0);
  let done = Object.values(files).reduce((sum, file) => sum + file.size, 0);
  let failed = false;
  const missing = Object.entries(parts).filter(([name]) => !files[name]);
  if (missing.length) report(done, total);
  const fetches = missing.map(async ([name, { address, size }]) => {
    const response = await fetch(address, { signal });
    if (!response.ok || !response.body) throw new Error(`${name} is not on the server`);
    const counter = new TransformStream({
      transform(chunk, controller) {
        if (!failed) report((done += chunk.length), total);
        controller.enqueue(chunk);
      },
    });
    const file = await new Response(response.body.pipeThrough(counter)).blob();
    if (file.size !== size) throw new Error(`${name} did not arrive whole`);
    files[name] = file;
  });
  await Promise.all(fetches).catch((error) => {
    failed = true;
    throw error;
  });
  return files;
}
