import { EmbeddingRefused, type Embedder } from './embedder.js';

const SHORTEST = 32;

async function unlessRefused(embedder: Embedder, texts: string[]): Promise<Float32Array[] | undefined> {
  return embedder.embed(texts).catch((error: unknown) => {
    if (error instanceof EmbeddingRefused) return undefined;
    throw error;
  });
}

/** Most refusals are of a text that is too long for the model, and its start says most of what it means. */
async function embedShortened(embedder: Embedder, text: string): Promise<Float32Array | undefined> {
  for (let length = text.length; ; length = Math.ceil(length / 2)) {
    const [vector] = (await unlessRefused(embedder, [text.slice(0, length)])) ?? [];
    if (vector ?? length <= SHORTEST) return vector;
  }
}

/** A vector for each text, but for those that the embedder refuses at any length. It throws only if the embedder takes nothing. */
export async function embedWhatItTakes(embedder: Embedder, texts: string[]): Promise<(Float32Array | undefined)[]> {
  const all = await unlessRefused(embedder, texts);
  if (all) return all;
  // A wrong model's name is refused too, and must not be blamed on the texts.
  await embedder.embed(['test']);
  const vectors = [];
  for (const text of texts) vectors.push(await embedShortened(embedder, text));
  // An embedder that broke meanwhile would have refused the rest.
  if (vectors.includes(undefined)) await embedder.embed(['test']);
  return vectors;
}
