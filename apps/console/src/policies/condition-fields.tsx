import { X } from 'lucide-react';
import type { ReactNode } from 'react';
import { Choice } from '../ui/form.js';
import {
  consequenceOf,
  GROUPS,
  isGroupTest,
  isPresenceTest,
  OPERATORS,
  type Clause,
  type Condition,
  type Operator,
  type Rule,
} from './rule-model.js';
import type { Attribute } from './vocabulary.js';

const ALL_OPERATORS = Object.keys(OPERATORS) as Operator[];
const OPERATORS_BY_TYPE: Record<Attribute['type'], Operator[]> = {
  text: ['==', '!=', 'like', '!like'],
  number: ['==', '!=', '>', '>=', '<', '<='],
  boolean: ['=='],
  set: ['contains', '!contains'],
  record: [],
};
export const TYPE_WORDS = {
  text: 'text',
  number: 'number',
  boolean: 'yes or no',
  set: 'set of text',
  record: 'record',
};
export const NEW_CONDITION: Condition = { path: '', operator: '==', value: '', ifMissing: 'strict' };

/** The operators that apply to an attribute. The first is the default. */
function operatorsFor(path: string, attribute: Attribute | undefined): Operator[] {
  const groupTests = ALL_OPERATORS.filter(isGroupTest);
  if (path === GROUPS) return groupTests;
  if (path === '') return ALL_OPERATORS;
  if (!attribute) {
    // A tool's argument is never a set.
    const isArgument = /^\w+\.arg_/.test(path);
    return ALL_OPERATORS.filter((operator) => !isGroupTest(operator) && !(isArgument && operator.endsWith('contains')));
  }
  return [
    ...(path === 'principal.claim_groups' ? groupTests : []),
    ...OPERATORS_BY_TYPE[attribute.type],
    ...(attribute.optional ? ALL_OPERATORS.filter(isPresenceTest) : []),
  ];
}

const choicesFor = (
  { operator }: Pick<Condition, 'operator'>,
  attribute: Attribute | undefined,
): string[] | undefined => (operator.endsWith('like') ? undefined : attribute?.values);

function valueFor(operator: Operator, value: Condition['value'], attribute: Attribute | undefined): Condition['value'] {
  const choices = choicesFor({ operator }, attribute);
  if (choices) return choices.find((choice) => choice === value) ?? choices[0] ?? '';
  if (attribute?.type === 'boolean') return value !== false;
  if (attribute?.type === 'number' || /[<>]/.test(operator)) return Number(value) || 0;
  return attribute || isGroupTest(operator) || operator.endsWith('like') ? String(value) : value;
}

/** Changes a condition's attribute or operator, and gives it a value of the matching type. */
export function retargeted(condition: Condition, path: string, wanted: Operator, attributes: Attribute[]): Condition {
  const attribute = attributes.find((each) => each.path === path);
  const offered = operatorsFor(path, attribute);
  // "Is not" must not turn into "contains" when the attribute turns out to be a set.
  const operator =
    [wanted, ...offered.filter((each) => each.startsWith('!') === wanted.startsWith('!'))].find((each) =>
      offered.includes(each),
    ) ??
    offered[0] ??
    wanted;
  const isKept = path === condition.path && condition.ifMissing !== 'unguarded';
  return {
    path: path === '' && condition.path === '' && isGroupTest(operator) ? GROUPS : path,
    operator,
    value: valueFor(operator, condition.value, attribute),
    ifMissing: attribute?.optional === false ? 'unguarded' : isKept ? condition.ifMissing : 'strict',
  };
}

/** Whether the attribute that a condition reads can be missing from a request. */
export const canBeMissing = ({ path, operator }: Condition, attributes: Attribute[] | undefined): boolean =>
  !isGroupTest(operator) &&
  !isPresenceTest(operator) &&
  attributes?.find((each) => each.path === path)?.optional !== false;

function ValueFields({
  condition,
  attribute,
  onChange,
}: {
  condition: Condition;
  attribute: Attribute | undefined;
  onChange: (value: Condition['value']) => void;
}): ReactNode {
  const { operator, value } = condition;
  const choices = choicesFor(condition, attribute);
  if (choices)
    return (
      <Choice
        label="Value"
        value={String(value)}
        options={[...new Set([String(value), ...choices])].sort().map((each) => [each, each] as const)}
        onChange={onChange}
      />
    );
  return (
    <>
      {!attribute && /=|contains/.test(operator) && !/[<>]/.test(operator) && (
        <Choice
          label="Kind of value"
          value={typeof value}
          options={[['string', 'text'], 'number', ['boolean', 'yes or no']]}
          onChange={(kind) =>
            onChange(kind === 'string' ? String(value) : kind === 'number' ? Number(value) || 0 : true)
          }
        />
      )}
      {typeof value === 'boolean' ? (
        <Choice
          label="Value"
          value={String(value)}
          options={['true', 'false']}
          onChange={(next) => onChange(next === 'true')}
        />
      ) : (
        <input
          key={typeof value}
          className="short"
          aria-label="Value"
          type={typeof value === 'number' ? 'number' : 'text'}
          required={isGroupTest(operator)}
          defaultValue={value}
          onChange={({ target }) => onChange(typeof value === 'number' ? Number(target.value) : target.value)}
        />
      )}
    </>
  );
}

interface ConditionProps {
  rule: Rule;
  clause: Clause;
  /** The word shown before the condition. */
  lead: string;
  condition: Condition;
  attributes: Attribute[];
  onChange: (condition: Condition | undefined) => void;
}

export function ConditionFields({ rule, clause, lead, condition, attributes, onChange }: ConditionProps): ReactNode {
  const { path, operator, ifMissing } = condition;
  const attribute = attributes.find((each) => each.path === path);
  return (
    <div className="stack tight">
      <div className="row">
        <span className="clause">{lead}</span>
        <input
          className="grow"
          aria-label="Attribute"
          list="attributes"
          placeholder="context.arg_name"
          required
          pattern="(principal|resource|context)(\.[A-Za-z_]\w*)+"
          value={path}
          onChange={({ target }) => onChange(retargeted(condition, target.value, operator, attributes))}
        />
        <Choice
          label="Test"
          value={operator}
          options={[...new Set([...operatorsFor(path, attribute), operator])].map(
            (each) => [each, OPERATORS[each]] as const,
          )}
          onChange={(next) => onChange(retargeted(condition, path, next as Operator, attributes))}
        />
        {!isPresenceTest(operator) && (
          <ValueFields
            condition={condition}
            attribute={attribute}
            onChange={(value) => onChange({ ...condition, value })}
          />
        )}
        <button type="button" className="quiet" aria-label="Remove this condition" onClick={() => onChange(undefined)}>
          <X aria-hidden />
        </button>
      </div>
      {canBeMissing(condition, attributes) && (
        <div className="row">
          <span className="clause" />
          <small>If a request lacks it,</small>
          <Choice
            label="If it is missing"
            value={ifMissing}
            options={[...new Set(['strict', 'lenient', ifMissing] as const)].map(
              (each) => [each, consequenceOf(rule, clause, each)] as const,
            )}
            onChange={(next) => onChange({ ...condition, ifMissing: next as Condition['ifMissing'] })}
          />
        </div>
      )}
    </div>
  );
}
