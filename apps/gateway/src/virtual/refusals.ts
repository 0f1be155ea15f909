import { ProtocolError, ProtocolErrorCode } from '@modelcontextprotocol/server';

// ToolHive's code for a denial.
const DENIED = 403;

/** It may say which decision to look up, but nothing of the policies. */
export const denied = (message: string, data?: object): ProtocolError => new ProtocolError(DENIED, message, data);

export const isDenial = (error: unknown): boolean => (error as { code?: unknown } | undefined)?.code === DENIED;

export const unknown = (what: string, name: unknown): ProtocolError =>
  new ProtocolError(ProtocolErrorCode.InvalidParams, `Unknown ${what}: ${String(name).slice(0, 200)}`);
