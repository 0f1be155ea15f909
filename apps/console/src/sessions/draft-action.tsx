import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { stringify } from 'yaml';
import { api } from '../api/client.js';
import { Action, Field, optional } from '../ui/form.js';
import { Code, Plain } from '../ui/text.js';

function Draft({ gateway, composite, notes }: Api.CompositeDraft): ReactNode {
  const text = stringify({ composites: [composite] }, { lineWidth: 0 });
  return (
    <>
      <p>
        Nothing is served yet. Review this, add it to the file of the gateway <code>{gateway}</code>, and run{' '}
        <code>capstan gateway set</code>.{' '}
        <a href={`data:application/yaml;charset=utf-8,${encodeURIComponent(text)}`} download={`${composite.name}.yaml`}>
          Save it as a file
        </a>
      </p>
      {notes.map((note) => (
        <div key={note} className="notice warn">
          <Plain text={note} />
        </div>
      ))}
      <Code text={text} />
    </>
  );
}

export const DraftAction = ({ id }: { id: string }): ReactNode => (
  <Action
    label="Draft a tool"
    title="Draft a composite tool from this session"
    isWide
    run={(value) => api.sessions.draft(id, { name: value('name'), gateway: optional(value('gateway')) })}
    then={(draft) => <Draft {...draft} />}
  >
    <p>Each call that succeeded through a gateway becomes a step, and each argument a parameter.</p>
    <Field label="Tool name">
      <input name="name" required maxLength={128} />
    </Field>
    <Field label="Gateway (optional)" hint="Needed if the session called more than one.">
      <input name="gateway" />
    </Field>
  </Action>
);
