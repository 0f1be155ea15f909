import { useState, type ReactNode } from 'react';
import { Plain, toneOf } from '../ui/text.js';
import { WithPolicies } from './builder.js';
import type { Draft, Policy } from './draft.js';
import { RuleForm } from './rule-form.js';
import { toRule } from './rule-reader.js';
import { EFFECTS } from './vocabulary.js';

const [WIDTH, HEIGHT, GAP_X, GAP_Y] = [184, 44, 32, 14];
const ORDER: Policy['effect'][] = ['forbid', 'approve', 'warn', 'mark', 'redact', 'permit'];

interface Box {
  label: string;
  column: number;
  row: number;
  kind: string;
  policy?: Policy;
  next: Box[];
}

/** Lays rules out as a prefix tree: rules that start with the same conditions share boxes, and outcomes come last. */
function layOut(policies: Policy[]): Box[] {
  const root: Box = { label: '', column: -1, row: 0, kind: '', next: [] };
  const boxes: Box[] = [];
  const add = (parent: Box, label: string, kind: string, policy?: Policy): Box => {
    const box = { label, kind, policy, column: parent.column + 1, row: 0, next: [] };
    parent.next.push(box);
    boxes.push(box);
    return box;
  };
  for (const policy of policies.toSorted((a, b) => ORDER.indexOf(a.effect) - ORDER.indexOf(b.effect))) {
    // Hide `has` tests that only guard the next condition.
    const significant = policy.requirements.filter(
      (text, at, all) =>
        !all[at + 1]?.replace(' has ', '.').includes(text.replace(/^\(?([\w.]+)\)? has (\w+)$/, '$1.$2')),
    );
    const last = significant.reduce(
      (parent, text) =>
        parent.next.find(({ label, kind }) => label === text && kind === 'condition') ?? add(parent, text, 'condition'),
      root,
    );
    add(last, policy.id, 'rule', policy);
  }
  let rows = 0;
  const place = (box: Box): number => (box.row = box.next.length === 0 ? rows++ : middleOf(box.next.map(place)));
  root.next.forEach(place);

  const rules = boxes.filter(({ policy }) => policy);
  const column = Math.max(...rules.map((rule) => rule.column));
  const outcomes = ORDER.filter((effect) => rules.some(({ policy }) => policy?.effect === effect));
  outcomes.forEach((effect, at) => {
    const outcome = {
      label: EFFECTS[effect],
      kind: `outcome ${toneOf(effect)}`,
      column: column + 1,
      row: (rows * (at + 0.5)) / outcomes.length - 0.5,
      next: [],
    };
    for (const rule of rules.filter(({ policy }) => policy?.effect === effect))
      Object.assign(rule, { column, next: [outcome] });
    boxes.push(outcome);
  });
  return boxes;
}

const middleOf = (rows: number[]): number => (Math.min(...rows) + Math.max(...rows)) / 2;
const cornerOf = ({ column, row }: Box): { left: number; top: number } => ({
  left: column * (WIDTH + GAP_X),
  top: row * (HEIGHT + GAP_Y),
});

function curve(from: Box, to: Box): string {
  const [start, end] = [cornerOf(from), cornerOf(to)];
  const [x, y, endY] = [start.left + WIDTH, start.top + HEIGHT / 2, end.top + HEIGHT / 2];
  return `M${x} ${y}C${x + GAP_X / 2} ${y} ${x + GAP_X / 2} ${endY} ${x + GAP_X} ${endY}H${end.left}`;
}

export function Graph({ draft }: { draft: Draft }): ReactNode {
  const [editing, setEditing] = useState<Policy>();
  function draw(policies: Policy[]): ReactNode {
    const boxes = layOut(policies);
    const size = {
      width: Math.max(...boxes.map((box) => cornerOf(box).left)) + WIDTH,
      height: Math.max(...boxes.map((box) => cornerOf(box).top)) + HEIGHT,
    };
    return (
      <div className="card graph" role="region" aria-label="Conditions, rules and outcomes" tabIndex={0}>
        <div style={size}>
          <svg {...size} aria-hidden>
            {boxes.flatMap((box) =>
              box.next.map((next) => (
                <path key={curve(box, next)} d={curve(box, next)} className={box.policy && toneOf(box.policy.effect)} />
              )),
            )}
          </svg>
          {boxes.map((box, at) => {
            const { label, kind, policy } = box;
            const shared = {
              className: `node ${kind}`,
              title: label,
              style: { ...cornerOf(box), width: WIDTH, height: HEIGHT },
            };
            const content = (
              <span>
                <Plain text={label} />
              </span>
            );
            return policy && !draft.isLocked && toRule(policy) ? (
              <button key={at} {...shared} disabled={!draft.check.isCurrent} onClick={() => setEditing(policy)}>
                {content}
              </button>
            ) : (
              <div key={at} {...shared}>
                {content}
              </div>
            );
          })}
        </div>
      </div>
    );
  }
  return (
    <>
      <WithPolicies draft={draft}>{draw}</WithPolicies>
      {editing && <RuleForm draft={draft} policy={editing} onClose={() => setEditing(undefined)} />}
    </>
  );
}
