/** What Cedar calls an evaluation error. Its message never quotes a value, which could be a secret. */
export class EvaluationError extends Error {}

/** Thrown where the result depends on something that is not known, in a partial evaluation. */
export const UNKNOWN = new Error('The value is not known');

/** Thrown where compiled code cannot be sure to match Cedar. The policy then runs on cedar-wasm. */
export const UNCOVERED = new Error('The compiler does not cover this');

/** Thrown where the result depends on a fact that exists, but that the request lacks. The message says why it does. */
export class MissingFactError extends Error {}
