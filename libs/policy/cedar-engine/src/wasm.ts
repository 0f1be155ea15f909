import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import type * as CedarModule from '@cedar-policy/cedar-wasm/nodejs';

export type Cedar = typeof CedarModule;

let instance: Cedar | undefined;

function instantiate(): Cedar {
  // With inlining on, Node 20 aborts after some 50,000 calls into the module.
  setFlagsFromString('--no-turbo-inline-js-wasm-calls');
  // A new loader and no cache entry, so that a discarded instance can be collected.
  const load = createRequire(import.meta.url);
  const path = load.resolve('@cedar-policy/cedar-wasm/nodejs');
  const cedar = load(path) as Cedar;
  Reflect.deleteProperty(load.cache, path);
  return cedar;
}

/** Calls into Cedar. Each throw leaks part of the module's stack until it is corrupt, so a throw discards the instance. */
export function withCedar<T>(call: (cedar: Cedar) => T): T {
  instance ??= instantiate();
  try {
    return call(instance);
  } catch (error) {
    instance = undefined;
    throw error;
  }
}
