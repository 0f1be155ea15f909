// What the proxy's request path needs from the rest of the service.
import type { ModelProvider, ModelProxyDefinition, TokenUsage } from '@capstan/api';
import type { Caller } from '../exchange.js';

/** A stored proxy, with its key decrypted and its provider's address filled in. */
export interface RunningProxy extends ModelProxyDefinition {
  workspace: string;
  name: string;
  url: string;
}

export interface ProxyDirectory {
  /** Reads memory only. Throws if the proxy's key was stored under another `credentialKey`. */
  find(workspace: string, name: string): RunningProxy | undefined;
}

/** How one request to a model ended. It holds nothing of the prompt or the response. */
export interface ModelCall {
  proxy: string;
  provider: ModelProvider;
  model: string;
  /** The `call_model` decision that allowed it. */
  decisionId: string;
  session: string | undefined;
  outcome: 'success' | 'error' | 'cancelled' | 'unreadable';
  /** Undefined if the provider gave no figures. */
  usage: TokenUsage | undefined;
  /** The stream was cancelled before the provider's last figures, so `usage` is a low estimate. */
  estimated?: true | undefined;
  durationMs: number;
}

export interface UsageMeter {
  /** Charges the budgets, and publishes the call's event. Never rejects. */
  record(caller: Caller, call: ModelCall): Promise<void>;
  /** Waits for the caller's ended calls to be charged, so that its next one cannot overtake them. Never rejects. */
  charged(caller: Caller): Promise<void>;
}
