import type * as Api from '@capstan/api';
import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { parse } from 'yaml';
import { api } from '../api/client.js';
import { useData } from '../api/hooks.js';
import { Field, Form, listIn, type Values } from '../ui/form.js';
import { Card } from '../ui/page.js';
import { Empty, Failure, Loaded } from '../ui/states.js';
import { Table } from '../ui/table.js';
import { Badge, Reasons } from '../ui/text.js';
import { useSessionText, type Draft } from './draft.js';
import { ACTIONS, RESOURCE_TYPES } from './vocabulary.js';

type Cases = Api.PolicyCaseInput[];
type Result = Api.CaseResult;

const EXAMPLE = `cases:
  - name: reading is fine
    action: call_tool
    resource: Tool::read_file
    expect: allow`;

const run = ({ name, set }: Draft, cases: Cases) => api.testPolicies(name, set, cases);
export const useCases = ({ name }: Draft): ReturnType<typeof useSessionText> => useSessionText(`capstan.cases.${name}`);

export function CaseResults({ draft, text }: { draft: Draft; text: string | undefined }): ReactNode {
  const enabled = Boolean(text?.trim());
  const results = useData(
    ['cases', draft.set, text],
    async () => run(draft, (parse(text ?? '') as { cases: Cases }).cases),
    { enabled },
  );
  if (!enabled) return <Empty>There are no test cases. Write some under Tests.</Empty>;
  return (
    <Loaded query={results}>
      {({ items }) => (
        <Table
          label="Test results"
          rows={items}
          empty=""
          columns={[
            ['Result', ({ passed }) => <Badge value={passed ? 'passed' : 'failed'} />, 90],
            ['Case', ({ name }) => name],
            ['Expected', ({ expected }) => expected],
            ['Got', ({ outcome, reasons }) => `${outcome} by ${reasons.map(({ policyId }) => policyId).join(', ')}`],
          ]}
        />
      )}
    </Loaded>
  );
}

export function Tests({ draft }: { draft: Draft }): ReactNode {
  const [text, setText] = useCases(draft);
  return (
    <div className="columns">
      <Form className="card stack" onSubmit={(value) => setText(value('cases'))}>
        <Field label="Test cases, as YAML" hint='The same form as for "capstan policy test". They stay in this tab.'>
          <textarea name="cases" rows={18} spellCheck={false} defaultValue={text ?? EXAMPLE} />
        </Field>
        <div className="row">
          <button className="primary">Run on the draft</button>
        </div>
      </Form>
      <div>
        {text === undefined ? (
          <Empty>Run the cases to see their results.</Empty>
        ) : (
          <CaseResults draft={draft} text={text} />
        )}
      </div>
    </div>
  );
}

function Explained({ result: { outcome, reasons, warnings, steps = [] } }: { result: Result }): ReactNode {
  return (
    <Card title="Decision" actions={<Badge value={outcome} />}>
      <Reasons reasons={[...reasons, ...warnings]} />
      <Table
        label="Rules that were asked"
        rows={steps.toSorted((a, b) => a.result.localeCompare(b.result))}
        empty="No rule's scope fits this request."
        columns={[
          ['Rule', ({ policyId }) => policyId],
          ['Result', (step) => <Badge value={step.result} />, 110],
          ['What does not hold', ({ detail }) => detail],
        ]}
      />
    </Card>
  );
}

export function Playground({ draft }: { draft: Draft }): ReactNode {
  const trial = useMutation({
    async mutationFn(value: Values) {
      const request = {
        principal: { type: 'Client', id: value('principal'), groups: listIn(value('groups')) },
        action: value('action'),
        resource: { type: value('type'), id: value('id') },
      };
      return (
        await run(draft, [
          { ...request, context: JSON.parse(value('context') || '{}') as Record<string, unknown>, expect: 'allow' },
        ])
      ).items[0];
    },
  });
  const select = (name: string, options: string[]): ReactNode => (
    <select name={name}>
      {options.map((option) => (
        <option key={option}>{option}</option>
      ))}
    </select>
  );
  return (
    <div className="columns">
      <Form className="card stack" onSubmit={trial.mutate}>
        <div className="columns">
          <Field label="Principal">
            <input name="principal" required defaultValue="ada" />
          </Field>
          <Field label="Groups, with commas">
            <input name="groups" />
          </Field>
        </div>
        <div className="columns">
          <Field label="Action">{select('action', ACTIONS)}</Field>
          <Field label="Resource type">{select('type', RESOURCE_TYPES)}</Field>
        </div>
        <Field label="Resource id">
          <input name="id" required />
        </Field>
        <Field
          label="Context, as JSON"
          hint="It is tried on the draft and everything else in force. Nothing is recorded or held."
        >
          <textarea name="context" rows={6} spellCheck={false} defaultValue={'{\n  "arguments": {}\n}'} />
        </Field>
        <div className="row">
          <button className="primary" disabled={trial.isPending}>
            Decide
          </button>
        </div>
      </Form>
      <div role="status">
        {trial.error ? (
          <Failure error={trial.error} />
        ) : trial.data ? (
          <Explained result={trial.data} />
        ) : (
          <Empty>Describe a request to see how it would be decided.</Empty>
        )}
      </div>
    </div>
  );
}
