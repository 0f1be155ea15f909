import { Lock } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { Link } from 'react-router';
import { pathTo } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Badge, Code, Plain } from '../ui/text.js';
import { canBeMissing } from './condition-fields.js';
import { errorsIn, warningsAbout, withPolicy, type Draft, type Policy } from './draft.js';
import { RuleMode } from './modes.js';
import { RuleForm } from './rule-form.js';
import {
  consequenceOf,
  isGroupTest,
  isPresenceTest,
  OPERATORS,
  type Clause,
  type Rule,
  type Scope,
} from './rule-model.js';
import { toRule } from './rule-reader.js';
import { EFFECTS, redactionOf, REDACTIONS, useAttributes, type Attribute } from './vocabulary.js';

const PAGE = 100;

const scopeWords = (subject: string, { operator, type, id }: Scope): string[] =>
  operator === 'any'
    ? []
    : [
        `${subject} ${operator === 'in' ? 'belongs to' : 'is'} ${operator === 'is' ? `any ${type}` : `${type} “${id}”`}`,
      ];

function conditionWords(rule: Rule, clause: Clause, attributes: Attribute[] | undefined): string[] {
  return rule[clause].map((condition) => {
    const { path, operator, value, ifMissing } = condition;
    const operand = isPresenceTest(operator) ? '' : typeof value === 'string' ? ` “${value}”` : ` ${String(value)}`;
    const missing = canBeMissing(condition, attributes)
      ? ` (if it is missing, ${consequenceOf(rule, clause, ifMissing)})`
      : '';
    return `${isGroupTest(operator) ? 'principal' : path} ${OPERATORS[operator].replace(/ \(.*/, '')}${operand}${missing}`;
  });
}

function Chips({ lead, junction, texts }: { lead: string; junction: string; texts: string[] }): ReactNode {
  return (
    <div className="row">
      <span className="clause">{lead}</span>
      {texts.map((text, at) => (
        <span key={at} className="row">
          {at > 0 && <span className="muted">{junction}</span>}
          <span className="chip">
            <Plain text={text} />
          </span>
        </span>
      ))}
    </div>
  );
}

function RuleInWords({ rule }: { rule: Rule }): ReactNode {
  const { effect, principal, actions, resource, unless, annotations } = rule;
  const attributes = useAttributes();
  const conditions = [
    ...scopeWords('principal', principal),
    ...(actions.length > 0 ? [`action is ${actions.join(' or ')}`] : []),
    ...scopeWords('resource', resource),
    ...conditionWords(rule, 'when', attributes),
  ];
  return (
    <>
      <Chips lead="If" junction="and" texts={conditions.length > 0 ? conditions : ['anyone does anything']} />
      {unless.length > 0 && <Chips lead="Unless" junction="or" texts={conditionWords(rule, 'unless', attributes)} />}
      <div className="row">
        <span className="clause">Then</span>
        <Badge value={effect}>{EFFECTS[effect]}</Badge>
        {(effect === 'mark' || effect === 'redact') && (
          <span className="chip">
            <Plain text={effect === 'mark' ? annotations.label : REDACTIONS[redactionOf(annotations)]} />
          </span>
        )}
        <span className="muted">
          <Plain text={annotations.reason} />
        </span>
      </div>
    </>
  );
}

/** A paginated list of the policies in a valid draft. */
export function WithPolicies({
  draft,
  children,
}: {
  draft: Draft;
  children: (policies: Policy[]) => ReactNode;
}): ReactNode {
  const [shown, setShown] = useState(PAGE);
  return (
    <Loaded query={draft.check}>
      {(check) => {
        const [error] = errorsIn(check);
        if (error)
          return (
            <div className="notice bad">
              <span>
                Line {error.line}: <Plain text={error.message} />
              </span>
              <Link to={`${pathTo('policies', draft.name)}/cedar`}>Mend it in the editor</Link>
            </div>
          );
        if (check.policies.length === 0) return <Empty>This set has no rules yet.</Empty>;
        return (
          <>
            {children(check.policies.slice(0, shown))}
            {check.policies.length > shown && (
              <button onClick={() => setShown(shown + PAGE)}>Show more of {check.policies.length} rules</button>
            )}
          </>
        );
      }}
    </Loaded>
  );
}

export function Builder({ draft }: { draft: Draft }): ReactNode {
  const [editing, setEditing] = useState<{ policy?: Policy }>();
  const { isLocked, check } = draft;
  const isBusy = !check.isCurrent || errorsIn(check.data).length > 0;
  const drawn = (policy: Policy): ReactNode => {
    const rule = toRule(policy);
    return (
      <section key={policy.id} className="card stack tight" aria-label={policy.id}>
        <div className="row spread">
          <h2>
            <Plain text={policy.id} />
          </h2>
          <div className="row">
            {(isLocked || !rule) && (
              <small className="row tight">
                <Lock aria-hidden /> {isLocked ? 'Locked' : 'Edit this one as Cedar'}
              </small>
            )}
            {!isLocked && policy.effect !== 'permit' && !check.data?.diff?.added.includes(policy.id) && (
              <RuleMode id={policy.id} />
            )}
            {!isLocked && rule && (
              <>
                <button className="small" disabled={isBusy} onClick={() => setEditing({ policy })}>
                  Edit
                </button>
                <button
                  className="small"
                  disabled={isBusy}
                  onClick={() => draft.setText(withPolicy(draft.set.text, policy, ''))}
                >
                  Delete
                </button>
              </>
            )}
          </div>
        </div>
        {rule ? <RuleInWords rule={rule} /> : <Code text={policy.text} />}
        {warningsAbout(policy, draft).map((message, at) => (
          <div key={at} className="notice warn">
            <Plain text={message} />
          </div>
        ))}
      </section>
    );
  };
  return (
    <>
      {!isLocked && (
        <div className="row">
          <button disabled={isBusy} onClick={() => setEditing({})}>
            Add rule
          </button>
          <small>A deny wins over a hold, and a hold over an allow. What no rule allows is denied.</small>
        </div>
      )}
      <WithPolicies draft={draft}>{(policies) => policies.map(drawn)}</WithPolicies>
      {editing && <RuleForm draft={draft} policy={editing.policy} onClose={() => setEditing(undefined)} />}
    </>
  );
}
