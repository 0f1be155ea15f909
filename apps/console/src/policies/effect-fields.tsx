import type { ReactNode } from 'react';
import { Choice } from '../ui/form.js';
import { withEffect, type Rule } from './rule-model.js';
import { EFFECTS, redactionOf, REDACTIONS } from './vocabulary.js';

/** What a rule does when it applies, with the label that it gives or what it masks. */
export function EffectFields({ rule, onChange }: { rule: Rule; onChange: (rule: Rule) => void }): ReactNode {
  const { effect, annotations } = rule;
  const annotate = (more: Rule['annotations']): void => onChange({ ...rule, annotations: { ...annotations, ...more } });
  return (
    <div className="row">
      <Choice
        label="Outcome"
        value={effect}
        options={Object.entries(EFFECTS)}
        onChange={(next) => onChange(withEffect(rule, next as Rule['effect']))}
      />
      {effect === 'mark' && (
        <input
          aria-label="Label"
          placeholder="such as private"
          required
          maxLength={100}
          value={annotations.label ?? ''}
          onChange={({ target }) => annotate({ label: target.value })}
        />
      )}
      {effect === 'redact' && (
        <Choice
          label="What to mask"
          value={redactionOf(annotations)}
          options={Object.entries(REDACTIONS)}
          onChange={(redact) => annotate({ redact })}
        />
      )}
      {(effect === 'mark' || effect === 'redact') && <small>It neither allows nor denies the action.</small>}
    </div>
  );
}
