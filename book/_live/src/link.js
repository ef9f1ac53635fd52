// Code in the fragment of an address, which a browser never sends to a server.
//
// Format 1 is "#code=1." and then the code as UTF-8, compressed by zlib, in the base 64 of
// addresses, with no padding. Zlib's checksum shows any damage. Links are kept in papers and
// courses, so every later edition must read this format.

export const PREFIX = "#code=";
const VERSION = 1;
const MOST_BYTES = 100_000; // of code
const LONGEST = 30_000; // characters of a fragment
const DAMAGED =
  "This link is damaged, or was cut short. Ask for it again, and copy all of it.";
const OVERSIZED = "This link is too large to open. Ask for the code as a file.";

/** @param {string} code */
export async function encode(code) {
  const text = new Blob([code]);
  const packed = await new Response(
    text.stream().pipeThrough(new CompressionStream("deflate")),
  ).arrayBuffer();
  const bytes = Array.from(new Uint8Array(packed), (byte) =>
    String.fromCharCode(byte),
  ).join("");
  const letters = btoa(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const fragment = `${PREFIX}${VERSION}.${letters}`;
  if (text.size > MOST_BYTES || fragment.length > LONGEST) {
    throw new Error("This code is too long for a link. Press Download, and send the file.");
  }
  return fragment;
}

/** The code, or an error whose message is for the reader. @param {string} fragment */
export async function decode(fragment) {
  if (fragment.length > LONGEST) throw new Error(OVERSIZED);
  const [, version, letters] = /^#code=([1-9]\d*)\.(.*)$/.exec(fragment) ?? [];
  if (Number(version) > VERSION)
    throw new Error("This link needs a newer edition of the book.");
  let [code, size] = ["", 0];
  try {
    const bytes = atob(letters.replaceAll("-", "+").replaceAll("_", "/"));
    const packed = new Blob([Uint8Array.from(bytes, (byte) => byte.charCodeAt(0))]);
    const reader = packed
      .stream()
      .pipeThrough(new DecompressionStream("deflate"))
      .getReader();
    const text = new TextDecoder("utf-8", { fatal: true });
    // Piece by piece, since a short link can swell a thousandfold.
    while (size <= MOST_BYTES) {
      const { done, value } = await reader.read();
      code += text.decode(value, { stream: !done });
      if (done) break;
      size += value.length;
    }
  } catch {
    throw new Error(DAMAGED);
  }
  if (size > MOST_BYTES) throw new Error(OVERSIZED);
  return code;
}
