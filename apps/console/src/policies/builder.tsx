import { Lock } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { Link } from 'react-router';
import { pathTo } from '../ui/page.js';
import { Empty, Loaded } from '../ui/states.js';
import { Badge, Code, Plain } from '../ui/text.js';
import { errorsIn, withPolicy, type Draft, type Policy } from './draft.js';
import { RuleMode } from './modes.js';
import { RuleForm } from './rule-form.js';
import { OPERATORS, toRule, type Rule, type Scope } from './rule-model.js';
import { EFFECTS } from './vocabulary.js';

const PAGE = 100;

const scopeWords = (subject: string, { operator, type, id }: Scope): string[] =>
  operator === 'any'
    ? []
    : [
        `${subject} ${operator === 'in' ? 'belongs to' : 'is'} ${operator === 'is' ? `any ${type}` : `${type} “${id}”`}`,
      ];

function clausesOf({ principal, actions, resource, conditions }: Rule): string[] {
  return [
    ...scopeWords('principal', principal),
    ...(actions.length > 0 ? [`action is ${actions.join(' or ')}`] : []),
    ...scopeWords('resource', resource),
    ...conditions.map(
      ({ path, operator, value }) =>
        `${path} ${OPERATORS[operator].replace(/ \(.*/, '')}${operator === 'has' ? '' : typeof value === 'string' ? ` “${value}”` : ` ${String(value)}`}`,
    ),
  ];
}

/** The policies of a draft that is valid, a page at a time. */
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
    const clauses = rule && clausesOf(rule);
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
        {clauses ? (
          <>
            <div className="row">
              <span className="clause">If</span>
              {(clauses.length > 0 ? clauses : ['anyone does anything']).map((clause, at) => (
                <span key={at} className="row">
                  {at > 0 && <span className="muted">and</span>}
                  <span className="chip">
                    <Plain text={clause} />
                  </span>
                </span>
              ))}
            </div>
            <div className="row">
              <span className="clause">Then</span>
              <Badge value={policy.effect}>{EFFECTS[policy.effect]}</Badge>
              <span className="muted">
                <Plain text={rule.annotations.reason} />
              </span>
            </div>
          </>
        ) : (
          <Code text={policy.text} />
        )}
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
