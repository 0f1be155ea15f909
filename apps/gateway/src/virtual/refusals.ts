import { ProtocolError, ProtocolErrorCode, type CallToolResult } from '@modelcontextprotocol/server';
import { textResult } from '../backends/provider.js';

// ToolHive's code for a denial.
const DENIED = 403;

// The gateway's own denials. A backend can use the same code, and policy must still evaluate its error text.
const ours = new WeakSet();

/** Makes the error for a denied call. It may name the decision, but must reveal nothing of the policies. */
export function denied(message: string, data?: object): ProtocolError {
  const error = new ProtocolError(DENIED, message, data);
  ours.add(error);
  return error;
}

export const isDenial = (error: unknown): boolean => ours.has(error as object);

export const invalidCall = (fault: string): CallToolResult => textResult(`The call is invalid: ${fault}.`, true);

export const unknown = (what: string, name: unknown): ProtocolError =>
  new ProtocolError(ProtocolErrorCode.InvalidParams, `Unknown ${what}: ${String(name).slice(0, 200)}`);
