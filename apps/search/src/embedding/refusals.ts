import { EmbeddingRefused, type Embedder } from './embedder.js';

const SHORTEST = 32;

async function unlessRefused(embedder: Embedder, texts: string[]): Promise<Float32Array[] | undefined> {
  return embedder.embed(texts).catch((error: unknown) => {
    if (error instanceof EmbeddingRefused) return undefined;
    throw error;
  });
}

/**
 * Halves a text until the embedder accepts it. Most refusals are for length, and a text's start carries most of its
 * meaning.
 */
async function embedShortened(embedder: Embedder, text: string): Promise<Float32Array | undefined> {
  for (let length = text.length; ; length = Math.ceil(length / 2)) {
    const [vector] = (await unlessRefused(embedder, [text.slice(0, length)])) ?? [];
    if (vector ?? length <= SHORTEST) return vector;
  }
}

/** Embeds texts, with undefined for those refused at any length. Throws only if the embedder is failing altogether. */
export async function embedSkippingRefused(embedder: Embedder, texts: string[]): Promise<(Float32Array | undefined)[]> {
  const all = await unlessRefused(embedder, texts);
  if (all) return all;
  // Check the embedder itself: a wrong model name is refused too, and must not be blamed on the texts.
  await embedder.embed(['test']);
  const vectors = [];
  for (const text of texts) vectors.push(await embedShortened(embedder, text));
  // Check again, in case the refusals came from an embedder that broke meanwhile.
  if (vectors.includes(undefined)) await embedder.embed(['test']);
  return vectors;
}
