import type { ModelProvider } from '@capstan/api';
import { Refresher } from '@capstan/runtime';
import type { ProxyDirectory, RunningProxy } from './ports.js';
import type { ProxyStore, StoredProxy } from './store.js';

// With no version in them, so that what follows `/llm/{name}` is the provider's own path.
const PROVIDER_URLS: Record<ModelProvider, string> = {
  anthropic: 'https://api.anthropic.com',
  openai: 'https://api.openai.com',
  gemini: 'https://generativelanguage.googleapis.com',
};

/** This replica's copy of every model proxy. */
export class ModelProxies implements ProxyDirectory {
  private byWorkspace = new Map<string, StoredProxy[]>();
  readonly refresher = new Refresher(async () => {
    const byWorkspace = new Map<string, StoredProxy[]>();
    for (const proxy of await this.store.all())
      byWorkspace.set(proxy.workspace, [...(byWorkspace.get(proxy.workspace) ?? []), proxy]);
    this.byWorkspace = byWorkspace;
  });

  constructor(private readonly store: ProxyStore) {}

  list(workspace: string): StoredProxy[] {
    return this.byWorkspace.get(workspace) ?? [];
  }

  find(workspace: string, name: string): RunningProxy | undefined {
    const proxy = this.list(workspace).find((each) => each.name === name);
    if (proxy?.keyError) throw proxy.keyError;
    return proxy && { ...proxy, url: proxy.url ?? PROVIDER_URLS[proxy.provider] };
  }
}
