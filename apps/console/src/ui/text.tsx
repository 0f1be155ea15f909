import { Check, Copy } from 'lucide-react';
import { useState, type ReactNode } from 'react';

// Invisible and bidirectional control characters, except joiners and variation selectors in emoji and scripts that need them.
const HIDDEN =
  /((?:(?![\t\n]|\r\n|(?<=[^\0-\u036F])(?:\u200C|\u200D|\uFE0F)|\uFE0F\u20E3)[\p{Cc}\p{Cf}\p{Default_Ignorable_Code_Point}\u2028\u2029])+)/u;

function spelledOut(run: string): string {
  const points = Array.from(run, (character) => character.codePointAt(0) ?? 0);
  if (points.every((point) => point >= 0xe0020 && point < 0xe007f))
    return `hidden: ${points.map((point) => String.fromCodePoint(point - 0xe0000)).join('')}`;
  return (
    points
      .slice(0, 40)
      .map((point) => `U+${point.toString(16).toUpperCase().padStart(4, '0')}`)
      .join(' ') + (points.length > 40 ? ' …' : '')
  );
}

/** Third-party text, with its hidden characters made visible. */
export function Plain({ text }: { text: string | undefined }): ReactNode {
  return text?.split(HIDDEN).map((part, at) =>
    at % 2 === 0 ? (
      part
    ) : (
      <mark key={at} className="hidden-text" title="Hidden characters">
        {spelledOut(part)}
      </mark>
    ),
  );
}

const TONES = {
  good: 'admitted allow approved succeeded ready up pass enforce permit passed success installed active fulfilled trusted proven',
  warn: 'review approval_required approve pending medium observe deprecated warning withheld per-user open probation learning',
  bad: 'blocked recalled deny rejected failed critical high down block forbid error revoked quarantined overdue untrusted modified invalid',
  info: 'running queued warn low live matched enforced mark redact',
};
const LABELS: Partial<Record<string, string>> = { approval_required: 'needs approval', review: 'held' };

export const toneOf = (value: string): string =>
  Object.entries(TONES).find(([, values]) => values.split(' ').includes(value))?.[0] ?? 'neutral';
export const labelOf = (value: string): string => (Object.hasOwn(LABELS, value) ? LABELS[value] : undefined) ?? value;

export const Badge = ({ value, children }: { value: string; children?: ReactNode }): ReactNode => (
  <span className={`badge ${toneOf(value)}`}>{children ?? labelOf(value)}</span>
);

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;
const relative = new Intl.RelativeTimeFormat('en', { style: 'short' });

export function Time({ at, exact }: { at: string | undefined; exact?: boolean }): ReactNode {
  if (at === undefined) return '–';
  const seconds = (Date.parse(at) - Date.now()) / 1000;
  const [unit, size] = UNITS.find(([, length]) => Math.abs(seconds) >= length) ?? ['second', 1];
  return (
    <time dateTime={at} title={at}>
      {exact ? new Date(at).toLocaleString('sv') : relative.format(Math.round(seconds / size), unit)}
    </time>
  );
}

export const count = (amount: number, noun: string, nouns = `${noun}s`): string =>
  `${amount.toLocaleString('en')} ${amount === 1 ? noun : nouns}`;

export function Copyable({ text, label }: { text: string; label: string }): ReactNode {
  const [isCopied, setCopied] = useState(false);
  return (
    <div className="copyable">
      <code>
        <Plain text={text} />
      </code>
      {/* The clipboard API needs HTTPS. Without it, the user can click the text to select it. */}
      {isSecureContext && (
        <button
          type="button"
          className="quiet"
          aria-label={isCopied ? 'Copied' : `Copy ${label}`}
          onBlur={() => setCopied(false)}
          onClick={() => void navigator.clipboard.writeText(text).then(() => setCopied(true))}
        >
          {isCopied ? <Check aria-hidden /> : <Copy aria-hidden />}
        </button>
      )}
    </div>
  );
}

export const Code = ({ text }: { text: string }): ReactNode => (
  <pre className="code">
    <Plain text={text} />
  </pre>
);

export const Json = ({ value }: { value: unknown }): ReactNode => (
  <Code text={JSON.stringify(value ?? null, null, 2)} />
);

export function Reasons({ reasons }: { reasons: { policyId: string; message: string }[] }): ReactNode {
  return (
    <ul className="bare">
      {reasons.map(({ policyId, message }, at) => (
        <li key={at}>
          <Plain text={message} />{' '}
          <code className="muted">
            <Plain text={policyId} />
          </code>
        </li>
      ))}
    </ul>
  );
}
