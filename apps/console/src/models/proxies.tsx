import type { ModelProvider, ModelProxy } from '@capstan/api';
import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Field, optional, type Values } from '../ui/form.js';
import { List } from '../ui/table.js';

const PROVIDERS: Record<ModelProvider, string> = { anthropic: 'Anthropic', openai: 'OpenAI', gemini: 'Gemini' };

const save = (name: string, value: Values): Promise<ModelProxy> =>
  api.setModelProxy(name, {
    provider: value('provider') as ModelProvider,
    url: optional(value('url')),
    key: optional(value('key')),
    mode: value('mode') as ModelProxy['mode'],
  });

async function add(value: Values): Promise<ModelProxy> {
  const name = value('name');
  if ((await api.modelProxies().page()).items.some((proxy) => proxy.name === name))
    throw new Error(`There is a proxy "${name}" already. Edit that one.`);
  return save(name, value);
}

function ProxyFields({ proxy }: { proxy?: ModelProxy }): ReactNode {
  return (
    <>
      <div className="columns">
        <Field label="Provider">
          <select name="provider" defaultValue={proxy?.provider}>
            {Object.entries(PROVIDERS).map(([id, label]) => (
              <option key={id} value={id}>
                {label}
              </option>
            ))}
          </select>
        </Field>
        <Field label="Mode">
          <select name="mode" defaultValue={proxy?.mode}>
            <option value="enforce">Enforce</option>
            <option value="observe">Observe</option>
          </select>
        </Field>
      </div>
      <Field label="URL (optional)" hint="Without the version, such as /v1. Empty means the provider's own address.">
        <input name="url" type="url" defaultValue={proxy?.url} />
      </Field>
      <Field
        label="Provider's key"
        hint={
          proxy?.hasKey
            ? 'Leave it empty to keep the stored key. That key is dropped if the provider or the URL changes.'
            : 'It is stored encrypted, and never shown again.'
        }
      >
        <input name="key" type="password" autoComplete="new-password" />
      </Field>
    </>
  );
}

function ProxyActions({ proxy }: { proxy: ModelProxy }): ReactNode {
  const { name } = proxy;
  return (
    <div className="row tight">
      <Action label="Edit" title={`Edit the proxy ${name}`} tone="small" run={(value) => save(name, value)}>
        <ProxyFields proxy={proxy} />
      </Action>
      <Action label="Remove" title={`Remove the proxy ${name}`} tone="small" run={() => api.removeModelProxy(name)}>
        <p>Its key is deleted, and clients that use its base URL get an error.</p>
      </Action>
    </div>
  );
}

export function Proxies(): ReactNode {
  const isAdmin = useCan()('admin');
  return (
    <>
      {isAdmin && (
        <div className="row">
          <Action label="Add proxy" tone="primary" run={add}>
            <Field label="Name" hint="Clients reach it at /llm/NAME.">
              <input name="name" required />
            </Field>
            <ProxyFields />
          </Action>
        </div>
      )}
      <List
        label="Model proxies"
        of={useList(['model-proxies'], () => api.modelProxies().page())}
        empty="There is no model proxy yet. With one, policy sees every tool call that a model makes."
        columns={[
          ['Name', ({ name }) => name, 160],
          ['Provider', ({ provider }) => PROVIDERS[provider], 110],
          // OpenAI's SDKs expect the version in their base URL.
          ['Base URL for clients', ({ provider, proxyUrl }) => (provider === 'openai' ? `${proxyUrl}/v1` : proxyUrl)],
          ['Sends to', ({ url = "The provider's own address" }) => url],
          ['Mode', ({ mode }) => mode, 90],
          ['Key', ({ hasKey }) => (hasKey ? 'stored' : 'none'), 80],
          isAdmin && ['', (proxy) => <ProxyActions proxy={proxy} />, 150],
        ]}
      />
    </>
  );
}
