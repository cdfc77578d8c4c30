// Read the data that the page carries. This undoes `_packing.py`.

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(reader).arrayBuffer());
}

export async function inflateText(base64) {
  return new TextDecoder().decode(await inflate(base64));
}

const UNPACKERS = {
  texts: async ({ bytes }) => JSON.parse(await inflateText(bytes)),

  async rounded({ bytes, width, origin, step }) {
    const planes = await inflate(bytes);
    const values = new Float64Array(planes.length / width);
    for (let i = 0; i < values.length; i++) {
      let code = 0;
      for (let plane = width - 1; plane >= 0; plane--) code = 256 * code + planes[plane * values.length + i];
      values[i] = code ? (code + origin) * step : NaN;
    }
    return values;
  },

  async significant(packed) {
    const [digits, powers] = await Promise.all([unpack(packed.digits), unpack(packed.powers)]);
    return digits.map((value, i) => value * 10 ** powers[i]);
  },
};

async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return Promise.all(value.map(unpack));
  if (value.packing) return UNPACKERS[value.packing](value);
  const values = await unpack(Object.values(value));
  return Object.fromEntries(Object.keys(value).map((key, i) => [key, values[i]]));
}

/** Return one part of the data, with its arrays unpacked. */
export function loadPart(name) {
  return unpack(JSON.parse(document.getElementById(`data-${name}`).textContent));
}
