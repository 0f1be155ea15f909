import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packagePath } from '@capstan/locations';
import { Tokenizer } from '@huggingface/tokenizers';
import type * as Onnx from 'onnxruntime-common';

const MAX_TOKENS = 256;
// Longer than the text of 256 tokens, so it only bounds the tokenizer's work.
const MAX_CHARACTERS = 4000;

const asset = (path: string): string => packagePath('dist/assets', path);
const readJson = (path: string): object => JSON.parse(readFileSync(asset(path), 'utf8')) as object;

interface Model {
  onnx: typeof Onnx;
  tokenizer: Tokenizer;
  session: Onnx.InferenceSession;
}

function loadRuntime(): typeof Onnx {
  // This has no effect on a thread, so whoever starts one sets it first.
  process.env.ORT_DISABLE_TELEMETRY = '1';
  return createRequire(import.meta.url)(asset('onnxruntime/dist/index.js')) as typeof Onnx;
}

async function load(): Promise<Model> {
  const onnx = loadRuntime();
  const tokenizer = new Tokenizer(readJson('model/tokenizer.json'), readJson('model/tokenizer_config.json'));
  const options = { intraOpNumThreads: 1, interOpNumThreads: 1 };
  return {
    onnx,
    tokenizer,
    session: await onnx.InferenceSession.create(asset('model/onnx/model_quantized.onnx'), options),
  };
}

// Loaded by the first task, so that a machine without ONNX Runtime's binary fails that task and not the thread.
let loading: Promise<Model> | undefined;

function tokenize(tokenizer: Tokenizer, text: string): number[] {
  const { ids } = tokenizer.encode(text.slice(0, MAX_CHARACTERS));
  // The closing [SEP] token stays.
  return ids.length <= MAX_TOKENS ? ids : [...ids.slice(0, MAX_TOKENS - 1), ...ids.slice(-1)];
}

/** The mean of the tokens' vectors, scaled to length 1. */
function pool(states: Float32Array, tokens: number): Float32Array {
  const vector = new Float32Array(states.length / tokens);
  for (let at = 0; at < states.length; at++)
    vector[at % vector.length] = (vector[at % vector.length] ?? 0) + (states[at] ?? 0);
  const length = Math.hypot(...vector) || 1;
  return vector.map((value) => value / length);
}

/** One text at a time: the int8 model scales by the whole batch, so a batch would make a vector depend on its neighbours. */
export async function embed(texts: string[]): Promise<Float32Array[]> {
  const { onnx, tokenizer, session } = await (loading ??= load());
  const vectors: Float32Array[] = [];
  for (const text of texts) {
    const ids = tokenize(tokenizer, text);
    const tensor = (values: number[]): Onnx.Tensor =>
      new onnx.Tensor('int64', BigInt64Array.from(values, BigInt), [1, ids.length]);
    const output = await session.run({
      input_ids: tensor(ids),
      attention_mask: tensor(ids.map(() => 1)),
      token_type_ids: tensor(ids.map(() => 0)),
    });
    vectors.push(pool(output.last_hidden_state?.data as Float32Array, ids.length));
  }
  return vectors;
}

/** The vector of one text. Undefined on a machine that ONNX Runtime has no binary for. */
export async function embedIfSupported(text: string): Promise<Float32Array | undefined> {
  try {
    loadRuntime();
  } catch {
    return undefined;
  }
  return (await embed([text]))[0];
}
