import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Field, Form } from '../ui/form.js';
import { Card, useFilters } from '../ui/page.js';
import { Empty, Failure, Loaded } from '../ui/states.js';
import { Badge, Json, Plain } from '../ui/text.js';

interface Tool {
  name: string;
  description?: string;
  inputSchema: { properties?: Partial<Record<string, { type?: string; default?: unknown }>>; required?: string[] };
}

const BLANKS: Partial<Record<string, unknown>> = { number: 0, integer: 0, boolean: false, array: [], object: {} };

async function callMcp<Result>(gateway: string, method: string, params: object): Promise<Result> {
  const response = await api.postMcp(gateway, { jsonrpc: '2.0', id: 1, method, params });
  const text = await response.text();
  // The gateway answers a slow call with server-sent events, of which the last holds the result.
  const { result, error } = JSON.parse(
    text.startsWith('{') ? text : (text.match(/(?<=^data: ).*/gm)?.at(-1) ?? '{}'),
  ) as { result?: Result; error?: { message: string } };
  if (result === undefined) throw new Error(error?.message ?? 'The gateway gave no answer.');
  return result;
}

function Call({ gateway, tool: { name, description, inputSchema } }: { gateway: string; tool: Tool }): ReactNode {
  const call = useMutation({
    mutationFn: async (text: string) =>
      callMcp<{ isError?: boolean }>(gateway, 'tools/call', { name, arguments: JSON.parse(text) as unknown }),
  });
  const { properties = {}, required = [] } = inputSchema;
  const blank = Object.fromEntries(
    required.map((key) => [key, properties[key]?.default ?? BLANKS[properties[key]?.type ?? ''] ?? '']),
  );
  return (
    <Card title={name}>
      <p>
        <Plain text={description} />
      </p>
      <details>
        <summary>Input schema</summary>
        <Json value={inputSchema} />
      </details>
      <Form onSubmit={(value) => call.mutate(value('arguments'))}>
        <Field
          label="Arguments, as JSON"
          hint="This is a real call. It is made as you, decided by policy and recorded."
        >
          <textarea name="arguments" rows={6} spellCheck={false} defaultValue={JSON.stringify(blank, null, 2)} />
        </Field>
        <div className="row">
          <button className="primary" disabled={call.isPending}>
            Call
          </button>
          {call.data && <Badge value={call.data.isError ? 'error' : 'success'} />}
        </div>
      </Form>
      {call.error && <Failure error={call.error} />}
      {call.data && <Json value={call.data} />}
    </Card>
  );
}

export function Playground({ gateway }: { gateway: string }): ReactNode {
  const [{ tool: chosen }, setFilters] = useFilters();
  const listed = useData(['tools', gateway], () => callMcp<{ tools: Tool[] }>(gateway, 'tools/list', {}));
  return (
    <Loaded query={listed}>
      {({ tools }) => {
        const tool = tools.find(({ name }) => name === chosen) ?? tools[0];
        if (!tool) return <Empty>Policy lets you call none of this gateway's tools.</Empty>;
        return (
          <div className="columns narrow-first">
            <nav className="card picker" aria-label="Tools">
              {tools.map(({ name }) => (
                <button
                  key={name}
                  className="quiet"
                  aria-current={name === tool.name}
                  onClick={() => setFilters({ tool: name })}
                >
                  <span>
                    <Plain text={name} />
                  </span>
                </button>
              ))}
            </nav>
            <Call key={tool.name} gateway={gateway} tool={tool} />
          </div>
        );
      }}
    </Loaded>
  );
}
