import type * as Api from '@capstan/api';
import type { ReactNode } from 'react';
import { api } from '../api/client.js';
import { useChange, useData, useList } from '../api/hooks.js';
import { useCan } from '../shell/identity.js';
import { Action, Choice } from '../ui/form.js';
import { Failure, Loaded } from '../ui/states.js';
import { Badge, count } from '../ui/text.js';
import { EFFECTS } from './vocabulary.js';

type Modes = Api.Modes;
type Mode = Modes['rules'][string];

const useModes = () => useData(['modes'], () => api.modes());

function ModeChoice({ of, id, fallback }: { of: 'packs' | 'rules'; id: string; fallback: string }): ReactNode {
  const [modes, isAdmin] = [useModes(), useCan()('admin')];
  const change = useChange((mode: string) => api.setModes({ [of]: { [id]: mode === '' ? null : (mode as Mode) } }));
  const own = modes.data && Object.hasOwn(modes.data[of], id) ? modes.data[of][id] : undefined;
  if (!isAdmin) return <Badge value={own ?? fallback} />;
  return (
    <>
      {change.error && <Failure error={change.error} />}
      <Choice
        label={`Mode of ${id}`}
        value={own}
        options={[['', own ? 'default' : `${fallback} (default)`], 'enforce', 'observe', 'off']}
        onChange={change.mutate}
      />
    </>
  );
}

export const RuleMode = ({ id }: { id: string }): ReactNode => <ModeChoice of="rules" id={id} fallback="enforce" />;

export function ObserveMode(): ReactNode {
  const [{ data }, isAdmin] = [useModes(), useCan()('admin')];
  if (!data) return undefined;
  const isObserving = data.workspace === 'observe';
  return (
    <>
      <Badge value={data.workspace}>{isObserving ? 'Observing only' : 'Enforcing'}</Badge>
      {isAdmin && (
        <Action
          label={isObserving ? 'Enforce' : 'Observe only'}
          run={() => api.setModes({ workspace: isObserving ? 'enforce' : 'observe' })}
        >
          <p>
            {isObserving
              ? 'What policies deny or hold is stopped again.'
              : "What this workspace's policies would deny or hold is allowed, and recorded as such. The organisation's policies, recalls and lockouts still hold."}
          </p>
        </Action>
      )}
    </>
  );
}

export function Packs(): ReactNode {
  return (
    <Loaded query={useList(['packs'], () => api.packs().page())}>
      {(packs) => (
        <div className="card packs">
          {packs.map(({ id, title, rules }) => (
            <div key={id} className="row spread unwrapped">
              <details className="grow">
                <summary>
                  <strong>{title}</strong>{' '}
                  <span className="muted">
                    {rules.filter(({ mode }) => mode === 'enforce').length} of {count(rules.length, 'rule')} enforced
                  </span>
                </summary>
                <ul className="health">
                  {rules.map((rule) => (
                    <li key={rule.id}>
                      <span className="grow" title={rule.text}>
                        <code>{rule.id}</code> {rule.reason}
                      </span>
                      <Badge value={rule.effect}>{EFFECTS[rule.effect as keyof typeof EFFECTS]}</Badge>
                      <ModeChoice of="rules" id={rule.id} fallback={rule.mode} />
                    </li>
                  ))}
                </ul>
              </details>
              <ModeChoice of="packs" id={id} fallback="enforce" />
            </div>
          ))}
        </div>
      )}
    </Loaded>
  );
}
