import { Plus } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { api } from '../api/client.js';
import { useChange } from '../api/hooks.js';
import { Choice, Dialog, Field, Form } from '../ui/form.js';
import { Failure } from '../ui/states.js';
import { Code } from '../ui/text.js';
import { ConditionFields, NEW_CONDITION, TYPE_WORDS } from './condition-fields.js';
import { errorsIn, withPolicy, type Draft, type Policy } from './draft.js';
import { EffectFields } from './effect-fields.js';
import { GROUPS, type Clause, type Rule, type Scope } from './rule-model.js';
import { toRule } from './rule-reader.js';
import { toCedar } from './rule-writer.js';
import { ACTIONS, PRINCIPAL_TYPES, RESOURCE_TYPES, useAttributes } from './vocabulary.js';

const ANY: Scope = { operator: 'any', type: '', id: '' };
const NEW_RULE: Rule = {
  effect: 'forbid',
  annotations: {},
  principal: ANY,
  actions: ['call_tool'],
  resource: ANY,
  when: [],
  unless: [],
};

function ScopeFields({
  label,
  scope,
  types,
  onChange,
}: {
  label: string;
  scope: Scope;
  types: string[];
  onChange: (scope: Scope) => void;
}): ReactNode {
  const { operator, type, id } = scope;
  const options = [
    ['any', 'is any'],
    ['==', 'is exactly'],
    ['in', 'belongs to'],
    ['is', 'is of the type'],
  ] as const;
  return (
    <div className="row">
      <span className="clause">{label}</span>
      <Choice
        label={`${label} test`}
        value={operator}
        options={options}
        onChange={(next) =>
          onChange({ id, operator: next as Scope['operator'], type: types[next === 'in' ? 1 : 0] ?? type })
        }
      />
      {operator !== 'any' && (
        <Choice
          label={`${label} type`}
          value={type}
          options={[...new Set([type, ...types])].sort()}
          onChange={(next) => onChange({ ...scope, type: next })}
        />
      )}
      {(operator === '==' || operator === 'in') && (
        <input
          className="grow"
          aria-label={`${label} id`}
          placeholder="id"
          required
          value={id}
          onChange={({ target }) => onChange({ ...scope, id: target.value })}
        />
      )}
    </div>
  );
}

/** The form for a new rule, or for editing `policy`. It updates the draft only if the result is valid. */
export function RuleForm({
  draft,
  policy,
  onClose,
}: {
  draft: Draft;
  policy: Policy | undefined;
  onClose: () => void;
}): ReactNode {
  const [rule, setRule] = useState((policy && toRule(policy)) ?? NEW_RULE);
  const change = (part: Partial<Rule>): void => setRule({ ...rule, ...part });
  const { annotations, actions } = rule;
  const attributes = useAttributes();
  const save = useChange(async () => {
    const text = withPolicy(draft.set.text, policy, toCedar(rule));
    const [error] = errorsIn(await api.checkPolicies(draft.name, { ...draft.set, text }));
    if (error) throw new Error(`Cedar refuses this: ${error.message}`);
    draft.setText(text);
    onClose();
  });
  const annotation = (name: string): ReactNode => (
    <input
      required={!policy}
      value={annotations[name] ?? ''}
      onChange={({ target }) => change({ annotations: { ...annotations, [name]: target.value } })}
    />
  );
  const conditionsOf = (clause: Clause, leadAt: (at: number) => string): ReactNode =>
    rule[clause].map((condition, at, all) => (
      <ConditionFields
        key={`${at} of ${all.length}`}
        rule={rule}
        clause={clause}
        lead={leadAt(at)}
        condition={condition}
        attributes={attributes ?? []}
        onChange={(next) => change({ [clause]: all.toSpliced(at, 1, ...(next ? [next] : [])) })}
      />
    ));

  return (
    <Dialog title={policy ? `Edit ${policy.id}` : 'New rule'} onClose={onClose} isWide>
      <Form onSubmit={() => save.mutate()}>
        <div className="columns narrow-first">
          <Field label="Rule id">{annotation('id')}</Field>
          <Field label="What callers are told">{annotation('reason')}</Field>
        </div>
        <fieldset className="stack tight">
          <legend>If</legend>
          <ScopeFields
            label="Principal"
            scope={rule.principal}
            types={PRINCIPAL_TYPES}
            onChange={(principal) => change({ principal })}
          />
          <div className="row unwrapped">
            <span className="clause">Action</span>
            <div className="row">
              {[...new Set([...ACTIONS, ...actions])].map((action) => (
                <label key={action} className="row tight">
                  <input
                    type="checkbox"
                    checked={actions.includes(action)}
                    onChange={({ target }) =>
                      change({
                        actions: target.checked ? [...actions, action] : actions.filter((each) => each !== action),
                      })
                    }
                  />
                  {action}
                </label>
              ))}
              {actions.length === 0 && <small>None is ticked, so it covers every action.</small>}
            </div>
          </div>
          <ScopeFields
            label="Resource"
            scope={rule.resource}
            types={RESOURCE_TYPES}
            onChange={(resource) => change({ resource })}
          />
          {conditionsOf('when', () => 'and')}
          {conditionsOf('unless', (at) => (at === 0 ? 'unless' : 'or'))}
          <datalist id="attributes">
            <option value={GROUPS}>groups</option>
            {attributes?.map(({ path, type }) => (
              <option key={path} value={path}>
                {TYPE_WORDS[type]}
              </option>
            ))}
          </datalist>
          <div className="row">
            <button
              type="button"
              disabled={!attributes}
              onClick={() => change({ when: [...rule.when, NEW_CONDITION] })}
            >
              <Plus aria-hidden /> Add condition
            </button>
            <button
              type="button"
              disabled={!attributes}
              onClick={() => change({ unless: [...rule.unless, NEW_CONDITION] })}
            >
              <Plus aria-hidden /> Add exception
            </button>
          </div>
        </fieldset>
        <fieldset>
          <legend>Then</legend>
          <EffectFields rule={rule} onChange={setRule} />
        </fieldset>
        <Code text={toCedar(rule)} />
        {save.error && <Failure error={save.error} />}
        <div className="row end">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button className="primary" disabled={save.isPending}>
            Save to draft
          </button>
        </div>
      </Form>
    </Dialog>
  );
}
